"""Entropy, fluctuation, visibility-graph and Poincaré measures of the heartbeat intervals.

Each family takes accepted intervals in seconds, stamped with their closing beats, and returns
one value per epoch from a window of `window` seconds centred on it. Windows are laid side by
side as the columns of an array, with a NaN at each gap, so that one array operation serves many
windows and no pair, template, box or line of sight spans a gap.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from .._beats import successive
from .._epochs import Columns
from ._hrv import window_bounds

#: The fewest intervals, pairs or templates that a measure is taken from.
MIN_COUNT = 20
#: Multiscale entropy looks this many seconds further each way: 8.5 min for a 4.5 min window.
MULTISCALE_MARGIN = 120.0
MULTISCALE_SCALES = range(2, 11)
SHORT_BOXES = (4, 5, 6, 7, 8, 9, 10, 11)
LONG_BOXES = (12, 16, 20, 25, 32, 40, 50, 64)

_ROUNDING = 1e-9  # seconds; intervals that differ by less are equal
_BLOCK = 192  # windows per pass, so that a pass stays in the processor's cache


def entropy_features(
    times: np.ndarray, intervals: np.ndarray, n_epochs: int, window: float
) -> Columns:
    """Sample entropy (Richman and Moorman) and its multiscale form (Costa), in nats.

    Templates are two beats long, and match within 0.2 SD of the window's intervals.
    """

    def single(series: np.ndarray) -> Columns:
        return {"sample_entropy": _sample_entropy(_in_tolerances(series))}

    def multiscale(series: np.ndarray) -> Columns:
        scaled = _in_tolerances(series)
        return {
            f"multiscale_entropy_{scale}": _sample_entropy(_boxes(scaled, scale).mean(axis=1))
            for scale in MULTISCALE_SCALES
        }

    columns = over_windows(single, times, intervals, n_epochs, window)
    wide = window + 2 * MULTISCALE_MARGIN
    return columns | over_windows(multiscale, times, intervals, n_epochs, wide)


def dfa_features(times: np.ndarray, intervals: np.ndarray, n_epochs: int, window: float) -> Columns:
    """Detrended fluctuation analysis (Peng): the exponents over 4 to 11 and 12 to 64 beats."""

    def measure(series: np.ndarray) -> Columns:
        return {
            "dfa_alpha1": _scaling_exponent(series, SHORT_BOXES),
            "dfa_alpha2": _scaling_exponent(series, LONG_BOXES),
        }

    return over_windows(measure, times, intervals, n_epochs, window)


def graph_features(
    times: np.ndarray, intervals: np.ndarray, n_epochs: int, window: float
) -> Columns:
    """Measures of the natural visibility graph (Lacasa), whose nodes are the intervals."""
    return over_windows(_graph_measures, times, intervals, n_epochs, window)


def poincare_features(
    times: np.ndarray, intervals: np.ndarray, n_epochs: int, window: float
) -> Columns:
    """Give the spread (ms) and asymmetry of the plot of each interval against the next."""

    def measure(series: np.ndarray) -> Columns:
        steps = series[1:] - series[:-1]
        sd1, sd2 = (1000 * column_sd(x) / np.sqrt(2) for x in (steps, series[1:] + series[:-1]))
        moved = np.where(np.abs(steps) > _ROUNDING, steps, np.nan)
        return {
            "poincare_sd1": sd1,
            "poincare_sd2": sd2,
            "poincare_ratio": ratio(sd1, sd2),
            "poincare_area": np.pi * sd1 * sd2,
            "poincare_porta": column_mean((1 - np.sign(moved)) / 2),
            "poincare_guzik": ratio(column_mean(np.maximum(moved, 0)), column_mean(np.abs(moved))),
        }

    return over_windows(measure, times, intervals, n_epochs, window)


def over_windows(
    measure: Callable[[np.ndarray], Columns],
    times: np.ndarray,
    intervals: np.ndarray,
    n_epochs: int,
    window: float,
    values: np.ndarray | None = None,
) -> Columns:
    """Call `measure` on arrays (beat, window) of the intervals, or of other `values` per beat.

    Each column starts with its window's first beat, has a NaN at each gap, and is NaN-padded.
    """
    known = intervals > 0
    times, intervals = times[known], intervals[known]
    values = intervals if values is None else values[known]
    gaps = np.flatnonzero(~successive(times, intervals))[1:]
    series = np.append(np.insert(values.astype(float), gaps, np.nan), np.nan)
    stamps = np.insert(times, gaps, times[gaps - 1])
    starts, stops = window_bounds(stamps, n_epochs, window)
    parts = []
    for first in range(0, max(n_epochs, 1), _BLOCK):
        start, stop = starts[first : first + _BLOCK], stops[first : first + _BLOCK]
        index = start + np.arange(np.max(stop - start, initial=MIN_COUNT))[:, None]
        parts.append(measure(series[np.where(index < stop, index, -1)]))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Divide, with NaN where `below` is not positive."""
    return above / np.where(below > 0, below, np.nan)


def column_mean(series: np.ndarray, least: int = MIN_COUNT) -> np.ndarray:
    """Average each column's finite values; NaN if it has fewer than `least`."""
    count = np.isfinite(series).sum(axis=0)
    return np.nansum(series, axis=0) / np.where(count >= least, count, np.nan)


def column_sd(series: np.ndarray, least: int = MIN_COUNT) -> np.ndarray:
    """Give each column's sample SD, as `column_mean` gives its mean; rounding noise counts as 0."""
    count = np.isfinite(series).sum(axis=0)
    variance = column_mean((series - column_mean(series, least)) ** 2, least)
    spread = np.sqrt(variance * ratio(count, count - 1))
    return np.where(spread <= _ROUNDING, 0, spread)


def _boxes(series: np.ndarray, size: int) -> np.ndarray:
    """Cut each column into boxes that do not overlap: (box, beat, window)."""
    n_boxes = len(series) // size
    return series[: n_boxes * size].reshape(n_boxes, size, series.shape[1])


def _in_tolerances(series: np.ndarray) -> np.ndarray:
    return ratio(series - column_mean(series), 0.2 * column_sd(series))


def _sample_entropy(series: np.ndarray) -> np.ndarray:
    """Give each column's sample entropy, for templates of two values and a tolerance of 1."""
    series = series.astype(np.float32)
    whole = np.isfinite(series[:-2] + series[1:-1] + series[2:])
    # Matches per template and window: adding arrays is far cheaper than summing at each lag.
    counts = np.zeros((2, *whole.shape), np.min_scalar_type(len(whole)))
    for lag in range(1, len(whole)):
        close = np.abs(series[lag:] - series[:-lag]) <= 1
        match = close[:-2] & close[1:-1] & whole[lag:] & whole[:-lag]
        counts[0, :-lag] += match
        counts[1, :-lag] += match & close[2:]
    short, long = counts.sum(axis=1)
    return np.where(whole.sum(axis=0) >= MIN_COUNT, np.log(ratio(short, long)), np.nan)


def _scaling_exponent(series: np.ndarray, sizes: tuple[int, ...]) -> np.ndarray:
    """Fit log fluctuation to log box size, over the sizes of which a column has two whole boxes."""
    fluctuation = np.empty((len(sizes), series.shape[1]))
    for row, size in enumerate(sizes):
        profile = np.cumsum(_boxes(series, size), axis=1)
        trends = np.linalg.qr(np.vander(np.arange(size), 2))[0]
        variance = np.mean((profile - trends @ (trends.T @ profile)) ** 2, axis=1)
        # Equal intervals in a row say more of the sampling rate than of the heart.
        varying = np.where(variance > _ROUNDING**2, variance, np.nan)
        fluctuation[row] = np.log(column_mean(varying, least=2)) / 2
    scale = np.where(np.isfinite(fluctuation), np.log(sizes)[:, None], np.nan)
    scale -= column_mean(scale, least=len(sizes) // 2 + 1)
    return ratio(np.nansum(scale * fluctuation, axis=0), np.nansum(scale**2, axis=0))


def _visibility_graph(values: np.ndarray) -> sparse.csr_array:
    """Link the values that see each other over all between them. NaN blocks; the last is NaN."""
    source = np.flatnonzero(np.isfinite(values))
    horizon, ceiling = np.full(len(source), -np.inf), np.nanmax(values, initial=0)
    edges, lag = [np.empty((2, 0), np.intp)], 0
    while len(source):
        lag += 1
        slope = (values[source + lag] - values[source]) / lag
        seen = source[slope > horizon + _ROUNDING]
        edges.append(np.stack([seen, seen + lag]))
        horizon = np.maximum(horizon, slope)
        looking = values[source] + horizon * lag < ceiling + _ROUNDING
        source, horizon = source[looking], horizon[looking]
    rows, columns = np.concatenate(edges, axis=1)
    ones = np.ones(len(rows), np.float32)
    return sparse.csr_array((ones, (rows, columns)), shape=(len(values), len(values)))


def _graph_measures(series: np.ndarray) -> Columns:
    # One graph for all windows, which the row of NaN keeps apart.
    padded = np.vstack([series, np.full(series.shape[1], np.nan)])
    forward = _visibility_graph(padded.ravel(order="F"))
    graph = forward + forward.T

    def per_node(values: np.ndarray) -> np.ndarray:
        return np.where(np.isfinite(padded), values.reshape(padded.shape, order="F"), np.nan)

    degrees = graph.sum(axis=1).astype(float)
    degree, neighbours = per_node(degrees), per_node(graph @ degrees)
    triangles = per_node((graph @ forward).multiply(graph).sum(axis=1))
    clustering = triangles / np.maximum(degree * (degree - 1) / 2, 1)
    # Assortativity is the correlation of the degrees at an edge's two ends.
    mean = column_mean(degree)
    at_end, squared, product = (
        ratio(column_mean(degree * other), mean) for other in (degree, degree**2, neighbours)
    )
    variance = np.where(squared - at_end**2 > _ROUNDING, squared - at_end**2, np.nan)
    return {
        "graph_degree_mean": mean,
        "graph_degree_sd": column_sd(degree),
        "graph_low_degree": column_mean(per_node(degrees <= 3)),
        "graph_high_degree": column_mean(per_node(degrees >= 10)),
        "graph_clustering_mean": column_mean(clustering),
        "graph_clustering_sd": column_sd(clustering),
        "graph_assortativity": (product - at_end**2) / variance,
    }
