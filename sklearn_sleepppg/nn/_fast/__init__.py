"""The same results as the plain layers give, in less time and memory."""

from ..._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
