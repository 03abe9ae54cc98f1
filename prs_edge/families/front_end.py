"""What a network's step does before its delay line: gain control, and marks for lost pilots.

Each link's estimate is multiplied by a gain that holds its mean power at a set point, and the
forecast by the inverse of that gain. The gain is the squared sigmoid of a state, so its steps are
about even in dB. Nothing divides: one Newton step a sample keeps the inverse up with the gain. So
it needs only operations that every int16 back end has. Nothing here is learnt.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from prs_edge.families.family import USUAL_RANGE_DB
from prs_edge.predictor.graph import LOST, OUTPUT, Builder, next_name
from prs_edge.types import Array

if TYPE_CHECKING:
    from prs_edge.families.spec import Spec

RATE = 1 / 256  # the state's step, for a sample whose power is off by the set point
MOST_STATE = 8.0  # where int16 saturates it, so that silence cannot wind it up
MOST_INVERSE = 1024.0  # of the gain. The set point is an RMS of the input limit over this
CREST = 8.0  # the network's input is clipped at this many times its RMS
MOST_SPAN_DB = 50.0  # of levels. Beyond it, int16 has too few bits left for the weakest link
_FADING_CREST = 3.0  # Rayleigh fading passes so many times its RMS once in 8,000 samples


def input_limit(low_db: float, high_db: float) -> float:
    """The input limit for fading at these levels, and at least 20 dB above their middle."""
    top_db = max(high_db, (low_db + high_db) / 2 + USUAL_RANGE_DB)
    return math.ldexp(1.0, math.ceil(math.log2(_FADING_CREST * 10 ** (top_db / 20))))


def set_point(spec: Spec) -> float:
    """The RMS at which a network with gain control sees each link, in the input's units."""
    return spec.input_limit / MOST_INVERSE


def mark(spec: Spec) -> float:
    """What the network reads beside a lost estimate: about twice the RMS of its input."""
    return 2 * set_point(spec) if spec.gain_control else spec.input_limit / 4


def prepare(b: Builder, newest: str, spec: Spec) -> tuple[str, str | None]:
    """What enters the delay line and, with gain control, the factor that restores the level."""
    if spec.bridges_gaps:
        b.lost(spec.links)
    features, inverse_gain = _level(b, newest, spec) if spec.gain_control else (newest, None)
    b.layer = "input"
    if spec.bridges_gaps:
        marks = b.apply("mul", "marks", LOST, b.constant("mark", spec.links))
        features = b.concat("marked", features, marks)
    return features, inverse_gain


def restore_level(b: Builder, forecast: str, inverse_gain: str, spec: Spec) -> None:
    """The step's output: the forecast at the input's level, and with the input's whole range."""
    restored = b.apply("mul", "restored", forecast, inverse_gain)
    b.concat(OUTPUT, b.clip("bounded", restored, spec.input_limit))


def weights(spec: Spec) -> dict[str, Array]:
    """The front end's weights. They are powers of two, so int8 holds them exactly."""
    ones = np.ones(spec.values)
    link_of = np.repeat(np.eye(spec.links), spec.values // spec.links, axis=0)
    found = {}
    if spec.gain_control:
        found["level_step.weight"] = -RATE / set_point(spec) ** 2 * link_of @ link_of.T
        found |= {"level_step.bias": RATE * ones, "level_offset": ones, "level_unity": ones}
    if spec.gain_control and spec.bridges_gaps:
        found |= {"level_pause.weight": -RATE * link_of, "level_pause.bias": 0 * ones}
    if spec.bridges_gaps:
        found["input_mark"] = np.full(spec.links, mark(spec))
    return {name: array.astype(np.float32) for name, array in found.items()}


def _level(b: Builder, newest: str, spec: Spec) -> tuple[str, str]:
    """The estimates at the set point, and the inverse of the gain. I and Q get the same gain."""
    b.layer, size = "level", spec.values
    state = b.clip("bounded_state", b.state("state", size), MOST_STATE)
    # Squared, to stay out of the sigmoid's tail, where LiteRT's int16 kernel jumps by 8 %.
    root = b.apply("sigmoid", "root", state)
    gain = b.clip("gain", b.apply("mul", "squared_root", root, root), 1.0)
    limit = CREST * set_point(spec)
    values = b.clip("values", b.apply("mul", "scaled", newest, gain), limit)
    squares = b.clip("bounded_squares", b.apply("mul", "squares", values, values), limit**2)
    step = b.dense("step", squares, size)
    if spec.bridges_gaps:  # a lost estimate reads 0, which must not raise the gain
        step = b.apply("add", "paused_step", step, b.dense("pause", LOST, size))
    b.apply("add", next_name("state"), state, step)

    # The state is the inverse less 1, since Newton's method cannot start from 0.
    offset = b.constant("offset", size)
    old = b.apply("add", "old_inverse", b.state("excess", size), offset)
    old = b.clip("bounded_inverse", old, MOST_INVERSE)
    product = b.clip("bounded_product", b.apply("mul", "product", old, gain), 2.0)
    shortfall = b.apply("sub", "shortfall", b.constant("unity", size), product)
    inverse = b.apply("add", "inverse", old, b.apply("mul", "correction", old, shortfall))
    b.apply("sub", next_name("excess"), inverse, offset)
    return values, inverse
