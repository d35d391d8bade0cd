import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import wfdb

from sklearn_sleepppg import io
from sklearn_sleepppg.cli._stage import _folder, _run
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.metrics import kappa_score
from tests.cli.nights import sleepppg, write_cohort


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Three nights and their scorings in ./nights."""
    monkeypatch.chdir(tmp_path)
    return write_cohort(tmp_path / "nights", hours=0.25)


@pytest.fixture
def read(monkeypatch):
    """The names of the recordings that were read. Reading one in `read.fatal` is a Ctrl-C."""

    class Log(list):
        fatal = ()

    def read_recording(file, options):
        if file.name in log.fatal:
            raise KeyboardInterrupt
        log.append(file.name)
        return original(file, options)

    log, original = Log(), _run.read_recording
    monkeypatch.setattr(_run, "read_recording", read_recording)
    return log


def summary(folder="out"):
    return pd.read_csv(f"{folder}/summary.csv").set_index("name")


def test_a_folder_of_nights_is_paired_by_name_with_a_folder_of_references(study, capsys):
    Path("scored").mkdir()
    for number, name in [(0, "p0.txt"), (2, "P2-stages.txt")]:
        shutil.move(f"nights/p{number}_hypnogram.txt", f"scored/{name}")
    Path("nights/diary.docx").write_text("")
    assert sleepppg("stage", "nights", "--reference", "scored", "--out", "out") == 0
    err, table = capsys.readouterr().err, summary()
    assert "['diary.docx', 'p1_hypnogram.txt']" in err
    assert table.index.tolist() == ["p0", "p1", "p2"]
    assert "No reference in scored" in table.loc["p1", "warnings"]
    for number in (0, 2):
        expected = kappa_score(study[number], io.read_hypnogram(f"out/p{number}.stages.csv"))
        assert table["kappa"].iloc[number] == pytest.approx(expected, abs=1e-3)


def test_results_among_the_recordings_are_not_taken_for_nights(study):
    for out in ("nights/results", "nights"):
        assert sleepppg("stage", "nights", "--reference", "nights", "--out", out) == 0
        assert summary(out)["kappa"].notna().sum() == len(summary(out)) == 3


def test_a_quoted_pattern_names_nights_of_one_name_after_their_folders(study, capsys):
    for number, person in enumerate(["anna", "ben"]):
        Path("study", person).mkdir(parents=True)
        shutil.copy(f"nights/p{number}.csv", f"study/{person}/beats.csv")
    shutil.copy("nights/p2.csv", "night[1].csv")
    assert sleepppg("stage", "study/**/*.csv", "night[1].csv", "*.edf", "--out", "out") == 1
    assert "No file matches the pattern *.edf" in capsys.readouterr().err
    staged = summary().query("status == 'staged'")
    assert staged.index.tolist() == ["anna_beats", "ben_beats", "night[1]"]


def test_a_folder_of_workbooks_holds_nights(study):
    Path("books").mkdir()
    pd.read_csv("nights/p0.csv").to_excel("books/p0.xlsx", index=False)
    assert sleepppg("stage", "books", "--out", "out") == 0
    assert summary().index.tolist() == ["p0"]


def test_references_are_never_paired_by_a_guess(study, capsys):
    Path("other").mkdir()
    shutil.copy("nights/p0_hypnogram.txt", "other/q7.txt")
    for references, message in [
        (["other"], "is named after a recording"),
        (["other/q7.txt"], "3 files and 1 references"),
        (["other/q7.txt"] * 3, "paired by name"),
    ]:
        flags = [f"--reference={path}" for path in references]
        assert sleepppg("stage", "nights", *flags, "--out", "out") == 1
        assert message in capsys.readouterr().err


def test_the_same_command_goes_on_after_an_interruption(study, read):
    read.fatal = ["p1.csv"]
    assert sleepppg("stage", "nights", "--out", "out") == 130
    assert summary().index.tolist() == ["p0"]
    Path("out/p1.html").write_text("the first of its three files")
    read.fatal = []
    assert sleepppg("stage", "nights", "--out", "out") == 0
    assert read == ["p0.csv", "p1.csv", "p2.csv"]
    assert sleepppg("stage", "nights", "--out", "whole") == 0
    for name in ("summary.csv", "p1.stages.csv", "p1.html"):
        assert Path("out", name).read_bytes() == Path("whole", name).read_bytes()


def test_only_what_failed_or_was_deleted_is_staged_again(study, read):
    shutil.move("nights/p1.csv", "whole.csv")
    Path("nights/p1.csv").write_text("beats\n")
    assert sleepppg("stage", "nights", "--out", "out") == 1
    shutil.move("whole.csv", "nights/p1.csv")
    Path("out/p2.html").unlink()
    assert sleepppg("stage", "nights", "--out", "out") == 0
    assert read[3:] == ["p1.csv", "p2.csv"]
    Path("out/summary.csv").unlink()
    assert sleepppg("stage", "nights", "--out", "out") == 0
    assert (len(read), summary()["status"].tolist()) == (5, ["staged"] * 3)


def test_results_of_other_settings_or_data_are_neither_reused_nor_replaced(study, capsys):
    command = ["stage", "nights/p0.csv", "--out", "out"]
    assert sleepppg(*command) == 0
    before = Path("out/p0.stages.csv").read_text()
    assert sleepppg(*command, "--from", "60") == 1
    shutil.copy("nights/p1.csv", "nights/p0.csv")
    assert sleepppg(*command) == 1
    assert capsys.readouterr().err.count("pass --overwrite") == 2
    assert Path("out/p0.stages.csv").read_text() == before
    assert sleepppg(*command, "--overwrite") == 0
    assert Path("out/p0.stages.csv").read_text() != before


@pytest.mark.parametrize("name", ["night.hea", "night"])
def test_a_changed_signal_file_of_a_wfdb_record_is_noticed(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    ppg = make_nights(1, hours=0.1, cohorts=["wrist"], dropouts=False).data[0]["ppg"]
    wfdb.wrsamp("night", ppg.fs, ["au"], ["PLETH"], ppg.values[:, None].astype(float), fmt=["16"])
    command = ["stage", name, "--out", "out"]
    assert [sleepppg(*command), sleepppg(*command)] == [0, 0]
    samples = Path("night.dat").read_bytes()
    Path("night.dat").write_bytes(samples[2000:] + samples[:2000])
    assert sleepppg(*command) == 1
    assert "a file that has changed" in capsys.readouterr().err


def test_a_later_run_keeps_the_rows_and_files_of_earlier_ones(study):
    shutil.copy("nights/p1.csv", "p0.csv")
    assert sleepppg("stage", "nights/p0.csv", "--out", "out") == 0
    assert sleepppg("stage", "p0.csv", "--out", "out") == 0
    assert sleepppg("stage", "nights/p2.csv", "--out", "out", "--overwrite") == 0
    files = {"p2": "nights/p2.csv", "p0": "nights/p0.csv", "p0-2": "p0.csv"}
    assert list(summary()["file"].map(Path).items()) == [(k, Path(v)) for k, v in files.items()]
    for path in Path("out").glob("[!.]*"):
        path.unlink()
    assert sleepppg("stage", "p0.csv", "--out", "out") == 0
    assert summary().index.tolist() == ["p0"]


def test_a_summary_that_was_edited_is_not_replaced(study, capsys):
    assert sleepppg("stage", "nights/p0.csv", "--out", "out") == 0
    edited = Path("out/summary.csv").read_text() + "my remark\n"
    Path("out/summary.csv").write_text(edited)
    assert sleepppg("stage", "nights/p1.csv", "--out", "out") == 1
    assert "summary.csv exists" in capsys.readouterr().err
    assert Path("out/summary.csv").read_text() == edited


def test_a_file_system_without_locks_is_no_obstacle(study, monkeypatch):
    def refuse(path):
        raise NotImplementedError

    monkeypatch.setattr(_folder, "FileLock", refuse)
    assert sleepppg("stage", "nights/p0.csv", "--out", "out") == 0


def test_two_runs_at_once_lose_no_row(study):
    shutil.copytree("nights", "more")
    command = [sys.executable, "-m", "sklearn_sleepppg", "stage", "--out", "out"]
    paths = os.pathsep.join([str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")])
    environment = os.environ | {"PYTHONPATH": paths}
    runs = [subprocess.Popen([*command, name], env=environment) for name in ("nights", "more")]
    assert [run.wait(300) for run in runs] == [0, 0]
    assert summary()["file"].nunique() == len(list(Path("out").glob("*.html"))) == 6


@pytest.mark.parametrize(
    "command",
    [
        "stage nights --out blocked/out",
        "train nights --model hrv-xgboost --out blocked/model.sleepppg",
        "evaluate nights --report blocked/report.html",
        "evaluate nights --cache blocked/folds",
        "validate nights --reference nights --tables blocked/tables",
    ],
)
@pytest.mark.parametrize("obstacle", ["file", "permission"])
def test_an_unwritable_output_is_found_before_the_work(study, capsys, command, obstacle):
    if obstacle == "file":
        Path("blocked").write_text("")
    else:
        Path("blocked").mkdir(0o555)
        if os.access("blocked", os.W_OK):
            pytest.skip("This user may write anywhere.")
    assert sleepppg(*command.split()) == 1
    out, err = capsys.readouterr()
    assert not out
    assert err.splitlines()[-1].startswith(f"error: {Path(command.split()[-1])}")
    assert "cannot be written" in err
    assert "nights of" not in err


def test_a_full_disk_names_the_file(study, capsys, monkeypatch):
    def write_text(path, text, *arguments):
        if path.suffix == ".html":
            raise OSError(errno.ENOSPC, "No space left on device")
        return original(path, text, *arguments)

    original = Path.write_text
    monkeypatch.setattr(Path, "write_text", write_text)
    assert sleepppg("stage", "nights/p0.csv", "--out", "out") == 1
    assert f"{Path('out/p0.html')}: No space left on device" in capsys.readouterr().err
