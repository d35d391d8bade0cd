"""Features that set each epoch against its neighbours and its night.

People and sensors differ more than stages do, so nearly all of these are relative: ranks within
the night, distances from a running baseline, and ratios. Numbers in names count epochs.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d as gaussian

from .._epochs import EPOCH, Columns
from .._slow_rate import PER_EPOCH
from .._smoothing import bridged, ranks, recent, running_percentile, shifted, smooth
from . import _hrv

# The SDs, in samples of 5 s, of the Gaussians between which each band of variation lies.
_BANDS = {"fast": (0, 1.5), "medium": (1.5, 4), "slow": (4, 12), "drift": (12, 36)}


def rate_context(rate: np.ndarray) -> Columns:
    """Describe the level, the variation and the surges of a `slow_rate` series."""
    known = np.isfinite(rate).reshape(-1, PER_EPOCH).any(axis=1)
    usable = known if known.any() else np.ones_like(known)
    rate = bridged(rate)
    epochs = rate.reshape(-1, PER_EPOCH)
    columns = _level(epochs, usable) | _surges(epochs, usable) | _variation(rate, usable)
    if not known.any():
        columns = dict.fromkeys(columns, np.full(len(epochs), np.nan))
    hours = np.arange(len(epochs)) * EPOCH / 3600
    return {f"hr_{name}": values for name, values in columns.items()} | {
        "hours_from_start": np.minimum(hours, 10),
        "hours_to_end": np.minimum(hours[::-1], 0.5),
    }


def beat_context(times: np.ndarray, intervals: np.ndarray, n_epochs: int) -> Columns:
    """Rank what only single beats show: breathing, its regularity, and the 0.1 Hz rhythm."""
    bands = _hrv.spectral(times, intervals, n_epochs, 90)
    steps = _hrv.time_domain(times, intervals, n_epochs, 60)
    peak = bands["hf_peak"]
    base = {
        **{name: np.log(bands[name] + 1e-3) for name in ("lf", "hf", "lf_hf")},
        **{name: bands[name] for name in ("lf_share", "hf_share", "hf_peak", "hf_sharpness")},
        "hf_peak_change": np.abs(shifted(peak, 1) - shifted(peak, -1)),
        "cvsd": np.log(steps["cvsd"] + 1e-3),
        "rmssd_sdnn": np.log((steps["rmssd"] + 1e-3) / (steps["sdnn"] + 1e-3)),
    }
    return {
        f"beat_{name}_rank_{span}": ranks(smooth(values, sigma))
        for name, values in base.items()
        for span, sigma in [(1, 0.7), (4, 4)]
    }


def activity_context(counts: np.ndarray) -> Columns:
    """Describe movement on the night's own scale, since each device counts in its own unit."""
    known = np.isfinite(counts)
    # Twice the median clears the noise of a wrist that lies still.
    noise = 2 * np.median(counts[known]) if known.any() else 0
    excess = np.maximum(np.nan_to_num(counts) - noise, 0)
    vigorous = np.sort(excess)[-max(1, known.sum() // 50) :].mean()
    moved = np.log1p(100 * excess / max(vigorous, 1e-9))
    columns = {"now": moved, "before": shifted(moved, -1), "after": shifted(moved, 1)}
    columns |= {f"mean_{sigma:g}": gaussian(moved, sigma) for sigma in (1.5, 5, 15)}
    columns |= {"since": _since(moved > 1), "until": _since(moved[::-1] > 1)[::-1]}
    return {f"activity_{name}": np.where(known, v, np.nan) for name, v in columns.items()}


def _level(epochs: np.ndarray, known: np.ndarray) -> Columns:
    mean = epochs.mean(axis=1)
    levels = {
        "epoch": mean,
        "median_9": running_percentile(mean, 50, 9),
        "median_25": running_percentile(mean, 50, 25),
        "low_9": running_percentile(epochs.min(axis=1), 25, 9),
    }
    baselines = {f"median_{size}": running_percentile(mean, 50, size) for size in (61, 181)}
    baselines["floor"] = gaussian(running_percentile(mean, 10, 121), 10)
    swing = mean - running_percentile(mean, 50, 121)
    spread = np.ptp(np.percentile(swing[known], [20, 80])) + 0.005
    columns = {}
    for name, level in levels.items():
        columns[f"{name}_rank"] = ranks(np.where(known, level, np.nan))
        columns[f"{name}_vs_night"] = level - np.median(mean[known])
        columns |= {f"{name}_vs_{key}": (level - base) / spread for key, base in baselines.items()}
    level = levels["median_9"]
    for memory in (3, 10, 30):
        columns[f"vs_past_{memory}"] = (level - recent(level, memory)) / spread
        columns[f"vs_future_{memory}"] = (level - recent(level[::-1], memory)[::-1]) / spread
    return columns


def _surges(epochs: np.ndarray, known: np.ndarray) -> Columns:
    """Describe the brief rises that go with arousals, and the calm between them."""
    local = epochs - running_percentile(epochs.mean(axis=1), 50, 21)[:, None]
    top = local.max(axis=1)
    low, middle, high, small, large = np.percentile(top[known], [25, 50, 75, 85, 95])
    columns = {f"local_{k:+d}": shifted(local.mean(axis=1), k) for k in range(-2, 3)} | {
        "local_max": top,
        "local_max_vs_night": (top - middle) / (high - low + 1e-3),
        "local_min": local.min(axis=1),
        "local_slope": local[:, -1] - local[:, 0],
    }
    for name, least in {"small": small, "large": large, "fixed": 0.18}.items():
        surge = top > least
        columns[f"since_{name}_surge"] = _since(surge)
        columns[f"until_{name}_surge"] = _since(surge[::-1])[::-1]
        columns[f"{name}_surge_share"] = gaussian(surge.astype(float), 8)
    return columns


def _variation(rate: np.ndarray, known: np.ndarray) -> Columns:
    def per_epoch(values: np.ndarray) -> np.ndarray:
        return np.where(known, values.reshape(-1, PER_EPOCH).mean(axis=1), np.nan)

    smoothed = {sigma: gaussian(rate, sigma) for _, sigma in _BANDS.values()} | {0: rate}
    bands = {
        name: np.log(bridged(per_epoch(np.abs(smoothed[a] - smoothed[b]))) + 1e-3)
        for name, (a, b) in _BANDS.items()
    }
    columns = {}
    for name, size in bands.items():
        for sigma in (1, 4, 12):
            columns[f"{name}_rank_{sigma}"] = ranks(np.where(known, gaussian(size, sigma), np.nan))
        steady = gaussian(running_percentile(size, 50, 15), 2)
        columns[f"{name}_vs_night"] = steady - np.median(steady[known])
        columns[f"{name}_size"] = gaussian(size, 4)
    both = (bands["medium"] + bands["slow"]) / 2
    both -= np.median(both[known])
    columns["variation_35"] = gaussian(both, 35)
    columns["variation_4_vs_50"] = gaussian(both, 4) - gaussian(both, 50)
    for memory in (6, 25):
        columns[f"variation_past_{memory}"] = recent(both, memory)
        columns[f"variation_future_{memory}"] = recent(both[::-1], memory)[::-1]

    wide, narrow = rate - smoothed[36], rate - smoothed[12]
    for sigma in (3, 10):
        for a, b in [("fast", "medium"), ("fast", "slow"), ("medium", "slow"), ("medium", "drift")]:
            columns[f"{a}_{b}_ratio_{sigma}"] = gaussian(bands[a] - bands[b], sigma)
        lags = (4, 6, 9, 12)  # 20 to 60 s, the cycles of sleep apnoea
        power, cube, absolute = (smooth(per_epoch(p), sigma) for p in (wide**2, wide**3, abs(wide)))
        lagged = [smooth(per_epoch(narrow * shifted(narrow, -k)), sigma) for k in (0, *lags)]
        columns[f"skewness_{sigma}"] = cube / (power + 1e-6) ** 1.5
        columns[f"evenness_{sigma}"] = absolute / np.sqrt(power + 1e-6)
        for lag, product in zip(lags, lagged[1:], strict=True):
            columns[f"correlation_{5 * lag}s_{sigma}"] = product / (lagged[0] + 1e-7)
    return columns


def _since(events: np.ndarray) -> np.ndarray:
    """Return the log of the epochs since the last event, up to an hour."""
    index = np.arange(len(events))
    last = np.maximum.accumulate(np.where(events, index, -1))
    return np.log1p(np.minimum(index - last, 3600 / EPOCH))
