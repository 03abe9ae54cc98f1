"""Where the binary point of each integer value goes."""

from scipy.cluster.hierarchy import DisjointSet

from prs_edge.predictor.graph import LOST, Graph, Node, next_name
from prs_edge.predictor.operations import Element, Group, Op
from prs_edge.quantize.arithmetic import SOFTMAX_INPUT_BITS, bits_to_hold
from prs_edge.quantize.reference import INTEGER_RULES

_HEADROOM = 2.0  # over the largest value that calibration saw


def choose_formats(graph: Graph, peaks: dict[str, float]) -> dict[str, int]:
    """Fractional bits for each value of a float graph, from the largest size seen of each.

    Values that are added, joined or carried to the next step share a format, so that nothing is
    ever rescaled between them. Gates and clips fix a format; the peaks settle the others.
    """
    fixed = _fixed_formats(graph)
    softmax_inputs = {node.inputs[0] for node in graph.nodes if node.op is Op.SOFTMAX}
    formats: dict[str, int] = {}
    for group in _groups(graph):
        demands = {fixed[name] for name in group if name in fixed}
        if len(demands) > 1:
            raise NotImplementedError(f"{sorted(group)} would need two formats at once")
        peak = max(peaks[name] for name in group)
        extra_bits = 16 * all(graph.elements[name] is Element.WIDE for name in group)
        bits = demands.pop() if demands else bits_to_hold(_HEADROOM * peak or 1.0) + extra_bits
        if group & softmax_inputs:
            bits = min(max(bits, SOFTMAX_INPUT_BITS[0]), SOFTMAX_INPUT_BITS[-1])
        formats |= dict.fromkeys(group, bits)
    return formats


def needs_calibration(graph: Graph) -> bool:
    """Whether data has any say in its integer form. `online`'s operation fixes all of its own."""
    fixed = _fixed_formats(graph).keys()
    return bool(graph.shapes) or any(not group & fixed for group in _groups(graph))


def _fixed_formats(graph: Graph) -> dict[str, int]:
    fixed = {LOST: 0}
    for node in graph.nodes:
        fixed |= INTEGER_RULES[node.op].formats(node)
    return fixed


def _groups(graph: Graph) -> list[set[str]]:
    ties: list[tuple[str, ...]] = [(state, next_name(state)) for state in graph.states]
    first_use: dict[str, Node] = {}
    for node in graph.nodes:
        if node.op.is_in(Group.KEEPS_FORMAT):
            ties.append((*node.outputs, *node.inputs))
        if node.op is Op.DENSE:  # shared weights have one bias and one shift
            first = first_use.setdefault(node.param, node)
            ties += [(first.inputs[0], node.inputs[0]), (first.output, node.output)]
    groups = DisjointSet(graph.sizes)
    for first_name, *others in ties:
        for name in others:
            groups.merge(first_name, name)
    return list(groups.subsets())
