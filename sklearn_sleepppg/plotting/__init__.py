"""Figures in the style of scikit-learn's displays, in colours that the colour-blind tell apart.

Each display is drawn by a ``from_...`` method, on new axes or on the `ax` that it is given. It
keeps its data, its ``ax_`` and its ``figure_``, and ``plot`` draws it again.
"""

from .._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
