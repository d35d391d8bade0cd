"""Tables as people save them: text, workbooks and DataFrames, behind one sniffer."""

from ..._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
