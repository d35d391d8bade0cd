from collections import Counter

import numpy as np

from sklearn_sleepppg.datasets import load_sleep_accel, load_slpdb


def test_slpdb_gives_its_known_counts(real_data):
    nights = load_slpdb(real_data / "slpdb")
    counts = Counter(np.concatenate(nights.target).tolist())
    del counts["UNS"]
    assert counts == {"WAKE": 3115, "N1": 1815, "N2": 3887, "N3": 483 + 181, "REM": 700}
    assert (len(nights.data), nights.frame["subject"].nunique()) == (18, 16)
    late = {
        name for name, y in zip(nights.frame["id"], nights.target, strict=True) if y[0] == "UNS"
    }
    assert late == {"slp14", "slp16", "slp37", "slp59", "slp61"}


def test_sleep_accel_gives_its_known_counts(real_data):
    nights = load_sleep_accel(real_data / "sleep-accel")
    counts = Counter(np.concatenate(nights.target).tolist())
    assert counts == {"UNS": 438, "WAKE": 2429, "N1": 1821, "N2": 12954, "N3": 3685, "REM": 5884}
    assert "46343" in nights.frame["subject"].tolist()
    for night in nights.data:
        assert (np.diff(night["heart_rate"].times, prepend=-1e-9) > 0).all()
        assert len(night["activity"].values) == night.n_epochs
