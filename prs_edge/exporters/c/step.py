"""The body of the step function: one kernel call for each node of the graph."""

import textwrap
from dataclasses import dataclass
from itertools import accumulate, groupby

from prs_edge.exporters.c.literals import INDENT, literal
from prs_edge.exporters.c.memory import Memory, lowered
from prs_edge.predictor.graph import INPUT, Node
from prs_edge.predictor.model import Model
from prs_edge.quantize.reference import output_shift

_KERNELS = {
    "add": "add",
    "sub": "subtract",
    "mul": "multiply",
    "tanh": "apply_tanh",
    "sigmoid": "apply_sigmoid",
    "softmax": "apply_softmax",
    "finite": "make_finite",
    "clip": "clip",
    "save": "save",
}


@dataclass(frozen=True)
class Call:
    """`kernel(*arrays, *sizes, *settings)`. Sizes are (rows, columns) for dense, and else (n,)."""

    kernel: str
    layer: str
    arrays: tuple[str, ...]
    sizes: tuple[int, ...]
    settings: tuple[str, ...] = ()

    def __str__(self) -> str:
        arguments = ", ".join([*self.arrays, *map(str, self.sizes), *self.settings])
        hanging = " " * (len(self.kernel) + 1)
        text = f"{self.kernel}({arguments});"
        return textwrap.fill(text, 100 - len(INDENT), subsequent_indent=hanging)


def kernel_calls(model: Model) -> list[Call]:
    """The calls that the model's C makes in a step."""
    model = lowered(model)
    return [call for node in model.graph.nodes for call in _calls(model, node)]


def step_lines(model: Model, memory: Memory) -> list[str]:
    """A lowered model, layer by layer: first a name for each value's place, then the calls."""
    lines = [f"sample {name}[ROOM({size})] ALIGNED;" for name, size in memory.scratch.items()]
    if not model.graph.states:
        lines.append("(void)state;")
    for layer, group in groupby(model.graph.nodes, lambda node: node.layer):
        nodes = list(group)
        lines += ["", f"/* {layer} */"]
        for node in nodes:
            if node.op == "slice":
                place = _offset(_c_name(model, node.inputs[0]), node.start)
                lines.append(f"const sample *{node.output} = {place};")
            elif node.output in memory.homes:
                lines.append(f"sample *{node.output} = {memory.homes[node.output]};")
        lines += ["", *(str(call) for node in nodes for call in _calls(model, node))]
    return lines


def _calls(model: Model, node: Node) -> list[Call]:
    result, *operands = (_c_name(model, name) for name in (node.output, *node.inputs))
    size, *operand_sizes = (model.graph.sizes[name] for name in (node.output, *node.inputs))
    settings = _settings(model, node)
    match node.op:
        case "slice" | "constant":
            return []
        case "concat":
            starts = accumulate(operand_sizes[:-1], initial=0)
            return [
                Call("copy", node.layer, (_offset(result, start), part), (length,))
                for part, length, start in zip(operands, operand_sizes, starts, strict=True)
            ]
        case "fill":
            return [Call("fill", node.layer, (result, f"{operands[0]}[0]"), (size,))]
        case "dense":
            arrays = (result, *operands, f"{node.param}_weights", f"{node.param}_bias")
            return [Call("dense", node.layer, arrays, (size, *operand_sizes), settings)]
    return [Call(_KERNELS[node.op], node.layer, (result, *operands), (size,), settings)]


def _settings(model: Model, node: Node) -> tuple[str, ...]:
    if node.op == "clip":
        return (literal(float(node.limit)),)
    if model.is_quantized and node.op in ("dense", "mul"):
        return (str(output_shift(model, node)),)
    if model.is_quantized and node.op == "softmax":
        return (str(model.frac_bits[node.inputs[0]]),)
    return ()


def _c_name(model: Model, value: str) -> str:
    if value in model.graph.states:
        return f"state->{value}"
    return "in" if value == INPUT else value


def _offset(pointer: str, start: int) -> str:
    return f"{pointer} + {start}" if start else pointer
