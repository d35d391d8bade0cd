import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import accuracy_score
from sklearn.pipeline import Pipeline

from sklearn_sleepppg import datasets, stages
from sklearn_sleepppg._study import _folds
from tests.datasets import folders

PAPERS = Path(__file__).parents[2] / "examples" / "papers"
TINY = ["--set", "max_epochs=1", "widths=(2, 2)", "mixed_precision=False"]
TINY_TEMPORAL = [*TINY, "embedding_size=4", "dilations=(1,)"]


@pytest.fixture(scope="module")
def mesa(tmp_path_factory):
    root = tmp_path_factory.mktemp("mesa")
    folders.write_mesa(root, n_nights=5)
    return root


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(PAPERS)

    def main(script, *options):
        arguments = [str(option) for option in ("--out", tmp_path / "out", *options)]
        return runpy.run_path(str(PAPERS / script))["main"](arguments)

    return main


@pytest.fixture
def fits(monkeypatch):
    """The ids of the training and test nights of each fold that is fitted."""
    seen, original = [], _folds._run

    def spy(number, model, X, y, unseen):
        seen.append([{night.meta["id"] for night in side} for side in (X, unseen)])
        return original(number, model, X, y, unseen)

    monkeypatch.setattr(_folds, "_run", spy)
    return seen


def test_attia_trains_on_one_source_or_on_all_but_the_target(run, fits, mesa, tmp_path):
    cfs = set(folders.write_cfs(tmp_path / "cfs", 2))
    abc = {name for name in folders.write_abc(tmp_path / "abc", 1) if "baseline" in name}
    homepap = {name for name in folders.write_homepap(tmp_path / "homepap", 2) if "full" in name}
    cap = set(folders.write_cap(tmp_path / "cap", ["n1"]))
    folders.write_shhs(tmp_path / "shhs", 1)
    options = [f"--{name}={tmp_path / name}" for name in ["cfs", "abc", "homepap", "cap", "shhs"]]
    *_, proposed = run("attia2024.py", "--mesa", mesa, *options, *TINY_TEMPORAL)

    targets, (source, tested) = cfs | abc | homepap | cap, fits[0]
    assert (len(source), len(tested - targets)) == (4, 1)
    assert fits[1] == fits[0]
    assert fits[2:] == [
        [source | (targets - test), test] for test in [tested - targets, cfs, abc, homepap, cap]
    ]
    table = pd.read_csv(tmp_path / "out/table_II.csv", header=[0, 1], index_col=0)
    assert table.index.tolist() == ["DTS", "SleepPPG-Net", "SleepPPG-Net2"]
    true = stages.collapse(proposed.y_true[0], 4)
    accuracy = accuracy_score(true, proposed.predictions["SleepPPG-Net2"][0])
    assert table.loc["SleepPPG-Net2", ("mesa", "accuracy")] == pytest.approx(accuracy)
    assert pd.read_csv(tmp_path / "out/table_III.csv", index_col=0).shape == (3, 5)

    run("attia2024.py", "--mesa", mesa, *options, *TINY_TEMPORAL)
    assert len(fits) == 7, "a second run must find the pre-training and every fold on disk"


def test_quino_scores_five_windowings_and_trees_on_the_same_folds(run, fits, mesa, tmp_path):
    study = run("quino2024.py", "--mesa", mesa, "--folds", 2, *TINY_TEMPORAL)
    assert "Windower(n_epochs=4, spacing=30, stride=1)" in study._setup["Model c05"]
    assert fits == fits[:2] * 6
    table = pd.read_csv(tmp_path / "out/table_1.csv", header=[0, 1], index_col=0)
    assert table.index.tolist() == ["c01", "c02", "c03", "c04", "c05", "XGBoost"]
    right = stages.collapse(study.y_true, 4), study.predictions["XGBoost"]
    accuracies = [
        accuracy_score(*(np.concatenate(side[study.frame["fold"] == fold]) for side in right))
        for fold in (0, 1)
    ]
    assert table.loc["XGBoost", ("accuracy", "mean")] == pytest.approx(np.mean(accuracies))


def test_fonseca_tests_on_the_hold_out_set_alone(run, fits, tmp_path):
    train = folders.write_shhs(tmp_path / "shhs", 1) | folders.write_lab(tmp_path / "lab", 1)
    test = folders.write_dreamt(tmp_path / "dreamt", 3)
    run(
        "fonseca2023.py",
        *["--train", f"shhs={tmp_path / 'shhs'}", f"folder={tmp_path / 'lab'}"],
        *["--test", f"dreamt={tmp_path / 'dreamt'}", "--set", "max_epochs=1", "hidden_size=4"],
    )
    assert fits == [[set(train), set(test)]] * 2
    tables = {p.stem: pd.read_csv(p, index_col=0) for p in (tmp_path / "out").glob("*.csv")}
    assert tables["table_3"].shape == (6, 6)
    assert tables["table_3"]["accuracy"].str.match(r"[\d.]+ [({]").all()
    assert tables["table_4"].to_numpy().sum() == sum((y != "UNS").sum() for y in test.values())
    assert tables["equivalence"][["margin", "equivalent"]].values.tolist() == [[0.021, False]]


def test_conv_gru_holds_out_a_fifth(run, mesa, tmp_path, monkeypatch):
    def always_n1(self, X):
        return [np.full(night.n_epochs, "N1") for night in X]

    monkeypatch.setattr(Pipeline, "predict", always_n1)
    table = run("conv_gru.py", "--mesa", mesa, *TINY, "hidden_size=4")
    assert table["nights"].tolist() == [4, 1]
    true = np.concatenate(datasets.load_mesa(mesa).target)
    right = {"3 stages": ["N1", "N2", "N3"], "4 stages": ["N1", "N2"], "5 stages": ["N1"]}
    for column, names in right.items():
        found = np.average(table[column], weights=table["nights"])
        assert found == pytest.approx(np.isin(true, names).mean())
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/table_1.csv", index_col=0), table)
