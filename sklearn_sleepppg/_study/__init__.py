"""Validation studies: running them, their tables and their reports."""

from .._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
