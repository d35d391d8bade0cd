"""Clock matching on slpdb's beats, with an offset, a drift, jitter and lost beats added.

Usage: python benchmarks/clock_accuracy.py [DATA_DIR]
"""

import itertools
import os
import sys
from pathlib import Path

import numpy as np

from sklearn_sleepppg.datasets import load_slpdb
from sklearn_sleepppg.signal import estimate_clock_offset


def main(data: Path) -> None:
    """Print the worst error of related series, and the best confidence of unrelated ones."""
    nights = [night["ibi"].times for night in load_slpdb(data / "slpdb").data]
    rng, errors, confidences = np.random.default_rng(0), [], []
    for beats in nights:
        drawn = rng.uniform([-600, -200e-6], [600, 200e-6], (3, 2))
        for offset, drift in [(600, -200e-6), (-600, 200e-6), *drawn]:
            watch = (beats - offset) / (1 + drift) + rng.normal(0, 0.02, len(beats))
            watch = watch[(rng.random(len(watch)) > 0.2) & (watch > 0)]
            clock = estimate_clock_offset(watch, beats)
            errors.append(np.abs(clock.to_reference(watch) - offset - (1 + drift) * watch).max())
            confidences.append(clock.confidence)
    print(
        f"{len(errors)} related pairs: worst error at any beat {1000 * max(errors):.1f} ms, "
        f"lowest confidence {min(confidences):.2f}"
    )
    unrelated = [
        estimate_clock_offset(one, other, min_confidence=0).confidence
        for one, other in itertools.combinations(nights, 2)
    ]
    print(f"{len(unrelated)} unrelated pairs: highest confidence {max(unrelated):.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else os.environ["SLEEPPPG_DATA"]))
