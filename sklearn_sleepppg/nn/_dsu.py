"""Domain shifts with uncertainty."""

import torch
from torch import Tensor, nn

from .._exports import public
from ._recurrent import at_least_float32

_EPSILON = 1e-6


@public("sklearn_sleepppg.nn")
class DSU(nn.Module):
    """Perturb each sample's mean and SD by as much as they vary in the batch (Li et al. 2022).

    It acts in training only. A batch of one sample has no variation, and passes almost unchanged.

    Parameters
    ----------
    p : float, default=0.5
        The probability that a batch is perturbed.

    Examples
    --------
    >>> import torch
    >>> x = torch.randn(8, 128, 50)
    >>> torch.equal(DSU(p=1.0)(x), x), torch.equal(DSU(p=1.0).eval()(x), x)
    (False, True)
    """

    def __init__(self, p: float = 0.5) -> None:
        super().__init__()
        if not 0 <= p <= 1:
            raise ValueError(f"p must be a probability, from 0 to 1; got {p!r}.")
        self.p = p

    def forward(self, x: Tensor, mask: Tensor | None = None) -> Tensor:
        """Perturb the features.

        Parameters
        ----------
        x : Tensor of shape (batch, channels, time)
            The features.
        mask : Tensor of bool, of shape (batch, time), optional
            False on the padding, which enters no statistic and is returned as it came.

        Returns
        -------
        Tensor of shape (batch, channels, time)
        """
        if not self.training or float(torch.rand(())) >= self.p:
            return x
        real = torch.ones_like(x[:, :1], dtype=torch.bool) if mask is None else mask[:, None]
        precise = at_least_float32(x)
        mean, centred, sd = _moments(precise, real, dim=2)
        present = real.any(dim=2, keepdim=True)
        new_mean = mean + torch.randn_like(mean) * _moments(mean, present, dim=0)[2]
        new_sd = sd + torch.randn_like(sd) * _moments(sd, present, dim=0)[2]
        return torch.where(real, (new_sd * centred / sd + new_mean).to(x.dtype), x)

    def extra_repr(self) -> str:
        """Show the probability."""
        return f"p={self.p}"


def _moments(x: Tensor, real: Tensor, dim: int) -> tuple[Tensor, Tensor, Tensor]:
    """Return the mean, the deviations from it and the SD along `dim`, over what is `real`."""
    count = real.sum(dim, keepdim=True)
    mean = torch.where(real, x, 0).sum(dim, keepdim=True) / count.clamp(min=1)
    centred = torch.where(real, x - mean, 0)
    variance = centred.square().sum(dim, keepdim=True) / (count - 1).clamp(min=1)
    return mean, centred, (variance + _EPSILON).sqrt()
