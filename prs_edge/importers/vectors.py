"""The vector operations that a model performs on one window. Equal ones are recorded once."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from prs_edge import limits
from prs_edge.predictor.operations import Op
from prs_edge.types import Array

# Beside the members of Op: a sample of the window, and a value that is kept from the step before.
SAMPLE, STATE = "sample", "state"
_MOST_VECTORS = 10 * limits.MAX_NODES  # much of what is recorded may prove to be unused


class NotImportable(Exception):
    """Why a node cannot be imported. The caller adds the node's name."""


@dataclass(frozen=True, eq=False)
class Vector:
    """One result. `age` counts the steps since the newest sample that it depends on.

    `number` is its place in the record, and `param` names its arrays in `Record.arrays`.
    """

    op: str
    size: int
    operands: tuple["Vector", ...] = field(repr=False)
    settings: Mapping[str, float]
    param: str
    layer: str
    number: int
    age: float


class Record:
    """Vectors in the order of their making. New ones belong to `layer`."""

    def __init__(self) -> None:
        self.vectors: list[Vector] = []
        self.arrays: dict[str, tuple[Array, ...]] = {}
        self.layer = "input"
        self._known: dict[object, Vector] = {}
        self._weight_count = 0

    def add(
        self, op: str, size: int, *operands: Vector, param: str = "", **settings: float
    ) -> Vector:
        key = (op, size, operands, param, tuple(settings.items()))
        if key not in self._known:
            if len(self.vectors) >= _MOST_VECTORS:
                raise NotImportable(f"it takes over {limits.MAX_NODES:,} operations a step")
            age = min((x.age for x in operands), default=np.inf)
            age = 0 if op == STATE else settings.get("age", age)
            number = len(self.vectors)
            self._known[key] = Vector(op, size, operands, settings, param, self.layer, number, age)
            self.vectors.append(self._known[key])
        return self._known[key]

    def constant(self, values: Array) -> Vector:
        return self.add(Op.CONSTANT, len(values), param=self._stored(values))

    def dense(self, x: Vector, weight: Array, bias: Array) -> Vector:
        return self.add(Op.DENSE, len(bias), x, param=self._stored(weight, bias))

    def slice(self, x: Vector, start: int, size: int) -> Vector:
        return x if size == x.size else self.add(Op.SLICE, size, x, start=start)

    def concat(self, parts: list[Vector]) -> Vector:
        if len(parts) == 1:
            return parts[0]
        return self.add(Op.CONCAT, sum(part.size for part in parts), *parts)

    def _stored(self, *arrays: Array) -> str:
        """Arrays of equal content get one name, so every step of a window shares its weights."""
        with np.errstate(over="ignore"):
            arrays = tuple(np.ascontiguousarray(x + 0.0, np.float32) for x in arrays)  # no -0
        digest = hashlib.sha256(repr([x.shape for x in arrays]).encode())
        for array in arrays:
            digest.update(array.data)
        if (name := digest.hexdigest()) not in self.arrays:
            if not all(np.isfinite(x).all() for x in arrays):
                raise NotImportable("some of its weights are NaN or infinite")
            self._weight_count += sum(x.size for x in arrays)
            if self._weight_count > 4 * limits.MAX_WEIGHTS:
                raise NotImportable(f"it takes over {limits.MAX_WEIGHTS:,} weights")
            self.arrays[name] = arrays
        return name


@dataclass(frozen=True)
class TracedStep:
    """A forecast, and the next value of each STATE."""

    record: Record
    forecast: Vector
    next_states: dict[Vector, Vector]

    def needed(self) -> list[Vector]:
        """What the forecast depends on, now or through a state. Operands come before their uses."""
        found: set[Vector] = set()
        waiting = [self.forecast]
        while waiting:
            if (vector := waiting.pop()) not in found:
                found.add(vector)
                waiting += vector.operands
                waiting += [self.next_states[vector]] if vector.op == STATE else []
        # Sample by sample and not layer by layer, so that few values are alive at once.
        return sorted(found, key=lambda vector: (-vector.age, vector.number))
