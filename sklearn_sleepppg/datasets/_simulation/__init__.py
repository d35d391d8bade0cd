"""Simulated cohorts."""

from ._nights import make_nights

__all__ = ["make_nights"]
