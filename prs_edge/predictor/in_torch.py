"""A graph in PyTorch's primitive operators, to be trained or traced."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn

from prs_edge.predictor.cells import CELLS
from prs_edge.predictor.fixed_point import Primitive, Program
from prs_edge.predictor.graph import INPUT, Builder, Graph, next_name
from prs_edge.predictor.operations import Op

_PRIMITIVES: dict[Primitive, Callable[..., Any]] = {
    Primitive.NUMBER: lambda number: torch.full((1, 1), number),
    Primitive.ADD: torch.add,
    Primitive.SUB: torch.sub,
    Primitive.MUL: torch.mul,
    Primitive.LOG: torch.log,
    Primitive.EXP: torch.exp,
    Primitive.MIN: torch.minimum,
    Primitive.MAX: torch.maximum,
    Primitive.CUMSUM: lambda x: x.cumsum(1),
    Primitive.SLICE: lambda x, start, size: x.narrow(1, start, size),
    Primitive.CONCAT: lambda *parts: torch.cat(parts, 1),
}


def _run(program: Callable[..., Program], *inputs: Tensor, **settings: float) -> tuple[Tensor, ...]:
    return program(False, *(int(x.shape[1]) for x in inputs), **settings).run(_PRIMITIVES, *inputs)


# As each operation's meaning: operands, then weights, then settings by keyword.
FUNCTIONS: dict[Op, Callable[..., Any]] = {
    Op.DENSE: lambda x, weight, bias, rows: nn.functional.linear(x, weight, bias),
    Op.CONSTANT: lambda stored, size: stored,
    Op.ADD: torch.add,
    Op.SUB: torch.sub,
    Op.MUL: torch.mul,
    Op.TANH: torch.tanh,
    Op.SIGMOID: torch.sigmoid,
    Op.RELU: torch.relu,
    Op.LEAKY_RELU: lambda x, slope: nn.functional.leaky_relu(x, slope),
    Op.SOFTMAX: lambda x: x.softmax(1),
    Op.CONCAT: lambda *parts: torch.cat(parts, 1),
    Op.SLICE: lambda x, start, size: x.narrow(1, start, size),
    Op.FINITE: torch.nan_to_num,
    Op.CLIP: lambda x, limit: x.clamp(-limit, limit),
    **{op: partial(_run, op.rule.program) for op in Op if op.rule.program},
}


def run_graph(
    graph: Graph, weights: Mapping[str, Tensor], inputs: Mapping[str, Tensor]
) -> dict[str, Tensor]:
    """Every value (batch, size) of one step, from its named inputs. Gradients flow through it."""
    return graph.run(lambda node, *x: FUNCTIONS[node.op](*x, **node.settings), weights, inputs)


def run_steps(
    graph: Graph, weights: Mapping[str, Tensor], stream: Tensor, result: str, state: Any = None
) -> tuple[Tensor, dict[str, Tensor]]:
    """The value `result` at each time of (time, batch, size), and the state, which starts at 0."""
    state = state or {x: stream.new_zeros(stream.shape[1], graph.sizes[x]) for x in graph.states}
    results = []
    for newest in stream:
        values = run_graph(graph, weights, {INPUT: newest, **state})
        state = {name: values[next_name(name)] for name in state}
        results.append(values[result])
    return torch.stack(results), state


class CellLayer(nn.Module):
    """A recurrent layer that runs a cell's own equations, for cells that PyTorch does not have.

    It is called as torch.nn.LSTM is, and its weights have the names of the graph's layer `name`.
    """

    def __init__(self, kind: str, name: str, inputs: int, width: int) -> None:
        super().__init__()
        b = Builder(inputs)
        b.layer = name
        self.result, self.graph = CELLS[kind](b, INPUT, width), b.graph
        self.arrays = nn.ParameterList(
            torch.empty(shape).uniform_(-(width**-0.5), width**-0.5)
            for shape in self.graph.shapes.values()
        )

    @property
    def weights(self) -> dict[str, Tensor]:
        return dict(zip(self.graph.shapes, self.arrays, strict=True))

    def forward(self, x: Tensor, memory: Any = None) -> tuple[Tensor, dict[str, Tensor]]:
        """From (time, batch, inputs): the outputs (time, batch, width) and the states."""
        return run_steps(self.graph, self.weights, x, self.result, memory)
