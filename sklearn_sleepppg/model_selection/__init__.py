"""Cross-validation that keeps each person on one side."""

from .._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
