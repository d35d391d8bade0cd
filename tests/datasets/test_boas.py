from pathlib import Path

import edfio
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_sleepppg import datasets
from sklearn_sleepppg.model_selection import SubjectKFold
from tests.datasets import folders
from tests.datasets.mirror import publish_boas, serve

LIST = Path(datasets.__file__).parent / "_cohorts/boas_files.tsv"


@pytest.mark.parametrize(
    ("sensor", "device", "label"),
    [("finger", "psg", "PSG_PULSE"), ("forehead", "headband", "HB_PULSE")],
)
def test_the_ppg_is_the_sensors_waveform(tmp_path, sensor, device, label):
    written = folders.write_boas(tmp_path, 1)
    (night,), (labels,) = datasets.load_boas(tmp_path, sensor, return_X_y=True)
    edf = edfio.read_edf(tmp_path / f"sub-1/eeg/sub-1_task-Sleep_acq-{device}_eeg.edf")
    assert_allclose(night["ppg"].values, edf.get_signal(label).data, atol=1e-3)
    assert_array_equal(labels, written["sub-1"])
    assert ("acc" in night) == (sensor == "forehead")
    assert [night.meta[key] for key in ("age", "sex", "bmi")] == [22, "female", None]


def test_a_night_whose_person_is_unknown_is_not_loaded(tmp_path):
    folders.write_boas(tmp_path)
    table = tmp_path / "participants.tsv"
    table.write_text(table.read_text().replace("\t83", "\tn/a"))
    nights = datasets.load_boas(tmp_path)
    assert nights.frame["subject"].tolist() == ["boas-82", "boas-82"]
    assert "no pid" in nights.skipped["reason"][0]
    table.unlink()
    with pytest.raises(FileNotFoundError, match="one person"):
        datasets.load_boas(tmp_path)


def test_read_as_a_labs_own_folder_people_still_follow_pid(tmp_path):
    folders.write_boas(tmp_path)
    nights = datasets.load_folder(tmp_path, coding="yasa", ppg="PSG_PULSE")
    assert nights.frame["subject"].factorize()[0].tolist() == [0, 0, 1]


def test_our_list_is_the_real_one(real_data):
    assert LIST.read_text() == (real_data / "boas/edf_files.tsv").read_text()


@pytest.mark.parametrize(
    ("sensor", "n_nights", "n_people"), [("finger", 104, 80), ("forehead", 112, 88)]
)
def test_real_tables_and_no_person_on_both_sides(real_data, tmp_path, sensor, n_nights, n_people):
    """Each EDF has the channels that the night's own table lists, and lasts one minute."""
    real = real_data / "boas"
    (tmp_path / "participants.tsv").symlink_to(real / "participants.tsv")
    device = "psg" if sensor == "finger" else "headband"
    for events in real.glob("sub-*/eeg/*psg_events.tsv"):
        name, copy = events.parts[-3], tmp_path / events.relative_to(real)
        folders.write_text(copy, "".join(events.read_text().splitlines(keepends=True)[:3]))
        stem = f"{name}_task-Sleep_acq-{device}"
        labels = pd.read_csv(events.with_name(f"{stem}_channels.tsv"), sep="\t")["name"]
        wave = folders.waveform("Noise", 16, 2, 0)
        edf = edfio.Edf([edfio.EdfSignal(wave, 16, label=label) for label in labels])
        edf.write(copy.with_name(f"{stem}_eeg.edf"))
    nights = datasets.load_boas(tmp_path, sensor)
    assert (len(nights.data), nights.frame["subject"].nunique()) == (n_nights, n_people)
    people = pd.read_csv(real / "participants.tsv", sep="\t", index_col=0)["pid"]
    pids = people[nights.frame["id"]].to_numpy()
    for train, test in SubjectKFold(5).split(nights.data):
        assert not set(pids[train]) & set(pids[test])
    listed = pd.read_csv(real / "channels.tsv", sep="\t", index_col=0)
    has_sensor = listed["PSG_PPG" if sensor == "finger" else "HB_PULSE"] == 1
    assert set(nights.frame["id"]) == set(listed.index[has_sensor])  # The fetcher relies on it.


def test_fetching_the_real_tables(real_data, tmp_path, monkeypatch):
    with serve(tmp_path, monkeypatch) as mirror:
        written = publish_boas(mirror, 3, real=real_data)
        nights = datasets.fetch_boas()
    assert nights.frame["id"].tolist() == list(written)
    assert_array_equal(list(nights.target), list(written.values()))
