"""The data model, and the checks, files and digests that all estimators share."""

from .._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
