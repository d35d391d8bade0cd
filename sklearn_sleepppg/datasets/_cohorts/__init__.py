"""The published cohorts, a file each. The stub beside this file is their registry."""

from ..._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
