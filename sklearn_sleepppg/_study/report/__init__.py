"""HTML reports and CSV tables, in which a user's text stays text."""

from ..._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
