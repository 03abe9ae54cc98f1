"""What a network reads of `online`. wide_findings.h has the same steps in C.

No feature changes with the link's level, its phase or its frequency offset.
"""

from dataclasses import dataclass
from functools import lru_cache

from prs_edge.predictor import online
from prs_edge.predictor.fixed_point import OCTAVE, Program, Value, concat
from prs_edge.predictor.guard import FIRST_NOISE, UNIT
from prs_edge.predictor.online import Memory, Promise, as_sample, magnitude
from prs_edge.predictor.pairs import ONE, Pair, StateReader, state_parts

FEATURE_BITS = 12  # fractional ones
FEATURES = 29
LIMITS = ("reach", "reach", "room", "slack", "floor")
_EARLIER = 4  # samples, before the newest


@dataclass
class History:
    turned: Pair  # earlier samples over the level, as if the newest were real and had no offset
    phase: Pair  # of the newest, as a factor
    newest: Value  # its size over the level
    sizes: Value  # the same of the readings before it, doubtful ones too
    reading: Value  # and of the newest reading
    restlessness: Value  # the mean squared step from one reading's size to the next

    @classmethod
    def read(cls, read: StateReader) -> "History":
        return read(cls, turned=_EARLIER, sizes=_EARLIER)


def state_layout(**_: float) -> StateReader:
    History.read(read := StateReader())
    return read


@lru_cache(maxsize=64)
def findings_program(is_integer: bool, *_: int, tail: int, horizon: int, limit: float) -> Program:
    """From LOST, `online`'s next state and its own: features, LIMITS, heading and its next state.

    LIMITS are in the input's units. A network's two outputs count in `reach`. The forecast may
    rise by `room`, and the bound is `slack` over its `floor`. The heading is the forecast's phase.
    """
    program = Program(is_integer, (1, online.state_layout(tail, horizon).size, state_layout().size))
    m = Memory.read(StateReader(program.input(1)), tail, horizon)
    history = History.read(StateReader(program.input(2)))
    features, heading = _features(m, history, program.input(0) > 0), m.heading >> 1
    reach = (m.margin >> 1) * (m.size_lead > 0)  # where the newest reading is given, it has no say
    limits = [
        reach,
        reach,
        magnitude(m.cap) - m.size,
        m.size - m.margin - (m.size >> 3),
        m.size >> 3,
    ]
    features, heading_parts = (
        x if is_integer else x >> FEATURE_BITS for x in (features, concat([heading.re, heading.im]))
    )
    results = (
        features,
        as_sample(concat(limits), limit),
        heading_parts,
        concat(state_parts(history)),
    )
    program.outputs = tuple(result.index for result in results)
    return program


def _features(m: Memory, h: History, lost: Value) -> Value:
    level, now = m.level.at_least(0), m.promise(-len(Promise._fields))
    gained, over_level = level + m.boost * 2 - 4 * OCTAVE, (-(level >> 1)).exp(26)

    def relative_size(z: Pair) -> Value:
        return (z.power.log() - gained >> 1).at_most(1.875 * OCTAVE).exp(FEATURE_BITS)

    def size_by_power(relative: Pair) -> Value:
        return ((relative.re + 1024).at_least(0).log(10) >> 1).exp(FEATURE_BITS)

    # The first coefficient turns as the link does on average.
    sample, offset = m.lattice.b[0], (m.lattice.k[0] * ONE).rounded(15).phase
    turn = h.phase.weighed(sample.phase.conjugate).weighed(offset)
    h.turned = Pair.real(h.newest).joined(h.turned[:-1]).weighed(turn)
    h.sizes, reading = concat([h.reading, h.sizes[:-1]]), size_by_power(m.on_power.b[0])
    step = reading - h.reading >> 1
    h.restlessness += step * step - h.restlessness >> 7
    h.phase, h.newest, h.reading = sample.phase, relative_size(sample), reading
    others = [
        h.newest,
        reading,
        *(size * over_level >> 16 for size in (m.size, now.by_lattice, now.by_power)),
        relative_size(m.lattice.expected),
        size_by_power(m.on_power.expected),
        m.share,
        lost * UNIT,
        m.guard.held * UNIT,
        m.guard.doubt >> 5,
        now.widening >> 4,
        m.stretch >> 4,
        m.guard.excess.at_least(-4 * OCTAVE) >> 5,
        m.guard.noise + FIRST_NOISE - gained >> 6,
        m.error.log(12) - (level >> 1) >> 5,
        h.restlessness.log(22) >> 6,
    ]
    return concat([concat(others).saturated(16), h.turned.re, h.turned.im, h.sizes])
