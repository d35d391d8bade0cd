"""What classifiers read of a night: signals on a grid, feature tables, and varied copies."""

from ..._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
