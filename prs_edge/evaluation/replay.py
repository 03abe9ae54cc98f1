"""A board's log run again on the host, and where the two differ."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from prs_edge.progress import progress
from prs_edge.recordings.board_log import BoardLog
from prs_edge.runtime.base import Runtime
from prs_edge.types import Array, Result

_BLOCK_VALUES = 1 << 15


def replay(runtime: Runtime, log: BoardLog) -> Iterator[tuple[slice, Array]]:
    """Block by block: the log's steps, and the host's outputs (steps, streams, values) there."""
    steps, streams, values = log.inputs.shape
    state = runtime.reset(streams * runtime.card.spec.links)
    starts = range(0, steps, max(1, _BLOCK_VALUES // (streams * values)))
    for start in progress(starts, "Replaying", len(starts)):
        rows = slice(start, start + starts.step)
        inputs = np.ascontiguousarray(log.inputs[rows], np.int16)
        lost = None if log.lost is None else log.lost[rows].reshape(len(inputs), -1) == 1
        outputs, state = runtime.run_encoded(state, inputs, lost)
        yield rows, outputs


@dataclass
class Differences:
    """A running comparison of the board's outputs with the host's. Its fields are result keys."""

    compared: int = 0
    different: int = 0
    largest: int = 0
    first: Result | None = None

    def add(self, start: int, board: Array, host: Array) -> None:
        """Outputs (steps, streams, values) from step `start` on."""
        gaps = np.abs(board.astype(np.int32) - host)
        self.compared += gaps.size
        self.different += int(np.count_nonzero(gaps))
        self.largest = max(self.largest, int(gaps.max()))
        if self.different and self.first is None:
            step, stream, _ = np.argwhere(gaps)[0].tolist()
            self.first = {
                "step": start + step,
                "stream": stream,
                "board": board[step, stream].tolist(),
                "host": host[step, stream].tolist(),
            }
