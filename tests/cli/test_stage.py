import edfio
import joblib
import numpy as np
import pandas as pd
import pytest

from sklearn_sleepppg import io, load_pretrained
from sklearn_sleepppg.cli import _stage, main
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.metrics import kappa_score

X, y = make_nights(
    1, hours=3.5, cohorts=["wrist"], channels=["ppg"], dropouts=False, return_X_y=True
)


def write_edf(path, values=X[0]["ppg"].values):
    path.parent.mkdir(exist_ok=True)
    edfio.Edf([edfio.EdfSignal(values.astype(float), 32, label="Pleth")]).write(path)
    return path


def stage(*arguments):
    return main(["stage", *map(str, arguments)])


def test_a_night_with_a_gap_and_a_reference(tmp_path, capsys):
    values = X[0]["ppg"].values.copy()
    values[3600 * 32 : 4800 * 32] = 100
    night, out = write_edf(tmp_path / "night.edf", values), tmp_path / "out"
    io.write_hypnogram(tmp_path / "scored.csv", y[0])
    assert stage(night, "--out", out, "--reference", tmp_path / "scored.csv") == 0
    assert "warning" not in capsys.readouterr().err

    table, expected = (
        pd.read_csv(out / "night.stages.csv"),
        load_pretrained().predict([io.read_recording(night)])[0],
    )
    assert table["stage"].tolist() == expected.tolist()
    assert table["time"].tolist() == list(range(0, 12600, 30))
    staged = table[table["stage"] != "UNS"]
    assert len(table) - len(staged) == 40
    np.testing.assert_allclose(staged.filter(like="p_").sum(axis=1), 1, atol=1e-4)
    assert (table["signal_quality"][120:160].max(), staged["signal_quality"].median()) == (0, 1)
    assert io.read_hypnogram(out / "night.stages.csv").tolist() == expected.tolist()

    summary = pd.read_csv(out / "summary.csv").iloc[0]
    assert summary["kappa"] == pytest.approx(kappa_score(y[0], expected), abs=1e-3)
    assert summary["total_sleep_time"] == (staged["stage"] != "WAKE").sum() / 2
    assert (
        pd.read_csv(out / "night.measures.csv")["total_sleep_time"][0]
        == summary["total_sleep_time"]
    )


@pytest.mark.parametrize("jobs", [1, 2])
def test_bad_files_are_reported_and_the_others_finished(tmp_path, capsys, jobs):
    short = X[0]["ppg"].values[: 600 * 32]
    good = [write_edf(tmp_path / folder / "night.edf", short) for folder in "ab"]
    (tmp_path / "junk.edf").write_text("not a recording")
    np.savetxt(tmp_path / "bare.csv", short)
    noise = write_edf(tmp_path / "noise.edf", np.random.default_rng(0).normal(size=9600))
    bad = [tmp_path / "junk.edf", tmp_path / "absent.edf", tmp_path / "bare.csv", noise]
    assert stage(*bad, *good, "--out", tmp_path / "out", "--jobs", jobs) == 1
    err = capsys.readouterr().err
    assert all(text in err for text in [*(f.name for f in bad), "--fs", "No pulse", "too short"])
    summary = pd.read_csv(tmp_path / "out/summary.csv")
    assert summary["status"].tolist() == ["failed"] * 4 + ["staged"] * 2
    assert {file.name for file in tmp_path.glob("out/*.html")} == {"night.html", "night-2.html"}
    assert stage(tmp_path / "bare.csv", "--fs", 32, "--out", tmp_path / "again") == 0


def test_a_worker_opens_the_model_once_in_each_run(tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr(_stage, "open_model", lambda path: opened.append(path) or load_pretrained())
    files = [write_edf(tmp_path / f"{name}.edf", X[0]["ppg"].values[:9600]) for name in "ab"]
    with joblib.parallel_config(backend="sequential"):
        for n_runs in (1, 2):
            assert stage(*files, "--out", tmp_path / f"out{n_runs}", "--jobs", 2) == 0
            assert len(opened) == n_runs


def test_nothing_is_overwritten_unasked(tmp_path, capsys):
    night = write_edf(tmp_path / "night.edf", X[0]["ppg"].values[:9600])
    (tmp_path / "night.html").write_text("mine")
    assert stage(night, "--out", tmp_path) == 1
    assert (tmp_path / "night.html").read_text() == "mine"
    assert stage(night, "--out", tmp_path, "--overwrite") == 0
    assert (tmp_path / "night.html").read_text() != "mine"
    assert stage(tmp_path / "summary.csv", "--out", tmp_path, "--overwrite") == 1
    assert "both an input and an output" in capsys.readouterr().err


def test_a_file_name_stays_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "=1+1<script>alert(1)"
    write_edf(tmp_path / f"{name}.edf", X[0]["ppg"].values[:9600])
    assert stage(f"{name}.edf", "--out", "out") == 0
    page = (tmp_path / f"out/{name}.html").read_text()
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert pd.read_csv("out/summary.csv")["file"][0] == f"'{name}.edf"


@pytest.mark.parametrize(
    "arguments",
    [
        ["e4_biobss/sample_file.zip"],
        ["e4_flirt"],
        ["polar"],
        ["polar/Polar_Sense_PPG.txt"],
        ["csv_heartpy/ring_data.csv", "--fs", 32],
        ["csv_watch/201902020222_Data.csv"],
        ["edf_nox_pleth/subject1.edf"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_real_files_are_staged_with_a_warning(real_data, tmp_path, capsys, arguments):
    assert stage(real_data / "formats" / arguments[0], *arguments[1:], "--out", tmp_path) == 0
    assert "too short to be a night" in capsys.readouterr().err
    assert pd.read_csv(tmp_path / "summary.csv")["coverage"][0] > 0.5
