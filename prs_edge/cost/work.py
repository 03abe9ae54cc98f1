"""A step as the kernel calls that an implementation makes. Nothing here knows of cells."""

from dataclasses import dataclass

from prs_edge.predictor.architectures import build_graph
from prs_edge.predictor.graph import Graph
from prs_edge.predictor.spec import Spec

_KERNELS = {"sub": "add", "concat": "copy_", "finite": "guard", "clip": "guard"}
_FREE = ("slice", "constant")  # a pointer into what is already there


@dataclass(frozen=True)
class Call:
    """`kernel` names a field of Timing. Only a matrix product has columns."""

    kernel: str
    layer: str
    values: int
    columns: int = 0


def step_graph(spec: Spec, number_format: str) -> Graph:
    graph = build_graph(spec)
    return graph.without_guards() if number_format == "quant" else graph


def kernel_calls(graph: Graph) -> list[Call]:
    return [
        Call(
            _KERNELS.get(node.op, node.op),
            node.layer,
            graph.sizes[node.output],
            graph.sizes[node.inputs[0]] if node.op == "dense" else 0,
        )
        for node in graph.nodes
        if node.op not in _FREE
    ]


def padded(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple
