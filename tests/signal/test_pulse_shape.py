import numpy as np
import pandas as pd
import pytest

from sklearn_sleepppg.signal import detect_beats, pulse_features

BEATS = np.arange(0, 601, 0.8)
TENTH_TO_TENTH = 2 * np.arcsin(0.8) / np.pi  # of a half cosine


def wave(fs, rise):
    """Pulses that rise and fall as half cosines, and so are half a beat wide."""
    t = np.arange(600 * fs) / fs % 0.8
    return 1 - np.cos(np.pi * np.interp(t, [0, rise, 0.8], [0, 1, 2]))


def features(ppg, fs, beats=BEATS, keep=slice(None)):
    troughs = detect_beats(ppg, fs, fiducial="trough")
    return pulse_features(ppg, fs, troughs, beats[1:][keep], np.diff(beats)[keep], 20, 60)


@pytest.mark.parametrize(("fs", "gain"), [(25, 1), (64, -300), (256, 1e-3)])
def test_known_shapes_at_any_rate_unit_and_polarity(fs, gain):
    ppg = np.r_[wave(fs, 0.2)[: 320 * fs], 2 * wave(fs, 0.3)[320 * fs :]]
    found = features(gain * (ppg + 50), fs)
    assert np.diff(found["pulse_amplitude_mean"][[4, 15]]) == pytest.approx(np.log(2), abs=0.05)
    assert found["pulse_rise_time_mean"][[4, 15]] == pytest.approx(
        TENTH_TO_TENTH * np.array([200, 300]), abs=20
    )
    assert found["pulse_width_mean"][[4, 15]] == pytest.approx(400, abs=30)
    assert found["pulse_amplitude_sd"][4] < 0.01 < 0.2 < found["pulse_amplitude_sd"][10]


def test_rejected_missing_and_flat_stretches_are_nan():
    ppg = wave(32, 0.2)
    ppg[32 * 60 : 32 * 150], ppg[32 * 240 : 32 * 330] = np.nan, 0
    found = np.array(list(features(ppg, 32, keep=np.abs(BEATS[1:] - 465) > 45).values()))
    assert np.isnan(found[:, [3, 9, 15]]).all()
    assert np.isfinite(found[:, [6, 12, 18]]).all()
    assert np.isnan(list(features(np.zeros(600 * 32), 32).values())).all()
    assert np.isnan(list(features(ppg, 32, keep=slice(0)).values())).all()


def test_a_real_rise_time_fits_the_time_from_trough_to_peak(real_data):
    table = pd.read_csv(real_data / "beats/bidmc/bidmc_09_Signals.csv", skipinitialspace=True)
    ppg = table["PLETH"].to_numpy()
    beats = detect_beats(ppg, 125)
    found = features(ppg, 125, beats)
    to_peak = detect_beats(ppg, 125, fiducial="peak") - detect_beats(ppg, 125, fiducial="trough")
    share = found["pulse_rise_time_mean"][:15] / np.median(1000 * to_peak)
    assert share == pytest.approx(TENTH_TO_TENTH, abs=0.12)
    assert found["pulse_rise_time_sd"][:15].max() < 30
