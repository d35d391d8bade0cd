"""Hypnogram files. Each format is parsed to a `Scoring`, which is then put on the epoch grid."""

from ..._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
