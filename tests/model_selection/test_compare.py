import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import wilcoxon
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import accuracy_score, cohen_kappa_score, f1_score
from sklearn.model_selection import KFold, ShuffleSplit, cross_val_predict
from sklearn.pipeline import Pipeline, make_pipeline

from sklearn_sleepppg import HRVFeatures, HRVXGBoostClassifier, IBIExtractor, stages
from sklearn_sleepppg.model_selection import (
    LeaveOneDatasetOut,
    SubjectKFold,
    compare,
    cross_val_predict_proba,
)
from tests.model_selection.stagers import NearestRate, cohort

X, y = cohort()
MODELS = {"good": make_pipeline(IBIExtractor(), NearestRate()), "off": NearestRate(shift=2)}


@pytest.fixture(scope="module")
def study():
    return compare(MODELS, X, y, cv=SubjectKFold(3))


def test_predictions_are_those_of_cross_val_predict(study):
    for name, model in MODELS.items():
        np.testing.assert_equal(
            list(study.predictions[name]), list(cross_val_predict(model, X, y, cv=SubjectKFold(3)))
        )
        np.testing.assert_equal(
            list(study.probabilities[name]), list(cross_val_predict_proba(model, X, y, cv=3))
        )
    assert study.classes["good"] == ("DEEP", "LIGHT", "REM", "WAKE")
    assert not hasattr(MODELS["off"], "classes_")


@pytest.mark.parametrize("n_stages", [4, 2])
def test_the_tables_match_scikit_learn(study, n_stages):
    true, pred = (stages.collapse(labels, n_stages) for labels in (y, study.predictions["off"]))
    nightly = np.array([cohen_kappa_score(a, b) for a, b in zip(true, pred, strict=True)])
    home = np.concatenate(true[4:8]), np.concatenate(pred[4:8])
    expected = [np.median(nightly[4:8]), cohen_kappa_score(*home), accuracy_score(*home)]
    assert study.agreement_table(n_stages).loc["off", "home"].tolist() == pytest.approx(expected)
    assert study.night_table("off", n_stages)["kappa"].tolist() == pytest.approx(nightly)
    fold = [np.concatenate(labels[study.frame["fold"] == 1]) for labels in (true, pred)]
    macro_f1 = study.fold_table(n_stages).loc[("off", 1), "macro_f1"]
    assert macro_f1 == pytest.approx(f1_score(*fold, average="macro"))


def test_the_summary_brackets_the_kappas(study):
    summary, table = study.summary().loc["(all)"], study.agreement_table()["(all)"]
    for kind in ("median", "pooled"):
        assert summary[f"{kind}_kappa"].equals(table[f"{kind}_kappa"])
        assert summary.eval(f"{kind}_low < {kind}_kappa < {kind}_high").all()


def test_the_measure_table_holds_mean_absolute_errors(study):
    pairs = zip(y, study.predictions["off"], strict=True)
    errors = np.array([((b != "WAKE").sum() - (a != "WAKE").sum()) / 2 for a, b in pairs])
    assert study.measure_table().loc["off", "total_sleep_time"] == pytest.approx(abs(errors).mean())
    assert study.measure_table("bias").loc["off", "total_sleep_time"] == pytest.approx(
        errors.mean()
    )


def test_models_are_tested_in_pairs(study):
    row = study.pairwise_tests(margin=0.9).loc["(all)", "good", "off"]
    expected = wilcoxon(*(study.night_table(name)["kappa"] for name in MODELS)).pvalue
    assert [row["p_value"], row["p_adjusted"]] == pytest.approx([expected, min(4 * expected, 1)])
    assert row["difference"] > 0
    assert row["equivalent"]


def test_one_model_needs_no_name_and_has_no_tests():
    study = compare(MODELS["good"], list(X), list(y))
    assert repr(study) == "Comparison(['NearestRate'], 12 nights, 5 folds, 4 stages, simulated)"
    assert study.pairwise_tests().empty


def test_models_are_scored_in_the_scheme_that_all_share():
    study = compare({"five": NearestRate(5), "three": NearestRate(3)}, X, y, cv=2)
    assert study.n_stages == 3
    assert "fraction_nrem" in study.measure_table()


def test_nights_that_are_only_trained_on_are_left_out():
    study = compare(NearestRate(), X, y, cv=LeaveOneDatasetOut(always_train=["home"]))
    assert study.frame.index.tolist() == [0, 1, 2, 3, 8, 9, 10, 11]
    np.testing.assert_equal(study.y_true[4], y[8])
    assert "4 of 12 nights are in no test fold" in study.notes[-1]


def test_a_frozen_model_is_tested_as_it_is(tmp_path):
    model = NearestRate().fit(*cohort(3, random_state=1))
    study = compare({"frozen": FrozenEstimator(model)}, X, y, cv=2, cache_dir=tmp_path)
    np.testing.assert_equal(list(study.predictions["frozen"]), list(model.predict(X)))


def test_a_person_on_both_sides_is_warned_of_and_noted():
    twins = [night.replace(meta={"subject": index % 6}) for index, night in enumerate(X)]
    with pytest.warns(UserWarning, match="12 test nights are of a person"):
        study = compare(NearestRate(), twins, y, cv=KFold(2))
    assert "too high" in study.notes[-1]


def test_steps_that_learn_nothing_run_once_per_night(monkeypatch):
    seen = []
    monkeypatch.setattr(IBIExtractor, "_transform_night", lambda _, n: seen.append(n) or n)
    compare(MODELS["good"], X, y, cv=4)
    assert len(seen) == len(X)


def test_each_night_is_predicted_once(monkeypatch):
    seen, original = [], HRVXGBoostClassifier._night_proba
    monkeypatch.setattr(
        HRVXGBoostClassifier, "_night_proba", lambda *args: seen.append(1) or original(*args)
    )
    model = make_pipeline(IBIExtractor(), HRVXGBoostClassifier(n_estimators=2))
    study = compare({"m": model}, X[:4], y[:4], cv=2)
    assert len(seen) == 4
    expected = cross_val_predict(model, X[:4], y[:4], cv=SubjectKFold(2))
    np.testing.assert_equal(list(study.predictions["m"]), list(expected))


class Backwards:
    def predict(self, X):
        return stages.per_night(night[::-1] for night in super().predict(X))


class BackwardsTrees(Backwards, HRVXGBoostClassifier): ...


class BackwardsRate(Backwards, NearestRate): ...


class BackwardsPipeline(Backwards, Pipeline): ...


@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(IBIExtractor(), BackwardsTrees(n_estimators=2)),
        BackwardsRate(),
        BackwardsPipeline([("beats", IBIExtractor()), ("rate", NearestRate())]),
    ],
)
def test_a_models_own_predict_is_used(model):
    expected = cross_val_predict(model, X[:4], y[:4], cv=SubjectKFold(2))
    study = compare({"m": model}, X[:4], y[:4], cv=2)
    np.testing.assert_equal(list(study.predictions["m"]), list(expected))


@pytest.mark.parametrize(
    ("models", "cv", "message"),
    [
        ([NearestRate()], 2, "dict from names"),
        ({"a": "dts"}, 2, "make_stager"),
        (NearestRate(), ShuffleSplit(9, test_size=4, random_state=0), r"Night '.*' is in \d test"),
        (NearestRate(), [([0, 1], [])], "test nights"),
        ({"a": make_pipeline(HRVFeatures(["x"]), NearestRate())}, 2, "Model 'a': "),
    ],
)
def test_bad_input_is_explained(models, cv, message):
    with pytest.raises(ValueError, match=message):
        compare(models, X, y, cv=cv)


def test_progress_is_shown_on_request(capsys):
    compare(MODELS, X, y, cv=2)
    assert capsys.readouterr().err == ""
    compare(MODELS, X, y, cv=2, verbose=1)
    assert "4/4" in capsys.readouterr().err


def test_a_new_process_reuses_folds_and_loads_no_plotting_or_regression_library(tmp_path, request):
    compare(MODELS, X, y, cv=2, cache_dir=tmp_path)
    script = f"""
import sys
from sklearn.pipeline import make_pipeline
from sklearn_sleepppg import IBIExtractor
from sklearn_sleepppg.model_selection import compare
from tests.model_selection.stagers import NearestRate, cohort
models = dict(a=make_pipeline(IBIExtractor(), NearestRate()), b=NearestRate(shift=2))
study = compare(models, *cohort(), cv=2, cache_dir={str(tmp_path)!r})
study.agreement_table(), study.measure_table(), study.pairwise_tests()
assert not {{"matplotlib", "statsmodels", "torch"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=request.config.rootpath)
    assert len(list(tmp_path.iterdir())) == 4
