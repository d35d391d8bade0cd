"""The fetchers, against a server of our own on loopback."""

import re

import pytest
from numpy.testing import assert_array_equal

from sklearn_sleepppg import datasets
from tests.datasets import folders
from tests.datasets.mirror import publish, publish_boas, publish_cap, serve

COHORTS = ["slpdb", "sleep_accel", "cap", "boas"]


@pytest.fixture(autouse=True)
def mirror(tmp_path, monkeypatch):
    with serve(tmp_path, monkeypatch) as mirror:
        yield mirror


def published(mirror, cohort):
    written = publish_boas(mirror, 3) if cohort == "boas" else publish(mirror, cohort)
    return getattr(datasets, f"fetch_{cohort}"), written


def test_every_fetcher_is_covered_and_registered():
    assert {name[6:] for name in datasets.__all__ if name.startswith("fetch_")} == set(COHORTS)
    assert {name.replace("-", "_") for name in datasets.fetchable()} == set(COHORTS)


@pytest.mark.parametrize("cohort", COHORTS)
def test_size_then_download_then_cache(mirror, cohort, capsys):
    fetch, written = published(mirror, cohort)
    nights = fetch()
    assert dict.fromkeys(nights.frame["id"]) == dict.fromkeys(written)
    assert_array_equal(nights.target[0], written[nights.frame["id"][0]])
    assert re.match(r"(?s)\s*Downloading about [\d.]+[kM]B .*100%", capsys.readouterr().err)
    mirror.asked.clear()
    X, _ = fetch(progress=False, return_X_y=True)
    assert (len(X), mirror.asked, capsys.readouterr().err) == (len(written), [], "")


@pytest.mark.parametrize("cohort", ["cap", "boas"])
def test_the_size_is_that_of_what_is_missing(mirror, cohort, capsys):
    fetch, _ = published(mirror, cohort)
    fetch(n_nights=1, progress=False)
    mirror.sent = 0
    fetch()
    megabytes = float(re.search(r"about ([\d.]+)MB", capsys.readouterr().err)[1])
    assert megabytes == pytest.approx(mirror.sent / 1e6, rel=0.25)


@pytest.mark.parametrize("cohort", COHORTS)
def test_a_subset_of_nights(tmp_path, mirror, cohort):
    fetch, written = published(mirror, cohort)
    first, last = next(iter(written)), list(written)[-1]
    nights = fetch(tmp_path / "own", records=[last.upper()], base_url=f"{mirror.url}/")
    assert nights.frame["id"].tolist() == [last]
    assert not [path for path in mirror.asked if re.search(rf"/{first}\b", path)]
    assert len(fetch(tmp_path / "own", n_nights=1).data) == 1
    with pytest.raises(ValueError, match=f"n99.*{last}"):
        fetch(records=["n99"])


def test_a_few_nights_are_of_use_and_of_different_people(mirror):
    publish_boas(mirror, 4)
    assert datasets.fetch_cohort("boas", n_nights=3).frame["subject"].nunique() == 3
    assert len(datasets.fetch_cohort("boas", n_nights=9).data) == 4
    publish_cap(mirror, ["brux1", "ins3", "n1", "nfle1", "nfle2", "rbd1"])
    assert datasets.fetch_cohort("cap", n_nights=2).frame["id"].tolist() == ["nfle1", "rbd1"]


def test_n_nights_never_brings_caps_faulty_nights(mirror):
    publish_cap(mirror, ["brux2", "nfle27", "rbd10", "rbd11"])
    assert datasets.fetch_cap(n_nights=3).frame["id"].tolist() == ["brux2", "rbd10"]


def test_options_reach_the_fetcher_by_name(mirror):
    publish_boas(mirror, 1)
    nights = datasets.fetch_cohort("boas", loader_options={"sensor": "forehead"})
    assert nights.data[0].channels == ("ppg", "acc")
    assert not [path for path in mirror.asked if path.endswith("psg_eeg.edf")]
    with pytest.raises(ValueError, match=r"'sensr'.*'sensor'"):
        datasets.fetch_cohort("boas", loader_options={"sensr": "forehead"})
    with pytest.raises(ValueError, match=r"sleep-accel.*mesa"):
        datasets.fetch_cohort("mesa")


def test_only_what_is_needed_is_asked_for(mirror):
    publish(mirror, "sleep_accel")
    assert datasets.fetch_sleep_accel(motion=False).data[0].channels == ("heart_rate",)
    folders.write_text(mirror.site / "slpdb/1.0.0/slp01a.dat", "not needed")
    publish(mirror, "slpdb")
    with (mirror.site / "slpdb/1.0.0/SHA256SUMS.txt").open("a") as sums:
        sums.write(f"{'0' * 64} ../slp09.hea\n")
    datasets.fetch_slpdb()
    assert not [path for path in mirror.asked if re.search(r"\.dat|slp09|motion", path)]


def test_damaged_copy_is_fetched_again(mirror):
    publish(mirror, "slpdb")
    datasets.fetch_slpdb()
    (mirror.cache / "slpdb/slp01b.st").write_bytes(b"rot")
    mirror.asked.clear()
    assert len(datasets.fetch_slpdb().data) == 2
    assert mirror.asked == ["/slpdb/1.0.0/slp01b.st"]


@pytest.mark.parametrize("cohort", ["cap", "boas"])
def test_cut_connections(mirror, cohort):
    fetch, written = published(mirror, cohort)
    mirror.most = 100_000
    assert len(fetch().data) == len(written)


def test_wrong_checksum_is_refused_and_not_kept(mirror):
    publish(mirror, "slpdb")
    (mirror.site / "slpdb/1.0.0/slp01a.st").write_bytes(b"other")
    with pytest.raises(ValueError, match=r"slp01a\.st.*checksum"):
        datasets.fetch_slpdb()
    assert not (mirror.cache / "slpdb/slp01a.st").exists()


def test_boas_without_a_mirrors_list_is_held_to_the_published_checksums(mirror):
    publish_boas(mirror, 1)
    (mirror.site / "ds005555/edf_files.tsv").unlink()
    with pytest.raises(ValueError, match=r"sub-1_task-Sleep_acq-psg_eeg\.edf.*checksum 871ad6c6"):
        datasets.fetch_boas()
    assert not list(mirror.cache.rglob("*.edf"))


@pytest.mark.parametrize(
    ("cohort", "name"),
    [("slpdb", "slpdb/1.0.0/SHA256SUMS.txt"), ("boas", "ds005555/participants.tsv")],
)
def test_missing_file_and_sign_in_page(mirror, cohort, name):
    fetch, url = getattr(datasets, f"fetch_{cohort}"), mirror.url.replace("//", "//ann:made-up@")
    with pytest.raises(OSError, match=f"Could not download {mirror.url}/{name}.*Check the addr"):
        fetch(base_url=url)
    folders.write_text(mirror.site / name, "<html>Sign in</html>")
    with pytest.raises(ValueError, match=f"^{mirror.url}/{name} is not.*sign-in"):
        fetch(base_url=url)
    assert not list((mirror.cache / cohort).iterdir())
