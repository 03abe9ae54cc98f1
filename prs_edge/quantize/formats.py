"""Where the binary point of each int16 value goes."""

import math

from prs_edge.predictor.graph import Graph, Node, next_name
from prs_edge.quantize.arithmetic import GATE_INPUT_BITS, GATE_OUTPUT_BITS, SOFTMAX_INPUT_BITS

_HEADROOM = 2.0  # over the largest value that calibration saw
_KEEPS_FORMAT = ("add", "sub", "concat", "slice", "finite", "clip")


def choose_formats(graph: Graph, peaks: dict[str, float]) -> dict[str, int]:
    """Fractional bits for each value of a float graph, from the largest size seen of each.

    Values that are added, joined or carried to the next step share a format, so that nothing is
    ever rescaled between them. Gates and clips fix a format; the peaks settle the others.
    """
    fixed = _fixed_formats(graph)
    softmax_inputs = {node.inputs[0] for node in graph.nodes if node.op == "softmax"}
    formats: dict[str, int] = {}
    for group in _groups(graph):
        demands = {fixed[name] for name in group if name in fixed}
        if len(demands) > 1:
            raise NotImplementedError(f"{sorted(group)} would need two formats at once")
        peak = max(peaks[name] for name in group)
        bits = demands.pop() if demands else bits_to_hold(_HEADROOM * peak or 1.0)
        if group & softmax_inputs:
            bits = min(max(bits, SOFTMAX_INPUT_BITS[0]), SOFTMAX_INPUT_BITS[-1])
        formats |= dict.fromkeys(group, bits)
    return formats


def bits_to_hold(size: float) -> int:
    """The most fractional bits with which an int16 reaches ±`size`."""
    return 15 - math.ceil(math.log2(size))


def _fixed_formats(graph: Graph) -> dict[str, int]:
    fixed = {}
    for node in graph.nodes:
        if node.op in ("tanh", "sigmoid"):
            fixed[node.inputs[0]] = GATE_INPUT_BITS
        if node.op in ("tanh", "sigmoid", "softmax"):
            fixed[node.output] = GATE_OUTPUT_BITS
        if node.op == "clip":
            fixed[node.output] = bits_to_hold(node.limit)
    return fixed


def _groups(graph: Graph) -> set[frozenset[str]]:
    ties: list[tuple[str, ...]] = [(state, next_name(state)) for state in graph.states]
    ties += [(node.output, *node.inputs) for node in graph.nodes if node.op in _KEEPS_FORMAT]
    first_use: dict[str, Node] = {}
    for node in graph.nodes:
        if node.op == "dense":  # shared weights have one bias and one shift
            first = first_use.setdefault(node.param, node)
            ties += [(first.inputs[0], node.inputs[0]), (first.output, node.output)]
    group_of = {name: frozenset([name]) for name in graph.sizes}
    for tie in ties:
        merged = frozenset().union(*(group_of[name] for name in tie))
        group_of |= dict.fromkeys(merged, merged)
    return set(group_of.values())
