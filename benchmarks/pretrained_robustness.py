"""How the shipped model's stages change with the sensor, and with an early start.

The model was trained on these nights, so this measures steadiness and not accuracy.

Usage: python benchmarks/pretrained_robustness.py [--data DIR]
"""

from pathlib import Path

import numpy as np
from open_cohorts import load, parser

from sklearn_sleepppg import Recording, Signal, load_pretrained
from sklearn_sleepppg.datasets._simulation._waveforms import render_ppg

EARLY = 7200  # seconds


def as_pulse(night: Recording, fs: float, sign: int, seed: int) -> Recording:
    """Render a night's beats as a pulse wave."""
    wave = render_ppg(night["ibi"].times + 0.2, fs, night.duration, np.random.default_rng(seed))
    return Recording(ppg=Signal(sign * wave, fs=fs))


def started_early(night: Recording, root: Path) -> Recording:
    """Put two hours in front: the person's own heart rate before the study, over and over."""
    file = root / f"sleep-accel/heart_rate/{night.meta['subject']}_heartrate.txt"
    rows = np.unique(np.loadtxt(file, delimiter=","), axis=0)
    awake = rows[(rows[:, 0] > -EARLY) & (rows[:, 0] < 0), 1]
    evening = np.resize(np.r_[awake, awake[::-1]], EARLY // 5)
    rate = night["heart_rate"]
    times = np.r_[np.arange(0, EARLY, 5), rate.times + EARLY]
    return Recording(
        heart_rate=Signal(np.r_[evening, rate.values], times=times), duration=night.duration + EARLY
    )


def main(root: Path) -> None:
    """Print the share of epochs that keep their stage."""
    model, cohorts = load_pretrained(), load(root)
    nights = cohorts["slpdb"][0]
    plain = model.predict(nights)
    for fs, sign in [(25, 1), (25, -1), (256, 1), (256, -1)]:
        same = [
            model.predict([as_pulse(night, fs, sign, k)])[0] == plain[k]
            for k, night in enumerate(nights)
        ]
        print(
            f"pulse at {fs} Hz, {'upright' if sign > 0 else 'inverted'}: "
            f"{np.concatenate(same).mean():.1%} the same, {min(map(np.mean, same)):.1%} at worst"
        )

    nights = [night.replace(activity=None) for night in cohorts["sleep-accel"][0]]
    plain, early = (
        model.predict(nights),
        model.predict([started_early(night, root) for night in nights]),
    )
    before, after = (
        np.concatenate([night[part] for night in early])
        for part in (slice(EARLY // 30), slice(EARLY // 30, None))
    )
    usual = np.concatenate(plain)
    print(f"2 h early: {np.mean(before == 'WAKE'):.1%} of them are staged as wake")
    print(f"the night itself: {np.mean(after == usual):.1%} the same")
    for stage in model.classes_:
        print(f"  {stage}: {np.mean(usual == stage):.1%} becomes {np.mean(after == stage):.1%}")


if __name__ == "__main__":
    main(parser(__doc__).parse_args().data)
