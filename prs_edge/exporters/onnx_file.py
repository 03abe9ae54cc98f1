"""One step as an ONNX file, for any batch of streams.

The quantized file is in ONNX's QDQ form: weights are int8 and every named value is int16, and each
operation stands between DequantizeLinear and QuantizeLinear, for a runtime to fuse or to emulate.
`online` is the exception: it is written in exact 64-bit integers.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

from prs_edge.models.checksum import BLANK_CHECKSUM, CARD_KEY, CHECKSUM_KEY, with_checksum
from prs_edge.models.model import Model
from prs_edge.predictor.fixed_point import Instruction, Primitive
from prs_edge.predictor.graph import Node
from prs_edge.predictor.operations import PROGRAMMED_OPS, Op
from prs_edge.predictor.ports import Port
from prs_edge.types import Array

# Opset and IR version: old ones for old tools, but int16 quantization came with opset 21.
_VERSIONS = {"float": (13, 7), "quant": (21, 10)}


def onnx_bytes(model: Model) -> bytes:
    """The file's content. Raises NotExpressible if an operation has no operators here."""
    writer = _Writer(model)
    for node in model.graph.nodes:
        OPERATORS[node.op](writer, node)
    ports = model.card.ports
    inputs, outputs = ([*map(writer.describe, each)] for each in (ports.inputs, ports.outputs))
    # ONNX Runtime 1.17 gives wrong numbers for a graph with a result that nothing reads: it then
    # lets two values share memory.
    needed = set(model.graph.outputs)
    for entry in reversed(writer.nodes):
        if entry.output[0] in needed:
            needed.update(entry.input)
    nodes = [entry for entry in writer.nodes if entry.output[0] in needed]
    stored = [tensor for name, tensor in writer.stored.items() if name in needed]
    graph = helper.make_graph(nodes, "step", inputs, outputs, stored)
    opset, ir_version = _VERSIONS[model.card.number_format]
    proto = helper.make_model(
        graph,
        producer_name="prs-edge",
        ir_version=ir_version,
        opset_imports=[helper.make_opsetid("", opset)],
    )
    helper.set_model_props(proto, {CARD_KEY: model.card.dumps(), CHECKSUM_KEY: BLANK_CHECKSUM})
    onnx.checker.check_model(proto, full_check=True)
    return with_checksum(proto.SerializeToString())


class _Writer:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.nodes: list[onnx.NodeProto] = []
        self.stored = {name: numpy_helper.from_array(x, name) for name, x in model.weights.items()}
        self._made: set[str] = set()

    def describe(self, port: Port) -> onnx.ValueInfoProto:
        element = helper.np_dtype_to_tensor_dtype(self.model.dtype(port.name))
        return helper.make_tensor_value_info(port.name, element, ["batch", port.size])

    def arithmetic(self, operator: str, node: Node, **attributes: Any) -> None:
        """One operator on the node's operands and weights, which works on real numbers."""
        operands = [*node.inputs, *self.model.graph.weights_of(node)]
        if not self.model.is_quantized:
            self._emit(operator, node.output, *operands, **attributes)
            return
        reals = [self._emit("DequantizeLinear", f"{x}_real", x, self._scale(x)) for x in operands]
        result = self._emit(operator, f"{node.output}_exact", *reals, **attributes)
        zero = self._store("zero_point", np.array(0, np.int16))
        self._emit("QuantizeLinear", node.output, result, self._scale(node.output), zero)

    def concat(self, node: Node) -> None:
        self._emit("Concat", node.output, *node.inputs, axis=1)

    def slice(self, node: Node) -> None:
        self._slice(node.output, node.inputs[0], node.settings["start"], node.settings["size"])

    def finite(self, node: Node) -> None:
        # Several tools for small targets lack IsNaN.
        is_number = self._emit("Equal", f"{node.output}_ok", *node.inputs, *node.inputs)
        self._emit("Where", node.output, is_number, *node.inputs, self._number(0.0))

    def clip(self, node: Node) -> None:
        limit = node.settings["limit"]
        self._emit("Clip", node.output, *node.inputs, self._number(-limit), self._number(limit))

    def program(self, node: Node) -> None:
        is_integer, inputs, outputs = self.model.is_quantized, node.inputs, node.outputs
        program = node.program(is_integer, (self.model.graph.sizes[name] for name in inputs))
        if is_integer:
            inputs = tuple(self._cast(f"{name}_wide", name, np.int64) for name in inputs)
            outputs = tuple(f"{name}_wide" for name in outputs)
        for instruction, result, operands in program.named(inputs, outputs, node.layer):
            self._instruction(instruction, result, *operands)
        if is_integer:
            for name, wide in zip(node.outputs, outputs, strict=True):
                self._cast(name, wide, self.model.dtype(name))

    def _instruction(self, instruction: Instruction, result: str, *operands: str) -> None:
        primitive, _, settings, _ = instruction
        is_integer = self.model.is_quantized
        match primitive:
            case Primitive.NUMBER:
                self._store(result, np.array(settings[0], np.int64 if is_integer else np.float32))
            case Primitive.SHIFT:  # Div rounds towards zero, and BitShift takes no signed numbers
                unit = self._store(f"unit_{settings[0]}", np.array(1 << settings[0], np.int64))
                rest = self._emit("Mod", f"{result}_rest", *operands, unit)
                even = self._emit("Sub", f"{result}_even", *operands, rest)
                self._emit("Div", result, even, unit)
            case Primitive.LOG if is_integer:  # the half keeps rounding off a power of 2
                real = self._cast(f"{result}_real", operands[0], np.float64)
                more = self._emit("Add", f"{result}_more", real, self._store("half", np.array(0.5)))
                natural, octave = self._emit("Log", f"{result}_log", more), np.array(np.log(2))
                octaves = self._emit("Div", f"{result}_log2", natural, self._store("ln2", octave))
                self._cast(result, octaves, np.int64)
            case Primitive.EXP if is_integer:
                self._emit("Gather", result, self._store("powers", 1 << np.arange(33)), *operands)
            case Primitive.CUMSUM:
                self._emit("CumSum", result, *operands, self._store("axis", np.array(1, np.int64)))
            case Primitive.SLICE:
                self._slice(result, operands[0], *settings)
            case Primitive.CONCAT:
                self._emit("Concat", result, *operands, axis=1)
            case _:  # the elementwise ones have ONNX's names
                self._emit(primitive.name.title(), result, *operands)

    def _slice(self, output: str, x: str, start: float, size: float) -> None:
        bounds = (self._store(f"index_{n}", np.array([n])) for n in (start, start + size, 1))
        self._emit("Slice", output, x, *bounds)

    def _cast(self, output: str, x: str, dtype: Any) -> str:
        return self._emit("Cast", output, x, to=helper.np_dtype_to_tensor_dtype(np.dtype(dtype)))

    def _emit(self, op: str, output: str, *inputs: str, **attributes: Any) -> str:
        if output not in self._made:
            self._made.add(output)
            self.nodes.append(helper.make_node(op, inputs, [output], output, None, **attributes))
        return output

    def _scale(self, name: str) -> str:
        return self._number(self.model.scale(name))

    def _number(self, value: float) -> str:
        return self._store(f"number_{value!r}", np.array(value, np.float32))

    def _store(self, name: str, array: Array) -> str:
        self.stored[name] = numpy_helper.from_array(array, name)
        return name


def _arithmetic(operator: str, **attributes: int) -> Callable[[_Writer, Node], None]:
    return lambda writer, node: writer.arithmetic(operator, node, **attributes)


OPERATORS: dict[Op, Callable[[_Writer, Node], None]] = {
    Op.DENSE: _arithmetic("Gemm", transB=1),
    Op.CONSTANT: lambda *_: None,  # stored under its own name
    Op.ADD: _arithmetic("Add"),
    Op.SUB: _arithmetic("Sub"),
    Op.MUL: _arithmetic("Mul"),
    Op.TANH: _arithmetic("Tanh"),
    Op.SIGMOID: _arithmetic("Sigmoid"),
    Op.RELU: _arithmetic("Relu"),
    Op.LEAKY_RELU: lambda writer, node: writer.arithmetic(
        "LeakyRelu", node, alpha=node.settings["slope"]
    ),
    Op.SOFTMAX: _arithmetic("Softmax"),
    Op.CONCAT: _Writer.concat,
    Op.SLICE: _Writer.slice,
    Op.FINITE: _Writer.finite,
    Op.CLIP: _Writer.clip,
    **dict.fromkeys(PROGRAMMED_OPS, _Writer.program),
}
