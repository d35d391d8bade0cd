"""Sleep staging from PPG, heartbeats and wrist movement, as scikit-learn estimators."""

from ._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
