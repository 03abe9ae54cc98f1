"""Tensors whose elements are symbols, and the arithmetic that records vector operations on them.

An element is `scale * x + offset`, where x is one number of a recorded vector. So batch norm and
the scaling of inputs and outputs cost nothing where a dense layer beside them can take them in.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from prs_edge.importers.vectors import Record, Vector
from prs_edge.predictor.operations import Op
from prs_edge.types import Array

ELEMENT = np.dtype([("source", "i4"), ("index", "i4"), ("scale", "f8"), ("offset", "f8")])
_KNOWN = -1  # the source of an element that is only its offset
# A matrix has one int8 scale, so columns of very different gains are scaled before it.
_MOST_FOLDED_SPREAD = 8.0


@dataclass(frozen=True)
class Algebra:
    """Arithmetic on arrays of ELEMENT, or of plain numbers. It broadcasts as NumPy does."""

    record: Record

    def add(self, a: Array, b: Array) -> Array:
        a, b = np.broadcast_arrays(symbolic(a), symbolic(b))
        result = np.where(_is_known(a), b, a)
        result["offset"] = a["offset"] + b["offset"]
        return self._by_source(self._add, result, a, b)

    def subtract(self, a: Array, b: Array) -> Array:
        return self.add(a, self.multiply(b, np.array(-1.0)))

    def multiply(self, a: Array, b: Array) -> Array:
        a, b = np.broadcast_arrays(symbolic(a), symbolic(b))
        result = np.where(_is_known(a), b, a)
        factor = np.where(_is_known(a), a["offset"], b["offset"])
        result["scale"] *= factor
        result["offset"] *= factor
        result["source"][result["scale"] == 0] = _KNOWN
        return self._by_source(lambda *x: self._applied(Op.MUL, *x), result, a, b)

    def activation(self, op: Op, x: Array, **settings: float) -> Array:
        x = symbolic(x)
        result = symbolic(op.rule.meaning(x["offset"], **settings))
        return self._by_source(lambda part: self._applied(op, part, **settings), result, x)

    def dense(self, x: Array, weight: Array, bias: Array | float = 0.0) -> Array:
        """x @ weight.T + bias, along the last axis of x."""
        rows = symbolic(x).reshape(-1, x.shape[-1])
        weight, bias = weight.astype(float), np.broadcast_to(bias, len(weight))
        result = symbolic(rows["offset"] @ weight.T + bias)
        for at in np.flatnonzero(~_is_known(rows).all(axis=1)):
            row = rows[at]
            gains = np.abs(row["scale"][~_is_known(row)])
            if gains.max() > _MOST_FOLDED_SPREAD * gains.min():
                vector = self.record.dense(self.vector(row), weight, bias)
            else:
                scale, offset = _scale_and_offset(row)
                folded = weight * scale, bias + weight @ offset
                vector = self.record.dense(self._gathered(row), *folded)
            result[at] = elements(vector)
        return result.reshape(*x.shape[:-1], len(weight))

    def vector(self, row: Array, prune: bool = False) -> Vector:
        """A row of elements as one vector. With `prune`, a dense layer computes these rows only."""
        record, row = self.record, symbolic(row)
        scale, offset = _scale_and_offset(row)
        is_scaled, is_shifted = (scale != 1).any(), offset.any()
        if (source := self._dense_source(row)) and (is_scaled or is_shifted or prune):
            weight, bias = (x[row["index"]] for x in record.arrays[source.param])
            layer, record.layer = record.layer, source.layer
            vector = record.dense(
                source.operands[0], weight * scale[:, None], bias * scale + offset
            )
            record.layer = layer
            return vector
        vector = self._gathered(row)
        if is_scaled:
            vector = record.add(Op.MUL, len(row), vector, record.constant(scale))
        if is_shifted:
            vector = record.add(Op.ADD, len(row), vector, record.constant(offset))
        return vector

    def _add(self, a: Array, b: Array) -> Array:
        """A scale that both have is left for later, as is an offset that no dense layer takes."""
        offset = a["offset"] + b["offset"]
        if self._dense_source(b) and (not self._dense_source(a) or b["source"][0] < a["source"][0]):
            a, b = b, a
        a["offset"], b["offset"] = 0, 0
        if self._dense_source(a):
            a["offset"], offset = offset, np.zeros_like(offset)
        op, scale = Op.ADD, np.ones(len(a))
        if np.array_equal(np.abs(a["scale"]), np.abs(b["scale"])) and not a["offset"].any():
            scale = a["scale"].copy()
            a["scale"], b["scale"] = 1, b["scale"] / scale
        if (b["scale"] < 0).all():
            op, b["scale"] = Op.SUB, -b["scale"]
        result = self._applied(op, a, b)
        result["scale"], result["offset"] = scale, offset
        return result

    def _applied(self, op: Op, *rows: Array, **settings: float) -> Array:
        operands = map(self.vector, rows)
        return elements(self.record.add(op, len(rows[0]), *operands, param="", **settings))

    def _by_source(self, compute: Callable[..., Array], result: Array, *operands: Array) -> Array:
        """Fill in `result` where no operand is known, with a call for each set of source vectors.

        So an operation on a whole window becomes one for each sample, whatever the axes' order.
        """
        flat, columns = result.ravel(), [x.ravel() for x in operands]
        for places in _groups(columns):
            flat[places] = compute(*(x[places] for x in columns))
        return flat.reshape(result.shape)

    def _dense_source(self, row: Array) -> Vector | None:
        first = row["source"][0]
        if first == _KNOWN or (row["source"] != first).any():
            return None
        source: Vector = self.record.vectors[first]
        return source if source.op is Op.DENSE else None

    def _gathered(self, row: Array) -> Vector:
        """The numbers that a row's elements stand on, before their scales and offsets."""
        record, source, parts = self.record, row["source"], []
        jumps = (np.diff(row["index"]) != 1) & (source[1:] != _KNOWN)
        for run in np.split(row, 1 + np.flatnonzero((np.diff(source) != 0) | jumps)):
            if run["source"][0] == _KNOWN:
                parts.append(record.constant(run["offset"]))
            else:
                whole = record.vectors[run["source"][0]]
                parts.append(record.slice(whole, int(run["index"][0]), len(run)))
        return record.concat(parts)


def elements(vector: Vector) -> Array:
    row = np.zeros(vector.size, ELEMENT)
    row["source"], row["index"], row["scale"] = vector.number, np.arange(vector.size), 1
    return row


def is_symbolic(x: Array) -> bool:
    return bool(x.dtype == ELEMENT)


def symbolic(x: Array) -> Array:
    """Plain numbers as elements."""
    if is_symbolic(x):
        return x
    result = np.zeros(np.shape(x), ELEMENT)
    result["source"], result["offset"] = _KNOWN, x
    return result


def plain(x: Array) -> Array | None:
    """The numbers of a tensor, if none of them depends on the input."""
    if not is_symbolic(x):
        return x
    return x["offset"] if _is_known(x).all() else None


def memory_order(x: Array) -> Array:
    """The order of the last axis in which its elements lie in their vectors, so that few move."""
    rows = x.reshape(-1, x.shape[-1])
    row = rows[np.argmin(_is_known(rows).sum(axis=1))]
    if len(rows) == 1 and len(np.unique(row["source"])) > 2:
        return np.lexsort((row["index"], row["source"]))
    return np.arange(len(row))  # a cell's [x, h] must keep one order at every step


def _is_known(x: Array) -> Array:
    return np.asarray(x["source"] == _KNOWN)


def _scale_and_offset(row: Array) -> tuple[Array, Array]:
    """Of each element. One that is known stands on a constant, which holds its offset."""
    known = _is_known(row)
    return np.where(known, 1, row["scale"]), np.where(known, 0, row["offset"])


def _groups(columns: list[Array]) -> list[Array]:
    places = np.flatnonzero(~np.any([_is_known(x) for x in columns], axis=0))
    sources = np.array([x["source"][places] for x in columns])
    order = np.lexsort((columns[0]["index"][places], *sources))
    ends = 1 + np.flatnonzero(np.diff(sources[:, order]).any(axis=0))
    return np.split(places[order], ends) if len(places) else []
