"""Sleep staging from PPG, heartbeats and wrist movement, as scikit-learn estimators."""

import sys

from ._exports import attach
from ._moved import MovedModules

__getattr__, __dir__, __all__ = attach(__name__)
sys.meta_path.append(MovedModules())  # Asked last, when no module has the name.
