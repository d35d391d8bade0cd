import numpy as np
import pandas as pd
import pytest
from sklearn.frozen import FrozenEstimator

from sklearn_sleepppg import plotting
from sklearn_sleepppg._study.report._html import report_style
from sklearn_sleepppg._study.report._study_figures import _NARROW, _grid
from sklearn_sleepppg._study.report._study_limits import limits
from sklearn_sleepppg.model_selection import compare, validate
from tests.model_selection.stagers import NearestRate, cohort
from tests.report.test_reports import Page

X, y = cohort(3, cohorts=["home"])
MODEL = NearestRate().fit(X, y)


def text_of(study, folder):
    study.to_html(folder / "study.html")
    return Page(folder / "study.html").text.partition("Validation study")[2]


def test_a_devices_report_claims_no_folds_and_keeps_kappa_beside_its_coverage(tmp_path):
    watch = [np.where(np.arange(120) < 30, "UNS", night) for night in MODEL.predict(X)]
    frame = pd.DataFrame({"age": [25, 31, 40], "fold": [0, 1, 2]})
    study = validate({"watch": watch}, y, frame)
    text = text_of(study, tmp_path)
    assert "fold" not in text.lower()
    assert text.index("younger than 25 or older than 40") < text.index("coverage 75.0")
    assert "|".join(f"{value:.3f}" for value in study.coverage_table().iloc[0]) in text
    assert f"{study.measure_table().iloc[0, -1]:.1f}|75.0\N{NO-BREAK SPACE}%|" in text
    assert f"{study.night_table()['kappa'][0]:.3f}|0.750|" in text.partition("Each night")[2]


def test_each_model_is_said_to_be_out_of_fold_only_if_it_is(tmp_path):
    study = compare({"a": NearestRate(), "b": FrozenEstimator(MODEL)}, X, y, cv=3)
    text = text_of(study, tmp_path)
    assert "The predictions of a are out of fold. The predictions of b come from a fitted" in text
    assert "Not validated here on any real person" in text


def test_the_limits_follow_the_real_nights_metadata():
    frame = pd.DataFrame(
        {
            "dataset": ["lab", "lab", "made up"],
            "subject": ["ann", "ann", None],
            "simulated": [None, None, True],
            "sex": ["male", "male", "female"],
            "ahi": [3, 12, 80],
        }
    )
    assert limits(frame) == [
        "Not validated here on: sensors and settings other than those of lab; any sex other than "
        "male; an AHI above 12 events/h.",
        "Not known of the tested people: age, BMI, ethnicity.",
    ]
    assert "2 of 2 nights name no subject" in limits(frame.assign(subject=None))[-1]


def test_one_night_that_a_device_did_not_stage_has_a_report(tmp_path):
    text = text_of(validate({"off": [np.full(120, "UNS")]}, y[:1]), tmp_path)
    assert "coverage 0.0" in text
    assert "|nan" not in text


@pytest.mark.parametrize("display", [plotting.KappaDisplay, plotting.DemographicsDisplay])
def test_long_names_are_not_cut_on_a_phone(display):
    names = [f"{k} a name as long as a file's can well be" for k in range(6)]
    table = pd.DataFrame({"model": names, "dataset": names[::-1], "kappa": 0.5, "age": names})
    with report_style():
        figure = _grid({names[0]: display(table)}, _NARROW, 1, 2.6)
        drawn = figure.get_tightbbox()
    assert figure.bbox_inches.contains(*drawn.min)
    assert figure.bbox_inches.contains(*drawn.max)
    assert figure.axes[0].bbox.height / figure.dpi > 1
