"""Zero-phase IIR filtering as matrix products.

Run forwards and backwards, a filter with distinct poles p has the impulse response
``g[n] = sum(c * p ** (|n| - 1))`` for n other than 0. Cut the signal into short blocks. Within a
block the filter is one matrix, and all that lies before or after it acts through one number per
pole. Only those numbers need a recursion, and BLAS does the rest.

Checkpoints are named by a digest of the samples that they were trained on. A change to the last
bits of this filter's output, or of the resampling after it, keeps stored ones from being resumed.
"""

from collections.abc import Iterator

import numpy as np
from scipy import signal as sp
from scipy.linalg import toeplitz

from ._smoothing import bridged

_BLOCK = 64
_ROWS = 512  # Blocks per product: the operands then stay in the CPU's cache.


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
    filtered = _filter(whole, zeros, poles, gain, sign)
    if has_gaps:
        filtered[missing] = np.nan
    return filtered


def _filter(
    values: np.ndarray, zeros: np.ndarray, poles: np.ndarray, gain: float, sign: int
) -> np.ndarray:
    p, c, centre = _modes(zeros, poles, gain)
    powers = p ** np.arange(_BLOCK)[:, None]
    within = toeplitz(np.append(centre, (powers[:-1] @ c).real))
    # Complex numbers travel as pairs of floats: columns for the past, then for the future.
    gather = np.hstack([powers[::-1], powers]).view(float)
    spread = np.hstack([c * powers, c * powers[::-1]]).conj().view(float).T

    n_blocks = len(values) // _BLOCK + 1
    sums = np.empty((2 * len(p), n_blocks), complex)
    for part, blocks in _parts(values):
        sums[:, part] = (blocks @ gather).view(complex).T
    past, future = np.split(sums, 2)
    _carry(past, p, values[0])
    _carry(future[:, ::-1], p, values[-1])

    filtered = np.empty((n_blocks, _BLOCK), values.dtype)
    mix = sign * np.vstack([within, spread])
    operands = np.empty((_ROWS, _BLOCK + len(spread)))
    for part, blocks in _parts(values):
        rows = operands[: len(blocks)]
        rows[:, :_BLOCK], rows[:, _BLOCK:].view(complex)[:] = blocks, sums[:, part].T
        np.matmul(rows, mix, out=filtered[part])
    if (zeros == 1).any():  # A high-pass: what was flat must not come out as rounding noise.
        filtered[np.abs(filtered) < 1e-9 * max(values.max(), -values.min())] = 0
    return filtered.ravel()[: len(values)]


def _parts(values: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield the signal as rows of one block each, a few at a time, with their numbers."""
    n_whole = len(values) // _BLOCK
    blocks = values[: n_whole * _BLOCK].reshape(n_whole, _BLOCK)
    for first in range(0, n_whole, _ROWS):
        part = slice(first, min(first + _ROWS, n_whole))
        yield part, blocks[part]
    tail = np.full((1, _BLOCK), values[-1], dtype=float)
    tail[0, : len(values) % _BLOCK] = values[n_whole * _BLOCK :]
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


def _carry(sums: np.ndarray, poles: np.ndarray, edge: float) -> None:
    """Replace each block's own sums by the decayed sums of all the blocks before it."""
    for row, pole in zip(sums, poles, strict=True):
        section = [[0, 1, 0, 1, -(pole**_BLOCK), 0]]  # lfilter is slower on complex numbers.
        row[:] = sp.sosfilt(section, row, zi=[[edge / (1 - pole), 0]])[0]
