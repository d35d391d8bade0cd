"""Zero-phase IIR filtering as matrix products.

Run forwards and backwards, a filter with distinct poles p has the impulse response
``g[n] = sum(c * p ** (|n| - 1))`` for n other than 0. Cut the signal into short blocks. Within a
block the filter is one matrix, and all that lies before or after it acts through one number per
pole. Only those numbers need a recursion, and BLAS does the rest.

Where whole blocks line up with a slower grid, linear interpolation onto it is folded into the
matrix, and the samples in between are never computed.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy import signal as sp
from scipy.linalg import toeplitz

from ._smoothing import bridged

_BLOCK = 64
_GRID_POINTS = 16  # in a block, where the outputs lie on a slower grid
_LONGEST_BLOCK = 512
_ROWS = 512  # Blocks per product: the operands then stay in the CPU's cache.


#: A filter's zeros, poles and gain.
Design = tuple[np.ndarray, np.ndarray, float]


def filter_zero_phase(
    values: np.ndarray, zeros: np.ndarray, poles: np.ndarray, gain: float, sign: int = 1
) -> np.ndarray:
    """Filter forwards and backwards, and multiply by `sign`. NaN stays, and does not spread.

    The signal continues at its first and last values, and in straight lines across gaps.
    """
    missing = np.isnan(values)
    if missing.all():
        return values.copy()
    has_gaps = missing.any()
    whole = bridged(values) if has_gaps else values
    filtered = _filter(whole, (zeros, poles, gain), sign * np.eye(_BLOCK))[: len(values)]
    if has_gaps:
        filtered[missing] = np.nan
    return filtered


def filter_onto_grid(
    values: np.ndarray, design: Design, sign: int, step: float
) -> np.ndarray | None:
    """Filter like `filter_zero_phase`, but give only the interpolated values `step` samples apart.

    Returns None where that is no faster than doing one after the other, or if there are gaps.
    """
    period = Fraction(step).limit_denominator(_BLOCK)
    lines_up = abs(period - step) < 1e-13 and step >= 2 and period.numerator <= _LONGEST_BLOCK
    if not lines_up or not len(values) or np.isnan(values.min()):
        return None
    n_periods = max(min(_GRID_POINTS // period.denominator, _LONGEST_BLOCK // period.numerator), 1)
    samples, grid = (
        np.arange(n_periods * period.numerator),
        np.arange(n_periods * period.denominator),
    )
    interpolation = np.maximum(1 - np.abs(samples[:, None] - step * grid), 0)
    return _filter(values, design, sign * interpolation)[: int(np.ceil(len(values) / step - 1e-6))]


def _filter(values: np.ndarray, design: Design, outputs: np.ndarray) -> np.ndarray:
    """Filter blocks of ``len(outputs)`` samples, and multiply each by the matrix `outputs`."""
    size, n_outputs = outputs.shape
    p, c, centre = _modes(*design)
    powers = p ** np.arange(size)[:, None]
    within = toeplitz(np.append(centre, (powers[:-1] @ c).real)) @ outputs
    # Complex numbers travel as pairs of floats: columns for the past, then for the future.
    gather = np.hstack([powers[::-1], powers]).view(float)
    spread = np.hstack([c * powers, c * powers[::-1]]).conj().view(float).T @ outputs

    n_blocks = len(values) // size + 1
    sums = np.empty((2 * len(p), n_blocks), complex)
    for part, blocks in _parts(values, size):
        sums[:, part] = (blocks @ gather).view(complex).T
    past, future = np.split(sums, 2)
    _carry(past, p, size, values[0])
    _carry(future[:, ::-1], p, size, values[-1])

    filtered = np.empty((n_blocks, n_outputs), values.dtype)
    mix, operands = np.vstack([within, spread]), np.empty((_ROWS, size + len(spread)))
    for part, blocks in _parts(values, size):
        rows = operands[: len(blocks)]
        rows[:, :size], rows[:, size:].view(complex)[:] = blocks, sums[:, part].T
        np.matmul(rows, mix, out=filtered[part])
    if (design[0] == 1).any():  # A high-pass: what was flat must not come out as rounding noise.
        filtered[np.abs(filtered) < 1e-9 * max(values.max(), -values.min())] = 0
    return filtered.ravel()


def _parts(values: np.ndarray, size: int) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield the signal as rows of one block each, a few at a time, with their numbers."""
    n_whole = len(values) // size
    blocks = values[: n_whole * size].reshape(n_whole, size)
    for first in range(0, n_whole, _ROWS):
        part = slice(first, min(first + _ROWS, n_whole))
        yield part, blocks[part]
    tail = np.full((1, size), values[-1], dtype=float)
    tail[0, : len(values) % size] = values[n_whole * size :]
    yield slice(n_whole, n_whole + 1), tail


def _modes(
    zeros: np.ndarray, poles: np.ndarray, gain: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return one pole p of each conjugate pair, its weight c, and ``g[0]``."""
    poles = poles.astype(complex)
    p = poles[:, None]
    residues = gain * (p - zeros).prod(axis=1) / (p - poles + np.eye(len(poles))).prod(axis=1)
    c = residues * gain * (1 - zeros * p).prod(axis=1) / (1 - poles * p).prod(axis=1)
    at_zero_hz = np.abs(gain * (1 - zeros).prod() / (1 - poles).prod()) ** 2
    centre = at_zero_hz - 2 * (c / (1 - poles)).sum().real
    kept = poles.imag > -1e-12
    return poles[kept], np.where(poles.imag > 1e-12, 2 * c, c)[kept], centre


def _carry(sums: np.ndarray, poles: np.ndarray, size: int, edge: float) -> None:
    """Replace each block's own sums by the decayed sums of all the blocks before it."""
    for row, pole in zip(sums, poles, strict=True):
        section = [[0, 1, 0, 1, -(pole**size), 0]]  # lfilter is slower on complex numbers.
        row[:] = sp.sosfilt(section, row, zi=[[edge / (1 - pole), 0]])[0]
