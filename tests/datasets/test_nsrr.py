import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_sleepppg import datasets
from sklearn_sleepppg.datasets import load_cohort
from sklearn_sleepppg.model_selection import SubjectKFold
from tests.datasets import folders

BLACK = "black or african american"


def edit(path, **columns):
    pd.read_csv(path).assign(**columns).to_csv(path, index=False)


def reasons(nights):
    return dict(zip(nights.skipped["id"], nights.skipped["reason"], strict=True))


@pytest.mark.parametrize(
    ("cohort", "night", "subject", "details"),
    [
        ("mesa", "mesa-sleep-0002", "mesa-0002", [62, "female", 20, 25.5, BLACK]),
        ("cfs", "cfs-visit5-800001", "cfs-800001", [21.5, "male", 4, 30, BLACK]),
        ("abc", "abc-baseline-900001", "abc-900001", [41, "female", 50, 42, BLACK]),
        ("abc", "abc-month09-900002", "abc-900002", [42, "male", 41, 33, "hispanic"]),
        (
            "homepap",
            "homepap-lab-split-1600002",
            "homepap-1600002",
            [47, "female", 14, 35, "asian"],
        ),
        ("shhs", "shhs2-200001", "shhs-200001", [61, "female", 6, 27, "white"]),
        ("cap", "sdb1", "cap-sdb1", [31, "male"]),
    ],
)
def test_details_follow_each_cohorts_own_codes(tmp_path, cohort, night, subject, details):
    getattr(folders, f"write_{cohort}")(tmp_path)
    row = getattr(datasets, f"load_{cohort}")(tmp_path).frame.set_index("id").loc[night]
    assert row["subject"] == subject
    assert row[["age", "sex", "ahi", "bmi", "ethnicity"][: len(details)]].tolist() == details


def test_newest_harmonised_table_is_preferred_visit_by_visit(tmp_path):
    folders.write_shhs(tmp_path, 1)
    for release, age in [("0.9.0", 20), ("0.21.0", 70)]:
        folders.write_csv(
            tmp_path / f"datasets/shhs-harmonized-dataset-{release}.csv",
            {"NSRRID": 200001, "visitnumber": [1, 2], "nsrr_age": [age, age + 5]}
            | {"nsrr_sex": ["male", "not reported"], "nsrr_ahi_hp3r_aasm15": [1.5, None]},
        )
    folders.write_csv(tmp_path / "datasets/shhs-cvd-summary-dataset-0.21.0.csv", {"x": [1]})
    frame = datasets.load_shhs(tmp_path).frame
    assert frame["age"].tolist() == [70, 75]
    assert frame["ahi"].tolist() == [1.5, 6]
    assert frame["sex"][0] == "male"
    assert datasets.load_shhs(tmp_path, visits=["shhs2"]).frame["id"].tolist() == ["shhs2-200001"]


@pytest.mark.parametrize("cohort", ["cfs", "abc"])
def test_relatives_and_visits_stay_in_one_fold(tmp_path, cohort):
    getattr(folders, f"write_{cohort}")(tmp_path)
    nights = getattr(datasets, f"load_{cohort}")(tmp_path)
    groups = nights.frame["family" if cohort == "cfs" else "subject"]
    assert groups.nunique() == 2
    for train, test in SubjectKFold(2).split(nights.data):
        assert not set(groups[train]) & set(groups[test])


def test_folder_of_signals_leads_to_the_tables(tmp_path):
    folders.write_cfs(tmp_path, 1)
    assert load_cohort(tmp_path / "polysomnography/edfs").frame["family"].tolist() == ["cfs-1"]


def test_cfs_without_its_table_warns_of_relatives(tmp_path):
    folders.write_cfs(tmp_path, 1)
    shutil.rmtree(tmp_path / "datasets")
    with pytest.warns(UserWarning, match="relatives"):
        assert datasets.load_cfs(tmp_path).frame["age"].isna().all()


def test_ecg_is_the_difference_of_two_electrodes(tmp_path):
    folders.write_cfs(tmp_path, 1)
    night = datasets.load_cfs(tmp_path).data[0]
    assert_allclose(night["ecg"].values, 2 * folders.waveform("ECG1", 256, 20, 101), atol=1e-3)
    assert night["ppg"].fs == 128


def test_exclusions_are_options(tmp_path):
    folders.write_cfs(tmp_path, 4)
    table = tmp_path / "datasets/cfs-visit5-dataset-0.7.0.csv"
    edit(table, age=[12, 30, 30, 30], slewake=[0, 1, 0, 0])
    folders.write_nsrr_night(tmp_path, "cfs-visit5-800003", {"ECG1": 512, "ECG2": 512, "PULSE": 1})
    why = reasons(datasets.load_cfs(tmp_path, min_age=18))
    assert [name[-1] for name in why] == ["1", "2", "3"]
    for reason, option in zip(
        why.values(), ["min_age", "require_stages", "require_ppg"], strict=True
    ):
        assert option in reason
    nights = datasets.load_cfs(tmp_path, require_ppg=False, require_stages=False)
    assert nights.skipped.empty
    assert set(nights.target[1]) <= {"WAKE", "SLEEP"}
    assert nights.data[2].channels == ("ecg",)


def test_sleep_or_wake_scoring_is_seen_without_a_flag(tmp_path):
    folders.write_homepap(tmp_path, 1)
    labels = ["WAKE"] * 5 + ["N2"] * 60
    folders.write_nsrr_night(
        tmp_path, "homepap-lab-full-5", {"Pleth": 10}, 65, 0, "lab/full", labels
    )
    assert "sleep or wake" in reasons(datasets.load_homepap(tmp_path))["homepap-lab-full-5"]


@pytest.mark.parametrize(("flag", "n_kept"), [(0, 2), (8, 1)])
def test_only_a_flag_that_says_so_vouches_for_a_night_of_n2(tmp_path, flag, n_kept):
    folders.write_mesa(tmp_path, 2)
    edit(tmp_path / "datasets/mesa-sleep-dataset-0.7.0.csv", slewake5=flag)
    folders.write_nsrr_night(tmp_path, "mesa-sleep-0001", {"Pleth": 10}, 65, labels=["N2"] * 65)
    assert len(datasets.load_mesa(tmp_path).data) == n_kept


def test_incomplete_downloads(tmp_path):
    written = folders.write_mesa(tmp_path, 4)
    edfs, xmls = tmp_path / "polysomnography/edfs", tmp_path / "polysomnography/annotations-events"
    (edfs / "mesa-sleep-0001.edf").unlink()
    (edfs / "._mesa-sleep-0002.edf").write_bytes(b"\0")
    cut = edfs / "mesa-sleep-0003.edf"
    cut.write_bytes(cut.read_bytes()[:200_000])
    for name in ("mesa-sleep-0002", "mesa-sleep-0004"):
        (xmls.with_name(f"{xmls.name}-nsrr") / f"{name}-nsrr.xml").unlink()
    folders.write_text(
        xmls.with_name(f"{xmls.name}-profusion") / "mesa-sleep-0004-profusion.xml",
        folders.profusion_xml(written["mesa-sleep-0004"]),
    )
    nights = datasets.load_mesa(tmp_path)
    assert_array_equal(*nights.target, written["mesa-sleep-0004"])
    for reason, cause in zip(
        nights.skipped["reason"], ["no EDF", "no scoring", "cut short"], strict=True
    ):
        assert cause in reason


def test_mesa_actigraphy_is_joined_on_the_line(tmp_path):
    folders.write_mesa(tmp_path, 2)
    path = tmp_path / "actigraphy/mesa-sleep-0001.csv"
    table = pd.read_csv(path, index_col="line").drop([1, 2, 103])
    table.loc[104, "offwrist"], table.loc[105, "activity"] = 1, np.nan
    table.to_csv(path)
    edit(tmp_path / "overlap/mesa-actigraphy-psg-overlap.csv", mesaid=[1, 77])
    first, second = datasets.load_mesa(tmp_path).data
    assert_array_equal(first["activity"].values, [101, 102, *[np.nan] * 3, *range(106, 121)])
    assert "activity" not in second


def test_visits_may_be_an_array_and_must_be_there(tmp_path):
    folders.write_shhs(tmp_path)
    assert len(datasets.load_shhs(tmp_path, visits=np.array(["shhs1", "shhs2"])).data) > 2
    for folder in list(tmp_path.glob("polysomnography/*/shhs2")):
        shutil.rmtree(folder)
    with pytest.raises(FileNotFoundError, match=r"only of \['shhs1'\]"):
        datasets.load_shhs(tmp_path, visits=["shhs2"])


def test_abc_has_the_4_percent_ahi_of_every_visit(tmp_path):
    folders.write_abc(tmp_path, 1)
    assert datasets.load_abc(tmp_path).frame["ahi_4pct"].tolist() == [40, 31]


def test_homepap_nights_are_chosen_by_kind(tmp_path):
    folders.write_homepap(tmp_path, 2)
    frame = datasets.load_homepap(tmp_path, visits=["lab-split"]).frame
    assert frame[["id", "age"]].to_numpy().tolist() == [["homepap-lab-split-1600002", 47]]
    with pytest.raises(ValueError, match="lab-full"):
        datasets.load_homepap(tmp_path, visits=["baseline"])
