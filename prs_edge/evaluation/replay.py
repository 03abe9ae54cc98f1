"""A board's log run again on the host, and where the two differ."""

from collections.abc import Iterator

import numpy as np

from prs_edge.predictor.graph import OUTPUT
from prs_edge.progress import progress
from prs_edge.recordings.board_log import BoardLog
from prs_edge.results import BoardCheck
from prs_edge.runtime.base import Runtime
from prs_edge.types import Array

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
        outputs, state = runtime.run_ports(state, inputs, lost)
        yield rows, outputs[OUTPUT]


def add_differences(check: BoardCheck, start: int, board: Array, host: Array) -> None:
    """Count into `check` both sides' outputs (steps, streams, values) from step `start` on."""
    gaps = np.abs(board.astype(np.int32) - host)
    check["compared"] += gaps.size
    check["different"] += int(np.count_nonzero(gaps))
    check["largest"] = max(check["largest"], int(gaps.max()))
    if check["different"] and check["first"] is None:
        step, stream, _ = np.argwhere(gaps)[0].tolist()
        check["first"] = {
            "step": start + step,
            "stream": stream,
            "board": board[step, stream].tolist(),
            "host": host[step, stream].tolist(),
        }
