"""Agreement between hypnograms, and the sleep measures of one."""

from .._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
