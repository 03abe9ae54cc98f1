"""A file's named arrays, and those that are made by stacking the cells of a MATLAB variable."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from prs_edge.recordings.evidence import TONE_COUNTS
from prs_edge.recordings.readers.contents import check_loadable, counted
from prs_edge.recordings.readers.encoding import joined_fields, pair_fields
from prs_edge.types import Array

_ELEMENT = re.compile(r"(.*[{(])(\d+)([})])(.*)")
_LEAST_PACKETS, _MOST_TONES = 8, 256


@dataclass(frozen=True)
class Variable:
    """An array that is not read until it is chosen."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[], Array]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c" or pair_fields(self.dtype) is not None

    @property
    def is_real(self) -> bool:
        return self.dtype.kind in "iuf"

    @property
    def is_numbers(self) -> bool:
        return self.is_real or self.is_complex

    @property
    def is_vector(self) -> bool:
        """Whether it is a single row or column of real numbers."""
        return self.is_real and self.size == max(self.shape, default=1)

    def load(self) -> Array:
        check_loadable("an array in it", self.shape, self.dtype.itemsize)
        return joined_fields(self.read())


class Stack(NamedTuple):
    """`trace{:}.csi`: the field csi of every cell of trace, along a new first axis.

    It `is_of_packets` if the cells are many and small, unlike a few runs that each hold time.
    """

    variable: Variable
    members: set[str]
    is_of_packets: bool
    notes: list[str]


def stacks_of(variables: dict[str, Variable]) -> dict[str, Stack]:
    """Each field of a cell or struct array, over the cells with the commonest shapes."""
    cells: dict[str, dict[str, dict[str, str]]] = defaultdict(lambda: defaultdict(dict))
    for name, variable in variables.items():
        if (match := _ELEMENT.fullmatch(name)) and variable.is_numbers:
            cells[f"{match[1]}:{match[3]}"][match[2]][match[4]] = name
    stacks = {}
    for owner, elements in cells.items():
        shapes = [
            frozenset((field, variables[name].shape) for field, name in fields.items())
            for fields in elements.values()
        ]
        usual = Counter(shapes).most_common(1)[0][0]
        kept = [one for one, shape in zip(elements.values(), shapes, strict=True) if shape == usual]
        if len(kept) < 2:
            continue
        notes = [f"Stacked {len(kept):,} cells of {owner} along axis 0."]
        if others := len(elements) - len(kept):
            notes.append(f"Left out {counted(others, 'cell')} of another shape than most.")
        longest = max(max(shape, default=1) for _, shape in usual)
        is_small = longest <= len(kept) or (longest in TONE_COUNTS and longest <= _MOST_TONES)
        is_of_packets = len(kept) >= _LEAST_PACKETS and is_small
        for field in kept[0]:
            members = {fields[field] for fields in elements.values() if field in fields}
            stacked = _stacked([variables[fields[field]] for fields in kept])
            stacks[owner + field] = Stack(stacked, members, is_of_packets, notes)
    return stacks


def _stacked(parts: list[Variable]) -> Variable:
    shape = (len(parts), *(size for size in parts[0].shape if size != 1))
    dtype = np.dtype(complex if any(part.is_complex for part in parts) else float)
    return Variable(shape, dtype, lambda: np.stack([part.load() for part in parts]).reshape(shape))
