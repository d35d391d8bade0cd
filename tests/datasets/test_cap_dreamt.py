import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_sleepppg import datasets
from tests.datasets import folders


def test_cap_mends_the_names_in_its_workbook(tmp_path):
    folders.write_cap(tmp_path)
    frame = datasets.load_cap(tmp_path).frame.set_index("id")
    assert frame["age"].to_dict() == {"n1": 30, "sdb1": 31, "rbd11": 32, "narco1": 33}
    assert frame["diagnosis"][["n1", "narco1"]].tolist() == ["healthy", "narcolepsy"]


def test_cap_lists_what_it_leaves_out(tmp_path):
    folders.write_cap(tmp_path, ["n1", "n2", "n10", "n16"])
    folders.write_edf(tmp_path / "n10.edf", {"ECG1-ECG2": 128})
    folders.write_edf(tmp_path / "n16.edf", {"C4-A1": 100})
    nights = datasets.load_cap(tmp_path, min_age=31)
    assert nights.skipped["id"].tolist() == ["n1", "n10", "n16"]
    assert "C4-A1" in nights.skipped["reason"][2]
    nights = datasets.load_cap(tmp_path, records=["N10", "n3"], require_ppg=False)
    assert nights.frame["id"].tolist() == ["n10"]
    assert nights.skipped["id"].tolist() == ["n3"]


def test_cap_loads_without_a_sound_workbook(tmp_path):
    folders.write_cap(tmp_path, ["n1"])
    (tmp_path / "gender-age.xlsx").write_bytes(b"PK")
    with pytest.warns(UserWarning, match="gender-age"):
        assert datasets.load_cap(tmp_path).frame["age"].isna().all()


def test_dreamt_starts_on_its_epoch_grid_and_gives_g(tmp_path):
    folders.write_dreamt(tmp_path, 1)
    (night,) = datasets.load_dreamt(tmp_path / "data_64Hz").data
    assert_allclose(night["ppg"].values, folders.waveform("Pleth", 64, 20, 602), atol=0.006)
    assert night["acc"].fs == 32
    assert_array_equal(night["acc"].values[0], [0, 0, -1])
    assert [night.meta[key] for key in ("sex", "ahi", "diagnosis")] == ["male", 19, "OSA"]

    path = tmp_path / "data_64Hz/S002_whole_df.csv"
    pd.read_csv(path).assign(ACC_Z=-1).to_csv(path, index=False)
    assert_array_equal(night["acc"].values[0], [0, 0, -1])


def test_dreamt_at_100_hz(tmp_path):
    stages = ["P"] * 70 + ["W"] * 3000 + ["N2"] * 3000
    path = tmp_path / "data_100Hz/S009_PSG_df_updated.csv"
    folders.write_csv(path, {"BVP": range(6070), "ECG": 0, "Sleep_Stage": stages})
    (night,), (labels,) = datasets.load_dreamt(tmp_path, return_X_y=True)
    assert labels.tolist() == ["WAKE", "N2"]
    assert (night["ppg"].fs, night["ppg"].values[0], night.channels) == (100, 70, ("ppg", "ecg"))


def test_dreamt_preparation_written_as_wake_is_unscored(tmp_path):
    stages = ["W"] * 9000 + ["N2"] * 3000 + ["W"] * 3000
    path = tmp_path / "data_100Hz/S009_PSG_df_updated.csv"
    folders.write_csv(path, {"BVP": range(15_000), "Sleep_Stage": stages})
    (night,), (labels,) = datasets.load_dreamt(tmp_path, return_X_y=True)
    assert labels.tolist() == ["UNS", "UNS", "UNS", "N2", "WAKE"]
    assert "preparation" in night.meta["note"]


def test_caps_copy_and_bad_clock_are_left_out_unless_named(tmp_path):
    folders.write_cap(tmp_path, ["nfle27", "rbd10", "rbd11"])
    nights = datasets.load_cap(tmp_path)
    assert nights.skipped["id"].tolist() == ["nfle27", "rbd11"]
    assert "records=['rbd11']" in nights.skipped["reason"][1]
    frame = datasets.load_cap(tmp_path, records=["nfle27", "rbd10", "rbd11"]).frame
    assert frame["subject"].tolist() == ["cap-nfle27", "cap-rbd10", "cap-rbd10"]
    assert frame["note"].notna().tolist() == [True, False, True]


def test_only_brux1_may_be_shorter_than_its_header_says(tmp_path):
    folders.write_cap(tmp_path, ["brux1", "brux2"])
    for path in tmp_path.glob("*.edf"):
        data = path.read_bytes()
        path.write_bytes(data[:236] + b"1200    " + data[244:])
    nights = datasets.load_cap(tmp_path)
    assert (nights.frame["id"].tolist(), nights.skipped["id"].tolist()) == (["brux1"], ["brux2"])
    assert "1200" in nights.frame["note"][0]


def test_a_dreamt_download_that_was_cut_is_no_short_night(tmp_path):
    folders.write_dreamt(tmp_path, 2)
    cut, whole = sorted(tmp_path.glob("data_64Hz/*.csv"))
    text = cut.read_text()
    cut.write_text(text[: text.index("\n", len(text) // 2) + 9])
    whole.write_text(whole.read_text().rstrip())
    whole.with_name(f"subsampled_{whole.name}").write_bytes(whole.read_bytes())
    nights = datasets.load_dreamt(tmp_path)
    assert nights.frame["id"].tolist() == ["S003"]
    assert "cut short" in nights.skipped["reason"].item()
