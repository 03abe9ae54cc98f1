"""A float model's step in NumPy."""

from collections.abc import Callable

from prs_edge.models.model import Model
from prs_edge.predictor.graph import Node
from prs_edge.types import Array

NodeRule = Callable[[Model, Node, list[Array]], Array | tuple[Array, ...]]


def float_node(model: Model, node: Node, operands: list[Array]) -> Array | tuple[Array, ...]:
    """The result of one node, or its results. All are float32 (batch, size)."""
    weights = (model.weights[name] for name in model.graph.weights_of(node))
    results: Array | tuple[Array, ...] = node.op.rule.meaning(*operands, *weights, **node.settings)
    return results


def run_nodes(model: Model, compute: NodeRule, inputs: dict[str, Array]) -> dict[str, Array]:
    """Every value of one step, from the step's named inputs."""
    values = dict(inputs)
    for node in model.graph.nodes:
        results = compute(model, node, [values[name] for name in node.inputs])
        if isinstance(results, tuple):
            values.update(zip(node.outputs, results, strict=True))
        else:
            values[node.output] = results
    return values
