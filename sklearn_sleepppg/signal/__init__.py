"""Signal processing on plain arrays."""

from .._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
