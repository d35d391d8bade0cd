"""What every loader promises, on generated folders."""

import pickle
import shutil

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_sleepppg import IBIExtractor, datasets
from sklearn_sleepppg.datasets import load_cohort
from tests.datasets import folders

NAMES = ["mesa", "cfs", "abc", "homepap", "shhs", "cap", "dreamt", "slpdb", "sleep_accel"]
NAMES += ["boas", "lab"]


@pytest.fixture(scope="module", params=NAMES)
def cohort(request, tmp_path_factory):
    name = request.param
    root = tmp_path_factory.mktemp("download") / "odd [name]"
    written = getattr(folders, f"write_{name}")(root)
    return getattr(datasets, "load_folder" if name == "lab" else f"load_{name}"), root, written


def test_every_loader_is_covered():
    loaders = {name[5:] for name in datasets.__all__ if name.startswith("load_")}
    assert loaders == {*NAMES, "folder"} - {"lab"}


def test_labels_are_those_written(cohort):
    load, root, written = cohort
    nights = load(root)
    assert nights.skipped.empty
    assert sorted(nights.frame["id"]) == sorted(written)
    for night, labels in zip(nights.data, nights.target, strict=True):
        assert night.n_epochs == len(labels)
        assert_array_equal(labels, written[night.meta["id"]])


def test_waveforms_stay_on_disk_and_hold_a_pulse(cohort):
    load, root, _ = cohort
    X, _ = load(str(root), return_X_y=True)
    for name in {"ppg", "ecg", "acc"} & set(X[0].channels):
        assert len(pickle.dumps(X[0][name])) < 2000
    rate = IBIExtractor().transform(X[:1])[0]["heart_rate"].values
    assert 40 < np.nanmedian(rate) < 100


def test_folder_is_recognised_also_from_above(cohort):
    _, root, written = cohort
    assert sorted(load_cohort(root).frame["id"]) == sorted(written)
    assert len(load_cohort(root.parent).data) == len(written)


def test_damaged_night_is_listed_and_stops_no_other(cohort, tmp_path):
    load, root, written = cohort
    copy, victim = shutil.copytree(root, tmp_path / "copy"), next(iter(written))
    for path in copy.rglob(f"{victim}[._-]*"):
        path.write_bytes(path.read_bytes()[:7] + b"x")
    nights = load(copy)
    assert nights.skipped["id"].tolist() == [victim]
    assert len(nights.data) == len(written) - 1
    with pytest.warns(UserWarning, match=victim):
        load(copy, return_X_y=True)


def test_wrong_folder_is_an_error(cohort, tmp_path):
    with pytest.raises(FileNotFoundError, match="has no"):
        cohort[0](tmp_path)
    with pytest.raises(FileNotFoundError, match="not a folder"):
        cohort[0](tmp_path / "absent")


def test_unknown_folder_lists_what_was_sought(tmp_path):
    folders.write_text(tmp_path / "results.csv", "a,b\n")
    with pytest.raises(FileNotFoundError, match=r"(?s)MESA.*DREAMT.*CAP.*manifest\.csv"):
        load_cohort(tmp_path)


def test_cohorts_side_by_side_are_all_loaded(tmp_path):
    folders.write_mesa(tmp_path / "mesa", 1)
    folders.write_cap(tmp_path / "physionet.org/files/capslpdb/1.0.0", ["n1"])
    assert load_cohort(tmp_path).frame["dataset"].tolist() == ["mesa", "cap"]


def test_own_files_with_cap_names_are_not_cap(tmp_path):
    labels = folders.write_edf(tmp_path / "lab/n1.edf", {"Pleth": 32})
    folders.write_text(tmp_path / "lab/n1.txt", "\n".join(labels))
    assert load_cohort(tmp_path / "lab").frame["dataset"].tolist() == ["lab"]


def test_linked_folders_are_followed(cohort, tmp_path):
    """Every folder inside the cohort, at every depth, is moved away and linked."""
    load, root, written = cohort
    copy = shutil.copytree(root, tmp_path / "copy")
    inside = sorted((path for path in copy.rglob("*") if path.is_dir()), reverse=True)
    for number, folder in enumerate(inside):
        folder.symlink_to(folder.rename(tmp_path / f"disk{number}"))
    (copy / "itself").symlink_to(copy)
    assert sorted(load(copy).frame["id"]) == sorted(written)


def test_a_link_to_a_missing_disk_is_named(tmp_path):
    folders.write_shhs(tmp_path, 1)
    shutil.rmtree(visit := tmp_path / "polysomnography/edfs/shhs2")
    visit.symlink_to(tmp_path / "unmounted")
    with pytest.warns(UserWarning, match="shhs2 is a link to .*unmounted"):
        assert len(datasets.load_shhs(tmp_path).data) == 1


def test_options_go_to_the_loaders_that_take_them(tmp_path):
    folders.write_mesa(tmp_path / "mesa", 2)
    folders.write_slpdb(tmp_path / "slpdb", ["slp14"])
    assert load_cohort(tmp_path, {"min_age": 62}).skipped["id"].tolist() == ["mesa-sleep-0001"]
    with pytest.raises(ValueError, match=r"'sensr' is no option of load_mesa or load_slpdb"):
        load_cohort(tmp_path, {"sensr": "finger"})


def test_what_a_known_cohort_has_no_use_for_gives_a_warning(tmp_path):
    folders.write_slpdb(tmp_path / "slpdb", ["slp14"])
    with pytest.warns(UserWarning, match="sensor= changes nothing for load_slpdb"):
        assert len(load_cohort(tmp_path, {"sensor": "finger"}).data) == 1
    with pytest.warns(UserWarning, match="ppg= changes nothing for slpdb"):
        load_cohort(tmp_path, ppg="IR")
    folders.write_text(tmp_path / "ours/manifest.csv", "recording,hypnogram\n")
    with pytest.warns(UserWarning, match="without the manifest in .*ours"):
        load_cohort(tmp_path)
