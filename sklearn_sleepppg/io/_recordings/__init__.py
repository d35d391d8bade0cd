"""Reading recordings: a file for each format, listed in `_registry`."""

from ..._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
