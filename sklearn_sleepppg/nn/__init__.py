"""The networks as PyTorch modules.

Each maps `x` of shape (batch, n_epochs, ...) to logits of shape (batch, n_stages, n_epochs).
An optional boolean `mask` of shape (batch, n_epochs) is False on padding, which comes last.
"""

from .._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
