"""How a model's input or output lays out batch, time, links, and real and imaginary parts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, pairwise, permutations
from typing import Self

import numpy as np

from prs_edge.errors import InputError
from prs_edge.types import Array

BATCH, TIME, LINK, PART = AXES = ("batch", "time", "link", "part")
AGE = "age"  # time, with the newest sample first
Shape = Sequence[int | None]  # None is an axis of any size


@dataclass(frozen=True)
class Layout:
    """What each axis of a tensor holds. Of names that share an axis, the last changes fastest."""

    axes: tuple[tuple[str, ...], ...]

    @classmethod
    def parse(cls, flag: str, text: str) -> Self:
        """From text such as `batch,time,link+part`, where `1` is an axis that holds nothing."""
        words = text.lower().replace(" ", "").split(",")
        layout = cls(tuple(() if word == "1" else tuple(word.split("+")) for word in words))
        names = layout._names
        if not set(names) <= set(AXES) or len(set(names)) < len(names):
            raise InputError(
                f"{flag} names each axis, as in batch,time,link+part. The names are "
                f"{', '.join(AXES)}, {AGE} and 1, each at most once, and not {text!r}"
            )
        return layout

    def __str__(self) -> str:
        return ",".join("+".join(axis) or "1" for axis in self.axes)

    def sizes(self, shape: Shape, known: Mapping[str, int]) -> dict[str, int] | None:
        """The size of each of AXES in a tensor of `shape`, or None if that cannot have this layout.

        The batch is 1 where the shape leaves it open. Time is then 0, unless it is `known`.
        """
        sizes = {name: known.get(name, 0) if name in self._names else 1 for name in AXES}
        if len(shape) != len(self.axes) or any(sizes[name] != known[name] for name in known):
            return None
        for axis, size in zip(self.axes, shape, strict=True):
            names = [TIME if name == AGE else name for name in axis]
            if BATCH in names and not sizes[BATCH] and (size is None or len(names) > 1):
                sizes[BATCH] = 1
            if size is not None:
                product = math.prod(sizes[name] or 1 for name in names)
                sizes |= {name: size // product for name in names if not sizes[name]}
                if math.prod(sizes[name] for name in names) != size:
                    return None
        return sizes

    def places(self, sizes: Mapping[str, int]) -> Array:
        """Where each value lies in the flattened tensor: (batch, time, values), oldest first."""
        names = [*self._names, *(name for name in AXES if name not in self._names)]
        places = np.arange(math.prod(sizes.values())).reshape([sizes[name] for name in names])
        places = places.transpose([names.index(name) for name in AXES])
        is_reversed = any(AGE in axis for axis in self.axes)
        return places.reshape(*places.shape[:2], -1)[:, :: -1 if is_reversed else 1]

    def shape(self, sizes: Mapping[str, int]) -> tuple[int, ...]:
        sizes = {**sizes, AGE: sizes[TIME]}
        return tuple(math.prod(sizes[name] for name in axis) for axis in self.axes)

    @property
    def _names(self) -> list[str]:
        return [TIME if name == AGE else name for axis in self.axes for name in axis]


def likely_layouts(shape: Shape, known: Mapping[str, int]) -> list[Layout]:
    """The layouts that a tensor of `shape` may have, the most usual first."""
    names = [name for name in AXES if name in (BATCH, TIME) or known[name] > 1]
    without = ((), (TIME,), (BATCH,), (BATCH, TIME))
    found = [
        Layout(tuple(order[start:stop] for start, stop in pairwise((0, *cuts, len(order)))))
        for left_out in without
        for order in permutations(name for name in names if name not in left_out)
        for cuts in combinations_with_replacement(range(len(order) + 1), max(len(shape) - 1, 0))
    ]
    fitting = [x for x in found if _is_usual(x, shape) and x.sizes(shape, known)]
    return sorted(fitting, key=lambda x: (x.axes[0] != (BATCH,), _oddness(x, shape, known)))


def _is_usual(layout: Layout, shape: Shape) -> bool:
    """The batch is one of the first two axes, and one of size 1 or of any size if there is such."""
    places = [at for at, axis in enumerate(layout.axes) if BATCH in axis]
    free = [at for at, size in enumerate(shape[:2]) if size in (1, None)]
    if any(size is None and not axis for axis, size in zip(layout.axes, shape, strict=False)):
        return False
    return all(at in (free or (0, 1)) and len(layout.axes[at]) == 1 for at in places)


def _oddness(layout: Layout, shape: Shape, known: Mapping[str, int]) -> int:
    """Axes that hold nothing, and names that need not be there."""
    sizes = layout.sizes(shape, known) or {}
    shared = (name for axis in layout.axes if len(axis) > 1 for name in axis)
    return sum(not axis for axis in layout.axes) + sum(sizes[name] == 1 for name in shared)
