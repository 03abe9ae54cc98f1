"""Sequences that lie end to end in one array, and how to work on them without crossing a seam.

`seams` are the rows at which a new sequence begins. One long recording has none.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator

import numpy as np

from prs_edge.types import Array

Seams = tuple[int, ...]
_BATCH_STREAMS = 4096  # links side by side, which bounds the memory of a forecaster's state


def seams_within(seams: Seams, rows: slice) -> Seams:
    """The seams of some rows, counted from the first of them."""
    inside = seams[bisect_right(seams, rows.start) : bisect_left(seams, rows.stop)]
    return tuple(seam - rows.start for seam in inside)


def usual_length(samples: int, seams: Seams) -> int:
    """Three quarters of the samples lie in sequences that are at least this long."""
    lengths = np.sort(np.diff([0, *seams, samples]))
    return int(lengths[np.searchsorted(np.cumsum(lengths), samples // 4, side="right")])


class Windows:
    """Every run of `span` rows that lies within one sequence, numbered in order."""

    def __init__(self, samples: int, seams: Seams, span: int) -> None:
        edges = np.array([0, *seams, samples])
        self._ends = np.cumsum(np.maximum(np.diff(edges) - span + 1, 0))
        self._shifts = edges[:-1] - np.append(0, self._ends[:-1])

    def __len__(self) -> int:
        return int(self._ends[-1])

    def first_rows(self, numbers: Array | None = None) -> Array:
        """Where the windows with these numbers begin, or where all of them do."""
        numbers = np.arange(len(self)) if numbers is None else numbers
        return np.asarray(numbers + self._shifts[np.searchsorted(self._ends, numbers, "right")])


def map_sequences(
    function: Callable[..., dict[str, Array]], seams: Seams, *arrays: Array
) -> dict[str, Array]:
    """Apply `function` to each sequence of `arrays` (time, links), and join its results by name.

    It gets many sequences at once, side by side as links and padded at their ends. So it must treat
    links apart, and no row of its result may depend on later rows that matter.
    """
    if not seams:
        return function(*arrays)
    samples, links = arrays[0].shape
    results: dict[str, Array] = {}
    for rows, real in _batches(np.array([0, *seams, samples]), max(_BATCH_STREAMS // links, 1)):
        answers = function(*(array[rows].reshape(len(rows), -1) for array in arrays))
        for name, answer in answers.items():
            result = results.setdefault(name, np.empty((samples, links), answer.dtype))
            result[rows[real]] = answer.reshape(*rows.shape, links)[real]
    return results


def _batches(edges: Array, most: int) -> Iterator[tuple[Array, Array]]:
    """Rows (time, sequences) of sequences of like length, and which of them are not padding."""
    starts, lengths = edges[:-1], np.diff(edges)
    octaves = np.log2(lengths).astype(int)  # so that padding at most doubles the work
    for octave in np.unique(octaves):
        alike = np.flatnonzero(octaves == octave)
        for batch in np.split(alike, range(most, len(alike), most)):
            time = np.arange(lengths[batch].max())[:, None]
            yield starts[batch] + np.minimum(time, lengths[batch] - 1), time < lengths[batch]
