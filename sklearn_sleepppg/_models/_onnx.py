"""Networks as ONNX files, to run where Python or PyTorch is not."""

import copy
import json
import os
import warnings
from importlib.metadata import version
from io import BytesIO
from typing import Any

import numpy as np
import torch
from sklearn.utils.validation import check_is_fitted
from torch import Tensor

from .._core import atomic_path
from ._cost import split_model

_OPSET = 17
_TOLERANCE = 1e-3  # of a probability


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
    It needs the ``onnx`` extra, which brings onnx and onnxruntime.
    """
    _, network = split_model(model)
    check_is_fitted(network)
    try:
        import onnx
        import onnxruntime
    except ImportError as error:
        raise ImportError(
            f"export_onnx needs {error.name}. Run pip install onnx onnxruntime."
        ) from error

    module = _Probabilities(copy.deepcopy(network.module_)).cpu().eval()
    graph = onnx.load_from_string(_trace(module, network.input_shape_))
    graph.graph.output[0].type.tensor_type.shape.dim[2].dim_value = len(network.classes_)
    facts = {"classes": network.classes_.tolist(), **network.layout_}
    onnx.helper.set_model_props(graph, {name: json.dumps(fact) for name, fact in facts.items()})
    graph.doc_string = f"{type(network).__name__} of sklearn-sleepppg {version('sklearn-sleepppg')}"
    content = graph.SerializeToString()

    session = onnxruntime.InferenceSession(content, providers=["CPUExecutionProvider"])
    rng = np.random.default_rng(0)
    for size in [(1, 1), (2, 23)]:
        x = rng.standard_normal((*size, *network.input_shape_), dtype=np.float32)
        with torch.no_grad():
            apart = np.abs(session.run(None, {"x": x})[0] - module(torch.tensor(x)).numpy()).max()
        if not apart <= _TOLERANCE:
            raise RuntimeError(
                f"ONNX Runtime's probabilities differ from PyTorch's by {apart:.2g}, so {path} was "
                "not written. Check that the model's weights are finite, or upgrade onnxruntime."
            )
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)


class _Probabilities(torch.nn.Module):
    def __init__(self, network: torch.nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, x: Tensor) -> Tensor:
        return self.network(x).transpose(1, 2).softmax(dim=2)


def _trace(module: torch.nn.Module, input_shape: tuple[int, ...]) -> bytes:
    """Export by tracing, which keeps a recurrent layer as one operator of any length."""
    file = BytesIO()
    tracer: dict[str, Any] = {"dynamo": False} if torch.__version__ >= "2.5" else {}
    with warnings.catch_warnings(), torch.no_grad():
        # The tracer warns of what might not hold for other sizes. `export_onnx` tries others.
        warnings.simplefilter("ignore")
        torch.onnx.register_custom_op_symbolic(  # The tracer lacks ``Tensor.mT``.
            "aten::mT", lambda graph, x: graph.op("Transpose", x, perm_i=[0, 2, 1]), _OPSET
        )
        torch.onnx.export(
            module,
            (torch.zeros(1, 7, *input_shape),),
            file,  # type: ignore[arg-type]
            input_names=["x"],
            output_names=["probabilities"],
            dynamic_axes={name: {0: "batch", 1: "n_epochs"} for name in ("x", "probabilities")},
            opset_version=_OPSET,
            **tracer,
        )
    return file.getvalue()
