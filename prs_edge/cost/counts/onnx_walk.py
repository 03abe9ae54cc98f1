"""The count of one step from the nodes and shapes of an ONNX file, float or quantized."""

import math

import onnx

from prs_edge.cost.counts import Count
from prs_edge.errors import InputError

_GATES = ("Add", "Sub", "Mul", "Relu", "LeakyRelu", "CumSum")
_ACTIVATIONS = ("Tanh", "Sigmoid", "Softmax", "Log", "Exp", "Div", "Sqrt")
_NO_ARITHMETIC = (
    "Concat",
    "Slice",
    "Clip",
    "Min",
    "Max",
    "Cast",
    "Mod",
    "Gather",
    "Equal",
    "IsNaN",  # in files from the first release
    "Where",
    "QuantizeLinear",
    "DequantizeLinear",
)


def count_onnx(content: bytes) -> Count:
    """For a batch of one. An operator that has no rule here is an error."""
    graph = onnx.shape_inference.infer_shapes(onnx.load_from_string(content)).graph
    sizes = {tensor.name: math.prod(tensor.dims) for tensor in graph.initializer}
    for value in (*graph.input, *graph.value_info, *graph.output):
        if value.type.tensor_type.HasField("shape"):
            dims = value.type.tensor_type.shape.dim
            sizes[value.name] = math.prod(dim.dim_value or 1 for dim in dims)
    macs = gates = activations = 0
    for node in graph.node:
        if node.op_type == "Gemm":
            macs += sizes[node.input[0]] * sizes[node.output[0]]
        elif node.op_type in _GATES:
            gates += sizes[node.output[0]]
        elif node.op_type in _ACTIVATIONS:
            activations += sizes[node.output[0]]
        elif node.op_type not in _NO_ARITHMETIC:
            raise InputError(
                f"the ONNX graph has the operator {node.op_type}, which cannot be counted: "
                "give a file as `prs-edge export` wrote it"
            )
    return Count(2 * macs, gates, activations)
