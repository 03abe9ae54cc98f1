"""An ONNX graph, run node by node on symbolic tensors."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper
from onnx.reference import ReferenceEvaluator

from prs_edge.errors import InputError
from prs_edge.importers import layers
from prs_edge.importers.onnx_files import check_size, quoted
from prs_edge.importers.tensors import Algebra, is_symbolic, symbolic
from prs_edge.importers.vectors import NotImportable
from prs_edge.types import Array

_TAKEN = (
    "LSTM, GRU and RNN; linear layers and 1-D convolutions; ReLU, LeakyReLU, tanh and sigmoid; "
    "batch norm and dropout; sums, means, products, and scaling by stored numbers; and whatever "
    "only reshapes, picks, pads or joins"
)
# These only move elements about. Each has the inputs whose elements it moves.
_MOVES = {
    "Concat": slice(None),
    "Where": slice(1, 3),
    **dict.fromkeys(("ScatterElements", "ScatterND"), slice(0, 3, 2)),
    **dict.fromkeys(("Gather", "GatherElements", "GatherND", "Slice", "Split"), slice(1)),
    **dict.fromkeys(("Flatten", "Reshape", "Squeeze", "Transpose", "Unsqueeze"), slice(1)),
    **dict.fromkeys(("Expand", "Identity", "Pad", "Tile"), slice(1)),
}
# These are taken only on shapes and stored numbers, where exporters use them.
_FOLDED = _MOVES.keys() | {
    "Abs", "Add", "And", "Cast", "CastLike", "Ceil", "Constant", "ConstantOfShape", "Div", "Equal",
    "Exp", "Floor", "Greater", "Less", "Max", "Min", "Mod", "Mul", "Neg", "Not", "Pow", "Range",
    "Reciprocal", "ReduceL2", "ReduceProd", "ReduceSum", "Shape", "Size", "Sqrt", "Sub",
}  # fmt: skip
_LONGEST_SHAPE = 64
_MALFORMED = (
    ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError,
    onnx.checker.ValidationError, onnx.defs.SchemaError, onnx.shape_inference.InferenceError,
)  # fmt: skip


def _broadcasting(function: Callable[[Algebra, Array, Array], Array]) -> Callable[..., Array]:
    def checked(algebra: Algebra, a: Array, b: Array) -> Array:
        check_size(np.broadcast_shapes(a.shape, b.shape))
        return function(algebra, a, b)

    return checked


def _divide(algebra: Algebra, a: Array, b: Array) -> Array:
    return algebra.multiply(a, 1 / layers.weights(b, "divisors"))


def _cast(_: Algebra, x: Array, to: int, **__: Any) -> Array:
    if to not in (onnx.TensorProto.FLOAT, onnx.TensorProto.DOUBLE):
        raise NotImportable("it turns the signal into another type than float")
    return x


_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "Add": _broadcasting(Algebra.add),
    "Sub": _broadcasting(Algebra.subtract),
    "Mul": _broadcasting(Algebra.multiply),
    "Div": _broadcasting(_divide),
    "Neg": lambda algebra, x: algebra.multiply(x, np.array(-1.0)),
    "Cast": _cast,
    "MatMul": layers.matmul,
    "Gemm": layers.gemm,
    "Conv": layers.conv,
    "BatchNormalization": layers.batch_norm,
    "Dropout": layers.dropout,
    "ReduceSum": partial(layers.total, is_mean=False),
    "ReduceMean": partial(layers.total, is_mean=True),
    "GlobalAveragePool": lambda algebra, x: layers.total(
        algebra, x, range(2, x.ndim), is_mean=True
    ),
    **{name: partial(layers.activation, name) for name in ("Relu", "LeakyRelu", "Tanh", "Sigmoid")},
    **{kind: partial(layers.recurrent, kind) for kind in layers.CELLS},
}
# Each of these starts a layer of our graph. No name from the file reaches the graph or the C.
_LAYERS = {"MatMul": "dense", "Gemm": "dense"} | {x: x.lower() for x in ("Conv", *layers.CELLS)}


class Interpreter:
    """Holds the value of each tensor by its name in the file."""

    def __init__(self, model: onnx.ModelProto, algebra: Algebra, inputs: dict[str, Array]) -> None:
        self.algebra, self.values = algebra, dict(inputs)
        self.opset = next(x.version for x in model.opset_import if x.domain in ("", "ai.onnx"))
        self._layers: dict[tuple[str, ...], str] = {}

    def run(self, graph: onnx.GraphProto, wanted: Sequence[str]) -> list[Array]:
        """The tensors `wanted`. Raises InputError, with the node's name, for what is not taken."""
        nodes = _needed_nodes(graph, wanted)
        self.values |= {x.name: numpy_helper.to_array(x) for x in graph.initializer}
        for node in nodes:
            try:
                with np.errstate(all="ignore"):  # weights that are not finite are refused later
                    results = self._results(node)
            except InputError:
                raise
            except NotImportable as reason:
                raise _refusal(node, f"{reason}. Import takes {_TAKEN}") from None
            except _MALFORMED as error:
                raise _refusal(node, f"its inputs do not fit it ({quoted(error, 200)})") from error
            self.values.update(zip(node.output, results, strict=False))
        return [self.values[name] for name in wanted]

    def _results(self, node: onnx.NodeProto) -> list[Array]:
        kind = node.op_type if node.domain in ("", "ai.onnx") else ""
        inputs: list[Any] = [self.values[name] if name else None for name in node.input]
        given = {x.name: _text(helper.get_attribute_value(x)) for x in node.attribute}
        if kind == "If":
            branch = given["then_branch" if layers.weights(inputs[0], "tests") else "else_branch"]
            return self.run(branch, [x.name for x in branch.output])
        if kind in ("Shape", "Size"):
            inputs = [np.zeros(inputs[0].shape, np.float32)]
        if kind == "CastLike" and is_symbolic(inputs[1]):
            return inputs[:1]
        if kind in _FOLDED and not any(x is not None and is_symbolic(x) for x in inputs):
            return self._evaluated(node, inputs)
        if kind in _MOVES:
            return self._moved(node, inputs, given)
        if kind not in _ARITHMETIC:
            raise NotImportable("this operator is not taken")
        if kind in _LAYERS:  # a loop in the source repeats its nodes, with the same weights
            name = f"{_LAYERS[kind]}{len(self._layers) + 1}"
            self.algebra.record.layer = self._layers.setdefault((kind, node.input[1]), name)
        results = _ARITHMETIC[kind](self.algebra, *inputs, **given)
        return results if isinstance(results, list) else [results]

    def _moved(self, node: onnx.NodeProto, inputs: list[Any], given: Any) -> list[Array]:
        """ONNX's own evaluator moves the elements' numbers, and the elements follow."""
        if given.get("reduction", "none") != "none":
            raise NotImportable("it combines what it scatters")
        filler = np.array(given.get("value", 0.0))
        if node.op_type == "Pad" and len(inputs) > 2 and inputs[2] is not None:
            filler, inputs[2] = inputs[2], np.zeros((), np.int64)
        pool = [symbolic(filler).ravel()]
        check_size([sum(x.size for x in inputs[_MOVES[node.op_type]])])
        for at in range(len(inputs))[_MOVES[node.op_type]]:
            x = inputs[at]
            inputs[at] = sum(map(len, pool)) + np.arange(x.size).reshape(x.shape)
            pool.append(symbolic(x).ravel())
        if any(x is not None and is_symbolic(x) for x in inputs):
            raise NotImportable("the places that it picks depend on the input")
        everything = np.concatenate(pool)
        moved = self._evaluated(node, inputs)
        return [everything[places.ravel()].reshape(places.shape) for places in moved]

    def _evaluated(self, node: onnx.NodeProto, inputs: list[Any]) -> list[Array]:
        """A node's results from plain arrays. Their sizes are checked before they are made."""
        node = _renamed(node)
        feeds = {name: x for name, x in zip(node.input, inputs, strict=True) if name}
        if feeds:
            self._check_results(node, feeds)
        results = ReferenceEvaluator(node, opsets={"": self.opset}).run(None, feeds)
        return [np.asarray(x) for x in results]

    def _check_results(self, node: onnx.NodeProto, feeds: dict[str, Array]) -> None:
        types, short = {}, {}
        for name, x in feeds.items():
            element = helper.np_dtype_to_tensor_dtype(x.dtype)
            types[name] = helper.make_tensor_type_proto(element, x.shape)
            if x.size <= _LONGEST_SHAPE:
                short[name] = numpy_helper.from_array(x)
        schema = onnx.defs.get_schema(node.op_type, self.opset)
        opsets = [helper.make_opsetid("", self.opset)]
        found = onnx.shape_inference.infer_node_outputs(schema, node, types, short, None, opsets)
        for result in found.values():
            check_size([size.dim_value for size in result.tensor_type.shape.dim])


def _needed_nodes(graph: onnx.GraphProto, wanted: Iterable[str]) -> list[onnx.NodeProto]:
    """The nodes that the tensors `wanted` depend on, in running order."""
    names, nodes = set(wanted), []
    for node in reversed(graph.node):
        if names.intersection(node.output) - {""}:
            nodes.append(node)
            names.update(_read_by(node))
    return nodes[::-1]


def unused_weights(graph: onnx.GraphProto, wanted: Iterable[str]) -> list[str]:
    """The names of the stored floats on which none of the tensors `wanted` depends."""
    used = {name for node in _needed_nodes(graph, wanted) for name in _read_by(node)}
    floats = (x for x in graph.initializer if x.data_type == onnx.TensorProto.FLOAT)
    return [x.name for x in floats if x.name not in used]


def _read_by(node: onnx.NodeProto) -> list[str]:
    inner = (each for attribute in node.attribute for each in attribute.g.node)
    return [*node.input, *(name for each in inner for name in _read_by(each))]


def _renamed(node: onnx.NodeProto) -> onnx.NodeProto:
    """With a name of its own for each input, as one tensor may be given twice."""
    inputs = [name and f"in{at}" for at, name in enumerate(node.input)]
    copy = helper.make_node(node.op_type, inputs, [f"out{at}" for at in range(len(node.output))])
    copy.attribute.extend(node.attribute)
    return copy


def _text(value: Any) -> Any:
    if isinstance(value, list):
        return [*map(_text, value)]
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _refusal(node: onnx.NodeProto, reason: str) -> InputError:
    name = quoted(node.name or node.output[0])
    return InputError(f"the {quoted(node.op_type)[1:-1]} node {name} cannot be imported: {reason}")
