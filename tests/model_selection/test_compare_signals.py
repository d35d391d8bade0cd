"""What a study notes about its nights' signals."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

from sklearn_sleepppg import (
    HRVXGBoostClassifier,
    IBIExtractor,
    NightFinder,
    Recording,
    Signal,
    SignalWarning,
    VotingStager,
    load_pretrained,
)
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.model_selection import compare
from tests.model_selection.stagers import cohort
from tests.wav2sleep.case import write_safetensors

X, y = cohort(4)
BARE = [Recording(heart_rate=night["heart_rate"], duration=3600) for night in X]
TREES = make_pipeline(IBIExtractor(), HRVXGBoostClassifier(features="minimal", n_estimators=2))


@pytest.mark.parametrize("kind", ["recipe", "frozen", "vote"])
def test_the_ecg_standing_in_for_the_ppg_is_noted(kind):
    nights, labels = make_nights(
        2, hours=0.5, cohorts=["wrist"], channels=["ppg", "ecg"], return_X_y=True
    )
    ppg = nights[1]["ppg"]
    nights[1] = nights[1].replace(ppg=Signal(np.where(ppg.times < 700, ppg.values, np.nan), ppg.fs))
    model = VotingStager([("trees", TREES)]) if kind == "vote" else TREES
    if kind == "frozen":
        model = FrozenEstimator(clone(TREES).fit(nights, labels))
    study = compare({"m": model}, nights, labels, cv=2)
    assert study.night_table()["from_ecg"].tolist() == [False, True]
    assert f"ECG stood in for the PPG in 1 of 2 nights ({nights[1].meta['id']})" in study.notes[1]


def test_signal_warnings_are_noted_also_from_the_cache(tmp_path):
    empty = Recording(heart_rate=Signal(np.full(3600, np.nan), fs=1))
    nights = [*BARE[:3], empty]
    with (
        pytest.warns(UserWarning, match="training leaves out: Night 3"),
        pytest.warns(SignalWarning, match="Night 3"),
    ):
        study = compare({"m": TREES}, nights, y[:4], cv=2, cache_dir=tmp_path)
    [text] = study.signal_warnings["m"]
    assert text.startswith("Night 3")
    assert text in study.notes[0]
    assert compare({"m": TREES}, nights, y[:4], cv=2, cache_dir=tmp_path).notes == study.notes


def test_a_recording_of_days_without_sleep_is_noted():
    awake = Recording(heart_rate=Signal(np.full(15 * 720, np.nan), fs=0.2), meta={"id": "long"})
    model = make_pipeline(NightFinder(), TREES[-1])
    with pytest.warns(SignalWarning) as told:
        study = compare({"m": model}, [awake], [np.full(1800, "WAKE")], train={"m": (X, y)})
    assert set(study.signal_warnings["m"]) == {str(warning.message) for warning in told}
    assert any("sleep" in text for text in study.signal_warnings["m"])


def test_wav2sleep_reading_the_ecg_for_want_of_a_ppg_is_noted(tmp_path):
    write_safetensors(tmp_path / "random.safetensors")
    model = FrozenEstimator(load_pretrained("wav2sleep", path=tmp_path / "random.safetensors"))
    nights, labels = make_nights(
        2, hours=0.1, channels=["ppg", "ecg"], dropouts=False, return_X_y=True
    )
    ppg = nights[0]["ppg"]
    nights[0] = nights[0].replace(ppg=Signal(np.full_like(ppg.values, np.nan), ppg.fs))
    assert compare(model, nights, labels).night_table()["from_ecg"].tolist() == [True, False]
