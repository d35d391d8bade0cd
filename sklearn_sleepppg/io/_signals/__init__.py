"""From what a file holds to signals: which column is which, its unit, and one clock."""

from ..._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
