"""The network of Sridhar et al. (2020)."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from .._exports import public
from ._blocks import Conv, TemporalBlock, from_planes, map_epochs, residual_stack, to_planes

_SLOPE = 0.15


@public("sklearn_sleepppg.nn")
class DTS(nn.Module):
    """Residual blocks on a patch of heart rate around each epoch, then dilated convolutions.

    Parameters
    ----------
    n_stages : int, default=4
        The number of logits per epoch.
    samples_per_epoch : int, default=60
        The length of an epoch in the input.
    patch_size : int, default=256
        The samples that are centred on each epoch.
    widths : sequence of int, default=(8, 16, 32, 64)
        The channels of the input convolution, and of each residual block.
    embedding_size : int, default=128
        The values per epoch in the temporal blocks.
    n_temporal_blocks : int, default=2
        The number of temporal blocks.
    kernel_size : int, default=7
        The odd kernel size of their convolutions.
    dilations : sequence of int, default=(2, 4, 8, 16, 32)
        One convolution for each, in every temporal block.
    dropout : float, default=0.2
        The dropout rate of the temporal blocks.

    Examples
    --------
    >>> import torch
    >>> DTS()(torch.zeros(2, 10, 60)).shape
    torch.Size([2, 4, 10])
    """

    def __init__(
        self,
        n_stages: int = 4,
        samples_per_epoch: int = 60,
        *,
        patch_size: int = 256,
        widths: Sequence[int] = (8, 16, 32, 64),
        embedding_size: int = 128,
        n_temporal_blocks: int = 2,
        kernel_size: int = 7,
        dilations: Sequence[int] = (2, 4, 8, 16, 32),
        dropout: float = 0.2,
    ) -> None:
        super().__init__()
        self.samples_per_epoch, self.patch_size = samples_per_epoch, patch_size
        self.stem = Conv(1, widths[0], 1)
        self.blocks, n_left = residual_stack(widths, patch_size, depth=2, norm=False, slope=_SLOPE)
        self.dense = nn.Linear(n_left, embedding_size)
        self.temporal = nn.ModuleList(
            TemporalBlock(embedding_size, kernel_size, dilations, dropout, _SLOPE)
            for _ in range(n_temporal_blocks)
        )
        self.head = Conv(embedding_size, n_stages, 1)

    def forward(self, x: Tensor, mask: Tensor | None = None) -> Tensor:
        """Give each epoch's logits.

        Parameters
        ----------
        x : Tensor of shape (batch, n_epochs, samples_per_epoch)
            The scaled heart rate.
        mask : Tensor of bool, of shape (batch, n_epochs), optional
            False on the padding, which then affects nothing.

        Returns
        -------
        Tensor of shape (batch, n_stages, n_epochs)
        """
        if mask is not None:
            x = torch.where(mask[..., None], x, 0)
        features = to_planes(map_epochs(self._embed, self._patches(x), mask))
        for block in self.temporal:
            features = block(features, mask)
        return self.head(features).squeeze(2)

    def _patches(self, x: Tensor) -> Tensor:
        """Join each epoch to `reach` neighbours on either side, and cut out the middle."""
        reach = self.patch_size // (2 * self.samples_per_epoch) + 1
        padded = F.pad(x, (0, 0, reach, reach))
        around = torch.cat([padded[:, i : i + x.shape[1]] for i in range(2 * reach + 1)], dim=2)
        start = ((2 * reach + 1) * self.samples_per_epoch - self.patch_size) // 2
        return around[..., start : start + self.patch_size]

    def _embed(self, patches: Tensor) -> Tensor:
        encoded = self.blocks(self.stem(to_planes(patches.unsqueeze(2))))
        return F.leaky_relu(self.dense(from_planes(encoded).flatten(1)), _SLOPE)
