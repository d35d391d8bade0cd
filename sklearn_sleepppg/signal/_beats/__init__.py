"""From waveforms to beats, and from beats to intervals that can be believed."""

from ..._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
