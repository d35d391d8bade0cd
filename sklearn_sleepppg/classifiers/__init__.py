"""Classifiers that take nights and return hypnograms."""

from .._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
