import runpy
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from sklearn.metrics import accuracy_score
from sklearn.pipeline import Pipeline

from sklearn_sleepppg import Recording, Signal, datasets, stages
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
def script(monkeypatch):
    monkeypatch.syspath_prepend(PAPERS)
    return lambda name: runpy.run_path(str(PAPERS / name))


@pytest.fixture
def run(script, tmp_path):
    def main(name, *options):
        arguments = [str(option) for option in ("--out", tmp_path / "out", *options)]
        return script(name)["main"](arguments)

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


def figures(tmp_path):
    """The names of the pictures that were written, each of which must show something."""
    paths = list((tmp_path / "out").glob("*.png"))
    assert all(imread(path).std() > 0.02 for path in paths)
    return {path.stem for path in paths}


def test_attia_trains_on_one_source_or_on_all_but_the_target(
    run, fits, mesa, tmp_path, monkeypatch
):
    cfs = set(folders.write_cfs(tmp_path / "cfs", 2))
    abc = {name for name in folders.write_abc(tmp_path / "abc", 1) if "baseline" in name}
    homepap = {name for name in folders.write_homepap(tmp_path / "homepap", 2) if "full" in name}
    cap = set(folders.write_cap(tmp_path / "cap", ["n1"]))
    folders.write_shhs(tmp_path / "shhs", 1)
    options = [f"--{name}={tmp_path / name}" for name in ["cfs", "abc", "homepap", "cap", "shhs"]]
    study = run("attia2024.py", "--mesa", mesa, *options, *TINY_TEMPORAL)

    targets, (source, tested) = cfs | abc | homepap | cap, fits[0]
    assert (len(source), len(tested - targets)) == (4, 1)
    assert fits[1] == fits[0]
    assert fits[2:] == [
        [source | (targets - test), test] for test in [tested - targets, cfs, abc, homepap, cap]
    ]
    table = pd.read_csv(tmp_path / "out/table_II.csv", header=[0, 1], index_col=0)
    assert table.index.tolist() == ["DTS", "SleepPPG-Net", "SleepPPG-Net2"]
    true = stages.collapse(study.y_true[0], 4)
    accuracy = accuracy_score(true, study.predictions["SleepPPG-Net2"][0])
    assert table.loc["SleepPPG-Net2", ("mesa", "accuracy")] == pytest.approx(accuracy)
    assert pd.read_csv(tmp_path / "out/table_III.csv", index_col=0).shape == (3, 5)
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert all(f">{name}<" in report for name in table.index)
    assert figures(tmp_path) == {f"figure_{number}" for number in [2, 3, 4, 5, 6, "S1"]}

    monkeypatch.setattr(Figure, "savefig", lambda *args, **kwargs: None)  # Drawing is slow.
    monkeypatch.setattr(type(study), "to_html", lambda *args, **kwargs: None)
    run("attia2024.py", "--mesa", mesa, *options, *TINY_TEMPORAL)
    assert len(fits) == 7, "a second run must find the pre-training and every fold on disk"


def test_quino_scores_all_rows_on_the_same_folds(run, fits, mesa, tmp_path):
    study = run("quino2024.py", "--mesa", mesa, "--folds", 2, *TINY_TEMPORAL, "hidden_size=4")
    assert fits == fits[:2] * 9
    assert len(list((tmp_path / "out/checkpoints").glob("Insight*"))) == 2, "one fit a fold"
    assert figures(tmp_path) == {"figure_5"}
    kept = pd.read_csv(tmp_path / "out/table_1_kept.csv", index_col=0)["coverage"]
    answers = np.concatenate(study.predictions["InsightSleepNet, rejecting"])
    assert kept.tolist() == pytest.approx([1, np.mean(answers != "UNS")])
    assert kept.iloc[1] < 1
    table = pd.read_csv(tmp_path / "out/table_1.csv", header=[0, 1], index_col=0)
    rows = ["c01", "c02", "c03", "c04", "c05", "InsightSleepNet", "SLAMSS", "XGBoost"]
    assert table.index.tolist() == rows
    right = stages.collapse(study.y_true, 4), study.predictions["XGBoost"]
    accuracies = [
        accuracy_score(*(np.concatenate(side[study.frame["fold"] == fold]) for side in right))
        for fold in (0, 1)
    ]
    assert table.loc["XGBoost", ("accuracy", "mean")] == pytest.approx(np.mean(accuracies))


def test_quinos_c05_stages_each_epoch_from_four(script):
    night = Recording.from_beats(np.arange(240 * 30 + 1))
    windower = script("quino2024.py")["SparseWindower"]()
    assert np.bincount(windower.fit_transform([night])[0].windows.ravel()).max() == 4
    windows = windower.transform([night])[0].windows
    assert sorted(windows.ravel()) == list(range(240))
    assert (np.diff(windows) == 30).all()


def test_quinos_trees_see_one_epoch_and_no_activity(script, mesa, tmp_path):
    args = Namespace(out=tmp_path, jobs=None, set=[])
    trees = script("quino2024.py")["make_models"](args)["XGBoost"]
    assert (trees[-1].features, trees[-1].smoothing, trees[-1].class_weight) == ("minimal", 0, None)
    night = datasets.load_mesa(mesa).data[0]
    assert "activity" in night
    assert "activity" not in trees[:-1].transform([night])[0]


def test_quinos_quoted_networks_train_as_their_authors_did(script, tmp_path):
    models = script("quino2024.py")["make_models"](Namespace(out=tmp_path, jobs=None, set=[]))
    insight, slamss = models["InsightSleepNet"][-1], models["SLAMSS"][-1]
    assert (insight.lr, insight.lr_schedule, insight.batch_size) == (1e-3, "constant", 2)
    assert (slamss.teacher_forcing, slamss.window) == (0.5, 12)


def test_fonsecas_active_epochs_do_not_depend_on_the_devices_scale(script):
    def nights(scale):
        counts = [np.arange(10.0) * scale, np.arange(10.0, 20) * scale]
        rates = [np.full(300, 60.0), np.r_[np.full(150, 60.0), np.full(150, np.nan)]]
        return [
            Recording(heart_rate=Signal(rate, fs=1), activity=Signal(count, fs=1 / 30))
            for rate, count in zip(rates, counts, strict=True)
        ]

    terms = script("fonseca2023.py")["signal_terms"]
    for scale in (0.01, 100):
        assert terms(nights(scale), None).to_numpy().tolist() == [[100, 0], [50, 20]]
    assert terms(nights(1), 4.5)["active"].tolist() == [50, 100]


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
    pooled, names = tables["table_4"], ["WAKE", "LIGHT", "DEEP", "REM"]
    counts = pooled[names].to_numpy()
    assert counts.sum() == sum((y != "UNS").sum() for y in test.values())
    np.testing.assert_allclose(pooled["prevalence"], counts.sum(axis=1) / counts.sum())
    np.testing.assert_allclose(pooled["sensitivity"], counts.diagonal() / counts.sum(axis=1))
    np.testing.assert_allclose(pooled["ppv"], counts.diagonal() / pooled[names].sum())
    assert tables["equivalence"][["margin", "equivalent"]].values.tolist() == [[0.021, False]]
    assert tables["table_5"].index.unique().tolist() == ["kappa", "accuracy"]
    assert figures(tmp_path) == {"figure_2", "figure_4", "figure_5"}


def test_fonseca_refuses_test_nights_with_only_an_ecg_before_it_trains(run, fits, mesa, tmp_path):
    folders.write_shhs(tmp_path / "shhs", 1)
    with pytest.raises(SystemExit, match=r"shhs1-200001.*only an ECG.*--train"):
        run(
            "fonseca2023.py",
            "--train",
            f"mesa={mesa}",
            "--test",
            f"shhs={tmp_path / 'shhs'}",
            *TINY[:2],
        )
    assert not fits


def test_fonseca_passes_on_a_loaders_error(run, monkeypatch):
    def refuse(root):
        raise ValueError("The manifest lacks a column.")

    monkeypatch.setattr(datasets, "load_folder", refuse)
    with pytest.raises(ValueError, match="lacks a column"):
        run("fonseca2023.py", "--train", "folder=a", "--test", "folder=b")


@pytest.mark.filterwarnings("ignore:No night of")
def test_a_cohort_without_a_usable_night_is_explained(run, mesa, tmp_path):
    (tmp_path / "unscored").mkdir()
    (tmp_path / "unscored/night.csv").write_text("ppg\n1\n")
    cohorts = ["--train", f"folder={tmp_path / 'unscored'}", "--test", f"mesa={mesa}"]
    with pytest.raises(SystemExit, match="No hypnogram goes with night"):
        run("fonseca2023.py", *cohorts)


def test_conv_gru_splits_in_three_and_has_the_reports_settings(run, mesa, tmp_path, monkeypatch):
    calls = []

    def always_n1(self, X):
        calls.append((self[-1], [night.meta["subject"] for night in X]))
        return [np.full(night.n_epochs, "N1") for night in X]

    monkeypatch.setattr(Pipeline, "predict", always_n1)
    table = run("conv_gru.py", "--mesa", mesa, *TINY, "hidden_size=4")
    assert table["nights"].tolist() == [3, 1, 1]
    (network, training), (_, validation), (_, test) = calls
    assert len({*training, *validation, *test}) == 5
    assert network.validation_subjects_ == validation
    assert (network.lr_schedule, network.relative, network.augment) == ("plateau", False, 0)
    assert figures(tmp_path) == {"training"}
    true = np.concatenate(datasets.load_mesa(mesa).target)
    right = {"3 stages": ["N1", "N2", "N3"], "4 stages": ["N1", "N2"], "5 stages": ["N1"]}
    for column, names in right.items():
        found = np.average(table[column], weights=table["nights"])
        assert found == pytest.approx(np.isin(true, names).mean())
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/table_1.csv", index_col=0), table)


def test_tables_keep_text_as_text(script, tmp_path):
    table = pd.DataFrame({"kappa": [-0.5]}, index=["=1+1"])
    script("common.py")["publish"](table, "By diagnosis", tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text("utf-8-sig").splitlines()[1] == "'=1+1,-0.5"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "epochs=1"], "got epochs"),
        (["--set", "epochs=1", "--set", "max_epochs=1"], "got epochs"),
        (["--set", "max_epochs", "1"], "as max_epochs=1"),
    ],
)
def test_a_setting_that_cannot_be_used_is_refused(options, message, run, mesa, capsys):
    with pytest.raises(SystemExit):
        run("conv_gru.py", "--mesa", mesa, *options)
    assert message in capsys.readouterr().err
