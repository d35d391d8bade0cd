"""Fitted models: their files, the pretrained ones, ONNX and cost."""

from .._exports import attach

__getattr__, __dir__, __all__ = attach(__name__)
