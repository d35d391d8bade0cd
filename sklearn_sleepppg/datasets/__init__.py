"""Cohorts of scored nights: loaded from a folder, downloaded or simulated."""

from .._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
