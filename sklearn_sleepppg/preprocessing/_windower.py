"""Choosing the epochs that a network sees together."""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from .._core import Recording, check_choice, check_number, read_only
from .._exports import public
from ._base import NightTransformer

_CONFIGS: dict[str, dict[str, Any]] = {
    "c01": {"n_epochs": 1200},
    "c02": {"n_epochs": 120},
    "c03": {"n_epochs": 60},
    "c04": {"n_epochs": 2},
    "c05": {"n_epochs": 4, "spacing": 30, "stride": 1},
}


@public("sklearn_sleepppg")
@dataclass(repr=False, eq=False)
class Windower(NightTransformer):
    """Say which epochs form each network input, in `Recording.windows`. No signal is copied.

    Every epoch is in a window. The last window is padded; if it would be less than a quarter
    full it starts earlier, so that a night's last few epochs still have their context.

    Parameters
    ----------
    n_epochs : int, default=1200
        The epochs in a window; 1200 is 10 h.
    spacing : int, default=1
        A window takes every `spacing`-th epoch; 30 is one in 15 minutes. Each of the `spacing`
        offsets gets its own windows.
    stride : int or None, default=None
        By how many of its own epochs a window follows the last, up to `n_epochs`. None is
        `n_epochs`. With 1, a window starts at each epoch where it fits. Classifiers average
        the probabilities where windows overlap.
    n_jobs : int or None, default=None
        The nights to handle at once, through joblib.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sleepppg import Recording, Signal
    >>> night = Recording(ppg=Signal(np.zeros(25 * 30 * 5), fs=25))
    >>> Windower(n_epochs=3).transform([night])[0].windows
    array([[ 0,  1,  2],
           [ 3,  4, -1]], dtype=int32)
    """

    n_epochs: int = 1200
    _: KW_ONLY
    spacing: int = 1
    stride: int | None = None
    n_jobs: int | None = None

    @classmethod
    def from_config(cls, name: str) -> Self:
        """Make one of the five configurations of Quino et al. (2024).

        Parameters
        ----------
        name : {"c01", "c02", "c03", "c04", "c05"}
            Windows of 10 h, 1 h, 30 min or 1 min; or four epochs that lie 15 min apart.

        Returns
        -------
        Windower

        Examples
        --------
        >>> Windower.from_config("c05")
        Windower(n_epochs=4, spacing=30, stride=1)
        """
        check_choice("name", name, _CONFIGS)
        return cls(**_CONFIGS[name])

    def _check_params(self) -> None:
        check_number("n_epochs", self.n_epochs, least=1, integer=True)
        check_number("spacing", self.spacing, least=1, integer=True)
        check_number(
            "stride", self.stride, least=1, most=self.n_epochs, integer=True, optional=True
        )

    def transform_night(self, night: Recording) -> Recording:
        """Return the night with its `windows`."""
        # A night that is cut out later gets windows of its own from this.
        windowing = partial(_windows, self.n_epochs, self.spacing, self.stride or self.n_epochs)
        return night._with(_windowing=windowing, _windows=windowing(night.n_epochs))


def _windows(length: int, spacing: int, stride: int, n_epochs: int) -> np.ndarray:
    """Place windows of `length` epochs in a night of `n_epochs`."""
    starts = []
    for offset in range(min(spacing, n_epochs)):
        n_spaced = len(range(offset, n_epochs, spacing))
        places = np.arange(0, max(n_spaced - length, 0) + stride, stride)
        starts.append(offset + spacing * np.minimum(places, max(n_spaced - length // 4, 0)))
    windows = np.sort(np.concatenate(starts))[:, None] + spacing * np.arange(length)
    windows[windows >= n_epochs] = -1
    return read_only(windows.astype(np.int32))
