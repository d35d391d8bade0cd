import edfio
import joblib
import numpy as np
import pandas as pd
import pytest

from sklearn_sleepppg import SignalWarning, io, load_pretrained
from sklearn_sleepppg.cli import main, make_parser
from sklearn_sleepppg.cli._stage import _run
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.metrics import kappa_score, sleep_measures
from tests.cli.nights import write_cohort
from tests.days import simulated
from tests.report.test_reports import Page
from tests.wav2sleep.case import write_safetensors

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
    original = _run.open_model
    monkeypatch.setattr(_run, "open_model", lambda *named: opened.append(named) or original(*named))
    files = [write_edf(tmp_path / f"{name}.edf", X[0]["ppg"].values[:9600]) for name in "ab"]
    with joblib.parallel_config(backend="sequential"):
        for n_runs in (1, 2):
            assert stage(*files, "--out", tmp_path / f"out{n_runs}", "--jobs", 2) == 0
            assert len(opened) == n_runs


def test_wav2sleep_is_mentioned_once_and_only_where_it_could_be_used(tmp_path, capsys):
    files = [write_edf(tmp_path / f"{name}.edf", X[0]["ppg"].values[:9600]) for name in "ab"]
    write_cohort(tmp_path / "beats", 1, hours=0.1)
    for arguments, count in [
        (files, 1),
        ([files[0], "--model", "pretrained"], 0),
        ([tmp_path / "beats"], 0),
    ]:
        assert stage(*arguments, "--out", tmp_path / "out", "--overwrite") == 0
        assert capsys.readouterr().err.count("--model wav2sleep") == count


def test_wav2sleep_stages_with_weights_from_a_file(tmp_path):
    night = write_edf(tmp_path / "night.edf", X[0]["ppg"].values[: 600 * 32])
    write_safetensors(weights := tmp_path / "weights.safetensors")
    assert stage(night, "--model", "wav2sleep", "--weights", weights, "--out", tmp_path) == 0
    model = load_pretrained("wav2sleep", weights)
    expected = model.predict_proba([io.read_recording(night)])[0]
    columns = [f"p_{name.lower()}" for name in model.classes_]
    found = pd.read_csv(tmp_path / "night.stages.csv")[columns]
    np.testing.assert_allclose(found, expected, atol=1e-5)
    assert pd.read_csv(tmp_path / "summary.csv")["signal"][0] == "ppg"
    assert "not been validated on wearables" in Page(tmp_path / "night.html").text
    assert stage(night, "--weights", weights, "--out", tmp_path / "other") == 1


def test_a_doubtful_signal_is_the_first_thing_in_the_report(tmp_path):
    beats = np.random.default_rng(0).uniform(0.4, 1.2, 4000).cumsum()  # fibrillation
    np.savetxt(tmp_path / "af.csv", beats, header="beats", comments="")
    with pytest.warns(SignalWarning) as caught:
        load_pretrained().predict([io.read_recording(tmp_path / "af.csv")])
    assert stage(tmp_path / "af.csv", "--out", tmp_path) == 0
    assert f"epochs of 30 s|{caught[0].message}|" in Page(tmp_path / "af.html").text


def test_readings_that_are_no_heartbeat_have_no_quality(tmp_path):
    rate = simulated(3.5, "heart_rate")[0]["heart_rate"].values.round()
    rate[600:1200], rate[1500:2400:7] = 61, 255
    table = pd.DataFrame({"time": 5 * np.arange(len(rate)), "heart_rate": rate})
    table.to_csv(tmp_path / "band.csv", index=False)
    assert stage(tmp_path / "band.csv", "--out", tmp_path) == 0
    frozen = pd.read_csv(tmp_path / "band.stages.csv")[101:199]
    assert (set(frozen["stage"]), frozen["signal_quality"].max()) == ({"UNS"}, 0)
    axis = Page(tmp_path / "band.html").figures[0].split("|")
    assert max(int(text) for text in axis if text.isdigit()) < 100


def test_the_lights_set_latency_and_efficiency_on_request(tmp_path, capsys):
    night = write_edf(tmp_path / "night.edf")
    notes = [edfio.EdfAnnotation(30 * k, 30, f"Sleep stage {name}") for k, name in enumerate(y[0])]
    edfio.Edf([], annotations=notes).write(tmp_path / "dark.edf")
    notes += [edfio.EdfAnnotation(300, 0, "Lights off"), edfio.EdfAnnotation(12000, 0, "Lights on")]
    edfio.Edf([], annotations=notes).write(tmp_path / "lit.edf")
    for name, span in [("lit", slice(10, 400)), ("dark", slice(None))]:
        out = tmp_path / name
        assert stage(night, "--reference", f"{out}.edf", "--lights", "--out", out) == 0
        assert ("no lights-off marker" in capsys.readouterr().err) == (name == "dark")
        labels = io.read_hypnogram(out / "night.stages.csv")
        assert "UNS" not in labels
        found = pd.read_csv(out / "night.measures.csv")
        np.testing.assert_allclose(found, sleep_measures(labels[span], 4), atol=0.01)
    assert stage(night, "--lights", "--out", tmp_path / "none") == 1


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


def test_ref_is_short_for_reference():
    options = make_parser().parse_args(["stage", "a.edf", "--out", "out", "--ref", "a.xml"])
    assert [path.name for path in options.reference] == ["a.xml"]
