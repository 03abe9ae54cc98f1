"""A graph as the JSON that model files hold. Reading it checks every name, size and setting."""

import hashlib
import json
from typing import Any

from prs_edge import limits
from prs_edge.predictor.graph import Graph, Node
from prs_edge.predictor.operations import STORED_OPS, Element, Op

_MOST_EXTRAS = 16


def graph_to_json(graph: Graph) -> dict[str, Any]:
    """Each input and each node is one list. A graph with no extras is as releases wrote it."""
    inputs = [[name, graph.sizes[name], graph.elements[name]] for name in graph.inputs]
    nodes = [[n.op, n.outputs, n.inputs, n.layer, n.param, n.settings] for n in graph.nodes]
    fields: dict[str, Any] = {"inputs": inputs, "nodes": nodes}
    if graph.extras:
        fields["extras"] = graph.extras
    return fields | {"checksum": _checksum(fields)}


def graph_from_json(fields: dict[str, Any]) -> Graph:
    """Raises ValueError, KeyError, TypeError or AttributeError for what is not a whole step."""
    inputs, nodes, extras = fields["inputs"], fields["nodes"], fields.get("extras", [])
    if len(inputs) + len(nodes) > 2 * limits.MAX_NODES:
        raise ValueError(f"its graph is over the limit of {limits.MAX_NODES:,} operations")
    if len(extras) > _MOST_EXTRAS:
        raise ValueError(f"its graph is over the limit of {_MOST_EXTRAS} extra outputs")
    if fields["checksum"] != _checksum(fields):
        raise ValueError("its graph does not match its checksum")
    graph = Graph()
    for name, size, element in inputs:
        graph.add_input(name, size, Element(element))
    for name in extras:
        graph.add_output(name)
    for op, outputs, operands, layer, param, settings in nodes:
        if op not in STORED_OPS:
            raise ValueError(f"it has the operation {op!r:.40}, which may need a newer prs-edge")
        graph.add(Node(Op(op), tuple(outputs), tuple(operands), layer, param, settings))
    graph.check_complete()
    if graph.weight_count > limits.MAX_WEIGHTS:
        raise ValueError(f"its graph is over the limit of {limits.MAX_WEIGHTS:,} weights")
    return graph


def _checksum(fields: dict[str, Any]) -> str:
    lists = [fields[key] for key in ("inputs", "nodes", "extras") if key in fields]
    return hashlib.sha256(json.dumps(lists, sort_keys=True).encode()).hexdigest()[:16]
