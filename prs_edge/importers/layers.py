"""ONNX's layers on symbolic tensors. Each takes the node's inputs, then its attributes."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from prs_edge.importers.onnx_files import check_size
from prs_edge.importers.tensors import Algebra, memory_order, plain, symbolic
from prs_edge.importers.vectors import NotImportable
from prs_edge.predictor.operations import Op
from prs_edge.types import Array

_ACTIVATIONS = {"Tanh": Op.TANH, "Sigmoid": Op.SIGMOID, "Relu": Op.RELU}
_IN_TRAINING = "it is in training mode. Call model.eval() before you export it"


def weights(x: Array, role: str = "weights") -> Array:
    """An operand that must be stored numbers."""
    if (numbers := plain(x)) is None:
        raise NotImportable(f"its {role} must be stored, and here depend on the input")
    return numbers.astype(float)


def matmul(algebra: Algebra, a: Array, b: Array) -> Array:
    if plain(b) is None and plain(a) is None:
        raise NotImportable(
            "it multiplies two matrices that depend on the input, as attention does"
        )
    if plain(b) is None:  # weights @ x
        product = matmul(algebra, b.swapaxes(-1, -2) if b.ndim > 1 else b, weights(a).T)
        return product.swapaxes(-1, -2) if min(a.ndim, b.ndim) > 1 else product
    if b.ndim > 2:
        raise NotImportable("its weights have more than two axes")
    check_size((*a.shape[:-1], *b.shape[1:]))
    order = memory_order(symbolic(a))
    product = algebra.dense(a[..., order], weights(b).reshape(a.shape[-1], -1)[order].T)
    return product if b.ndim == 2 else product[..., 0]


def gemm(algebra: Algebra, a: Array, b: Array, c: Array | None = None, **given: Any) -> Array:
    a, b = a.T if given.get("transA") else a, b.T if given.get("transB") else b
    product = algebra.multiply(matmul(algebra, a, b), np.array(given.get("alpha", 1.0)))
    if c is None:
        return product
    return algebra.add(product, algebra.multiply(c, np.array(given.get("beta", 1.0))))


def conv(
    algebra: Algebra, x: Array, kernel: Array, bias: Array | None = None, **given: Any
) -> Array:
    """One dense layer for each position of x (batch, channels, positions)."""
    if x.ndim != 3:
        raise NotImportable(f"it is a {x.ndim - 2}-D convolution, and only 1-D ones are taken")
    kernel, groups = weights(kernel), given.get("group", 1)
    rows, group_columns, taps = kernel.shape
    (stride,), (dilation,) = given.get("strides", [1]), given.get("dilations", [1])
    span, pads = (taps - 1) * dilation + 1, given.get("pads", [0, 0])
    if (padding := given.get("auto_pad", "")).startswith("SAME"):
        total = max((-(-x.shape[2] // stride) - 1) * stride + span - x.shape[2], 0)
        pads = [total // 2, total - total // 2][:: 1 if padding == "SAME_UPPER" else -1]
    length = x.shape[2] + sum(pads)
    check_size((len(x), length, max(taps * x.shape[1], rows)))
    check_size((rows, taps, x.shape[1]))
    padded = symbolic(np.zeros((len(x), length, x.shape[1])))
    padded[:, pads[0] : pads[0] + x.shape[2]] = symbolic(x).swapaxes(1, 2)
    positions = np.arange(0, length - span + 1, stride)[:, None] + np.arange(0, span, dilation)

    matrix = np.zeros((groups, rows // groups, taps, groups, group_columns))
    for group, block in enumerate(np.split(kernel, groups)):
        matrix[group, :, :, group] = block.swapaxes(1, 2)
    patches = padded[:, positions].reshape(len(x), len(positions), -1)
    offset = 0.0 if bias is None else weights(bias)
    return algebra.dense(patches, matrix.reshape(rows, -1), offset).swapaxes(1, 2)


def batch_norm(algebra: Algebra, x: Array, *stored: Array, **given: Any) -> Array:
    if given.get("training_mode"):
        raise NotImportable(_IN_TRAINING)
    gain, bias, mean, variance = (weights(y).reshape(-1, *[1] * (x.ndim - 2)) for y in stored)
    gain = gain / np.sqrt(variance + given.get("epsilon", 1e-5))
    return algebra.add(algebra.multiply(x, gain), bias - mean * gain)


def dropout(_: Algebra, x: Array, ratio: Any = None, training: Any = None, **__: Any) -> Array:
    if training is not None and weights(training).any():
        raise NotImportable(_IN_TRAINING)
    return x


def activation(name: str, algebra: Algebra, x: Array, alpha: float = 0.01) -> Array:
    if name in _ACTIVATIONS:
        return algebra.activation(_ACTIVATIONS[name], x)
    low, high = Op.LEAKY_RELU.rule.settings["slope"]
    if name != "LeakyRelu" or not low <= alpha <= high:
        raise NotImportable(f"its activation is {name!r:.40}, with the slope {alpha:g}")
    return algebra.activation(Op.LEAKY_RELU, x, slope=alpha)


def total(algebra: Algebra, x: Array, axes: Any = None, *, is_mean: bool, **given: Any) -> Array:
    """A sum or a mean along `axes`."""
    if axes is None or not len(axes):
        axes = [] if given.get("noop_with_empty_axes") else range(x.ndim)
    count = x.size
    for axis in axes:
        x = reduce(algebra.add, np.split(x, x.shape[axis], axis))
    x = algebra.multiply(x, np.array(x.size / count if is_mean else 1.0))
    return x if given.get("keepdims", 1) else x.squeeze(tuple(axes))


Cell = Callable[["_Direction", Array, tuple[Array, ...]], tuple[Array, ...]]


class _Direction:
    """One direction of a recurrent layer: its matrices, and what its attributes say."""

    def __init__(
        self, algebra: Algebra, matrices: Sequence[Array], functions: list[str], given: Any
    ) -> None:
        self.algebra, self.functions, self.given = algebra, functions, given
        self.input_weight, self.state_weight, biases = matrices
        self.input_bias, self.state_bias = np.split(biases, 2)
        self.width = self.state_weight.shape[1]

    def sums(self, x: Array, hidden: Array, rows: slice = slice(None)) -> Array:
        """The input and the state have a matrix each, so that each has its own int8 scale."""
        algebra, bias = self.algebra, (self.input_bias + self.state_bias)[rows]
        present = algebra.dense(x, self.input_weight[rows], bias)
        return algebra.add(present, algebra.dense(hidden, self.state_weight[rows]))

    def squashed(self, function: int, x: Array) -> Array:
        return activation(self.functions[function], self.algebra, x)


def _rnn(way: _Direction, x: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
    return (way.squashed(0, way.sums(x, state[0])),)


def _lstm(way: _Direction, x: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
    algebra, (hidden, cell) = way.algebra, state
    gate_sums, candidate_sums = np.split(way.sums(x, hidden), [3 * way.width], axis=1)
    input_gate, output_gate, forget_gate = np.split(way.squashed(0, gate_sums), 3, axis=1)
    added = algebra.multiply(input_gate, way.squashed(1, candidate_sums))
    cell = algebra.add(algebra.multiply(forget_gate, cell), added)
    return algebra.multiply(output_gate, way.squashed(2, cell)), cell


def _gru(way: _Direction, x: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
    algebra, (hidden,), last = way.algebra, state, slice(2 * way.width, None)
    update, reset = np.split(way.squashed(0, way.sums(x, hidden, slice(last.start))), 2, axis=1)
    if way.given.get("linear_before_reset"):
        past = algebra.dense(hidden, way.state_weight[last], way.state_bias[last])
        present = algebra.dense(x, way.input_weight[last], way.input_bias[last])
        sums = algebra.add(present, algebra.multiply(reset, past))
    else:
        sums = way.sums(x, algebra.multiply(reset, hidden), last)
    candidate = way.squashed(1, sums)
    added = algebra.subtract(candidate, algebra.multiply(update, candidate))  # as in cells.py
    return (algebra.add(algebra.multiply(update, hidden), added),)


# Each cell's equations, its number of states, and its usual activations.
CELLS: dict[str, tuple[Cell, int, list[str]]] = {
    "RNN": (_rnn, 1, ["Tanh"]),
    "GRU": (_gru, 1, ["Sigmoid", "Tanh"]),
    "LSTM": (_lstm, 2, ["Sigmoid", "Tanh", "Tanh"]),
}


def recurrent(kind: str, algebra: Algebra, x: Array, *others: Any, **given: Any) -> list[Array]:
    """The outputs at every step, then each final state."""
    cell, state_count, usual = CELLS[kind]
    inputs: list[Any] = [*others, *[None] * 5]
    input_weight, state_weight, biases, lengths, *first, peepholes = inputs[:7]
    extras = {"clip", "input_forget", "activation_alpha", "activation_beta", "layout"}
    if extras := {name for name in extras if given.get(name)}:
        raise NotImportable(f"it sets {min(extras)}")
    if peepholes is not None and weights(peepholes).any():
        raise NotImportable("it has peepholes")
    if lengths is not None and (weights(lengths, "lengths") != len(x)).any():
        raise NotImportable("its sequences are of several lengths")
    ways, rows, width = state_weight.shape
    check_size((*x.shape[:2], rows))
    biases = np.zeros((ways, 2 * rows)) if biases is None else biases
    functions = given.get("activations", usual * ways)
    results = []
    for index in range(ways):
        matrices = [weights(each)[index] for each in (input_weight, state_weight, biases)]
        way = _Direction(algebra, matrices, functions[index * len(usual) :], given)
        state = tuple(
            np.zeros((x.shape[1], width)) if each is None else each[index]
            for each in first[:state_count]
        )
        order, outputs = -1 if index or given.get("direction") == "reverse" else 1, []
        for newest in x[::order]:
            state = cell(way, newest, state)
            outputs.append(state[0])
        results.append((np.stack(outputs[::order]), *state))
    every_step, *final = zip(*results, strict=True)
    return [np.stack(every_step, axis=1), *map(np.stack, final)]
