"""Reading recordings and hypnograms from the files that devices and labs write."""

from .._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
