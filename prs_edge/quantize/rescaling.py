"""Room for a change of binary point, wherever a graph that we did not design needs one.

Values that are added or joined share a format, and gates and the input fix theirs (formats.py). In
our own graphs these rules agree. In an imported one they may not, as when a tanh's output is added
to a larger value. A multiplication by 1 then goes between the two, which in integers is a shift.
"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from prs_edge.models.model import Predictor
from prs_edge.predictor.graph import Graph, Node, next_name
from prs_edge.predictor.operations import Group, Op
from prs_edge.quantize.calibration import observe
from prs_edge.quantize.reference import INTEGER_RULES

_GATES = (Op.TANH, Op.SIGMOID)


def with_rescaling(predictor: Predictor) -> Predictor:
    """The same function, in a graph whose formats do not conflict on the calibration data."""
    old, weights = predictor.model.graph, dict(predictor.weights)
    formats, graph = _Formats(old, observe(predictor.model, predictor.calibration)[0]), Graph()
    for name in old.inputs:
        graph.add_input(name, old.sizes[name])
    graph.extras.extend(old.extras)
    copies: dict[str, list[str]] = {}

    def rescaled(name: str, layer: str) -> str:
        size, copy = old.sizes[name], f"{layer}_rescaled{len(graph.nodes)}"
        if (ones := f"input_ones{size}") not in weights:
            weights[ones] = np.ones(size, np.float32)
            graph.add(Node(Op.CONSTANT, (ones,), (), layer, ones, {"size": size}))
        graph.add(Node(Op.MUL, (copy,), (name, ones), layer))
        return copy

    for node in old.nodes:
        operands = list(node.inputs)
        partner = formats.partner(node)
        # The largest goes first, so that no smaller one fixes a format that it would overflow.
        by_size = sorted(enumerate(node.inputs), key=lambda pair: -formats.own_peaks[pair[1]])
        for at, name in by_size if partner else ():
            choices = [name, *copies.setdefault(name, [])]
            if not (chosen := next((x for x in choices if formats.join(x, partner)), None)):
                copies[name].append(chosen := rescaled(name, node.layer))
                formats.add(chosen, 0.0 if node.op in _GATES else formats.own_peaks[name])
                formats.join(chosen, partner, by_force=True)
            operands[at] = chosen
        graph.add(replace(node, inputs=tuple(operands)))
    return replace(predictor, spec=predictor.spec.with_graph(graph), weights=weights)


class _Formats:
    """Groups of values that share a format, each with its peak and any bits that it must have."""

    def __init__(self, graph: Graph, peaks: dict[str, float]) -> None:
        self.groups, self.own_peaks = DisjointSet(), peaks
        self.peaks: dict[Hashable, float] = {}
        self.bits: dict[Hashable, int | None] = {}
        fixed, unsaturated = {}, set(graph.outputs)
        for node in reversed(graph.nodes):
            fixed[node.output] = INTEGER_RULES[node.op].formats(node).get(node.output)
            # A value that only gates read may saturate, as they are flat out there.
            if node.op not in _GATES and (node.op is not Op.SLICE or node.output in unsaturated):
                unsaturated.update(node.inputs)
        for name in graph.sizes:
            self.add(name, peaks[name] * (name in unsaturated), fixed.get(name))
        for state in graph.states:
            self.join(state, next_name(state), by_force=True)
        for node in graph.nodes:
            if node.op is Op.DENSE:
                self.join(node.output, self.add((node.param, "results")), by_force=True)

    def add(self, key: Hashable, peak: float = 0.0, bits: int | None = None) -> Hashable:
        if key not in self.groups:
            self.groups.add(key)
            self.peaks[key], self.bits[key] = peak, bits
        return key

    def partner(self, node: Node) -> Hashable | None:
        """What the node's operands must share a format with, if anything."""
        if node.op in _GATES:
            bits = INTEGER_RULES[node.op].formats(node)[node.inputs[0]]
            return self.add((node.output, "operand"), bits=bits)
        if node.op is Op.DENSE:
            return self.add((node.param, "operands"))
        return node.output if node.op.is_in(Group.KEEPS_FORMAT) else None

    def join(self, a: Hashable, b: Hashable, by_force: bool = False) -> bool:
        """Put two in one group, unless they need different formats or would overflow theirs."""
        roots = {self.groups[a], self.groups[b]}
        demands = {bits for root in roots if (bits := self.bits[root]) is not None}
        peak, bits = max(self.peaks[root] for root in roots), min(demands, default=None)
        fits = len(demands) < 2 and (bits is None or peak <= 2.0 ** (15 - bits))
        if not (fits or by_force or len(roots) == 1):
            return False
        self.groups.merge(a, b)
        self.peaks[self.groups[a]], self.bits[self.groups[a]] = peak, bits
        return True
