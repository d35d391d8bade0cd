"""Sleep staging from PPG, heartbeats and wrist movement, as scikit-learn estimators."""

from ._exports import attach
from ._moved import keep_moved_modules_importable

__getattr__, __dir__, __all__ = attach(__name__)
keep_moved_modules_importable()
