import base64
import csv
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from defusedxml import ElementTree

from sklearn_sleepppg import Recording
from sklearn_sleepppg.io import write_table
from sklearn_sleepppg.model_selection import compare
from tests.model_selection.stagers import NearestRate, cohort

ODD = '"><script>$\\x{$ é夜'
X, y = cohort(10, cohorts=["clinic", "home"])


class Page(HTMLParser):
    """A report's text, and its figures' text. Reading it checks that it is inert and whole."""

    def __init__(self, path):
        super().__init__()
        self.text, self.figures = "", []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        assert tag not in ("script", "link", "a", "iframe")
        if tag == "img":
            kind, content = attributes["src"].split(",")
            assert kind == "data:image/svg+xml;base64"
            svg = ElementTree.fromstring(base64.b64decode(content))
            assert not svg.findall(".//{*}script")
            self.figures.append("|".join(text.text for text in svg.findall(".//{*}text")))

    def handle_data(self, data):
        self.text += f"{data}|"


def test_the_study_report_holds_its_tables_and_figures_and_keeps_odd_text(tmp_path):
    nights = [
        night.replace(
            meta={"id": ODD, "sex": [ODD, "f", None][i % 3], "dataset": [ODD, "b"][i // 5]}
        )
        for i, night in enumerate(X)
    ]
    study = compare({ODD: NearestRate(), "off": NearestRate(shift=2)}, nights, y, cv=2)
    study.histories["off"] = [pd.DataFrame({"train_loss": [2.0, 1.0]})]
    study.to_html(tmp_path / "study.html", title=ODD)
    page = Page(tmp_path / "study.html")
    assert "|".join(f"{v:.2f}" for v in study.agreement_table().loc[ODD]) in page.text
    assert "|".join(f"{v:.1f}" for v in study.measure_table().loc[ODD]) in page.text
    for text in [f"{ODD} (simulated data)", "10 of 10 tested nights are simulated", "Wilcoxon"]:
        assert text in page.text
    assert "Not fitted. 7 people with complete data are too few" in page.text
    assert page.figures[0].count(ODD) == 2
    assert "Loss" in page.figures[-1]


def test_a_study_without_metadata_or_any_kappa_has_a_report(tmp_path):
    bare = [Recording(heart_rate=night["heart_rate"], duration=3600) for night in X[:3]]
    labels = [y[0], np.full(120, "N2"), np.full(120, "UNS")]
    compare(NearestRate(2), bare, labels, cv=[([0], [1, 2])]).to_html(tmp_path / "study.html")
    text = Page(tmp_path / "study.html").text
    assert "No night has a kappa." in text
    assert "simulated" not in text
    assert "|nan" not in text


def test_csv_text_cannot_become_a_formula_and_numbers_are_untouched(tmp_path):
    texts = ["=1+1", "+1", "-x", "@a", " =b", "\t=c"]
    table = pd.DataFrame(
        {"=name": texts, "kappa": -0.5, "mixed": [-1, None, Path("=p"), "a\r=b", "é,\udce9", 2.5]},
        index=pd.Index(texts, name="@id"),
    )
    table["kind"] = pd.Categorical(texts)
    before = table.copy()
    write_table(tmp_path / "t.csv", table, index=True)
    with open(tmp_path / "t.csv", newline="", encoding="utf-8") as file:
        index, names, kappa, mixed, kind = zip(*csv.reader(file), strict=True)
    assert (index[0], names[0]) == ("'@id", "'=name")
    assert index[1:] == names[1:] == kind[1:] == tuple(f"'{text}" for text in texts)
    assert set(kappa[1:]) == {"-0.5"}
    assert mixed[1:] == ("-1", "", "'=p", "a\r=b", "é,\\udce9", "2.5")
    pd.testing.assert_frame_equal(table, before)


def test_csv_keeps_two_header_rows_and_a_failed_write_keeps_the_old_file(tmp_path):
    table = pd.DataFrame([[1]], columns=pd.MultiIndex.from_tuples([("=a", "b")]))
    write_table(tmp_path / "t.csv", table)

    class Unprintable:
        def __str__(self):
            raise TypeError

    with pytest.raises(TypeError):
        write_table(tmp_path / "t.csv", pd.DataFrame({"a": [1, Unprintable()]}))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["'=a\nb\n1\n"]
