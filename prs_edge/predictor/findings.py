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
_EARLIER = 4  # samples, before the newest
_CREDIT = 1 << 15  # added to both means, so that small corrections pass


@dataclass
class History:
    turned: Pair  # earlier samples over the level, as if the newest were real and had no offset
    phase: Pair  # of the newest, as a factor
    newest: Value  # its size over the level
    sizes: Value  # the same of the readings before it, doubtful ones too
    reading: Value  # and of the newest reading
    restlessness: Value  # the mean squared step from one reading's size to the next
    agreement: Value  # this mean over the next is the best share of the network's corrections
    spread: Value
    caution: Value  # how far a bound that fails too often is lowered, in 2 ** -15 of the reach
    pending: Value  # for each sample ahead: online's size, 1 over the reach, correction and bound

    @classmethod
    def read(cls, read: StateReader, horizon: int) -> "History":
        return read(cls, turned=_EARLIER, sizes=_EARLIER, pending=4 * horizon)


def state_layout(horizon: int, **_: float) -> StateReader:
    History.read(read := StateReader(), horizon)
    return read


@lru_cache(maxsize=64)
def findings_program(is_integer: bool, *_: int, tail: int, horizon: int, limit: float) -> Program:
    """From LOST, the last correction and bound, `online`'s next state and its own state.

    It gives the features, five limits, the forecast's phase, and its next state. The limits are in
    the input's units: the reach that each of the network's two outputs counts in, how far the
    forecast may rise, how far the bound is over its floor, and that floor.
    """
    states = online.state_layout(tail, horizon).size, state_layout(horizon).size
    program = Program(is_integer, (1, 1, 1, *states))
    lost, correction, bound = program.input(0) > 0, program.input(1), program.input(2)
    if not is_integer:
        correction, bound = correction * UNIT, bound * (online.FULL_SCALE / limit)
    m = Memory.read(StateReader(program.input(3)), tail, horizon)
    history = History.read(StateReader(program.input(4)), horizon)
    reach, lowering = _supervise(m, history, lost, correction, bound)
    room, floor = magnitude(m.cap) - m.size, m.size >> 3
    limits = as_sample(
        concat([reach, reach, room, m.size - m.margin - lowering - floor, floor]), limit
    )
    features, heading = _features(m, history, lost), concat([m.heading.re, m.heading.im]) >> 1
    if not is_integer:
        features, heading = features >> FEATURE_BITS, heading >> FEATURE_BITS
    program.outputs = tuple(
        x.index for x in (features, limits, heading, concat(state_parts(history)))
    )
    return program


def _supervise(
    m: Memory, h: History, lost: Value, correction: Value, bound: Value
) -> tuple[Value, Value]:
    """The network's reach, and how far its bound is lowered for failing too often.

    It has no say where the newest reading is given, or where its corrections have not helped.
    """
    pending = concat([h.pending[:-2], correction.saturated(16) >> 2, bound])
    size, inverse, said, promised = (pending[i] for i in range(4))
    newest = m.promise(-len(Promise._fields)).newest
    failure = (newest < promised * 4) * (OCTAVE / 16) - OCTAVE / 512
    h.caution = (h.caution + failure * (inverse > 0) * (1 - lost)).between(0, 4 * OCTAVE)
    right = ((size - newest) * inverse >> 14).saturated(14)
    counts = (inverse > 0) * (1 - lost - m.guard.held)
    h.agreement += (right * said - h.agreement >> 9) * counts
    h.spread += (said * said - h.spread >> 9) * counts
    best = (h.agreement + _CREDIT).at_least(0).log() - (h.spread + _CREDIT).log()
    share = ((best.at_most(0).exp(12) - UNIT / 4) * 5 >> 1).between(0, UNIT)
    reach, trusted = m.margin >> 1, m.size_lead > 0
    waiting = [pending[4:]] if pending.size > 4 else []
    h.pending = concat([*waiting, m.size, (-reach.log()).exp(24) * trusted, said, promised])
    return (reach * share >> 12) * trusted, (reach.at_most(1 << 18) * h.caution >> 15) * trusted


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
