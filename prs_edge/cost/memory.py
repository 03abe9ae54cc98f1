"""What a step keeps in memory, and the stalls that fetching it costs."""

from collections.abc import Mapping
from dataclasses import dataclass

from prs_edge.cost.profile import Timing
from prs_edge.cost.work import Work, loose_values, padded

_BIAS_BYTES = 4


@dataclass(frozen=True)
class Footprint:
    """Bytes. `state` is that of one stream, and `layers` has the weights by layer."""

    layers: dict[str, int]
    tables: int
    state: int
    scratch: int
    code: int

    @property
    def weights(self) -> int:
        return sum(self.layers.values())

    def data(self, streams: int) -> int:
        return self.weights + self.tables + self.scratch + streams * self.state


def footprint(work: Work, timing: Timing, number_format: str, code_bytes: float) -> Footprint:
    value_bytes = 2 if number_format == "quant" else 4
    layers = dict.fromkeys((call.layer for call in work.calls), 0)
    for matrix in work.matrices:
        loose = loose_values(matrix, timing.dense)
        rows = padded(matrix.values - loose, timing.dense.panel) + loose
        row_bytes = padded(matrix.columns, timing.dense.column_multiple) * timing.weight_bytes
        layers[matrix.layer] += rows * (row_bytes + _BIAS_BYTES)
    code_bytes += timing.kernel_bytes * len(work.kernels) + timing.call_bytes * len(work.calls)
    return Footprint(
        layers,
        round(timing.table_bytes) if work.kernels & {"tanh", "sigmoid"} else 0,
        value_bytes * work.state,
        value_bytes * work.scratch,
        round(code_bytes),
    )


def missed_bytes(swept: float, cache: float, ways: float) -> float:
    """Bytes that a warm LRU cache misses each time the same `swept` bytes are read in order.

    Each line too many overfills one set, and then all the lines of that set miss.
    """
    return min(swept, (ways + 1) * max(swept - cache, 0))


def stall_cycles(held: Footprint, figures: Mapping[str, float], streams: int, cold: bool) -> float:
    """Cycles a step spent waiting for memory. Cold: other work has emptied the L1 caches."""
    data, all_data = held.data(1), held.data(streams)
    data_misses, code_misses = float(data), float(held.code)
    if not cold:
        data_misses *= missed_bytes(all_data, figures["l1d_bytes"], figures["l1d_ways"]) / all_data
        code_misses = missed_bytes(held.code, figures["l1p_bytes"], 1)
    outside = min(max(all_data + held.code - figures["l2_bytes"], 0), data_misses)
    data_cycles = (data_misses - outside) * figures["l1d_miss_cycles"] + outside * figures.get(
        "external_miss_cycles", figures["l1d_miss_cycles"]
    )
    return (
        data_cycles / figures["l1d_line_bytes"]
        + code_misses * figures["l1p_miss_cycles"] / figures["l1p_line_bytes"]
    )
