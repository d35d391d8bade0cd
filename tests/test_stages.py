import numpy as np
import pytest

from sklearn_sleepppg import stages

FIVE = ["WAKE", "N1", "N2", "N3", "REM", "UNS"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("n_stages", [2, 3, 4, 5])
def test_collapse_agrees_with_yasa(n_stages):
    yasa = pytest.importorskip("yasa")
    theirs = yasa.Hypnogram(FIVE)
    theirs = theirs.consolidate_stages(n_stages) if n_stages < 5 else theirs
    assert stages.collapse(FIVE, n_stages).tolist() == theirs.hypno.tolist()


def test_equally_long_nights_stay_a_1d_object_array():
    nested = stages.collapse([FIVE, FIVE], 2)
    assert (nested.shape, nested.dtype) == ((2,), object)


def test_a_finer_scheme_is_refused():
    with pytest.raises(ValueError, match=r"'LIGHT'.*n_stages=4 or fewer"):
        stages.collapse(["WAKE", "LIGHT"], 5)
    with pytest.raises(ValueError, match="2, 3, 4 or 5"):
        stages.collapse(FIVE, 6)


def test_numbers_and_other_spellings_point_to_decode():
    for labels in ([0, 4], [0.0, 1.0], ["W", "R"]):
        with pytest.raises(ValueError, match=r"stages\.decode"):
            stages.collapse(labels, 4)


def test_sleepecg_coding_matches_its_enum():
    names = {"UNDEFINED": "UNS"}
    for stage in pytest.importorskip("sleepecg").SleepStage:
        assert stages.decode([int(stage)], "sleepecg")[0] == names.get(stage.name, stage.name)


def test_decode():
    assert stages.decode([0, None, 4], "yasa").tolist() == ["WAKE", "UNS", "REM"]
    assert stages.decode([4, 5, 9, np.nan], "nsrr").tolist() == ["N3", "REM", "UNS", "UNS"]
    assert stages.decode([[1], [0, 1]], {0: "WAKE", 1: "SLEEP"})[1].tolist() == ["WAKE", "SLEEP"]
    with pytest.raises(ValueError, match="code 5 is not in the coding 'yasa'"):
        stages.decode([5], "yasa")
    with pytest.raises(ValueError, match="not stage names"):
        stages.decode([0], {0: "awake"})
