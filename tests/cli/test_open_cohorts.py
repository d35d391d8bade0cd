"""The two commands of the manual that start from nothing, against a server on this machine."""

import os
import re
import shlex
from itertools import product
from pathlib import Path

import pandas as pd
import pytest

from tests.cli.nights import sleepppg
from tests.datasets.mirror import publish_boas, publish_cap, serve
from tests.report.test_reports import Page
from tests.wav2sleep.case import publish

TINY = ["max_epochs=1", "windower__n_epochs=20", "widths=(4,4,8)", "embedding_size=8"]
MANUAL = (Path(__file__).parents[2] / "docs/staging.md").read_text("utf-8")
PRETRAINED, TRAINED = map(
    shlex.split, re.findall(r"^sleepppg (.*--fetch.*)$", MANUAL, re.MULTILINE)
)


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """BOAS has its real tables if the real data is there."""
    monkeypatch.chdir(tmp_path)
    real = os.environ.get("SLEEPPPG_DATA")
    with serve(tmp_path, monkeypatch) as mirror:
        publish(monkeypatch, mirror.site, mirror.url)
        publish_boas(mirror, n_nights=4, real=Path(real) if real else None)
        publish_cap(mirror)
        yield mirror


@pytest.mark.filterwarnings("default::UserWarning")
def test_one_command_goes_from_nothing_to_a_report_of_both_pretrained_models(mirror, capsys):
    mirror.most = 2**20  # Larger files arrive in pieces.
    assert sleepppg(*PRETRAINED, "--nights", 2, "--tables", "tables") == 0
    nights = pd.read_csv("tables/nights.csv").groupby(["model", "dataset"]).size()
    assert nights.to_dict() == dict.fromkeys(
        product(["pretrained", "wav2sleep"], ["boas", "cap"]), 2
    )
    assert "as it is" in Page(Path("pretrained.html")).text
    assert len({path for path in mirror.asked if path.endswith(".edf")}) == 4
    mirror.asked.clear()
    assert (
        sleepppg("evaluate", "--fetch=boas", "--fetch=cap", "--nights=2", "--model=pretrained") == 0
    )
    assert mirror.asked == []


@pytest.mark.filterwarnings("default::UserWarning")
def test_a_second_trains_both_networks_across_the_two(mirror, capsys):
    tiny = [f"--set={setting}" for setting in TINY]
    assert sleepppg(*TRAINED, "--nights", 2, *tiny, "--tables", "tables") == 0
    assert "trained on the others" in capsys.readouterr().out
    nights = pd.read_csv("tables/nights.csv")
    assert set(nights["model"]) == {"sleepppg-net", "sleepppg-net2"}
    assert nights.groupby("fold")["dataset"].unique().map(list).tolist() == [["boas"], ["cap"]]
    assert len(list(Path("folds").iterdir())) == 4
    assert "sleepppg-net2" in Page(Path("trained.html")).text


@pytest.mark.filterwarnings("default::UserWarning")
def test_wav2sleep_is_fine_tuned_when_it_is_to_start_from_weights(mirror, capsys):
    tune = ["--model", "wav2sleep", "--set", "init_from=wav2sleep", "--set", "max_epochs=1"]
    boas = ["--fetch", "boas", "--nights", 2, "--loader", "sensor=forehead"]
    assert sleepppg("evaluate", *boas, *tune, "--set", "freeze_encoder=True") == 0
    out, err = capsys.readouterr()
    assert "2 folds by person" in out
    assert "recipe:wav2sleep starts from the weights of wav2sleep" in err
    assert all("headband" in path for path in mirror.asked if path.endswith(".edf"))


def test_a_failed_download_of_the_weights_names_the_flag_and_comes_first(mirror, capsys):
    (mirror.site / "state_dict.pth").rename("copy.pth")
    assert sleepppg(*PRETRAINED) == 1
    assert "--weights" in capsys.readouterr().err
    assert not any("ds005555" in path for path in mirror.asked)
    assert (
        sleepppg("evaluate", "--fetch", "mesa", "--model", "wav2sleep", "--weights", "copy.pth")
        == 1
    )
    assert "--fetch must be one of" in capsys.readouterr().err
