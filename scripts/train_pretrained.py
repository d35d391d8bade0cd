"""Train the model that `load_pretrained` returns.

Usage: python scripts/train_pretrained.py SLPDB_DIR SLEEP_ACCEL_DIR
"""

import argparse
from pathlib import Path

from sklearn_sleepppg import datasets, save_model
from sklearn_sleepppg._core import PRETRAINED_COHORTS
from sklearn_sleepppg.pipelines import make_stager

TARGET = Path(__file__).parents[1] / "sklearn_sleepppg" / "pretrained.sleepppg"

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("slpdb", type=Path)
    parser.add_argument("sleep_accel", type=Path)
    parser.add_argument("--out", type=Path, default=TARGET)
    options = parser.parse_args()

    cohorts = [datasets.load_slpdb(options.slpdb), datasets.load_sleep_accel(options.sleep_accel)]
    nights = datasets.concat(cohorts)
    kept = (nights.frame["subject"] != "7749105").to_numpy()  # Heart rate for a fifth of the night.
    model = make_stager("hrv-ensemble", random_state=0).fit(nights.data[kept], nights.target[kept])
    model[-1]._trained_on = PRETRAINED_COHORTS["hrv-ensemble"]  # So that the bare file says it too.
    save_model(model, options.out)
    print(f"{kept.sum()} nights; wrote {options.out} ({options.out.stat().st_size / 1e6:.2f} MB)")
