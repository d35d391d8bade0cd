"""Which way up a waveform is.

An upright pulse rises faster than it falls, so its slope is skewed to the positive side. An
upright ECG is itself skewed that way. Each block of 4 s votes with its skewness, so that a loud
artefact has no more say than a clean stretch.
"""

import numpy as np

VOTE_SECONDS = 4.0
_ENOUGH_VOTES = 200
_SLOPE_RATE = 25.0  # Hz. The slope of faster samples is mostly noise.


def polarity_votes(blocks: np.ndarray) -> np.ndarray:
    """Give a vote from -1 (upside down) to 1 for each row that is neither flat nor holds NaN."""
    blocks = blocks[np.ptp(blocks, axis=1) > 0]
    blocks -= blocks.mean(axis=1, keepdims=True)
    squares = blocks * blocks
    return np.clip((squares * blocks).mean(axis=1) / squares.mean(axis=1) ** 1.5, -1, 1)


def clearly_upside_down(values: np.ndarray, fs: float, *, by_slope: bool) -> bool:
    """Say whether blocks from all over a raw waveform agree that it points down."""
    size = int(VOTE_SECONDS * fs)
    if size < 8 or len(values) < size:
        return False
    blocks = values[: len(values) // size * size].reshape(-1, size)
    known = np.flatnonzero(np.isfinite(blocks[:, [0, -1]]).all(axis=1))
    blocks = blocks[known[:: len(known) // _ENOUGH_VOTES + 1]].astype(float)
    if by_slope:
        step = max(1, round(fs / _SLOPE_RATE))
        shape = (len(blocks), size // step, step)
        blocks = np.diff(blocks[:, : shape[1] * step].reshape(shape).mean(axis=2))
    if not len(votes := polarity_votes(blocks)):
        return False
    standard_error = votes.std() / np.sqrt(len(votes))
    return bool(votes.mean() < -max(0.05, 3 * standard_error))
