"""One step as a TFLite flatbuffer of primitive operators, written without TensorFlow.

The quantized file keeps to what LiteRT, TFLite Micro and tflite-runtime all take in 16x8 mode:
zero points of 0, one scale a tensor, int64 biases, and Q3.12 into and Q0.15 out of the gates.
"""

from collections.abc import Callable
from typing import Any

import flatbuffers
import numpy as np

from prs_edge.errors import InputError
from prs_edge.exporters import NotExpressible
from prs_edge.models.checksum import BLANK_CHECKSUM, CARD_KEY, CHECKSUM_KEY, with_checksum
from prs_edge.models.model import Model
from prs_edge.predictor.fixed_point import Primitive
from prs_edge.predictor.graph import Node
from prs_edge.predictor.operations import PROGRAMMED_OPS, Op
from prs_edge.types import Array

try:
    from ai_edge_litert import schema_py_generated as schema
except ImportError as error:
    raise InputError(
        "writing TFLite files needs the schema in LiteRT: pip install ai-edge-litert"
    ) from error

_ALIGNMENT = 16  # microcontrollers read weights in place
_MOST_PARTS = 10  # that TFLite Micro joins in one operator
# For each built-in operator that we write: the version that takes int16, and its options' table.
_BUILTINS = {
    "FULLY_CONNECTED": (7, "FullyConnectedOptions"),
    "ADD": (3, "AddOptions"),
    "SUB": (5, "SubOptions"),
    "MUL": (4, "MulOptions"),
    "TANH": (3, ""),
    "LOGISTIC": (3, ""),
    "RELU": (3, ""),
    "LEAKY_RELU": (2, "LeakyReluOptions"),
    "SOFTMAX": (3, "SoftmaxOptions"),
    "CONCATENATION": (3, "ConcatenationOptions"),
    "SLICE": (4, ""),
    "EQUAL": (1, ""),
    "SELECT_V2": (1, ""),
    "MINIMUM": (1, ""),
    "MAXIMUM": (1, ""),
    "LOG": (1, ""),
    "EXP": (1, "ExpOptions"),
    "CUMSUM": (1, "CumsumOptions"),
}
_RENAMED = {Primitive.MIN: "MINIMUM", Primitive.MAX: "MAXIMUM"}  # the others have TFLite's names


def tflite_bytes(model: Model) -> bytes:
    """The file's content. Raises NotExpressible if an operation has no operators here."""
    writer = _Writer(model)
    for node in model.graph.nodes:
        OPERATORS[node.op](writer, node)
    builder = flatbuffers.Builder()
    builder.Finish(writer.finish().Pack(builder), file_identifier=b"TFL3")
    return with_checksum(bytes(builder.Output()))


def _table(kind: str, **fields: Any) -> Any:
    table = getattr(schema, f"{kind}T")()
    for name, value in fields.items():
        getattr(table, name)  # a misspelt field would be dropped without a word
        setattr(table, name, value)
    return table


class _AlignedBuffer:
    """Stands in for the schema's BufferT, which packs its bytes at any offset."""

    def __init__(self, content: bytes) -> None:
        self.content = content

    def Pack(self, builder: Any) -> Any:
        builder.Prep(_ALIGNMENT, len(self.content))
        data = builder.CreateByteVector(self.content)
        schema.BufferStart(builder)
        schema.BufferAddData(builder, data)
        return schema.BufferEnd(builder)


class _Writer:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.buffers: list[Any] = [_table("Buffer")]  # by custom, buffer 0 is empty
        self.tensors: dict[str, Any] = {}
        self.indices: dict[str, int] = {}
        self.operators: list[Any] = []
        self.ops: list[str] = []
        for name in model.graph.inputs:
            self._value(name)
        for name, array in model.weights.items():
            self._store(name, array.astype(np.int64) if array.dtype == np.int32 else array)

    def single(self, operator: str, node: Node, **options: Any) -> None:
        """One operator on the node's operands and weights."""
        operands = [*node.inputs, *self.model.graph.weights_of(node)]
        self._emit(operator, self._value(node.output), operands, **options)

    def concat(self, node: Node) -> None:
        self._concat(self._value(node.output), list(node.inputs))

    def slice(self, node: Node) -> None:
        start, size = node.settings["start"], node.settings["size"]
        self._slice(self._value(node.output), node.inputs[0], start, size)

    def finite(self, node: Node) -> None:
        is_number = self._value(f"{node.output}_ok", node.output, "BOOL")
        self._emit("EQUAL", is_number, [*node.inputs] * 2)
        operands = [is_number, *node.inputs, self._number(0.0)]
        self._emit("SELECT_V2", self._value(node.output), operands)

    def clip(self, node: Node) -> None:
        limit, capped = node.settings["limit"], self._value(f"{node.output}_capped", node.output)
        self._emit("MINIMUM", capped, [*node.inputs, self._number(limit)])
        operands = [capped, self._number(-limit)]
        self._emit("MAXIMUM", self._value(node.output), operands)

    def program(self, node: Node) -> None:
        if self.model.is_quantized:
            raise NotExpressible(
                "`online` keeps the upper half of 64-bit products, and TFLite has no operator that "
                "shifts 64-bit integers. Use c/quant, or the float file"
            )
        program = node.program(False, (self.model.graph.sizes[name] for name in node.inputs))
        for instruction, result, operands in program.named(node.inputs, node.outputs, node.layer):
            primitive, _, settings, size = instruction
            if primitive is Primitive.NUMBER:
                self._store(result, np.array(settings, np.float32))
                continue
            self._tensor(result, "FLOAT32", shape=[1, size], shapeSignature=[-1, size])
            match primitive:
                case Primitive.CUMSUM:
                    axis = self._store("axis", np.array(1, np.int32))
                    self._emit("CUMSUM", result, [*operands, axis])
                case Primitive.SLICE:
                    self._slice(result, operands[0], *settings)
                case Primitive.CONCAT:
                    self._concat(result, operands)
                case _:
                    self._emit(_RENAMED.get(primitive, primitive.name), result, operands)

    def finish(self) -> Any:
        graph = self.model.graph
        inputs, outputs = (
            [_table("TensorMap", name=name, tensorIndex=self.indices[name]) for name in names]
            for names in (graph.inputs, graph.outputs)
        )
        subgraph = _table(
            "SubGraph",
            name="step",
            tensors=list(self.tensors.values()),
            inputs=[entry.tensorIndex for entry in inputs],
            # TFLite Micro would reuse an input's memory for an output, which feeding the state back
            # would overwrite before it is read. An input that is also an output keeps its memory.
            outputs=[entry.tensorIndex for entry in outputs + inputs],
            operators=self.operators,
        )
        metadata = [
            _table("Metadata", name=key, buffer=self._buffer(text.encode()))
            for key, text in ((CARD_KEY, self.model.card.dumps()), (CHECKSUM_KEY, BLANK_CHECKSUM))
        ]
        signature = _table("SignatureDef", signatureKey="step", inputs=inputs, outputs=outputs)
        return _table(
            "Model",
            version=3,
            description="prs-edge",
            operatorCodes=[self._code(op) for op in self.ops],
            subgraphs=[subgraph],
            buffers=self.buffers,
            metadata=metadata,
            signatureDefs=[signature],
        )

    def _slice(self, output: str, x: str, start: float, size: float) -> None:
        begin = self._store(f"from_{start}", np.array([0, start], np.int32))
        take = self._store(f"take_{size}", np.array([-1, size], np.int32))
        self._emit("SLICE", output, [x, begin, take])

    def _concat(self, output: str, parts: list[str]) -> None:
        if len(parts) > _MOST_PARTS:
            size = sum(self.tensors[name].shape[1] for name in parts[:_MOST_PARTS])
            head = f"{output}_first_{size}"
            self._tensor(head, "FLOAT32", shape=[1, size], shapeSignature=[-1, size])
            part, whole = self.tensors[head], self.tensors[output]
            part.type, part.quantization = whole.type, whole.quantization
            self._concat(head, parts[:_MOST_PARTS])
            self._concat(output, [head, *parts[_MOST_PARTS:]])
        else:
            self._emit("CONCATENATION", output, parts, axis=1)

    def _code(self, operator: str) -> Any:
        code = getattr(schema.BuiltinOperator, operator)
        version = _BUILTINS[operator][0] if self.model.is_quantized else 1
        return _table(
            "OperatorCode", builtinCode=code, deprecatedBuiltinCode=min(code, 127), version=version
        )

    def _emit(self, operator: str, output: str, operands: list[str], **options: Any) -> None:
        if operator not in self.ops:
            self.ops.append(operator)
        entry = _table(
            "Operator",
            opcodeIndex=self.ops.index(operator),
            inputs=[self.indices[name] for name in operands],
            outputs=[self.indices[output]],
        )
        if kind := _BUILTINS[operator][1]:
            entry.builtinOptionsType = getattr(schema.BuiltinOptions, kind)
            entry.builtinOptions = _table(kind, **options)
        self.operators.append(entry)

    def _value(self, name: str, like: str = "", element: str = "") -> str:
        """A tensor for a value of the graph, or for a step on the way to the value `like`."""
        size = self.model.graph.sizes[like or name]
        element = element or self.model.dtype(like or name).name.upper()
        return self._tensor(name, element, shape=[1, size], shapeSignature=[-1, size])

    def _number(self, value: float) -> str:
        return self._store(f"number_{value!r}", np.array([value], np.float32))

    def _store(self, name: str, array: Array) -> str:
        if name not in self.tensors:
            buffer = self._buffer(array.tobytes())
            self._tensor(name, array.dtype.name.upper(), shape=list(array.shape), buffer=buffer)
        return name

    def _tensor(self, name: str, element: str, **fields: Any) -> str:
        if name in self.model.frac_bits:
            scale = [self.model.scale(name)]
            fields["quantization"] = _table("QuantizationParameters", scale=scale, zeroPoint=[0])
        element_type = getattr(schema.TensorType, element)
        self.tensors[name] = _table("Tensor", name=name, type=element_type, **fields)
        self.indices.setdefault(name, len(self.indices))
        return name

    def _buffer(self, content: bytes) -> int:
        self.buffers.append(_AlignedBuffer(content))
        return len(self.buffers) - 1


def _single(operator: str, **options: Any) -> Callable[[_Writer, Node], None]:
    return lambda writer, node: writer.single(operator, node, **options)


OPERATORS: dict[Op, Callable[[_Writer, Node], None]] = {
    Op.DENSE: _single("FULLY_CONNECTED"),
    Op.CONSTANT: lambda *_: None,  # stored under its own name
    Op.ADD: _single("ADD", potScaleInt16=False),
    Op.SUB: _single("SUB", potScaleInt16=False),
    Op.MUL: _single("MUL"),
    Op.TANH: _single("TANH"),
    Op.SIGMOID: _single("LOGISTIC"),
    Op.RELU: _single("RELU"),
    Op.LEAKY_RELU: lambda writer, node: writer.single(
        "LEAKY_RELU", node, alpha=node.settings["slope"]
    ),
    Op.SOFTMAX: _single("SOFTMAX", beta=1.0),
    Op.CONCAT: _Writer.concat,
    Op.SLICE: _Writer.slice,
    Op.FINITE: _Writer.finite,
    Op.CLIP: _Writer.clip,
    **dict.fromkeys(PROGRAMMED_OPS, _Writer.program),
}
