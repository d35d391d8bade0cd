from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score

from sklearn_sleepppg import io, load_model, load_pretrained, save_model, stages
from sklearn_sleepppg._core import trained_on
from sklearn_sleepppg.cli import main
from sklearn_sleepppg.datasets import load_folder, make_nights
from sklearn_sleepppg.metrics import kappa_score
from sklearn_sleepppg.pipelines import TRANSFERABLE, make_stager
from tests.cli.nights import sleepppg, write_cohort

QUICK = ["--set", "n_estimators=5"]


@pytest.fixture(scope="module")
def labs(tmp_path_factory):
    root = tmp_path_factory.mktemp("labs")
    nights = make_nights(4, hours=0.5, cohorts=["clinic", "home"], channels=["heart_rate"])
    for night, labels in zip(nights.data, nights.target, strict=True):
        stem = root / night.meta["dataset"] / night.meta["id"]
        stem.parent.mkdir(exist_ok=True)
        rate = night["heart_rate"]
        table = {"time": np.r_[0, rate.times, 1800], "heart_rate": np.r_[60, rate.values, 60]}
        pd.DataFrame(table).to_csv(f"{stem}.csv", index=False)
        pd.DataFrame({"stage": labels}).to_csv(f"{stem}_hypnogram.csv", index=False)
    return [str(root / "clinic"), str(root / "home")]


def test_evaluate_without_folders_says_that_it_simulates(capsys):
    assert main(["evaluate", "--set", "features=minimal", *QUICK]) == 0
    out, err = capsys.readouterr()
    assert "simulated cohorts" in err
    assert "3/3" in err
    assert "say nothing about accuracy" in out
    assert all(name in out for name in ("clinic", "home", "wrist"))


def test_evaluate_compares_models_across_folders_and_reports(labs, tmp_path, capsys):
    models = ["--model", "hrv-xgboost", "--model", "dts", "--set", "max_epochs=1"]
    command = ["evaluate", *labs, *models, *QUICK, "--report", str(tmp_path / "study.html")]
    assert main(command) == 0
    assert "trained on the others" in capsys.readouterr().out
    assert "dts" in (tmp_path / "study.html").read_text()
    assert main(command) == 1
    assert "--overwrite" in capsys.readouterr().err


def test_a_fitted_model_is_tested_as_it_is_even_on_one_person(tmp_path, capsys):
    (labels,) = write_cohort(tmp_path / "one", 1)
    save_model(load_pretrained(), file := tmp_path / "copy.sleepppg")
    models = ["--model", "pretrained", "--model", file]
    assert sleepppg("evaluate", tmp_path / "one", *models, "--stages", 3, "--tables", tmp_path) == 0
    out = capsys.readouterr().out
    assert "as it is" in out
    assert "3 stages, with no folds" in out
    predicted = load_pretrained().predict([io.read_recording(tmp_path / "one/p0.csv")])[0]
    expected = cohen_kappa_score(stages.collapse(labels, 3), stages.collapse(predicted, 3))
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "nights.csv")["kappa"], [expected] * 2, atol=1e-4
    )


def test_recipes_fitted_models_and_own_training_sets_meet_in_one_study(labs, tmp_path):
    clinic, home = labs
    models = [f"--model={name}" for name in ("hrv-xgboost", f"hrv-xgboost@{home}", "pretrained")]
    assert sleepppg("evaluate", clinic, *models, *QUICK, "--tables", tmp_path) == 0
    kappas = pd.read_csv(tmp_path / "nights.csv").groupby("model")["kappa"]
    assert kappas.size().tolist() == [2, 2, 2]
    model = make_stager("hrv-xgboost", n_estimators=5, random_state=0)
    model.fit(*load_folder(home, return_X_y=True))
    X, y = load_folder(clinic, return_X_y=True)
    expected = list(map(kappa_score, y, model.predict(X)))
    np.testing.assert_allclose(kappas.get_group(f"hrv-xgboost@{home}"), expected, atol=1e-4)


def test_two_folders_with_the_same_names_may_hold_the_same_people(labs, tmp_path, capsys):
    first, second = tmp_path / "visit1", tmp_path / "visit2"
    write_cohort(first, 2)
    write_cohort(second, 1, random_state=1)
    for cohorts in ([first, second], [first, f"--model=hrv-xgboost@{second}"]):
        assert sleepppg("evaluate", *cohorts, *QUICK) == 0
        assert "['p0'] occur in several data sets" in capsys.readouterr().out
    assert sleepppg("evaluate", *labs, *QUICK) == 0
    assert "several data sets" not in capsys.readouterr().out


@pytest.mark.filterwarnings("default")
def test_the_loaders_warnings_are_in_the_report(tmp_path):
    write_cohort(tmp_path / "lab", 6, hours=0.1)
    report = tmp_path / "study.html"
    options = ["--model", "pretrained", "--sheet", "a", "--report", report]
    assert sleepppg("evaluate", tmp_path / "lab", *options) == 0
    page = report.read_text("utf-8")
    assert page.count("so --sheet has no effect") == 5
    assert "6 warnings in all" in page


def test_init_from_takes_the_name_of_weights(labs, tmp_path, capsys):
    quick = ["--set", "n_steps=1", "--set", "n_variants=1", "--set", "init_from=pretrained"]
    out = tmp_path / "tuned.sleepppg"
    assert sleepppg("train", *labs, "--model", "hrv-ensemble", *quick, "--out", out) == 0
    assert set(trained_on(load_model(out))) == {"slpdb", "sleep-accel", "mesa"}
    assert sleepppg("evaluate", *labs, "--model", "dts", *quick[-2:]) == 1
    assert "dts cannot start from it" in capsys.readouterr().err
    assert sleepppg("evaluate", *labs, "--model", "pretrained", *quick[-2:]) == 1
    assert "--model hrv-ensemble --set init_from=pretrained" in capsys.readouterr().err


def test_transferable_is_the_setting_of_make_stager(labs, tmp_path, capsys):
    command = ["train", *labs, "--model", "dts", "--set", "max_epochs=1", "--transferable"]
    assert sleepppg(*command, "--out", tmp_path / "dts.sleepppg") == 0
    params = load_model(tmp_path / "dts.sleepppg")[-1].get_params()
    assert (TRANSFERABLE["dts"] | {"max_epochs": 1}).items() <= params.items()
    assert sleepppg("evaluate", *labs, "--model", "conv-gru", "--transferable") == 1
    assert "--transferable changes nothing for conv-gru" in capsys.readouterr().err


def test_an_unknown_model_or_a_missing_cohort_is_wrong_usage(capsys):
    for command in ("evaluate --model dst", "train --model dts --out model.sleepppg"):
        with pytest.raises(SystemExit, match="2"):
            main(command.split())
    assert "neither a model file nor one of pretrained" in capsys.readouterr().err


def test_one_folder_is_split_by_person(labs, capsys):
    assert main(["evaluate", labs[0], "--stages", "3", *QUICK]) == 0
    assert "3 stages, 2 folds by person" in capsys.readouterr().out


def test_train_writes_a_model_that_stage_uses(labs, tmp_path):
    model = str(tmp_path / "own.sleepppg")
    command = ["train", *labs, "--model", "hrv-xgboost", "--out", model, "--stages", "2", *QUICK]
    assert main(command) == 0
    assert load_model(model)[-1].n_estimators == 5
    assert main(command) == 1
    assert main(["stage", f"{labs[0]}/clinic-0.csv", "--model", model, "--out", str(tmp_path)]) == 0
    assert set(pd.read_csv(tmp_path / "clinic-0.stages.csv")["stage"]) <= {"WAKE", "SLEEP"}


@pytest.mark.filterwarnings("default:No night")
def test_a_folder_with_integer_codes_takes_coding(tmp_path, capsys):
    for person in ("p1", "p2"):
        np.savetxt(tmp_path / f"{person}_ibi.txt", np.random.default_rng(0).uniform(900, 1100, 620))
        np.savetxt(tmp_path / f"{person}_hypnogram.txt", np.repeat([0, 4], 10), fmt="%d")
    assert main(["evaluate", str(tmp_path), *QUICK]) == 1
    assert "--coding" in capsys.readouterr().err
    assert main(["evaluate", str(tmp_path), "--coding", "0=WAKE,4=REM", *QUICK]) == 0
    assert "2 folds by person" in capsys.readouterr().out


def test_mistakes_get_a_message_and_no_traceback(labs, tmp_path, capsys):
    for arguments, message in [
        ([str(tmp_path)], "holds no cohort"),
        ([labs[0], "--set", "depth=3"], "max_depth"),
        ([labs[0], "--model", "sleepppg-net"], "no 'ppg' channel"),
        ([labs[0], labs[0]], "named twice"),
    ]:
        assert main(["evaluate", *arguments]) == 1
        assert message in capsys.readouterr().err


def test_folds_are_counted_in_families(tmp_path, labs, capsys):
    stems = [f"{lab}/{Path(lab).name}-{k}" for lab in labs for k in (0, 1)]
    rows = {"recording": [f"{s}.csv" for s in stems], "family": list("aabb")}
    rows["hypnogram"] = [f"{s}_hypnogram.csv" for s in stems]
    pd.DataFrame(rows).to_csv(tmp_path / "manifest.csv", index=False)
    assert main(["evaluate", str(tmp_path), *QUICK]) == 0
    assert "2 folds by person" in capsys.readouterr().out
    assert main(["evaluate", str(tmp_path), "--folds", "3"]) == 1
    assert "found: 2" in capsys.readouterr().err


def test_stage_tells_a_recipe_from_a_model_file(tmp_path, capsys):
    assert main(["stage", "night.edf", "--model", "dts", "--out", str(tmp_path)]) == 1
    assert "sleepppg train" in capsys.readouterr().err
