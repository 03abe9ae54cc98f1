"""Named links over time, whose samples can stay on the disk."""

import itertools
import mmap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from prs_edge.recordings.readers.contents import check_loadable
from prs_edge.recordings.readers.encoding import CSI, to_csi
from prs_edge.types import Array

_BLOCK_VALUES = 1 << 17


@dataclass(frozen=True)
class Links:
    """CSI (time, links) that is worked out block by block, so that it can stay on the disk.

    `stored` has time first. `places` (links, 1 or 2) finds each link's numbers in a flattened row.
    `seams` are the rows at which a new sequence begins. `lost` (time, links) is True where an
    estimate never arrived and the one before stands in for it.
    """

    stored: Array
    places: Array
    names: tuple[str, ...]
    encoding: str | None = None
    zero: float = 0.0
    seams: tuple[int, ...] = ()
    lost: Array | None = None

    def __len__(self) -> int:
        return len(self.stored)

    @property
    def block_rows(self) -> int:
        return max(1, _BLOCK_VALUES // self.stored[0].size)

    def rows(self, start: int, stop: int) -> Array:
        """CSI (stop - start, links), complex or magnitudes."""
        block = np.asarray(self.stored[start:stop]).reshape(-1, self.stored[0].size)
        parts = [block] if self._is_in_order else [block.take(at, axis=1) for at in self.places.T]
        return to_csi(self.encoding, [part - self.zero for part in parts] if self.zero else parts)

    def blocks(self) -> Iterator[Array]:
        """All rows in order, in constant memory."""
        for start in range(0, len(self), self.block_rows):
            yield self.rows(start, start + self.block_rows)
            _release(self.stored)

    def blocks_with_lost(self) -> Iterator[tuple[Array, Array | None]]:
        """Each block with its rows of `lost`, or with None if there is no such mask."""
        for start, block in zip(itertools.count(0, self.block_rows), self.blocks()):
            yield block, None if self.lost is None else self.lost[start : start + len(block)]

    def sequences(self) -> Iterator["Links"]:
        """Each sequence by itself."""
        for start, stop in itertools.pairwise((0, *self.seams, len(self))):
            lost = None if self.lost is None else self.lost[start:stop]
            yield replace(self, stored=self.stored[start:stop], seams=(), lost=lost)

    def whole(self) -> Array:
        """All rows. They stay a memory map if the file holds them as they are wanted."""
        dtype = self.rows(0, 1).dtype
        as_stored = self.encoding in (None, "magnitude", CSI) and dtype == self.stored.dtype
        if as_stored and self._is_in_order and self.stored.ndim == 2:
            return np.asarray(self.stored)
        shape = (len(self), len(self.names))
        check_loadable("the recording", shape, dtype.itemsize)
        csi = np.empty(shape, dtype)
        for start, block in zip(itertools.count(0, self.block_rows), self.blocks()):
            csi[start : start + len(block)] = block
        return csi

    def only(self, chosen: Array) -> "Links":
        """The links with these numbers, in this order."""
        return replace(
            self,
            places=self.places[chosen],
            names=tuple(self.names[at] for at in chosen),
            lost=None if self.lost is None else self.lost[:, chosen],
        )

    def holding(self, sequences: Sequence[Array], lost: Array | None = None) -> "Links":
        """The same links with other samples: these sequences, each (time, links), end to end."""
        *seams, rows = itertools.accumulate(map(len, sequences))
        check_loadable("the recording", (rows, len(self.names)), sequences[0].itemsize)
        csi = np.concatenate(sequences) if seams else sequences[0]
        places = np.arange(len(self.names))[:, None]
        return Links(csi, places, self.names, seams=tuple(seams), lost=lost)

    @property
    def _is_in_order(self) -> bool:
        return np.array_equal(self.places, np.arange(self.stored[0].size)[:, None])


def _release(array: object) -> None:
    """Hand a memory map's pages back, or they count as ours until the whole file does."""
    while isinstance(array, np.ndarray):
        array = array.base
    if isinstance(array, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        array.madvise(mmap.MADV_DONTNEED)
