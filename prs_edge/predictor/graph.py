"""One step of a predictor as a list of vector operations.

This is the one description that every exporter, the quantizer and the cost model read. A value is
a named vector. The step reads INPUT and its states, and writes OUTPUT and `next_name(state)` for
each state. States start at zero.

    dense      weights[param + ".weight"] (rows, columns) @ x + weights[param + ".bias"]
    constant   weights[param]
    add, sub, mul   element by element; the second operand may be one number for all
    tanh, sigmoid, softmax
    concat     its inputs end to end
    slice      the output's size in elements, from `start`
    finite     0 for NaN, else x
    clip       x within ±`limit`, a power of two
"""

from dataclasses import dataclass, field, replace

INPUT = "csi"
OUTPUT = "forecast"
GUARDS = ("finite", "clip")


def next_name(state: str) -> str:
    """The value that a state takes at the next step."""
    return f"{state}_next"


@dataclass(frozen=True)
class Node:
    """One operation. `layer` groups nodes for readers; it changes no result."""

    op: str
    output: str
    inputs: tuple[str, ...]
    layer: str
    param: str = ""
    start: int = 0
    limit: float = 0.0


@dataclass(frozen=True)
class Graph:
    """Nodes in running order, each value's size, and the shape of each array of weights."""

    nodes: list[Node] = field(default_factory=list)
    sizes: dict[str, int] = field(default_factory=dict)
    states: list[str] = field(default_factory=list)
    shapes: dict[str, tuple[int, ...]] = field(default_factory=dict)

    @property
    def inputs(self) -> list[str]:
        return [INPUT, *self.states]

    @property
    def outputs(self) -> list[str]:
        return [OUTPUT, *map(next_name, self.states)]

    def without_guards(self) -> "Graph":
        """The step in integers, which have no NaN and clip by saturating."""
        source: dict[str, str] = {}
        nodes = []
        for node in self.nodes:
            inputs = tuple(source.get(name, name) for name in node.inputs)
            if node.op in GUARDS:
                source[node.output] = inputs[0]
            else:
                nodes.append(replace(node, inputs=inputs))
        sizes = {name: size for name, size in self.sizes.items() if name not in source}
        return replace(self, nodes=nodes, sizes=sizes)


class Builder:
    """Writes a Graph. Each method takes a name for its result, and returns the full name."""

    def __init__(self, input_size: int) -> None:
        self.graph = Graph(sizes={INPUT: input_size})
        self.layer = "input"

    def state(self, name: str, size: int) -> str:
        """Declare a state. A later node must be named `next_name(name)`."""
        self.graph.states.append(self._name(name))
        self.graph.sizes[self._name(name)] = size
        return self._name(name)

    def dense(self, name: str, x: str, rows: int, param: str = "") -> str:
        """Nodes that give the same `param` share their weights."""
        param = f"{self.layer}_{param or name}"
        self.graph.shapes[f"{param}.weight"] = (rows, self.size(x))
        self.graph.shapes[f"{param}.bias"] = (rows,)
        return self._add(Node("dense", self._name(name), (x,), self.layer, param), rows)

    def constant(self, name: str) -> str:
        """One stored number."""
        self.graph.shapes[self._name(name)] = (1,)
        return self._add(Node("constant", self._name(name), (), self.layer, self._name(name)), 1)

    def slice(self, name: str, x: str, start: int, size: int) -> str:
        return self._add(Node("slice", self._name(name), (x,), self.layer, start=start), size)

    def concat(self, name: str, *parts: str) -> str:
        size = sum(map(self.size, parts))
        return self._add(Node("concat", self._name(name), parts, self.layer), size)

    def clip(self, name: str, x: str, limit: float) -> str:
        return self._add(
            Node("clip", self._name(name), (x,), self.layer, limit=limit), self.size(x)
        )

    def apply(self, op: str, name: str, *operands: str) -> str:
        """An operation whose result is as long as its first operand."""
        return self._add(Node(op, self._name(name), operands, self.layer), self.size(operands[0]))

    def size(self, value: str) -> int:
        return self.graph.sizes[value]

    def _name(self, name: str) -> str:
        return name if name == OUTPUT else f"{self.layer}_{name}"

    def _add(self, node: Node, size: int) -> str:
        self.graph.nodes.append(node)
        self.graph.sizes[node.output] = size
        return node.output
