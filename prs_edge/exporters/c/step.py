"""The body of the step function: one kernel call for each node of the graph."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, groupby

from prs_edge.exporters.c.literals import INDENT, literal
from prs_edge.exporters.c.memory import MemoryPlan, lowered, updated_states
from prs_edge.models.model import Model
from prs_edge.predictor.findings import FEATURE_BITS
from prs_edge.predictor.graph import INPUT, Node
from prs_edge.predictor.online import FULL_SCALE
from prs_edge.predictor.operations import Element, Op
from prs_edge.quantize.reference import INTEGER_RULES

C_TYPES = {Element.SAMPLE: "sample", Element.WIDE: "accumulator"}


@dataclass(frozen=True)
class KernelCall:
    """`kernel(*arrays, *sizes, *settings)`, for `node`.

    Sizes are (rows, columns) for dense, and else (n,).
    """

    kernel: str
    node: Node
    arrays: tuple[str, ...]
    sizes: tuple[int, ...]
    settings: tuple[str, ...] = ()

    def __str__(self) -> str:
        arguments = ", ".join([*self.arrays, *map(str, self.sizes), *self.settings])
        hanging = " " * (len(self.kernel) + 1)
        text = f"{self.kernel}({arguments});"
        return textwrap.fill(text, 100 - len(INDENT), subsequent_indent=hanging)


class _Step:
    """A lowered model, with the C names of its values."""

    def __init__(self, model: Model) -> None:
        self.model, self.graph = model, model.graph
        self._updated = updated_states(model.graph)

    def calls(self, node: Node) -> list[KernelCall]:
        return KERNELS[node.op](self, node)

    def name(self, value: str) -> str:
        value = self._updated.get(value, value)
        if value in self.graph.states:
            return f"state->{value}"
        return "in" if value == INPUT else value

    def arrays(self, node: Node) -> tuple[str, ...]:
        """Results, then operands. A state that is updated in place is only among the operands."""
        results = (name for name in node.outputs if name not in self._updated)
        return tuple(map(self.name, (*results, *node.inputs)))

    def settings(self, node: Node) -> tuple[str, ...]:
        if self.model.is_quantized and node.op in INTEGER_RULES:
            return tuple(map(str, INTEGER_RULES[node.op].settings(self.model, node)))
        return tuple(literal(node.settings[key]) for key in node.op.rule.settings)


def _plain(kernel: str, step: _Step, node: Node) -> list[KernelCall]:
    """kernel(results, operands, the size of the first result, settings)"""
    size = step.graph.sizes[node.output]
    return [KernelCall(kernel, node, step.arrays(node), (size,), step.settings(node))]


def _dense(step: _Step, node: Node) -> list[KernelCall]:
    arrays = (*step.arrays(node), f"{node.param}_weights", f"{node.param}_bias")
    shift = step.settings(node) if step.model.is_quantized else ()
    return [KernelCall("dense", node, arrays, step.graph.shapes[f"{node.param}.weight"], shift)]


def _concat(step: _Step, node: Node) -> list[KernelCall]:
    result, *parts = step.arrays(node)
    sizes = [step.graph.sizes[name] for name in node.inputs]
    return [
        KernelCall("copy", node, (_offset(result, start), part), (size,))
        for part, size, start in zip(parts, sizes, accumulate(sizes, initial=0), strict=False)
    ]


def _fill(step: _Step, node: Node) -> list[KernelCall]:
    result, number = step.arrays(node)
    return [KernelCall("fill", node, (result, f"{number}[0]"), (step.graph.sizes[node.output],))]


def _online(step: _Step, node: Node) -> list[KernelCall]:
    count, values = node.settings["limit"] / FULL_SCALE, str(step.graph.sizes[node.output])
    return _programmed("online_step", step, node, [count, 1 / count], values)


def _findings(step: _Step, node: Node) -> list[KernelCall]:
    count = node.settings["limit"] / FULL_SCALE
    return _programmed("online_findings", step, node, [2.0**-FEATURE_BITS, count, 1 / count])


def _programmed(
    kernel: str, step: _Step, node: Node, scales: list[float], *settings: str
) -> list[KernelCall]:
    """The float kernel works in counts too, and `scales` convert its operands and results."""
    sizes = int(node.settings["tail"]), int(node.settings["horizon"])
    settings += tuple("1" if step.model.is_quantized else literal(scale) for scale in scales)
    return [KernelCall(kernel, node, step.arrays(node), sizes, settings)]


KERNELS: dict[Op, Callable[[_Step, Node], list[KernelCall]]] = {
    Op.DENSE: _dense,
    Op.CONSTANT: lambda *_: [],
    Op.ADD: partial(_plain, "add"),
    Op.SUB: partial(_plain, "subtract"),
    Op.MUL: partial(_plain, "multiply"),
    Op.TANH: partial(_plain, "apply_tanh"),
    Op.SIGMOID: partial(_plain, "apply_sigmoid"),
    Op.RELU: partial(_plain, "apply_relu"),
    Op.LEAKY_RELU: partial(_plain, "apply_leaky_relu"),
    Op.SOFTMAX: partial(_plain, "apply_softmax"),
    Op.CONCAT: _concat,
    Op.SLICE: lambda *_: [],
    Op.FINITE: partial(_plain, "make_finite"),
    Op.CLIP: partial(_plain, "clip"),
    Op.ONLINE: _online,
    Op.FINDINGS: _findings,
    Op.FILL: _fill,
    Op.SAVE: partial(_plain, "save"),
}


def kernel_calls(model: Model) -> list[KernelCall]:
    """The calls that the model's C makes in a step."""
    step = _Step(lowered(model))
    return [call for node in step.graph.nodes for call in step.calls(node)]


def step_lines(model: Model, memory: MemoryPlan) -> list[str]:
    """A lowered model, layer by layer: first a name for each value's place, then the calls."""
    step = _Step(model)
    types = {home.name: C_TYPES[home.element] for home in memory.scratch}
    lines = [
        f"{types[home.name]} {home.name}[ROOM({home.size})] ALIGNED;" for home in memory.scratch
    ]
    for layer, group in groupby(model.graph.nodes, lambda node: node.layer):
        nodes = list(group)
        lines += ["", f"/* {layer} */"]
        for node in nodes:
            if node.op is Op.SLICE:
                place = _offset(step.name(node.inputs[0]), int(node.settings["start"]))
                lines.append(f"const sample *{node.output} = {place};")
            homes = {name: memory.homes[name] for name in node.outputs if name in memory.homes}
            lines += [f"{types[home]} *{name} = {home};" for name, home in homes.items()]
        lines += ["", *(str(call) for node in nodes for call in step.calls(node))]
    return lines


def _offset(pointer: str, start: int) -> str:
    return f"{pointer} + {start}" if start else pointer
