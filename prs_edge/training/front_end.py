"""A network's front end, run over whole arrays: gain control, and marks for lost pilots.

Nothing in it is learnt, so it runs over the data once, before training. It shares only constants
with the graph in families/front_end.py, and the exports are checked against it.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from prs_edge.families import front_end
from prs_edge.families.spec import Spec
from prs_edge.predictor.features import to_values
from prs_edge.sources.source import Samples
from prs_edge.types import Array


class GainState(NamedTuple):
    """The logit of the gain's root, and the gain's inverse. Both are (batch, values)."""

    logit: Array
    inverse: Array

    @classmethod
    def reset(cls, spec: Spec, batch: int) -> "GainState":
        zeros = np.zeros((batch, spec.values), np.float32)
        return cls(zeros, zeros + 1)


def run_front_end(
    spec: Spec, state: GainState, values: Array, lost: Array | None
) -> tuple[Array, Array, GainState]:
    """From values (time, batch, values) and, if any are lost, `lost` (time, batch, links).

    Gives the network's inputs (time, batch, features), the factors by which its forecasts must be
    multiplied, and the next state.
    """
    values = np.nan_to_num(values).clip(-spec.input_limit, spec.input_limit)
    if lost is None or not spec.bridges_gaps:
        lost = np.zeros((*values.shape[:2], spec.links), bool)
    arrived = np.repeat(lost == 0, spec.values // spec.links, axis=2)
    values, factors = values * arrived, np.ones_like(values)
    if spec.gain_control:
        for time in range(len(values)):
            values[time], state = _levelled(spec, state, values[time], arrived[time])
            factors[time] = state.inverse
    if spec.bridges_gaps:
        values = np.concatenate([values, front_end.mark(spec) * lost], axis=2, dtype=np.float32)
    return values, factors, state


def network_data(spec: Spec, samples: Samples) -> tuple[Array, Array]:
    """The network's inputs (time, batch, features) and targets (time, batch, values)."""
    values, truth = to_values(spec, samples.estimates), to_values(spec, samples.truth)
    if not (spec.gain_control or spec.bridges_gaps):
        return values, truth
    lost = None if samples.lost is None else samples.lost.reshape(len(values), -1, spec.links)
    # The start is first run backwards, so that the network learns from a gain that has settled.
    start = values[spec.warmup :: -1], None if lost is None else lost[spec.warmup :: -1]
    settled = run_front_end(spec, GainState.reset(spec, values.shape[1]), *start)[2]
    inputs, factors, _ = run_front_end(spec, settled, values, lost)
    return inputs, truth / np.roll(factors, spec.horizon, axis=0)


def _levelled(
    spec: Spec, state: GainState, newest: Array, arrived: Array
) -> tuple[Array, GainState]:
    rms = front_end.set_point(spec)
    logit = state.logit.clip(-front_end.MOST_STATE, front_end.MOST_STATE)
    gain = special.expit(logit) ** 2
    levelled = (newest * gain).clip(-front_end.CREST * rms, front_end.CREST * rms)
    parts = spec.values // spec.links
    power = np.square(levelled / rms).reshape(len(newest), -1, parts).sum(axis=2)
    logit = logit + front_end.RATE * arrived * (1 - np.repeat(power, parts, axis=1))
    inverse = np.minimum(state.inverse, front_end.MOST_INVERSE)
    return levelled, GainState(logit.astype(np.float32), inverse * (2 - inverse * gain))
