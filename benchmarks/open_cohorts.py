"""The two open cohorts, as the accuracy figures use them."""

import argparse
import os
from pathlib import Path

import numpy as np

from sklearn_sleepppg import datasets

Cohorts = dict[str, tuple[np.ndarray, np.ndarray]]


def parser(description: str | None) -> argparse.ArgumentParser:
    """Start a command line that takes the data folder."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("SLEEPPPG_DATA"),
        required="SLEEPPPG_DATA" not in os.environ,
        help="the folder that holds slpdb/ and sleep-accel/",
    )
    return parser


def load(root: Path) -> Cohorts:
    """Return each cohort's nights and labels, without the night that has little heart rate."""
    slpdb, accel = (
        datasets.load_slpdb(root / "slpdb"),
        datasets.load_sleep_accel(root / "sleep-accel"),
    )
    kept = (accel.frame["subject"] != "7749105").to_numpy()
    return {
        "slpdb": (slpdb.data, slpdb.target),
        "sleep-accel": (accel.data[kept], accel.target[kept]),
    }
