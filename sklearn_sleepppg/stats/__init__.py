"""The statistics of a validation study. The unit of every test and interval is the person."""

from .._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
