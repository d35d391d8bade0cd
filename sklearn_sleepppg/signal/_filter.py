"""Zero-phase IIR filtering as matrix products.

Run forwards and backwards, a filter with distinct poles p has the impulse response
``g[n] = sum(c * p ** (|n| - 1))`` for n other than 0. Cut the signal into short blocks. Within a
block the filter is one matrix, and all that lies before or after it acts through one number per
pole. Only those numbers need a recursion, and BLAS does the rest.
"""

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
    filtered = _filter(bridged(values), zeros, poles, gain, sign)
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
    mix = sign * np.vstack([within, spread])

    n_whole = len(values) // _BLOCK
    blocks = values[: n_whole * _BLOCK].reshape(n_whole, _BLOCK)
    tail = np.full(_BLOCK, values[-1], dtype=float)
    tail[: len(values) % _BLOCK] = values[n_whole * _BLOCK :]
    parts = [slice(first, min(first + _ROWS, n_whole)) for first in range(0, n_whole, _ROWS)]

    states = np.empty((n_whole + 1, gather.shape[1]))
    for part in parts:
        np.matmul(blocks[part], gather, out=states[part])
    states[-1] = tail @ gather
    past, future = np.hsplit(states.view(complex), 2)
    _carry(past, p, values[0])
    _carry(future[::-1], p, values[-1])

    filtered = np.empty(len(values), values.dtype)
    rows = filtered[: n_whole * _BLOCK].reshape(n_whole, _BLOCK)
    for part in parts:
        np.matmul(np.hstack([blocks[part], states[part]]), mix, out=rows[part])
    filtered[n_whole * _BLOCK :] = (np.append(tail, states[-1]) @ mix)[: len(values) % _BLOCK]
    if (zeros == 1).any():  # A high-pass: what was flat must come out flat, not as rounding noise.
        filtered[np.abs(filtered) < 1e-9 * np.abs(values).max()] = 0
    return filtered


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
    for column, pole in zip(sums.T, poles, strict=True):
        column[:] = sp.lfilter([0, 1], [1, -(pole**_BLOCK)], column, zi=[edge / (1 - pole)])[0]
