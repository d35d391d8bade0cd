"""The people of MMASH 1.0.0 (Rossi et al. 2020; PhysioNet, ODbL 1.0): 24 h of heart and wrist."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sklearn_sleepppg import Recording, Signal

DAY = 86400


class Day(NamedTuple):
    """One person's recording."""

    recording: Recording  # heart rate each second, and counts per epoch
    in_bed: np.ndarray  # one boolean per epoch


def load_mmash(root: Path) -> list[Day]:
    """Read everybody whose time in bed is known."""
    folders = sorted(root.glob("user_*"), key=lambda folder: int(folder.name[5:]))
    return [_read(folder) for folder in folders if len(pd.read_csv(folder / "sleep.csv"))]


def _read(folder: Path) -> Day:
    table = pd.read_csv(next(folder.glob("Actigraph.csv*")))
    clock = pd.to_timedelta(table["time"]).dt.total_seconds().to_numpy()
    # The clock wraps at midnight, and the day columns are not reliable.
    times = np.cumsum(np.diff(clock, prepend=clock[0]) % DAY)
    n_epochs = int(times[-1] // 30)
    counts = table["Vector Magnitude"].groupby(times // 30).mean().reindex(range(n_epochs))
    recording = Recording(
        heart_rate=Signal(table["HR"], times=times),
        activity=Signal(30 * counts, fs=1 / 30),
        duration=30 * n_epochs,
        meta={"id": folder.name},
    )
    sleep = pd.read_csv(folder / "sleep.csv")  # Two rows are one broken night.
    start, stop = (
        (pd.Timedelta(f"{time}:00").total_seconds() - clock[0]) % DAY
        for time in (sleep["In Bed Time"].iloc[0], sleep["Out Bed Time"].iloc[-1])
    )
    middles = 30 * np.arange(n_epochs) + 15
    return Day(recording, (middles >= start) & (middles < start + (stop - start) % DAY))
