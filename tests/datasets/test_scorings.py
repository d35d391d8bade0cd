"""Pairing the files of two folders by name."""

import pytest

from sklearn_sleepppg.datasets import find_scorings, list_scorings
from tests.datasets import folders


def write(root, *names):
    return [folders.write_text(root / name, '[{"dateOfSleep": 0}]') for name in names]


@pytest.mark.parametrize(
    ("own", "scoring"),
    [
        ("p{}.edf", "p{}.txt"),
        ("p{}.stages.csv", "P{} Hypnogram.xlsx"),
        ("p{}_fitbit.json", "p{}-nsrr.xml"),
        ("oura_{}.json", "scored/{}_reference.csv"),
        ("p{}/export.zip", "p{}.csv"),
        ("p{}_ppg.csv", "p{}/hypnogram.csv"),
        ("p{}/night1.edf", "p{}/night1.txt"),
        ("p{}.edf", "basel/p{}.txt"),
    ],
)
def test_each_file_gets_the_scoring_of_its_night(tmp_path, own, scoring):
    scorings = write(tmp_path / "lab", scoring.format(1), scoring.format(10))
    paths = [tmp_path / "worn" / own.format(k) for k in (10, 2, 1)]
    assert find_scorings(paths, tmp_path / "lab") == [scorings[1], None, scorings[0]]


def test_what_is_no_scoring_is_left_out(tmp_path):
    kept = write(tmp_path, "p1.stages.csv", "p2_fitbit.json")
    write(tmp_path, "p1.csv", "p1.measures.csv", "p1.html", "summary.csv", "README.txt")
    folders.write_text(tmp_path / "settings.json", "{}")
    folders.write_edf(tmp_path / "p3.edf", {"Pleth": 16})
    assert list_scorings(tmp_path) == {"p1": kept[0], "p2": kept[1]}


def test_doubt_is_an_error(tmp_path):
    write(tmp_path, "a/p1.txt", "b/p1.txt", "night1.txt")
    with pytest.raises(ValueError, match=r"a/p1\.txt.*b/p1\.txt"):
        find_scorings(["p1.edf"], tmp_path)
    with pytest.raises(ValueError, match="ann/night1 or of ben/night1"):
        find_scorings(["ann/night1.edf", "ben/night1.edf"], tmp_path)
