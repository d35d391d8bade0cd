"""The feature families: one value per epoch, from beats, heart rate or activity."""

from ..._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
