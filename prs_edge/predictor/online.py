"""The equations of the predictor that learns on the device. docs/online.md explains the design.

Numbers are in counts of a 16-bit input, and a size has two fractional bits more.
exporters/c/kernels/wide_online.h has the same steps in C, bit for bit.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from prs_edge.predictor.fixed_point import OCTAVE, Program, Value, concat
from prs_edge.predictor.guard import UNIT, Guard
from prs_edge.predictor.lattice import HEAD, Lattice
from prs_edge.predictor.pairs import Pair, StateReader, state_parts

DEFAULT_STAGES, MOST_STAGES = 64, 96
MOST_HORIZON = 64  # each sample ahead is one more pass over the lattices
FLAGS = ("settled", "clipping", "holding")
FULL_SCALE = 1 << 15
_POWER_TAIL = 8
_WATCHED = 8  # the last stages of the head, whose drift shortens the lattice's memory
_LEAST_RATE = OCTAVE // 512  # of a running mean. A rate has 15 fractional bits
_FROZEN = 32 * OCTAVE  # a doubt under which nothing is learnt


class Sizes(NamedTuple):
    """The three forecasts that `online` chooses among."""

    by_lattice: Value
    by_power: Value
    newest: Value


class Promise(NamedTuple):
    """What a step forecast for the sample `horizon` later. All but `widening`, a log, are sizes."""

    by_lattice: Value
    by_power: Value
    newest: Value
    widening: Value
    bound: Value


@dataclass
class Memory:
    """All that `online` remembers of a link."""

    guard: Guard
    lattice: Lattice
    on_power: Lattice
    newest: Pair  # the last reading
    previous: Pair  # the same after the gain
    ahead: Pair  # the long lattice's forecast
    boost: Value  # log of four times the gain before the lattice
    peak: Value  # log of the readings' recent peak power
    level: Value  # log of their mean power
    cap: Value  # log of the largest power to forecast
    age: Value  # readings so far
    window: Value  # twice the lattice's memory, with 8 fractional bits
    drift: Value  # how well the coefficients' steps follow their trends
    waste: Value  # mean of the tail's power less what it could explain
    trends: Value
    agreement: Value  # this mean over the next is the power lattice's best share
    spread: Value
    size_lead: Value  # means of the newest reading's squared error less ours
    phase_lead: Value
    error: Value  # the mean error of the forecast size, with 12 fractional bits
    stretch: Value  # log of what widens a bound that fails too often
    share: Value  # of the power lattice in the forecast
    size: Value  # of the forecast
    margin: Value  # from there down to the bound
    clipping: Value  # steps for which a clipped reading is still reported
    promises: Value  # oldest first

    @classmethod
    def read(cls, read: StateReader, tail: int, horizon: int) -> "Memory":
        guard, lattice = Guard.read(read), Lattice.read(read, tail)
        parts = {"guard": guard, "lattice": lattice, "on_power": Lattice.read(read, _POWER_TAIL)}
        return read(cls, **parts, trends=2 * _WATCHED, promises=len(Promise._fields) * horizon)

    def promise(self, first: int) -> Promise:
        return Promise(*(self.promises[first + i] for i in range(len(Promise._fields))))

    @property
    def heading(self) -> Pair:
        """The forecast's phase, as a factor."""
        return self.previous.unless(self.phase_lead > 0, self.ahead).phase


@lru_cache(maxsize=64)
def state_layout(tail: int, horizon: int, **_: float) -> StateReader:
    Memory.read(read := StateReader(), tail, horizon)
    return read


@lru_cache(maxsize=64)
def online_program(
    is_integer: bool, values: int, *_: int, tail: int, horizon: int, limit: float
) -> Program:
    """From the sample, LOST and the state: forecast, bound, level, error, FLAGS and next state.

    `values` is 2 for complex samples and 1 for magnitudes. Full scale is `limit`, a power of 2.
    """
    program = Program(is_integer, (values, 1, state_layout(tail, horizon).size))
    sample, lost = program.input(0), program.input(1) > 0
    m = Memory.read(StateReader(program.input(2)), tail, horizon)
    sample = sample if is_integer else sample * (FULL_SCALE / limit)
    given = Pair(sample[0], sample[1]) if values > 1 else Pair.real(sample)
    _step(m, given, lost, horizon)

    trusted, newest = m.size_lead > 0, m.newest * 4
    forecast = trusted.either(m.size, newest.re)
    if values > 1:
        turned = newest.unless(trusted.at_least(m.phase_lead > 0), m.heading * m.size >> 13)
        forecast = concat([turned.re, turned.im])
    sizes = forecast, m.promises[-1], magnitude(m.level), m.error >> 10
    settled = (m.age > 499) * (m.window > 128 << 8)
    flags = concat([settled, m.clipping.at_most(1), m.guard.held])
    results = [*(as_sample(size, limit) for size in sizes), flags, concat(state_parts(m))]
    program.outputs = tuple(result.index for result in results)
    return program


def magnitude(power: Value) -> Value:
    """The size that has this log of a power."""
    return (power >> 1).exp(2)


def as_sample(size: Value, limit: float) -> Value:
    counts = size.rounded(2).saturated(16)
    return counts if size.program.is_integer else counts * (limit / FULL_SCALE)


def _step(m: Memory, given: Pair, lost: Value, horizon: int) -> None:
    m.newest, m.age = given.unless(lost, m.newest), (m.age + 1 - lost).at_most(8192)
    power, youth, doubt = m.newest.power.log(), (m.age + 7).log(), m.guard.doubt
    rate = (2 * OCTAVE - youth).exp(15)
    clipped = (abs(m.newest.re).at_least(abs(m.newest.im)) > 32766) * (1 - lost)
    m.clipping = clipped.either(64, (m.clipping - 1).at_least(0))

    # A gain that doubles or halves keeps the peaks between a sixteenth and a half of full scale.
    m.peak = (m.peak - OCTAVE / 64).at_least(power)
    reach = m.peak + m.boost * 2
    rises = (reach < 26 * OCTAVE) * (m.boost < 12 * OCTAVE)
    gain_step = (rises - (reach > 31.875 * OCTAVE)) * (1 - m.guard.held) * OCTAVE
    m.boost += gain_step
    gain = m.boost.exp()
    x = (m.newest * gain).rounded(2).bounded

    taken = m.guard.step(m.lattice, x, lost, m.age > 32, gain_step, rate)
    missing = lost + m.guard.held
    _restart_if_changed(m, power, missing)
    memory, before = (m.window + (8 << 8)).log(8) - OCTAVE, m.lattice.k
    m.ahead = m.lattice.step(taken, horizon, memory, missing.either(_FROZEN, doubt))
    _follow_drift(m, (m.lattice.k - before)[HEAD - _WATCHED :])

    # The second lattice takes the power over its mean, less 1, in units of 1024.
    m.level = m.level.between(power - 4 * OCTAVE, m.peak)
    relative = ((power - m.level).exp(10) - 1024).saturated(15)
    taken = Pair.real(relative).unless(lost, m.on_power.expected)
    taken = m.on_power.step(taken, horizon, youth - OCTAVE, lost * _FROZEN)
    by_power = m.level + (taken.re + 1023).at_least(3).log(10)
    m.level += (relative * rate.at_least(_LEAST_RATE) >> 10) * (1 - lost)

    # No forecast is over 1.24 times a peak that fades slowly. A mean size includes the error.
    m.cap = (m.cap - OCTAVE / 512).between(power + 0.625 * OCTAVE, 30 * OCTAVE)
    noise = (m.error * gain >> 14).at_most(16383)
    by_lattice = (m.ahead.power + noise * noise).log() + 4 * OCTAVE - m.boost * 2
    sizes = Sizes(*(magnitude(each.at_most(m.cap)) for each in (by_lattice, by_power, power)))
    scoring = (-memory).exp(15).at_least(_LEAST_RATE) * (1 - missing)
    stale = (x - m.previous).bounded.power
    m.phase_lead = _averaged(m.phase_lead, stale - (stale >> 2) - m.guard.surprise.power, scoring)
    m.previous = x
    _promise(m, sizes, _mix(m, sizes, gain, scoring), lost, scoring)


def _restart_if_changed(m: Memory, power: Value, missing: Value) -> None:
    """After a dozen large surprises the channel is another, and the lattice starts anew.

    So it does if its tail has run away, or if an overload has ended in far weaker readings.
    """
    m.waste += (m.lattice.tail_sum.power >> 1) - m.lattice.energies[-1] - m.waste >> 5
    relieved = (m.clipping > 0) * (m.clipping < 2) * (power + 6 * OCTAVE < m.level)
    fails = (m.guard.alarms > 0.75 * UNIT).at_least(m.waste > 0).at_least(relieved)
    goes_on = 1 - fails * (m.window > 64 << 8)
    m.peak = relieved.either(power, m.peak)
    m.window = (m.window + (1 - missing) * 256).at_most(16384 << 8) * goes_on
    m.stretch, m.waste = m.stretch * goes_on, m.waste * goes_on
    m.lattice.keep(goes_on)


def _follow_drift(m: Memory, steps: Pair) -> None:
    """Where the coefficients' steps keep a direction, the channel drifts and the memory shrinks."""
    gradients = (concat([steps.re, steps.im]) * ((m.window >> 8) + 8) >> 6).saturated(13)
    m.drift += (gradients * (m.trends >> 7)).cumsum()[-1] - m.drift >> 5
    m.trends += gradients - (m.trends >> 7)
    cut = (m.drift - (1 << 15)).between(0, 1 << 21) * (m.window > 64 << 8)
    m.window -= m.window * cut >> 23


def _mix(m: Memory, sizes: Sizes, gain: Value, rate: Value) -> Value:
    """Set the forecast's size. Gives the error that this choice would have made of the newest."""
    by_lattice, by_power, size = sizes
    was = m.promise(0)

    def gained(difference: Value) -> Value:
        return (difference * gain >> 4).saturated(15)

    # The power's share is found by least squares. Within a fifth of either end, it goes there.
    gap = gained(was.by_power - was.by_lattice)
    m.agreement = _averaged(m.agreement, gained(size - was.by_lattice) * gap, rate)
    m.spread = _averaged(m.spread, gap * gap, rate)
    best = (m.agreement.at_least(0).log() - (m.spread + 16).log()).at_most(0).exp(12)
    m.share = ((best - 0.1875 * UNIT) * 13 >> 3).between(0, UNIT)

    # The newest reading is given at the start, and unless our squared error is an eighth lower.
    miss = size - was.by_lattice - ((was.by_power - was.by_lattice) * m.share >> 12)
    ours, stale = (gained(x) * gained(x) for x in (miss, size - was.newest))
    m.size_lead = _averaged(m.size_lead, stale - (stale >> 3) - ours, rate)
    m.size_lead = (m.window < 40 << 8).either(m.size_lead.at_most(0), m.size_lead)
    trusted = m.size_lead > 0
    m.size = trusted.either(by_lattice + ((by_power - by_lattice) * m.share >> 12), size)
    return trusted.either(miss, size - was.newest)


def _promise(m: Memory, sizes: Sizes, miss: Value, lost: Value, rate: Value) -> None:
    """The bound is 2.6 mean errors under the forecast, and further while the guard is unsure."""
    was = m.promise(0)
    m.error = _averaged(m.error, abs(miss) * (-was.widening).exp(10), rate)
    failure = (sizes.newest < was.bound) * (OCTAVE / 32) - OCTAVE / 1024
    m.stretch = (m.stretch + failure * (1 - lost)).between(0, 6 * OCTAVE)
    widening = (m.guard.doubt >> 2) + (m.guard.unrest.log(12) - OCTAVE).at_least(0)
    m.margin = m.error * (m.stretch + widening + 1.375 * OCTAVE).exp(8) >> 18
    m.margin += (m.size >> 9) + 4  # for rounding, where the readings stand still
    now = Promise(*sizes, widening, (m.size - m.margin).at_least(m.size >> 3))
    waiting = [m.promises[len(now) :]] if m.promises.size > len(now) else []
    m.promises = concat([*waiting, *now])


def _averaged(mean: Value, latest: Value, rate: Value) -> Value:
    return mean + ((latest - mean) * rate >> 15)
