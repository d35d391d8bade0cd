"""GRU and LSTM layers as ONNX's own operators.

PyTorch's exporter steps through a recurrent layer to learn the shape of its output, and so can fix
the example's length in the graph. These stand-ins state the shape instead.
"""

from typing import Any

import torch
from torch import Tensor, nn

#: Where each of ONNX's gates is among PyTorch's.
_GATE_ORDER = {"GRU": (1, 0, 2), "LSTM": (0, 3, 1, 2)}


def replace_recurrent_layers(module: nn.Module) -> None:
    """Swap each GRU and LSTM inside a module for a stand-in, which can only be exported."""
    for name, layer in list(module.named_children()):
        if type(layer) in (nn.GRU, nn.LSTM) and layer.bias and not layer.proj_size:
            setattr(module, name, _Recurrent(layer))
        else:
            replace_recurrent_layers(layer)


class _Recurrent(nn.Module):
    """Takes and gives what the GRU or LSTM does, for a batch of sequences."""

    def __init__(self, source: Any) -> None:
        super().__init__()
        self.batch_first, self.hidden_size = source.batch_first, source.hidden_size
        self.layers = nn.ModuleList(_Layer(source, depth) for depth in range(source.num_layers))

    def forward(self, x: Tensor, hx: Any = None) -> tuple[Tensor, Any]:
        x = x.transpose(0, 1) if self.batch_first else x
        starts = () if hx is None else hx if isinstance(hx, tuple) else (hx,)
        ends = []
        for depth, layer in enumerate(self.layers):
            x, *end = layer(x, *(start.chunk(len(self.layers))[depth] for start in starts))
            ends.append(end)
        states = tuple(torch.cat(state) for state in zip(*ends, strict=True))
        x = x.transpose(0, 1) if self.batch_first else x
        return x, states[0] if len(states) == 1 else states


class _Layer(nn.Module):
    """One layer, in one direction or both, on (time, batch, width)."""

    def __init__(self, source: Any, depth: int) -> None:
        super().__init__()
        self.operator, self.hidden_size = source.mode, int(source.hidden_size)
        suffixes = ["", "_reverse"] if source.bidirectional else [""]

        def gather(kind: str) -> Tensor:
            order, directions = _GATE_ORDER[self.operator], []
            for suffix in suffixes:
                gates = getattr(source, f"{kind}_l{depth}{suffix}").detach().chunk(len(order))
                directions.append(torch.cat([gates[place] for place in order]))
            return torch.stack(directions)

        self.input_weights = nn.Parameter(gather("weight_ih"))
        self.state_weights = nn.Parameter(gather("weight_hh"))
        self.biases = nn.Parameter(torch.cat([gather("bias_ih"), gather("bias_hh")], dim=1))

    def forward(self, x: Tensor, *starts: Tensor) -> tuple[Tensor, ...]:
        n_directions = len(self.biases)
        state = (n_directions, x.shape[1], self.hidden_size)
        shapes = [(x.shape[0], *state), state]
        settings: dict[str, Any] = {
            "hidden_size": self.hidden_size,
            "direction": "bidirectional" if n_directions == 2 else "forward",
        }
        if self.operator == "GRU":
            settings["linear_before_reset"] = 1
        else:
            shapes.append(state)  # The cell's.
        weights = [self.input_weights, self.state_weights, self.biases]
        outputs, *ends = torch.onnx.ops.symbolic_multi_out(
            self.operator,
            [x, *weights, None, *starts] if starts else [x, *weights],
            settings,
            dtypes=[x.dtype] * len(shapes),
            shapes=shapes,
        )
        return outputs.transpose(1, 2).flatten(2), *ends
