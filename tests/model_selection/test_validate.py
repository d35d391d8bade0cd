import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score

from sklearn_sleepppg import stages
from sklearn_sleepppg.model_selection import compare, validate
from tests.model_selection.stagers import NearestRate, cohort

X, y = cohort(8)
PRED = NearestRate().fit(X, y).predict(X)


@pytest.mark.parametrize("own_frame", [False, True])
def test_out_of_fold_predictions_give_the_tables_of_compare(own_frame):
    nights = [night.replace(meta={"subject": index // 2}) for index, night in enumerate(X)]
    study = compare({"a": NearestRate(), "b": NearestRate(shift=2)}, nights, y, cv=2)
    frame = pd.DataFrame([night.meta for night in nights]) if own_frame else study.frame
    again = validate(study.predictions, y, frame)
    for table in [
        "summary",
        "agreement_table",
        "coverage_table",
        "measure_table",
        "pairwise_tests",
    ]:
        pd.testing.assert_frame_equal(getattr(again, table)(), getattr(study, table)())
    by_night = again.night_table()
    pd.testing.assert_frame_equal(by_night, study.night_table()[by_night.columns])
    assert again.notes == study.notes
    assert repr(again) == "Comparison(['a', 'b'], 8 nights, 4 stages, simulated)"


def test_without_a_frame_each_night_is_a_person_and_there_are_no_folds():
    study = validate({"watch": list(map(list, PRED))}, list(y), notes=["Mind this."])
    expected = [cohen_kappa_score(a, b) for a, b in zip(stages.collapse(y, 4), PRED, strict=True)]
    assert study.night_table()["kappa"].tolist() == pytest.approx(expected)
    assert (study.notes, study.n_folds) == (("Mind this.",), 0)
    with pytest.raises(ValueError, match="no folds"):
        study.fold_table()


@pytest.mark.parametrize("index_name", [None, "id", "file", "subject"])
def test_the_frame_is_taken_in_order_and_left_alone(index_name):
    frame = pd.DataFrame({"age": range(8)}, index=pd.Index(list("hhfedcba"), name=index_name))
    before = frame.copy()
    study = validate({"a": PRED, "b": y}, y, frame)
    table = study.night_table("a")
    assert ("".join(table["id"]), table["age"].tolist()) == ("hhfedcba", list(range(8)))
    assert study.pairwise_tests()["n_people"].item() == (7 if index_name == "subject" else 8)
    pd.testing.assert_frame_equal(frame, before)


def test_series_in_different_orders_are_not_paired_by_position():
    psg, watch = (pd.Series(list(labels), index=list("abcdefgh")) for labels in (y, PRED))
    assert validate({"w": watch}, psg).summary().equals(validate({"w": PRED}, y).summary())
    with pytest.raises(ValueError, match="y and 'w' list the same nights in different orders"):
        validate({"w": watch[::-1]}, psg)
    with pytest.raises(ValueError, match="y and frame list the same nights"):
        validate({"w": watch}, psg, pd.DataFrame(index=psg.index[::-1]))
    with pytest.raises(ValueError, match="only one of them has a, i"):
        validate({"w": watch.set_axis(list("bcdefghi"))}, psg)


def test_a_person_is_one_however_spelled_and_a_blank_is_nobody():
    frame = pd.DataFrame({"subject": [1, "1", 1.0, "", "", None, 2, 2]})
    assert validate({"a": PRED, "b": y}, y, frame).pairwise_tests()["n_people"].item() == 5


def test_a_data_set_that_a_device_mostly_missed_is_named_though_the_whole_is_covered():
    watch = [*PRED[:7], np.where(np.arange(120) < 30, "UNS", PRED[7])]
    study = validate({"watch": watch}, y, pd.DataFrame({"dataset": [*"aaaaaaa", "home"]}))
    assert "staged only 75.0 % of the scored epochs of home." in study.notes[0]
    assert study.agreement_table().loc["watch", ("home", "coverage")] == 0.75


def test_a_night_that_a_device_scored_coarsely_is_named():
    classic = [*PRED[:7], stages.collapse(PRED[7], 2)]
    with pytest.warns(UserWarning, match=r"2 stages, because 1 of them \(night h\)"):
        study = validate({"watch": classic}, y, pd.DataFrame({"id": list("abcdefgh")}))
    assert "(night h)" in study.notes[0]
    assert study.summary().equals(validate({"watch": PRED}, y).summary(2))


@pytest.mark.parametrize(
    ("predictions", "frame", "message"),
    [
        (PRED, None, "dict from names"),
        ({"w": PRED[0]}, None, r"write \[labels\]"),
        ({"w": PRED[:7]}, None, "'w' has 7 nights and the reference has 8"),
        ({"w": [*PRED[:7], PRED[7][:50]]}, None, "Night 7 has 120 epochs .* 50 in 'w'"),
        ({"w": [*PRED[:7], [4] * 120]}, None, "'w', night 7: Stages are names"),
        ({"w": PRED}, pd.DataFrame({"age": [1]}), "each of the 8 nights; got 1 rows"),
        ({"w": PRED}, {"age": np.arange(8)}, "must be a DataFrame"),
    ],
)
def test_bad_input_is_explained(predictions, frame, message):
    with pytest.raises(ValueError, match=message):
        validate(predictions, y, frame)


def test_the_report_takes_a_frame_with_a_watchs_model_and_the_nights_number(tmp_path):
    frame = pd.DataFrame({"night": [1, 1, 2], "model": ["v1", "v2", "v2"], "age": [30, 41, 50]})
    validate({"watch": PRED[:3]}, y[:3], frame).to_html(tmp_path / "report.html")
    assert "older than 50" in (tmp_path / "report.html").read_text(encoding="utf-8")
