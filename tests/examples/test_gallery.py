import runpy
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest

from sklearn_sleepppg.metrics import kappa_score
from sklearn_sleepppg.model_selection import compare

EXAMPLES = Path(__file__).parents[2] / "examples"


def first_pipeline(ran):
    assert ran.report.loc["overall", "kappa"] > 0.6


def stage_a_file(ran):
    assert ran.night["ppg"].fs == pytest.approx(32)
    assert ran.saved.tolist() == ran.hypnogram.tolist()
    assert kappa_score(ran.simulated.target, [ran.hypnogram]) > 0.3


def grid_search(ran):
    assert ran.results["kappa"].nunique() == 4
    assert ran.kappa > 0.4


def any_classifier(ran):
    assert abs(ran.kappas["guess"].estimate) < 0.1
    assert min(ran.kappas["logistic"].low, ran.kappas["forest"].low) > 0.3


def across_datasets(ran):
    test = ran.study.pairwise_tests().loc["(all)", "heart rate", "with HRV"]
    assert test["high"] < 0
    assert test["p_adjusted"] < 0.05


def ecg_pretraining(ran):
    assert ran.kappas["pre-trained"] > max(0.4, ran.kappas["from scratch"] + 0.2)


def windowings(ran):
    assert [windows.shape[1] for windows in ran.windows.values()] == [1200, 120, 60, 2, 4]
    assert ran.windows["c05"][0].tolist() == [0, 30, 60, 90]
    assert (ran.study.night_table()["coverage"] == 1).all()
    for (log,) in ran.study.histories.values():
        assert log["train_loss"].iloc[-1] < log["train_loss"].iloc[0]


def dask(ran):
    serial = compare({"hrv-xgboost": ran.model}, ran.X, ran.y, cv=3)
    np.testing.assert_equal(*(list(s.predictions["hrv-xgboost"]) for s in (ran.study, serial)))


def own_feature(ran):
    assert ran.search.best_params_ == {"surges__percent": 5}
    assert list(ran.search.best_estimator_[-1].feature_names_in_)[3:] == ["surges"]
    kappas = ran.display.curves["model"]["kept_kappa"]
    assert kappas.iloc[10] > kappas.iloc[0]


def own_module(ran):
    assert len(set(ran.search.cv_results_["mean_test_score"])) == 2
    assert ran.kappa > 0.3


def feature_importance(ran):
    train, test = (set(ran.table["subject"].iloc[rows]) for rows in (ran.train, ran.test))
    assert (len(train - test), len(test)) == (5, 3)
    assert ran.importance.idxmax() in ("mean_nn", "median_nn")
    assert ran.importance.max() > 0.03


def device_against_psg(ran):
    assert ran.study.summary()["coverage"].item() == pytest.approx(470 / 480)
    assert ran.study.measure_table("bias").loc["watch", "sleep_efficiency"] > 1


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_each_example_gives_the_result_that_it_describes(path, tmp_path, monkeypatch):
    name = path.stem.split("_", 2)[2]
    if name == "dask":
        pytest.importorskip("distributed")
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", lambda: None)
    monkeypatch.chdir(tmp_path)
    try:
        globals()[name](SimpleNamespace(**runpy.run_path(str(path))))
        assert plt.get_fignums()
    finally:
        plt.close("all")
    assert not list(tmp_path.iterdir())
