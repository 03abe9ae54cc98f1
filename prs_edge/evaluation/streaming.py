"""Forecasts of a whole recording and their errors, block by block in constant memory."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from prs_edge.predictor.graph import BOUND, OUTPUT
from prs_edge.recordings.links import Links
from prs_edge.recordings.seams import map_sequences, seams_within, usual_length
from prs_edge.runtime.accuracy import aligned
from prs_edge.runtime.base import Runtime
from prs_edge.runtime.forecaster import stream, stream_all
from prs_edge.types import Array

_LEAST_ERROR = 1e-20


class ForecastBlock(NamedTuple):
    """Rows (time, links) of a recording from row `start` on, and what was forecast at each."""

    start: int
    csi: Array
    lost: Array | None
    forecast: Array
    bound: Array | None


def forecast_blocks(runtime: Runtime, links: Links, gain: float = 1.0) -> Iterator[ForecastBlock]:
    """The model is reset at each seam. `gain` is applied before it and undone after it."""
    start, state = 0, runtime.reset(len(links.names))
    for csi, lost in links.blocks_with_lost():
        # From a row earlier, so that a seam at the block's first row is found too.
        seams = [at - 1 for at in seams_within(links.seams, slice(start - 1, start + len(csi)))]
        with np.errstate(over="ignore"):  # the model clips its input anyway
            given = [csi * gain] if lost is None else [csi * gain, lost]
        first, last = (seams[0], seams[-1]) if seams else (len(csi), len(csi))
        pieces = []
        if first:  # the sequence that the block before began
            outputs, state = stream(runtime, state, *(x[:first] for x in given))
            pieces.append(outputs)
        if first < last:
            inner = tuple(at - first for at in seams[1:-1])
            whole = (x[first:last] for x in given)
            pieces.append(map_sequences(partial(stream_all, runtime), inner, *whole))
        if seams:
            state = runtime.reset(len(links.names))
            outputs, state = stream(runtime, state, *(x[last:] for x in given))
            pieces.append(outputs)
        made = {name: np.concatenate([x[name] for x in pieces]) / gain for name in pieces[0]}
        yield ForecastBlock(start, csi, lost, made[OUTPUT], made.get(BOUND))
        start += len(csi)


class RunningErrors:
    """Squared errors of a model, of outdated CSI and of each link's mean, in the input's units.

    A sample is scored if it arrived, and the model had warmed up on its sequence.
    """

    def __init__(self, runtime: Runtime, links: Links) -> None:
        self.horizon, self.starts = runtime.horizon, np.array([0, *links.seams])
        self.warmup = runtime.warmup
        if links.seams:
            half = (usual_length(len(links), links.seams) - self.horizon) // 2
            self.warmup = min(self.warmup, max(runtime.card.spec.taps, half))
        self.energy, self.peak = 0.0, 0.0
        self.waiting: list[Array] = []  # the last samples and forecasts, whose truth is to come
        self.errors = {"model": 0.0, "outdated": 0.0}
        self.truth_power = 0.0
        self.counts: Array | int = 0
        self.truth_sums: Array | float = 0.0

    def add(self, block: ForecastBlock) -> None:
        start, csi, lost, forecast, _ = block
        self.energy += _energy(csi)
        self.peak = max(self.peak, float(np.abs(csi).max()))
        parts = [csi if np.iscomplexobj(forecast) else np.abs(csi), forecast]
        if self.waiting:
            parts = [np.concatenate(pair) for pair in zip(self.waiting, parts, strict=True)]
        self.waiting = [part[-self.horizon :] for part in parts]
        if (count := len(parts[0]) - self.horizon) <= 0:
            return
        rows = start + len(csi) - count + np.arange(count)
        ages = rows - self.starts[np.searchsorted(self.starts, rows, "right") - 1]
        scored = (ages >= self.warmup + self.horizon)[:, None]
        scored = scored if lost is None else scored & ~lost[-count:]
        forecast, truth = aligned(parts[1], parts[0], self.horizon)
        for name, said in (("model", forecast), ("outdated", parts[0][:count])):
            self.errors[name] += _energy(said - truth, scored)
        self.truth_power += _energy(truth, scored)
        self.counts = self.counts + scored.sum(axis=0)
        self.truth_sums = self.truth_sums + truth.sum(axis=0, where=scored)

    def nmse_db(self) -> dict[str, float] | None:
        """Of `model`, `outdated` and `constant`, or None if no sample could be scored."""
        if not self.truth_power:
            return None
        steady = _energy(self.truth_sums / np.sqrt(np.maximum(self.counts, 1)))
        errors = self.errors | {"constant": self.truth_power - steady}
        return {
            name: 10 * math.log10(max(error / self.truth_power, _LEAST_ERROR))
            for name, error in errors.items()
        }


def _energy(values: Array, where: Array | None = None) -> float:
    values = values if where is None or where.all() else values * where
    wide = values.astype(np.result_type(values, float), copy=False)
    return float(np.vdot(wide, wide).real)
