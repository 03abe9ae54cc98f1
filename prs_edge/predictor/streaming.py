"""A graph over time: its steps in turn, or side by side where its only state is a delay line.

A stream is (time, batch, size), in the number format of the step that takes it.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from prs_edge.predictor.graph import DELAY_LINE, INPUT, LOST, Graph, next_name
from prs_edge.predictor.operations import Group
from prs_edge.types import Array

Values = dict[str, Array]


def in_turn(
    graph: Graph, step: Callable[[Values], Values], state: Values, stream: Array, lost: Array | None
) -> Iterator[tuple[Values, Values]]:
    """What `step` gives at each time, from `state` on, and the state after it.

    `lost` is the stream of the flags, or None if all arrived.
    """
    flags = None
    if graph.handles_loss:
        flags = np.zeros((*stream.shape[:2], graph.sizes[LOST]), stream.dtype)
        flags[:] = 0 if lost is None else lost
    for time, newest in enumerate(stream):
        values = step({INPUT: newest, **state, **({} if flags is None else {LOST: flags[time]})})
        state = {name: values[next_name(name)] for name in state}
        yield values, state


def side_by_side(graph: Graph, state: Values, stream: Array) -> Values:
    """The inputs (time, batch, size) of all these steps of a windowed graph, from `state` on."""
    name, guarded, (_, batch, size) = INPUT, stream[:-1], stream.shape
    for node in graph.nodes:
        if node.op.is_in(Group.GUARD) and node.inputs == (name,):
            name, guarded = node.output, node.in_floats(guarded)
    line = np.hstack([state[DELAY_LINE], guarded.swapaxes(0, 1).reshape(batch, -1)])
    delays = sliding_window_view(line, graph.sizes[DELAY_LINE], axis=1)[:, ::size]
    return {INPUT: stream, DELAY_LINE: np.ascontiguousarray(delays.swapaxes(0, 1))}
