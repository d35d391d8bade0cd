"""What an error tells the user to type must work when it is typed."""

import inspect
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sklearn_sleepppg import io, load_pretrained, save_model
from sklearn_sleepppg._models import _checks
from sklearn_sleepppg.cli._inputs import REFERENCE_FLAGS, STAGE_FLAGS
from sklearn_sleepppg.cli._messages import with_flags
from sklearn_sleepppg.datasets import make_nights
from tests.cli.nights import sleepppg, write_cohort


def test_every_argument_of_the_readers_has_a_flag():
    recording, hypnogram = (
        set(inspect.signature(read).parameters) - {"path", "lazy", "recording"}
        for read in (io.read_recording, io.read_hypnogram)
    )
    assert recording | hypnogram <= STAGE_FLAGS.keys()
    assert hypnogram == REFERENCE_FLAGS.keys()


@pytest.mark.parametrize(
    ("python", "shell"),
    [
        ("Pass ppg=0, fs=64 (or ecg=0).", "Pass --ppg 0 --fs 64 (or --ecg 0)."),
        ("Name it with ppg=, ecg= or beats=.", "Name it with --ppg, --ecg or --beats."),
        ("a.csv: fs=31.5, but it has 64.", "a.csv: --fs 31.5, but it has 64."),
        ("Pass decimal=',' or decimal='.'.", "Pass --decimal ',' or --decimal '.'."),
        ('Pass source="Ann\'s Watch".', "Pass --source 'Ann'\"'\"'s Watch'."),
        ("Pass date_order='dmy'.", "Pass --date-order dmy."),
        ("Pass acc=['x', 'y', 'z'].", "Pass --acc x,y,z."),
        ("Pass coding={'Stade 1': 'N1', 0: 'WAKE'}.", "Pass --coding 'Stade 1=N1,0=WAKE'."),
        ("Pass recording.replace(meta={'start': ...}).", "Pass --start '2025-03-10 22:45'."),
        ("Or build Recording(ppg=Signal(values, fs=...)).", None),
        ("Write ppg=Signal(values, fs=64).", None),
        ("If not, pass epoch_length.", "If not, pass --epoch-length."),
        ("In Python, pass fs=64.", None),
        ("data/fs=64.csv has the column 'time=0'.", None),
        ("--set fs=3 is unknown, and so is lazy=True.", None),
    ],
)
def test_remedies_are_spelled_as_flags_and_nothing_else_is(python, shell):
    assert with_flags(python, STAGE_FLAGS) == (shell or python)
    assert with_flags(shell or python, STAGE_FLAGS) == (shell or python)


def follow(command, capsys, pattern):
    """Run a command that fails, and again with the remedy that its error gives."""
    assert sleepppg(*command) == 1
    remedy = re.search(pattern, capsys.readouterr().err)
    assert remedy
    assert sleepppg(*command, *shlex.split(remedy[0])) == 0


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_remedy_for_bare_numbers_works(capsys):
    night = make_nights(1, hours=0.1, cohorts=["wrist"], channels=["ppg"], dropouts=False).data[0]
    np.savetxt("bare.csv", np.repeat(night["ppg"].values, 2))
    follow(["stage", "bare.csv", "--out", "out"], capsys, r"--ppg 0 --fs \d+")


def test_the_remedy_for_an_ambiguous_date_works(capsys):
    times = pd.date_range("2025-03-04 10:00", periods=600, freq="s").strftime("%d/%m/%Y %H:%M:%S")
    rate = np.random.default_rng(0).normal(size=600).cumsum() / 3 + 60
    pd.DataFrame({"time": times, "heart_rate": rate}).to_csv("band.csv", index=False)
    follow(["stage", "band.csv", "--out", "out"], capsys, r"--date-order \w+")


@pytest.mark.parametrize(
    ("command", "pattern"),
    [
        ("stage nights/p0.csv --reference odd/p0.txt --out out", r"--coding \S+=WAKE"),
        ("validate odd --reference nights", r"--coding \S+=WAKE"),
        ("validate nights --reference odd", r"--coding \S+=WAKE"),
    ],
)
def test_the_remedy_for_an_unknown_label_works(capsys, command, pattern):
    write_cohort(Path("nights"), 1, hours=0.25)
    Path("odd").mkdir()
    Path("odd/p0.txt").write_text("N2\n" * 14 + "Vaken\n" * 2 + "REM\n" * 14)
    follow(command.split(), capsys, pattern)


def test_codings_add_up_as_errors_ask_for_them():
    write_cohort(Path("nights"), 1, hours=0.25)
    Path("p0.txt").write_text("N2\n" * 26 + "Vaken\n" * 2 + "Dröm\n" * 2, "utf-8")
    command = ["validate", "p0.txt", "--reference", "nights", "--coding", "Vaken=WAKE"]
    assert sleepppg(*command) == 1
    assert sleepppg(*command, "--coding", "Dröm=REM") == 0


def test_a_recording_of_seconds_gets_flags_and_no_python(capsys):
    Path("blip.csv").write_text("time,heart_rate\n0,60\n1,61\n2,62\n")
    assert sleepppg("stage", "blip.csv", "--out", "out") == 1
    error = capsys.readouterr().err
    assert "--time-unit" in error
    assert "Recording(" not in error


def test_the_remedy_for_a_model_beyond_the_limits_works(capsys, monkeypatch):
    write_cohort(Path("nights"), 1, hours=0.25)
    save_model(load_pretrained(), "own.sleepppg")
    monkeypatch.setitem(_checks._LIMITS, "width", 1)
    follow(["stage", "nights", "--model", "own.sleepppg", "--out", "out"], capsys, "--trusted")


def test_a_reference_takes_options_of_its_own(capsys):
    (labels,) = write_cohort(Path("nights"), 1, hours=0.25)
    pd.DataFrame({"anna": labels, "ben": "REM"}).to_csv("p0.csv", index=False)
    command = ["validate", "nights", "--reference", "p0.csv"]
    assert sleepppg(*command) == 1
    assert "--reference-option column=" in capsys.readouterr().err
    assert sleepppg(*command, "--reference-option", "column=anna") == 0
    assert "100.0%" in capsys.readouterr().out
    assert sleepppg(*command, "--reference-option", "colum=anna") == 1
    assert "'column'" in capsys.readouterr().err
