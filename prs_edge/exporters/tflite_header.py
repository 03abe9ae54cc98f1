"""A TFLite file as a C++ header for TFLite Micro: its bytes, operators, indices and arena."""

import math
import textwrap
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from prs_edge.exporters.c.literals import INDENT, literal
from prs_edge.models.model import Model

# What the interpreter keeps in the arena beside the values: rounded up from a 64-bit build with
# the reference kernels. A 32-bit build needs less.
_BYTES_FOR_THE_INTERPRETER, _BYTES_AN_OPERATOR, _BYTES_A_TENSOR = 1280, 128, 80
_BYTES_OF_INT16_SOFTMAX_TABLES = 2080
_ARENA_ALIGNMENT = 16
_METHODS = {"CUMSUM": "CumSum"}  # the others follow a rule


def tflite_header(model: Model, content: bytes, prefix: str = "prs") -> str:
    """The header for `content`, which is the model's TFLite file."""
    flat, card, ports = schema.ModelT.InitFromPackedBuf(content), model.card, model.card.ports
    start = f"#define {prefix.upper()}_TFLITE"
    operators = [_name(schema.BuiltinOperator, code.builtinCode) for code in flat.operatorCodes]
    methods = [_METHODS.get(name, name.title().replace("_", "")) for name in operators]
    template = (files("prs_edge.exporters") / "tflite_header.h").read_text("utf-8")
    return Template(template).substitute(
        prefix=prefix,
        PREFIX=prefix.upper(),
        sample="int16_t" if model.is_quantized else "float",
        values=card.spec.values,
        horizon=card.spec.horizon,
        input_scale=literal(ports.inputs[0].scale),
        output_scale=literal(ports.outputs[0].scale),
        states=len(ports.states),
        indices="\n".join(
            f"{start}_INDEX_{port.name.upper()} {index}" for index, port in enumerate(ports.inputs)
        ),
        extras="".join(
            f"\n/* Read this one of the later outputs, and do not feed it back. */\n"
            f"{start}_INDEX_{port.name.upper()} {ports.outputs.index(port)}\n"
            f"{start}_{port.name.upper()}_VALUES {port.size}\n"
            f"{start}_{port.name.upper()}_SCALE {literal(port.scale)}\n"
            for port in ports.extras
        ),
        arena_bytes=_arena_bytes(flat, operators, model.is_quantized),
        operator_count=len(operators),
        add_operators="\n".join(f"{INDENT}resolver.Add{method}();" for method in methods),
        model_bytes=len(content),
        content=textwrap.indent(_listed(content), INDENT),
    )


def _arena_bytes(flat: Any, operators: list[str], is_quantized: bool) -> int:
    """An upper bound: it counts each value as if none shared memory with another."""
    (step,) = flat.subgraphs
    softmaxes = sum(operators[entry.opcodeIndex] == "SOFTMAX" for entry in step.operators)
    return int(
        _BYTES_FOR_THE_INTERPRETER
        + _BYTES_AN_OPERATOR * len(step.operators)
        + _BYTES_A_TENSOR * len(step.tensors)
        + _BYTES_OF_INT16_SOFTMAX_TABLES * softmaxes * is_quantized
        + sum(_aligned_bytes(tensor) for tensor in step.tensors if not tensor.buffer)
    )


def _aligned_bytes(tensor: Any) -> int:
    element = np.dtype(_name(schema.TensorType, tensor.type).lower())
    size = int(math.prod(tensor.shape)) * element.itemsize
    return size + -size % _ARENA_ALIGNMENT


def _name(enumeration: type, code: int) -> str:
    return next(name for name, value in vars(enumeration).items() if value == code)


def _listed(content: bytes) -> str:
    rows = (content[at : at + 24] for at in range(0, len(content), 24))
    return "\n".join("".join(f"{byte}," for byte in row) for row in rows)
