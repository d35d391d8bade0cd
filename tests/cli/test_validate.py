from datetime import UTC, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score

from sklearn_sleepppg import stages
from sklearn_sleepppg.datasets import make_nights
from tests.cli.nights import EVENING, sleepppg, write_cohort, write_timed_hypnogram
from tests.report.test_reports import Page

SCORED = make_nights(3, hours=3, channels=["ibi"]).target
NAMES = ["p1_night1", "p1_night2", "p2_night1"]
STARTS = [EVENING, EVENING + timedelta(days=1), EVENING]


@pytest.fixture(autouse=True)
def psg(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, labels, start in zip(NAMES, SCORED, STARTS, strict=True):
        write_timed_hypnogram(Path(f"psg/{name}_hypnogram.csv"), labels, start)


def as_a_device(labels):
    """Four stages, with every tenth epoch called wake."""
    return np.where(np.arange(len(labels)) % 10, stages.collapse(labels, 4), "WAKE")


def write_band(early_minutes=(20, 0, 95)):
    for name, labels, start, early in zip(NAMES, SCORED, STARTS, early_minutes, strict=True):
        longer = [*["WAKE"] * (2 * early), *as_a_device(labels), "WAKE"]
        write_timed_hypnogram(Path(f"band/{name}.csv"), longer, start - timedelta(minutes=early))


def validate(*arguments):
    assert sleepppg("validate", *arguments, "--reference", "psg", "--tables", "tables") == 0
    return pd.read_csv("tables/nights.csv")


def kappas(n_stages=4):
    return [
        cohen_kappa_score(*(stages.collapse(x, n_stages) for x in (labels, as_a_device(labels))))
        for labels in SCORED
    ]


@pytest.mark.filterwarnings("default::UserWarning")
def test_hypnograms_are_aligned_by_their_clocks_and_no_folds_are_claimed(capsys):
    write_band()
    nights = validate("band", "--report", "report.html")
    np.testing.assert_allclose(nights["kappa"], kappas(), atol=1e-4)
    assert nights["subject"].tolist() == ["p1", "p1", "p2"]
    out, err = capsys.readouterr()
    assert "3 nights of 2 people" in err
    assert "total_sleep_time" in out
    text = Page(Path("report.html")).text
    assert "out of fold" not in out + text
    assert "folds" not in out


@pytest.mark.filterwarnings("default::UserWarning")
def test_devices_are_compared_on_the_nights_that_all_have(capsys):
    write_band()
    for name, labels in zip(NAMES[1:], SCORED[1:], strict=True):
        Path("ring").mkdir(exist_ok=True)
        np.savetxt(f"ring/{name}.txt", labels, fmt="%s")
    Path("ring/p9.txt").write_text("WAKE\n")
    nights = validate("band", "ring", "--stages", 2)
    assert nights["id"].tolist() == NAMES[1:] * 2
    np.testing.assert_allclose(nights["kappa"], [*kappas(2)[1:], 1, 1], atol=1e-4)
    out, err = capsys.readouterr()
    assert "left out p1_night1: No hypnogram in ring" in err
    assert "No reference goes with ['p9.txt']" in err
    assert "1 of 3 nights of the reference are left out" in out
    assert "In 2 of 2 nights a hypnogram has no clock" in out


@pytest.mark.filterwarnings("default::UserWarning")
def test_one_file_serves_all_nights_of_a_person_only_if_it_has_dates(capsys):
    both = [*as_a_device(SCORED[0]), *["WAKE"] * (2880 - 360), *as_a_device(SCORED[1])]
    write_timed_hypnogram(Path("band/p1.csv"), both)
    np.testing.assert_allclose(validate("band")["kappa"], kappas()[:2], atol=1e-4)
    np.savetxt("band/p1.csv", SCORED[0], fmt="%s")
    assert sleepppg("validate", "band", "--reference", "psg") == 1
    assert "it takes dates" in capsys.readouterr().err


@pytest.mark.filterwarnings("default::UserWarning")
def test_a_night_of_another_date_or_a_broken_file_is_left_out(capsys):
    write_band(early_minutes=(0, 0, 0))
    write_timed_hypnogram(Path("band/p1_night1.csv"), SCORED[0], EVENING + timedelta(days=9))
    Path("band/p1_night2.csv").write_bytes(b"\x00\x01")
    assert validate("band")["id"].tolist() == ["p2_night1"]
    assert capsys.readouterr().err.count("left out") == 2


@pytest.mark.parametrize("device", [".", "psg", "psg/band", "psg/p2_night1_hypnogram.csv"])
def test_no_reference_is_compared_with_itself(device, capsys):
    write_timed_hypnogram(Path("psg/band/p3.csv"), SCORED[0])
    assert sleepppg("validate", device, "--reference", "psg") == 1
    assert "both as a reference and as a device's hypnogram" in capsys.readouterr().err


@pytest.mark.filterwarnings("default::UserWarning")
def test_a_doubt_about_the_clocks_stands_in_the_report():
    write_band()
    in_utc = (EVENING - timedelta(hours=1)).replace(tzinfo=UTC)
    write_timed_hypnogram(Path("band/p2_night1.csv"), as_a_device(SCORED[2]), in_utc)
    validate("band", "--report", "report.html")
    text = Page(Path("report.html")).text
    assert "In 1 of 3 nights a file gave a warning" in text
    assert "--timezone" in text
    nights = validate("band", "--timezone", "Europe/Berlin", "--overwrite")
    np.testing.assert_allclose(nights["kappa"], kappas(), atol=1e-4)


def test_a_reference_with_masked_dates_is_aligned_by_the_time_of_day(capsys):
    write_band()
    for name, labels in zip(NAMES, SCORED, strict=True):
        write_timed_hypnogram(Path(f"psg/{name}_hypnogram.csv"), labels, EVENING.replace(year=1985))
    assert sleepppg("validate", "band", "--reference", "psg") == 1
    assert "--ignore-dates" in capsys.readouterr().err
    np.testing.assert_allclose(validate("band", "--ignore-dates")["kappa"], kappas(), atol=1e-4)


def test_lights_score_only_the_epochs_between_the_markers():
    write_band()
    for name, start in zip(NAMES, STARTS, strict=True):
        path = Path(f"psg/{name}_hypnogram.csv")
        times = [(start + timedelta(minutes=minutes)).isoformat() for minutes in (10, 150)]
        markers = pd.DataFrame({"time": times, "stage": ["Lights off", "Lights on"]})
        pd.concat([pd.read_csv(path), markers]).sort_values("time").to_csv(path, index=False)
    expected = [
        cohen_kappa_score(stages.collapse(labels, 4)[20:300], as_a_device(labels)[20:300])
        for labels in SCORED
    ]
    np.testing.assert_allclose(validate("band", "--lights")["kappa"], expected, atol=1e-4)


def test_the_results_of_stage_are_hypnograms_like_any_other():
    write_cohort(Path("nights"), 2)
    assert sleepppg("stage", "nights", "--reference", "nights", "--out", "staged") == 0
    assert sleepppg("validate", "staged", "--reference", "nights", "--tables", "tables") == 0
    np.testing.assert_allclose(
        pd.read_csv("tables/nights.csv")["kappa"],
        pd.read_csv("staged/summary.csv")["kappa"],
        atol=1e-3,
    )
