"""A step as the kernel calls that its C makes. Nothing here knows of cells."""

from dataclasses import dataclass
from functools import lru_cache

from prs_edge.cost.profile import Kernel
from prs_edge.exporters.c.memory import lowered, plan_memory
from prs_edge.exporters.c.step import kernel_calls
from prs_edge.predictor.architectures import build_graph
from prs_edge.predictor.card import Card
from prs_edge.predictor.graph import Graph
from prs_edge.predictor.model import Model
from prs_edge.predictor.spec import Spec

# From a kernel of the generated C to the field of Timing that times it.
_TIMED_AS = {
    "dense": "dense",
    "apply_tanh": "tanh",
    "apply_sigmoid": "sigmoid",
    "apply_softmax": "softmax",
    "multiply": "mul",
    "add": "add",
    "subtract": "add",
    "copy": "move",
    "save": "move",
    "fill": "fill",
    "clip": "guard",
    "make_finite": "guard",
}


@dataclass(frozen=True)
class Call:
    """Only a matrix product has columns."""

    kernel: str
    layer: str
    values: int
    columns: int = 0


@dataclass(frozen=True)
class Work:
    """`matrices` holds the first product with each stored matrix. Sizes are in values."""

    calls: tuple[Call, ...]
    matrices: tuple[Call, ...]
    state: int
    scratch: int

    @property
    def kernels(self) -> set[str]:
        return {call.kernel for call in self.calls}

    @property
    def macs(self) -> int:
        return sum(call.values * call.columns for call in self.calls)


@lru_cache(maxsize=256)
def step_work(spec: Spec, number_format: str) -> Work:
    graph = build_graph(spec)
    return graph_work(graph.without_guards() if number_format == "quant" else graph)


def graph_work(graph: Graph) -> Work:
    shell = Model(Card(Spec(), {}, ""), graph, {})  # no call depends on a weight
    matrices = {
        node.param: Call("dense", node.layer, *graph.shapes[f"{node.param}.weight"])
        for node in reversed(graph.nodes)
        if node.op == "dense"
    }
    return Work(
        tuple(Call(_TIMED_AS[c.kernel], c.layer, *c.sizes) for c in kernel_calls(shell)),
        tuple(matrices.values()),
        sum(graph.sizes[name] for name in graph.states),
        sum(plan_memory(lowered(shell).graph).scratch.values()),
    )


def amounts(call: Call, kernel: Kernel) -> dict[str, int]:
    """How often a call pays each of the kernel's TERMS."""
    loose = loose_values(call, kernel)
    values = padded(call.values - loose, kernel.value_multiple)
    return {
        "call": 1,
        "value": values,
        "mac": values * padded(call.columns, kernel.column_multiple),
        "loose_value": loose,
        "loose_mac": loose * call.columns,
        "loose_tail": loose * (call.columns % kernel.loose_columns),
    }


def loose_values(call: Call, kernel: Kernel) -> int:
    """The outputs past the last whole panel, if they are few enough to go one by one."""
    left = call.values % kernel.panel
    return left if left <= kernel.loose_limit else 0


def padded(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple
