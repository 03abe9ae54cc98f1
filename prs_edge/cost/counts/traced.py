"""fvcore's count of one step in PyTorch.

fvcore sees nothing inside torch.nn.LSTM, so the step is run in PyTorch's primitive operators.
"""

import warnings

import torch
from torch import Tensor, nn

from prs_edge.cost.counts import Count
from prs_edge.models.model import Model
from prs_edge.predictor.in_torch import run_graph

_TORCHSCRIPT_IS_DEPRECATED = ".*torch.jit"  # and fvcore is built on it

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", _TORCHSCRIPT_IS_DEPRECATED)
    from fvcore.nn import FlopCountAnalysis
    from fvcore.nn.jit_handles import elementwise_flop_counter, linear_flop_jit

_GATES = ("add", "sub", "mul", "relu", "leaky_relu", "cumsum")
_ACTIVATIONS = ("tanh", "sigmoid", "softmax", "log", "exp")
_NO_ARITHMETIC = ("cat", "narrow", "nan_to_num", "clamp", "minimum", "maximum", "full")


class Step(nn.Module):
    """A float model's step: its graph's inputs to its outputs, each (batch, size)."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.graph = model.graph
        self.weights = {name: torch.tensor(array) for name, array in model.weights.items()}

    def forward(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        named = dict(zip(self.graph.inputs, inputs, strict=True))
        values = run_graph(self.graph, self.weights, named)
        return tuple(values[name] for name in self.graph.outputs)


def count_model(model: Model) -> Count:
    inputs = tuple(torch.zeros(1, model.graph.sizes[name]) for name in model.graph.inputs)
    return count_module(Step(model), inputs)


def count_module(module: nn.Module, inputs: tuple[Tensor, ...]) -> Count:
    """Trace one call. An operator that has no rule here is an error, where fvcore would warn."""
    analysis = FlopCountAnalysis(module, inputs).clear_op_handles()
    analysis.unsupported_ops_warnings(False).uncalled_modules_warnings(False)
    analysis.set_op_handle("aten::linear", linear_flop_jit)
    for op in (*_GATES, *_ACTIVATIONS):
        analysis.set_op_handle(f"aten::{op}", elementwise_flop_counter(0, 1))
    for op in _NO_ARITHMETIC:
        analysis.set_op_handle(f"aten::{op}", None)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _TORCHSCRIPT_IS_DEPRECATED)
        counts = analysis.by_operator()
    if unknown := analysis.unsupported_ops():
        raise NotImplementedError(f"fvcore cannot count {', '.join(sorted(unknown))}")
    gates, activations = (sum(int(counts[op]) for op in ops) for ops in (_GATES, _ACTIVATIONS))
    return Count(2 * int(counts["linear"]), gates, activations)  # fvcore calls a MAC a FLOP
