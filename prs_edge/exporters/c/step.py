"""The body of the step function: one kernel call for each node of the graph."""

import textwrap
from itertools import accumulate, groupby

from prs_edge.exporters.c.literals import INDENT, literal
from prs_edge.exporters.c.memory import Memory
from prs_edge.predictor.graph import INPUT, OUTPUT, Node, next_name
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
}


def step_lines(model: Model, memory: Memory) -> list[str]:
    """Layer by layer: first a name for the place of each value, then the calls."""
    graph = model.graph
    names = {name: name for name in graph.sizes} | {INPUT: "in"}
    names |= {state: f"state->{state}" for state in graph.states}
    if memory.homes[OUTPUT] == "out":
        names[OUTPUT] = "out"

    lines = [f"sample {name}[{size}] ALIGNED;" for name, size in memory.scratch.items()]
    if not graph.states:
        lines.append("(void)state;")
    for layer, group in groupby(graph.nodes, lambda node: node.layer):
        nodes = [node for node in group if node.op != "constant"]
        lines += ["", f"/* {layer} */"]
        lines += [_pointer(node, memory, names) for node in nodes if names[node.output] != "out"]
        lines += [call for node in nodes for call in _calls(model, node, names)]

    copies = [
        _call("copy", names[state], next_name(state), graph.sizes[state])
        for state in memory.late_states
    ]
    if copies:
        lines += ["", "/* for the next step */", *copies]
    if names[OUTPUT] != "out":
        lines.append(_call("copy", "out", OUTPUT, graph.sizes[OUTPUT]))
    return lines


def _pointer(node: Node, memory: Memory, names: dict[str, str]) -> str:
    if node.op == "slice":
        return f"const sample *{node.output} = {_offset(names[node.inputs[0]], node.start)};"
    return f"sample *{node.output} = {memory.homes[node.output]};"


def _calls(model: Model, node: Node, names: dict[str, str]) -> list[str]:
    sizes = model.graph.sizes
    result, size = names[node.output], sizes[node.output]
    operands = [names[name] for name in node.inputs]
    match node.op:
        case "slice":
            return []
        case "concat":
            starts = accumulate((sizes[name] for name in node.inputs), initial=0)
            return [
                _call("copy", _offset(result, start), names[name], sizes[name])
                for name, start in zip(node.inputs, starts, strict=False)
            ]
        case "fill":
            return [_call("fill", result, f"{operands[0]}[0]", size)]
        case "dense":
            arrays = f"{node.param}_weights", f"{node.param}_bias"
            shape = size, sizes[node.inputs[0]]
            return [_call("dense", result, *operands, *arrays, *shape, *_settings(model, node))]
    return [_call(_KERNELS[node.op], result, *operands, size, *_settings(model, node))]


def _settings(model: Model, node: Node) -> list[int | str]:
    """The arguments that follow the sizes."""
    if node.op == "clip":
        return [literal(float(node.limit))]
    if model.is_quantized and node.op in ("dense", "mul"):
        return [output_shift(model, node)]
    if model.is_quantized and node.op == "softmax":
        return [model.frac_bits[node.inputs[0]]]
    return []


def _call(kernel: str, *arguments: int | str) -> str:
    text = f"{kernel}({', '.join(map(str, arguments))});"
    return textwrap.fill(
        text, 100 - len(INDENT), subsequent_indent=" " * (len(kernel) + 1), break_on_hyphens=False
    )


def _offset(pointer: str, start: int) -> str:
    return f"{pointer} + {start}" if start else pointer
