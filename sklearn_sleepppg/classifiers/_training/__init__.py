"""How a network is fitted. Start at `NetworkClassifier._fit`, which ends in the one loop."""

from ..._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
