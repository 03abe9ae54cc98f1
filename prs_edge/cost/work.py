"""A step as the kernel calls that its C makes. Nothing here knows of cells."""

from dataclasses import dataclass
from functools import lru_cache

from prs_edge.cost.profile import Kernel
from prs_edge.exporters.c.memory import lowered, plan_memory
from prs_edge.exporters.c.step import KernelCall, kernel_calls
from prs_edge.families.architectures import graph_of
from prs_edge.families.spec import Spec
from prs_edge.models.card import Card
from prs_edge.models.model import Model
from prs_edge.predictor.graph import Graph, Node
from prs_edge.predictor.operations import Cost, Op


@dataclass(frozen=True)
class Call:
    """`kernel` is a cost class. A matrix product has columns.

    For `online`, the values are its tail, the columns its horizon, and `results` its outputs.
    `parts` is the same work in the basic classes, for a profile that does not time this one.
    """

    kernel: str
    layer: str
    values: int
    columns: int = 0
    parts: tuple["Call", ...] = ()
    results: int = 0


@dataclass(frozen=True)
class Work:
    """`stored` holds the first use of each stored matrix, and each constant with no columns."""

    calls: tuple[Call, ...]
    stored: tuple[Call, ...]
    state_bytes: int
    scratch_bytes: int

    @property
    def kernels(self) -> set[str]:
        return {call.kernel for call in self.calls}

    @property
    def macs(self) -> int:
        """Of the matrices, each of which is a weight to load."""
        return sum(x.values * x.columns for call in self.calls for x in call.parts or [call])

    @property
    def other_products(self) -> int:
        """Within operations such as `online`, which has no matrix."""
        return sum(x.values for call in self.calls for x in call.parts if x.kernel == Cost.MUL)


def step_work(spec: Spec, number_format: str) -> Work:
    return _work_in(graph_of(spec), number_format)


@lru_cache(maxsize=256)
def _work_in(graph: Graph, number_format: str) -> Work:
    graph = graph.in_format(number_format)
    shell = Model(Card(Spec(), {}, ""), graph, {})  # no call depends on a weight
    stored = {node.param: _stored(graph, node) for node in reversed(graph.nodes) if node.param}
    memory = plan_memory(lowered(shell).graph, number_format)
    calls = tuple(_timed(graph, call) for call in kernel_calls(shell))
    return Work(calls, tuple(stored.values()), memory.state_bytes, memory.scratch_bytes)


def _stored(graph: Graph, node: Node) -> Call:
    if node.op is not Op.DENSE:
        return Call(node.op, node.layer, graph.sizes[node.output])
    rows, columns = graph.shapes[f"{node.param}.weight"]
    return Call(Cost.DENSE, node.layer, rows, columns)


def _timed(graph: Graph, call: KernelCall) -> Call:
    node, rule = call.node, call.node.op.rule
    assert rule.cost, "what takes no time makes no call"
    sizes = (graph.sizes[name] for name in node.inputs)
    parts = rule.parts(*sizes, **node.settings) if rule.parts else []
    basic = tuple(Call(cost, node.layer, values, columns) for cost, values, columns in parts)
    values, columns = (*call.sizes, 0)[:2]
    return Call(
        rule.cost.value, node.layer, values, columns, basic, graph.sizes.get(node.output, 0)
    )


def amounts(call: Call, kernel: Kernel) -> dict[str, int]:
    """How often a call pays each of the kernel's TERMS."""
    loose = loose_values(call, kernel)
    values = padded(call.values - loose, kernel.value_multiple)
    in_panels, loose = call.values - loose, padded(loose, kernel.loose_multiple)
    partial = in_panels % kernel.panel
    return {
        "call": 1,
        "value": values,
        "mac": values * padded(call.columns, kernel.column_multiple),
        "column": call.columns,
        "result": call.results,
        "any_panel": in_panels > 0,
        "each_panel": padded(in_panels, kernel.panel) // kernel.panel,
        "partial_panel": partial > 0,
        "partial_value": partial,
        "loose_value": loose,
        "loose_mac": loose * padded(call.columns, kernel.loose_column_multiple),
        "loose_tail": loose * (call.columns % kernel.loose_columns),
    }


def loose_values(call: Call, kernel: Kernel) -> int:
    """The outputs past the last whole panel, if they are few enough to go one by one."""
    left = call.values % kernel.panel
    return left if left <= kernel.loose_limit else 0


def padded(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple
