"""wav2sleep's classifier, and the input that its published weights expect."""

from ..._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
