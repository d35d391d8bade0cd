import base64
import html
import os
import re
import shutil
import subprocess
from dataclasses import replace
from datetime import datetime, time
from zoneinfo import ZoneInfo

import matplotlib
import numpy as np
import pandas as pd
import pytest
from defusedxml import ElementTree
from sklearn.metrics import cohen_kappa_score

from sklearn_sleepppg import Recording, stages
from sklearn_sleepppg._study import Clock, Remarks, Staged, write_days_report, write_night_report
from sklearn_sleepppg._study.report import _html
from sklearn_sleepppg.datasets import make_nights
from tests.report.test_reports import ODD, Page

CLASSES = ("DEEP", "LIGHT", "REM", "WAKE")
SCORED = make_nights(1, hours=8, channels=["ibi"]).target[0]
REMARKS = Remarks("night", ["Paced."], ["Mind this."], "Never tested on cats.", "", {})
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def staged(scored=SCORED[:120], start=None, gap=slice(0)):
    labels = np.roll(stages.collapse(scored, 4), 3)
    labels[gap] = "UNS"
    known = np.where(labels == "UNS", np.nan, 1)
    proba = (0.1 + 0.6 * (labels[:, None] == np.array(CLASSES))) * known[:, None]
    clock = Clock.of(Recording(duration=30 * len(labels), meta={"start": start}))
    return Staged(labels, proba, CLASSES, np.nan_to_num(known), 60 * known, scored, clock)


def night_page(folder, night, remarks=REMARKS):
    write_night_report(folder / "night.html", night, remarks)
    return Page(folder / "night.html")


def days_page(folder, start, n_days=2, bed_epoch=1320):
    day = np.roll(np.r_[SCORED, ["WAKE"] * 1920], bed_epoch)
    whole = staged(np.tile(day, n_days), start)
    nights = [
        whole.between(bed_epoch + 2880 * n, bed_epoch + 960 + 2880 * n) for n in range(n_days)
    ]
    write_days_report(folder / "days.html", whole, nights, REMARKS)
    return Page(folder / "days.html")


@pytest.mark.parametrize("start", [datetime(2024, 3, 1, 23, 47), time(23, 47)])
def test_the_night_report_shows_measures_gaps_and_agreement(tmp_path, start):
    night = staged(start=start, gap=slice(20, 40))
    page = night_page(tmp_path, night)
    sleep = np.isin(night.stages, ["LIGHT", "DEEP", "REM"]).sum() / 2
    for text in [
        f"Total sleep time (min)|{sleep:.1f}|",
        "23:57|00:07|10.0|",
        "Of these, 83.3 % were staged",
        f"Kappa {cohen_kappa_score(stages.collapse(night.reference, 4), night.stages):.2f}",
    ]:
        assert text in page.text
    for text in ["not staged", "Heart rate", "23:50|23:55|00:00"]:
        assert text in page.figures[0]


def test_warnings_and_the_models_limits_stand_before_any_result(tmp_path):
    text = night_page(tmp_path, staged()).text
    assert "epochs of 30 s|Paced.|Mind this.|Never tested on cats.|Total sleep time" in text


def test_the_reference_has_a_panel_and_rows_of_its_own(tmp_path):
    rows = "WAKE|REM|LIGHT|DEEP|"
    figure = night_page(tmp_path, staged()).figures[0]
    assert f"{rows}Hypnogram|{rows}Reference|" in figure
    assert "Reference" not in night_page(tmp_path, replace(staged(), reference=None)).figures[0]


def test_a_phone_gets_its_own_figure_with_the_same_legends(tmp_path):
    night_page(tmp_path, staged(gap=slice(20, 40)))
    source = re.search(r'srcset="[^,]*,([^"]*)"', (tmp_path / "night.html").read_text("utf-8"))
    svg = ElementTree.fromstring(base64.b64decode(source[1]))
    assert float(svg.get("width").removesuffix("pt")) * 4 / 3 < 390
    texts = "|".join(text.text for text in svg.findall(".//{*}text"))
    assert "Stage probability|WAKE|REM|LIGHT|DEEP|not staged" in texts


def test_a_night_without_any_signal_has_a_report(tmp_path):
    page = night_page(tmp_path, staged(gap=slice(None)))
    assert "Staged|0 %" in page.text
    assert "No heart rate" in page.figures[0]
    assert "nan" not in page.text


def test_odd_text_stays_text_in_the_night_report_whatever_the_settings(tmp_path):
    remarks = Remarks(f"{ODD}\udce9\x00", [ODD], [ODD], ODD, "", {ODD: ODD})
    with matplotlib.rc_context({"text.usetex": True}):
        page = night_page(tmp_path, staged(), remarks)
        assert matplotlib.rcParams["text.usetex"]
    assert page.text.count(ODD) == 7


def test_days_are_told_by_the_wall_clock_across_summer_time(tmp_path):
    page = days_page(tmp_path, datetime(2025, 3, 28, 12, tzinfo=ZoneInfo("Europe/Berlin")))
    assert "Night 1, Fri 28 Mar|From 23:00 to 07:00" in page.text
    assert "Night 2, Sat 29 Mar|From 23:00 to 08:00" in page.text
    assert "Nights|2|100 % staged" in page.text
    assert page.figures[0].startswith("12:00|14:00|")
    assert ["Reference" in figure for figure in page.figures] == [False, True, True]


def test_a_night_that_begins_after_midnight_has_the_date_of_its_row(tmp_path):
    page = days_page(tmp_path, datetime(2025, 3, 10, 12), n_days=1, bed_epoch=13 * 120)
    assert "Night 1, Mon 10 Mar|From 01:00" in page.text


def test_the_rows_of_a_day_sleeper_do_not_cut_the_sleep(tmp_path):
    page = days_page(tmp_path, time(0), bed_epoch=9 * 120)
    assert "Night 2|From 09:00 to 17:00" in page.text
    assert not 9 <= int(page.figures[0][:2]) <= 17


def test_days_without_a_night_or_a_clock_have_a_report(tmp_path):
    whole = replace(staged(np.full(4000, "WAKE")), reference=None)
    write_days_report(tmp_path / "days.html", whole, [], REMARKS)
    assert "Day 1|Day 2" in Page(tmp_path / "days.html").figures[0]


MEASURE = """<script>onload = () => {
  const cut = [...document.querySelectorAll("iframe")].flatMap(frame =>
    [...frame.contentDocument.querySelectorAll("html, section, figure, .table, td, .cards div")]
      .filter(box => box.scrollWidth > box.clientWidth + 1)
      .map(box => `${frame.width} ${box.tagName} ${box.textContent.slice(0, 40)}`));
  document.body.textContent = "cut: " + JSON.stringify(cut);
}</script>"""


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_nothing_is_cut_on_a_phone_or_a_desktop(tmp_path):
    night_page(tmp_path, staged(gap=slice(20, 40)), replace(REMARKS, title="long" * 40))
    days_page(tmp_path, datetime(2025, 3, 28, 12))
    tables = [pd.DataFrame(np.full((2, n), -1234.5)).add_prefix("Column ") for n in range(1, 20)]
    sections = (_html.section("", "", _html.table(table, 1)) for table in tables)
    _html.write_page(tmp_path / "tables.html", "", "", *sections)
    frames = [
        f'<iframe width="{width}" srcdoc="{html.escape(page.read_text("utf-8"))}"></iframe>'
        for page in tmp_path.glob("*.html")
        for width in (390, 700, 1280)
    ]
    (tmp_path / "all.htm").write_text("".join(frames) + MEASURE, "utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync hide-scrollbars dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    command = [
        CHROMIUM,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    shown = subprocess.check_output(
        [*command, (tmp_path / "all.htm").as_uri()], text=True, timeout=200
    )
    assert re.search(r"<body>cut: (.*)</body>", shown)[1] == "[]"
