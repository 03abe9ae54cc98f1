"""The paper's network in PyTorch's own layers, and the translation of its weights to ours.

Gate order and the handling of PyTorch's two biases are known here and nowhere else.
"""

from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from prs_edge.families import front_end
from prs_edge.families.spec import Spec
from prs_edge.predictor.in_torch import CellLayer
from prs_edge.types import Array

_MODULES = {"lstm": nn.LSTM, "gru": nn.GRU, "rnn": nn.RNN}
_PARAMETERS = ("weight_ih_l0", "weight_hh_l0", "bias_ih_l0", "bias_hh_l0")


class Network(nn.Module):
    """Delay line, dense tanh, recurrent stack and output layer.

    It takes a window of the spec's samples, unless it is given a number of other `inputs`.
    """

    def __init__(self, spec: Spec, inputs: int = 0) -> None:
        super().__init__()
        self.spec = spec
        width = spec.layers[0].width
        self.input = nn.Linear(inputs or (spec.taps + 1) * spec.features_in, width)
        self.cells: list[tuple[str, str, nn.Module]] = []  # with the graph's name, and the kind
        for number, layer in enumerate(spec.layers, 1):
            name, kind = f"{layer.kind}{number}", layer.kind
            # PyTorch's own layers are faster than one that runs a cell's equations.
            make = _MODULES.get(kind, partial(CellLayer, kind, name))
            self.cells.append((name, kind, make(width, layer.width)))
            width = layer.width
        self.stack = nn.ModuleList(module for _, _, module in self.cells)
        self.output = nn.Linear(width, spec.values)

    def forward(self, values: Tensor, memory: list[Any] | None = None) -> tuple[Tensor, list[Any]]:
        """From (taps + time, batch, features): forecasts (time, batch, values) and the memory."""
        windows = values.unfold(0, self.spec.taps + 1, 1).transpose(2, 3).flatten(2)
        x = torch.tanh(self.input(windows))
        memory = list(memory or [None] * len(self.stack))
        for index, layer in enumerate(self.stack):
            x, memory[index] = layer(x, memory[index])
        forecast = self.output(x)
        return torch.tanh(forecast) if self.spec.tanh_output else forecast, memory

    def weights(self, centre: float = 0.0, spread: float = 1.0) -> dict[str, Array]:
        """Our weights, for a network that worked on (values - centre) / spread.

        The scaling is folded into the first and last layers. A tanh output takes no centre.
        """
        weight, bias = _numpy(self.input.weight) / spread, _numpy(self.input.bias)
        dense = {"input_sums": (weight, bias - centre * weight.sum(axis=1))}
        arrays = front_end.weights(self.spec)
        for name, kind, layer in self.cells:
            if isinstance(layer, CellLayer):
                arrays |= {key: _numpy(array) for key, array in layer.weights.items()}
            else:
                theirs = (_numpy(getattr(layer, key)) for key in _PARAMETERS)
                dense |= _cell_to_ours(name, kind, *theirs)
        weight, bias = _numpy(self.output.weight), _numpy(self.output.bias)
        if self.spec.tanh_output:
            assert centre == 0, "a tanh output cannot be shifted"
            dense["output_sums"], arrays["output_gain"] = (weight, bias), np.array([spread])
        else:
            dense["output_sums"] = (weight * spread, bias * spread + centre)
        for name, (weight, bias) in dense.items():
            arrays |= {f"{name}.weight": weight, f"{name}.bias": bias}
        return {name: array.astype(np.float32) for name, array in arrays.items()}

    @classmethod
    def from_weights(
        cls, spec: Spec, weights: dict[str, Array], centre: float = 0.0, spread: float = 1.0
    ) -> "Network":
        """The inverse of `weights`. A tanh output's gain is left out."""
        network = cls(spec, weights["input_sums.weight"].shape[1])
        arrays = {
            f"{layer}.{key}": weights[f"{layer}_sums.{key}"]
            for layer in ("input", "output")
            for key in ("weight", "bias")
        }
        arrays["input.bias"] = arrays["input.bias"] + centre * arrays["input.weight"].sum(axis=1)
        arrays["input.weight"] = arrays["input.weight"] * spread
        if not spec.tanh_output:
            arrays["output.bias"] = (arrays["output.bias"] - centre) / spread
            arrays["output.weight"] = arrays["output.weight"] / spread
        for index, (name, kind, layer) in enumerate(network.cells):
            if isinstance(layer, CellLayer):
                cell = {f"arrays.{at}": weights[key] for at, key in enumerate(layer.weights)}
            else:
                cell = dict(zip(_PARAMETERS, _cell_from_ours(name, kind, weights), strict=True))
            arrays |= {f"stack.{index}.{key}": array for key, array in cell.items()}
        network.load_state_dict({name: torch.tensor(array) for name, array in arrays.items()})
        return network


def _numpy(parameter: Tensor) -> Array:
    return parameter.detach().numpy().astype(float)


def _swap_last_gates(rows: Array) -> Array:
    """PyTorch's LSTM rows end candidate, output; ours end output, candidate."""
    first, second, third, fourth = np.split(rows, 4)
    return np.concatenate([first, second, fourth, third])


def _cell_to_ours(
    name: str, kind: str, w_ih: Array, w_hh: Array, b_ih: Array, b_hh: Array
) -> dict[str, tuple[Array, Array]]:
    weight, bias = np.hstack([w_ih, w_hh]), b_ih + b_hh
    if kind == "lstm":
        return {f"{name}_sums": (_swap_last_gates(weight), _swap_last_gates(bias))}
    if kind == "gru":
        gates = 2 * w_hh.shape[1]
        return {
            f"{name}_sums": (weight[:gates], bias[:gates]),
            f"{name}_present": (w_ih[gates:], b_ih[gates:]),
            f"{name}_past": (w_hh[gates:], b_hh[gates:]),
        }
    return {f"{name}_sums": (weight, bias)}


def _cell_from_ours(name: str, kind: str, weights: dict[str, Array]) -> tuple[Array, ...]:
    weight, b_ih = weights[f"{name}_sums.weight"], weights[f"{name}_sums.bias"]
    width = len(b_ih) // {"lstm": 4, "gru": 2, "rnn": 1}[kind]
    b_hh = np.zeros_like(b_ih)
    if kind == "lstm":
        weight, b_ih = _swap_last_gates(weight), _swap_last_gates(b_ih)
    if kind == "gru":
        candidate = np.hstack([weights[f"{name}_present.weight"], weights[f"{name}_past.weight"]])
        weight = np.vstack([weight, candidate])
        b_ih = np.concatenate([b_ih, weights[f"{name}_present.bias"]])
        b_hh = np.concatenate([b_hh, weights[f"{name}_past.bias"]])
    return weight[:, :-width], weight[:, -width:], b_ih, b_hh
