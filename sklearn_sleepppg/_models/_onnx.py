"""Networks as ONNX files, to run where Python or PyTorch is not."""

import copy
import json
import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

import numpy as np
import torch
from sklearn.utils.validation import check_is_fitted
from torch import Tensor

from .._core import atomic_path
from ._cost import split_model
from ._onnx_recurrent import replace_recurrent_layers

_OPSET = 18
_TOLERANCE = 1e-3  # of a probability
_ANY_SIZE = "A module's forward must not branch or loop on the size or the values of its input."


def export_onnx(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a model's network as an ONNX file that takes nights of any length.

    The graph maps ``x``, float32 of shape (batch, n_epochs, n_values), to ``probabilities`` of
    shape (batch, n_epochs, n_stages). `network_input` gives ``x`` for a night: preprocessing,
    windows and the rules for gaps and rest are not in the graph. The metadata entry ``classes``
    lists the stages in JSON. Nothing is written unless ONNX Runtime agrees with PyTorch.

    Parameters
    ----------
    model : fitted network classifier, or fitted Pipeline that ends in one
        The model.
    path : path-like
        The file to write, atomically. One that exists is replaced.

    Notes
    -----
    It needs the ``onnx`` extra, which brings onnx, onnxruntime and onnxscript.
    """
    _, network = split_model(model)
    check_is_fitted(network)
    try:
        import onnx
        import onnxruntime
        import onnxscript  # noqa: F401
    except ImportError as error:
        raise ImportError(
            f"export_onnx needs {error.name}. Run pip install onnx onnxruntime onnxscript."
        ) from error

    module = _Probabilities(copy.deepcopy(network.module_)).cpu().eval()
    try:
        graph = _graph(module, network.input_shape_)
    except torch.onnx.OnnxExporterError as error:
        raise RuntimeError(
            f"{path} was not written, since PyTorch cannot export the network. {_ANY_SIZE}"
        ) from error
    facts = {"classes": network.classes_.tolist(), **network.layout_}
    onnx.helper.set_model_props(graph, {name: json.dumps(fact) for name, fact in facts.items()})
    graph.doc_string = f"{type(network).__name__} of sklearn-sleepppg {version('sklearn-sleepppg')}"
    content = graph.SerializeToString()

    session = onnxruntime.InferenceSession(content, providers=["CPUExecutionProvider"])
    if fault := _disagreement(session, module, network.input_shape_):
        raise RuntimeError(f"{path} was not written. {fault}")
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)
    if getattr(network, "mesa_weight", 0):
        warnings.warn(
            f"{path} holds the ensemble's own networks, but not sleepecg's, which mesa_weight "
            "blends in where there are beats. It gives the probabilities of mesa_weight=0.",
            stacklevel=2,
        )


def _disagreement(session: Any, module: torch.nn.Module, input_shape: tuple[int, ...]) -> str:
    """Run both on other sizes than the example's, and say what goes wrong, if anything."""
    rng = np.random.default_rng(0)
    for batch, n_epochs in [(1, 1), (2, 23)]:
        x = rng.standard_normal((batch, n_epochs, *input_shape), dtype=np.float32)
        try:
            (found,) = session.run(None, {"x": x})
        except Exception as error:  # ONNX Runtime's errors share no other base.
            return f"ONNX Runtime fails on {n_epochs} epochs ({error!s:.200}). {_ANY_SIZE}"
        with torch.no_grad():
            apart = np.abs(found - module(torch.tensor(x)).numpy()).max()
        if not apart <= _TOLERANCE:
            return (
                f"ONNX Runtime's probabilities differ from PyTorch's by {apart:.2g}. Check that "
                "the model's weights are finite, or upgrade onnxruntime."
            )
    return ""


class _Probabilities(torch.nn.Module):
    def __init__(self, network: torch.nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, x: Tensor) -> Tensor:
        return self.network(x).transpose(1, 2).softmax(dim=2)


def _graph(module: torch.nn.Module, input_shape: tuple[int, ...]) -> Any:
    """Export a module for any batch and any number of epochs, as an ``onnx.ModelProto``."""
    module = copy.deepcopy(module)
    replace_recurrent_layers(module)
    example = torch.ones(2, 7, *input_shape)  # The exporter takes a size of 1 for a fixed one.
    with _quiet_exporter(), torch.no_grad():
        program = torch.onnx.export(
            module.eval(),
            (example,),
            dynamo=True,
            input_names=["x"],
            output_names=["probabilities"],
            dynamic_shapes={"x": {0: "batch", 1: "n_epochs"}},
            opset_version=_OPSET,
            verbose=False,
        )
    assert program is not None
    for node in program.model.graph.all_nodes():
        node.metadata_props.clear()  # Stack traces, with the paths of this machine.
    return program.model_proto


@contextmanager
def _quiet_exporter() -> Iterator[None]:
    """Hide what the exporter says of its own insides, such as that torchvision is missing."""
    logger = logging.getLogger("torch.onnx")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)
