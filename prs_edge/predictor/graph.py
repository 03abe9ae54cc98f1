"""One step of a predictor as a list of vector operations.

This is the one description that every exporter, the quantizer and the cost model read. A value is
a named vector. The step reads INPUT and its states, and writes OUTPUT, `next_name(state)` for each
state, and any extra outputs. Those are its ports. States start at zero. A step that handles lost
pilots itself also reads LOST, which is 1 for each link whose estimate did not arrive and 0 for the
others. That link's INPUT is then 0.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from prs_edge import limits
from prs_edge.predictor.fixed_point import Program
from prs_edge.predictor.operations import Element, Group, Op
from prs_edge.predictor.ports import Port, Ports
from prs_edge.types import Array

INPUT = "csi"
LOST = "lost"
OUTPUT = "forecast"
BOUND = "bound"  # an extra output: what the true magnitude will exceed with a chance of 98 %
STATUS = ("level", "error", "flags")  # the extra outputs that say what a predictor has found
DELAY_LINE = "input_delay"  # the state that holds the earlier inputs, oldest first
# Names become C identifiers. No keyword of C has an underscore inside.
_NAME = re.compile(r"(?=.{,63}\Z)[a-z][a-z0-9]*(_[a-z0-9]+)+")
_LAYER = re.compile(r"[a-z][a-z0-9_]{,31}")
_EXTRA = re.compile(r"[a-z]{1,31}")
_Value = TypeVar("_Value")


def next_name(state: str) -> str:
    """The value that a state takes at the next step."""
    return f"{state}_next"


@dataclass(frozen=True)
class Node:
    """One operation. Nodes with the same `param` share weights. `layer` changes no result."""

    op: Op
    outputs: tuple[str, ...]
    inputs: tuple[str, ...]
    layer: str
    param: str = ""
    settings: Mapping[str, float] = field(default_factory=dict)

    @property
    def output(self) -> str:
        """The first result, which for most operations is the only one."""
        return self.outputs[0]

    def in_floats(self, *operands: Array) -> Any:
        """Its meaning in NumPy, as a rule for `Graph.run`."""
        return self.op.rule.meaning(*operands, **self.settings)

    def program(self, is_integer: bool, sizes: Iterable[int]) -> Program:
        """Its equations, if it is one of PROGRAMMED_OPS, for operands of these sizes."""
        assert self.op.rule.program
        return self.op.rule.program(is_integer, *sizes, **self.settings)


@dataclass(frozen=True, eq=False)
class Graph:
    """Nodes in running order, and what follows from them.

    That is each value's size and element, the shape of each array of weights, and the `arrays`
    under each `param`. The methods that add to a graph raise ValueError for what does not fit.
    """

    nodes: list[Node] = field(default_factory=list)
    sizes: dict[str, int] = field(default_factory=dict)
    elements: dict[str, Element] = field(default_factory=dict)
    states: list[str] = field(default_factory=list)
    extras: list[str] = field(default_factory=list)
    shapes: dict[str, tuple[int, ...]] = field(default_factory=dict)
    arrays: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def handles_loss(self) -> bool:
        return LOST in self.sizes

    @property
    def is_retired(self) -> bool:
        """Whether it is from an earlier release, which computed this predictor in another way."""
        return any(node.op.is_in(Group.RETIRED) for node in self.nodes)

    @property
    def is_windowed(self) -> bool:
        """Whether it remembers only its earlier inputs, so that its steps can run side by side."""
        return self.inputs == [INPUT, DELAY_LINE] and any(
            node.inputs == (DELAY_LINE, INPUT) for node in self.without_guards().nodes
        )

    @property
    def inputs(self) -> list[str]:
        """LOST and the extras come last: firmware feeds a state's output i to its input i."""
        return [INPUT, *self.states, *[LOST] * self.handles_loss]

    @property
    def outputs(self) -> list[str]:
        return [OUTPUT, *map(next_name, self.states), *self.extras]

    @property
    def results(self) -> list[str]:
        """The outputs that are for the caller, and are not fed back."""
        return [OUTPUT, *self.extras]

    def ports(self, scales: Mapping[str, float]) -> Ports:
        """A port that `scales` does not name has a scale of 1."""

        def port(name: str) -> Port:
            return Port(name, self.sizes[name], self.elements[name], float(scales.get(name, 1)))

        return Ports(*(tuple(map(port, getattr(self, names))) for names in Ports._fields))

    @property
    def weight_count(self) -> int:
        return sum(map(math.prod, self.shapes.values()))

    def weights_of(self, node: Node) -> tuple[str, ...]:
        """The names of the node's arrays, in the order that its operation takes them."""
        return self.arrays.get(node.param, ())

    def run(
        self, rule: Callable[..., Any], weights: Mapping[str, _Value], inputs: Mapping[str, _Value]
    ) -> dict[str, _Value]:
        """Every value of one step, from its named inputs, in any kind of number.

        `rule(node, *operands, *weights)` gives a node's result, or a tuple of them.
        """
        values = dict(inputs)
        for node in self.nodes:
            operands = [values[name] for name in node.inputs]
            found = rule(node, *operands, *(weights[name] for name in self.weights_of(node)))
            results = found if isinstance(found, tuple) else (found,)
            values.update(zip(node.outputs, results, strict=True))
        return values

    def add_input(self, name: str, size: int, element: Element = Element.SAMPLE) -> None:
        """Declare INPUT, LOST, or under any other name a state."""
        self._declare(name, size, element)
        if name not in (INPUT, LOST):
            self.states.append(name)

    def add_output(self, name: str) -> None:
        """Declare an extra output, which a later node gives. Its name is one word."""
        if not _EXTRA.fullmatch(name) or name in (INPUT, LOST, *self.results):
            raise ValueError(f"{name!r:.80} is taken, or cannot name an output")
        self.extras.append(name)

    def add(self, node: Node) -> None:
        try:
            self._add(node)
        except (ValueError, TypeError) as error:
            raise ValueError(f"the {node.op} node {node.outputs!r:.80}: {error}") from error

    def check_complete(self) -> None:
        """Refuse a step that does not compute each of its outputs."""
        computed = {name for node in self.without_guards().nodes for name in node.outputs}
        for given, result in zip([INPUT, *self.states], self.outputs, strict=False):
            if result not in computed or any(
                facts[given] != facts[result] for facts in (self.sizes, self.elements)
            ):
                raise ValueError(f"no node gives a {result} of the size and type of {given}")
        for name in self.extras:
            if name not in computed or self.elements[name] is not Element.SAMPLE:
                raise ValueError(f"no node gives samples as the output {name}")

    def in_format(self, number_format: str) -> "Graph":
        """The step as it runs in `float` or in `quant`."""
        return self.without_guards() if number_format == "quant" else self

    def without_guards(self) -> "Graph":
        """The step in integers, which have no NaN and clip by saturating."""
        source: dict[str, str] = {}
        nodes = []
        for node in self.nodes:
            inputs = tuple(source.get(name, name) for name in node.inputs)
            if node.op.is_in(Group.GUARD):
                source[node.output] = inputs[0]
            else:
                nodes.append(replace(node, inputs=inputs))
        sizes = {name: size for name, size in self.sizes.items() if name not in source}
        return replace(self, nodes=nodes, sizes=sizes)

    def _add(self, node: Node) -> None:
        rule = node.op.rule
        if not _LAYER.fullmatch(node.layer):
            raise ValueError(f"{node.layer!r:.80} cannot name a layer")
        if node.settings.keys() != rule.settings.keys():
            raise ValueError(f"its settings must be {list(rule.settings)}")
        for key, (low, high) in rule.settings.items():
            if type(node.settings[key]) is not type(low) or not low <= node.settings[key] <= high:
                raise ValueError(f"its {key} must be of {type(low)}, from {low} to {high}")
        if not self.sizes.keys() >= set(node.inputs):
            raise ValueError("it reads a value that no earlier node gives")
        expected = rule.operands or (Element.SAMPLE,) * len(node.inputs)
        if tuple(self.elements[name] for name in node.inputs) != expected:
            raise ValueError(f"its operands must be {', '.join(expected)}")

        operands = [self.sizes[name] for name in node.inputs]
        sizes = rule.sizes(*operands, **node.settings)
        self._store(node, rule.weights(*operands, **node.settings))
        elements = rule.results or (Element.SAMPLE,) * len(sizes)
        for name, size, element in zip(node.outputs, sizes, elements, strict=True):
            self._declare(name, size, element)
        self.nodes.append(node)

    def _store(self, node: Node, by_ending: dict[str, tuple[int, ...]]) -> None:
        shapes = {node.param + ending: shape for ending, shape in by_ending.items()}
        if not (shapes or node.param):
            return
        if not (shapes and _NAME.fullmatch(node.param)) or (
            node.op is Op.CONSTANT and node.param != node.output
        ):
            raise ValueError(f"{node.param!r:.80} cannot name its weights")
        if self.arrays.setdefault(node.param, tuple(shapes)) != tuple(shapes) or any(
            self.shapes.setdefault(name, shape) != shape for name, shape in shapes.items()
        ):
            raise ValueError(f"it shares {node.param} with a node of another shape")

    def _declare(self, name: str, size: int, element: Element) -> None:
        is_port = name in (INPUT, LOST, *self.results)
        if not (is_port or _NAME.fullmatch(name)) or name in self.sizes:
            raise ValueError(f"{name!r:.80} is taken, or cannot name a value")
        if type(size) is not int or not 1 <= size <= limits.MAX_VALUE_SIZE:
            raise ValueError(f"{name} must have from 1 to {limits.MAX_VALUE_SIZE:,} elements")
        self.sizes[name], self.elements[name] = size, element


class Builder:
    """Writes a Graph. Each method takes a name for its result, and returns the full name."""

    def __init__(self, input_size: int) -> None:
        self.graph = Graph()
        self.graph.add_input(INPUT, int(input_size))
        self.layer = "input"

    def lost(self, links: int) -> str:
        """Declare the second input, LOST."""
        self.graph.add_input(LOST, int(links))
        return LOST

    def state(self, name: str, size: int, element: Element = Element.SAMPLE) -> str:
        """Declare a state. A later node must be named `next_name(name)`."""
        self.graph.add_input(self._name(name), int(size), element)
        return self._name(name)

    def output(self, name: str) -> str:
        """Declare an extra output, to name a node with: `b.dense(b.output("bound"), x, 1)`."""
        self.graph.add_output(name)
        return name

    def dense(self, name: str, x: str, rows: int, param: str = "") -> str:
        """Nodes that give the same `param` share their weights."""
        return self.node(Op.DENSE, (name,), (x,), param or name, rows=rows)[0]

    def constant(self, name: str, size: int = 1) -> str:
        """Stored numbers."""
        return self.node(Op.CONSTANT, (name,), (), name, size=size)[0]

    def slice(self, name: str, x: str, start: int, size: int) -> str:
        return self.apply(Op.SLICE, name, x, start=start, size=size)

    def concat(self, name: str, *parts: str) -> str:
        return self.apply(Op.CONCAT, name, *parts)

    def clip(self, name: str, x: str, limit: float) -> str:
        return self.apply(Op.CLIP, name, x, limit=limit)

    def apply(self, op: str, name: str, *operands: str, **settings: float) -> str:
        """An operation with one result and no weights."""
        return self.node(op, (name,), operands, "", **settings)[0]

    def node(
        self,
        op: str,
        names: tuple[str, ...],
        operands: tuple[str, ...],
        param: str = "",
        /,
        **settings: float,
    ) -> tuple[str, ...]:
        """Any operation, with a name for each of its results."""
        op, outputs = Op(op), tuple(map(self._name, names))
        typed = {key: type(low)(settings[key]) for key, (low, _) in op.rule.settings.items()}
        param = param and f"{self.layer}_{param}"
        self.graph.add(Node(op, outputs, operands, self.layer, param, typed))
        return outputs

    def size(self, value: str) -> int:
        return self.graph.sizes[value]

    def _name(self, name: str) -> str:
        return name if name in self.graph.results else f"{self.layer}_{name}"
