"""The equations of the predictor that learns on the device. docs/online.md explains the design.

Full scale is 1 here. exporters/c/kernels/wide_online.h has the same steps in C, bit for bit.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, reduce
from typing import NamedTuple

from prs_edge.predictor.fixed_point import Program, Value, concat

SHORT_STAGES = 16  # of each of the two short lattices
DEFAULT_STAGES, MOST_STAGES = 80, 96  # of the long one. Their terms must add up within 32 bits
MOST_HORIZON = 64  # each sample ahead is one more pass over the lattices
CANDIDATES = 4  # the long lattice, the short one, the one on power, and the newest estimate
_SCALARS, _SPARE = 18, 2  # numbers of the state that belong to no stage; only C uses the spare
_FIRST_GAIN, _HIGHEST_GAIN = 2, 2048
_LONGEST_WINDOW, _RESTART_WINDOW, _OLDEST = 16384, 64, 2048  # twice the memory, in samples

# Fractional bits.
SAMPLE_BITS = 15
_SIGNAL, _REFLECTION, _GAIN, _SHARE, _RATE = 22, 26, 19, 14, 30
_SCORE, _MISS, _LEVEL = 26, 24, 28


class Complex(NamedTuple):
    re: Value
    im: Value


class Lattice(NamedTuple):
    """For each stage: its reflection coefficient, its last backward error, and their gain."""

    k: Complex
    b: Complex
    gain: Value  # less _FIRST_GAIN, as a state starts at zero


class Gap(NamedTuple):
    """What is known of the error in the last stand-in for a lost sample."""

    response: Complex  # the backward errors that an error of 1/16 would have left by now
    evidence: Value
    was_lost: Value


def state_size(stages: int, horizon: int) -> int:
    lattices, response = 5 * (stages + 2 * SHORT_STAGES), 2 * SHORT_STAGES
    return lattices + response + _SCALARS + _SPARE + CANDIDATES * horizon


@lru_cache(maxsize=64)
def online_program(
    is_integer: bool, values: int, stages: int, horizon: int, limit: float = 1.0
) -> Program:
    """From the sample, the lost flag and the state: the forecast and the next state.

    `values` is 2 for complex samples and 1 for magnitudes. Full scale is `limit`, a power of 2.
    """
    limit_exponent = round(math.log2(limit))
    program = Program(is_integer, (values, 1, state_size(stages, horizon)))
    sample = program.input(0, SAMPLE_BITS - limit_exponent).scaled(-limit_exponent)
    lost = program.input(1, 0).at_least(0).at_most(1)
    forecast, state = _step(sample, lost, _Reader(program.input(2, 0)), stages, horizon)
    program.outputs = (forecast.scaled(limit_exponent).index, concat(state).index)
    return program


class _Reader:
    """Hands out the state piece by piece."""

    def __init__(self, state: Value) -> None:
        self.state, self.start = state, 0

    def __call__(self, bits: int, size: int = 1) -> Value:
        self.start += size
        return replace(self.state[self.start - size : self.start], bits=bits)

    def complex(self, bits: int, size: int = 1) -> Complex:
        return Complex(self(bits, size), self(bits, size))

    def lattice(self, stages: int) -> Lattice:
        k, b = self.complex(_REFLECTION, stages), self.complex(_SIGNAL, stages)
        return Lattice(k, b, self(_GAIN, stages))


def _step(
    sample: Value, lost: Value, read: _Reader, stages: int, horizon: int
) -> tuple[Value, list[Value]]:
    long, short, on_power = map(read.lattice, (stages, SHORT_STAGES, SHORT_STAGES))
    newest = read.complex(SAMPLE_BITS)
    stand_in, power_stand_in = read.complex(_SIGNAL), read(_SIGNAL)
    peak, level, window, age = read(_SIGNAL), read(_LEVEL), read(0), read(0)
    gap, spare = Gap(read.complex(_SIGNAL, SHORT_STAGES), read(_SIGNAL), read(0)), read(0, _SPARE)
    misses, scores = [read(_MISS), read(_MISS)], [read(_SCORE) for _ in range(CANDIDATES)]
    usual_miss, earlier = read(_MISS), read(SAMPLE_BITS, CANDIDATES * horizon)
    present = lost.number(1) - lost

    def unless_lost(value: Value, otherwise: Value) -> Value:
        return value * present + otherwise * lost

    def averaged(mean: Value, latest: Value, memory_bits: int) -> Value:
        moved = mean + (latest.to(mean.bits) - mean).fraction(memory_bits) * present
        return moved.at_least(2.0**-mean.bits)

    given = Complex(sample[0], sample[1] if sample.size > 1 else sample * 0)
    x = _each(lambda part, guess: unless_lost(part.to(_SIGNAL), guess), given, stand_in)
    newest = _each(unless_lost, given, newest)
    size = _magnitude(newest)
    scores = [averaged(score, abs(earlier[i] - size), 6) for i, score in enumerate(scores)]

    # The power, as a share of 16 times its running mean, and less that mean.
    peak = (peak - peak.fraction(7)).at_least(size.to(_SIGNAL)).at_least(2.0**-SAMPLE_BITS)
    quarter = size.scaled(-2).to(_LEVEL)
    level = level.at_least(quarter).at_least(2.0**-SAMPLE_BITS).at_most(peak.scaled(1).to(_LEVEL))
    relative = quarter.over(level, SAMPLE_BITS)
    power = unless_lost((relative * relative).to(_SIGNAL) - 1 / 16, power_stand_in)

    correction, gap = _follow_gap(gap, short.k, _each(Value.__sub__, x, stand_in), lost)
    long, short = (each._replace(b=_each(_corrected, each.b, correction)) for each in (long, short))
    rate = _rate(age)
    long = _learn(long, x, _rate(window), present)
    short = _learn(short, x, rate.at_least(1 / 128), present)
    on_power = _learn(on_power, Complex(power, power * 0), rate, present)

    # If the short lattice does far better than as many stages of the long one, the channel has
    # changed, and the long one starts to forget.
    misses = [
        averaged(miss, abs(each.b.re[SHORT_STAGES - 1]) + abs(each.b.im[SHORT_STAGES - 1]), 5)
        for miss, each in zip(misses, (long, short), strict=True)
    ]
    agrees = _is_positive(misses[1] * 4 - misses[0] * 3)
    longest = (agrees * _LONGEST_WINDOW).at_least(_RESTART_WINDOW)
    # If the short lattice's own error triples, the change is abrupt, and all three start anew.
    usual_miss += (misses[1] - usual_miss).fraction(8)
    usual_miss = misses[1] + (usual_miss - misses[1]) * _is_positive(age - 63)
    steady = _is_positive(usual_miss * 3 - misses[1])
    window = (window + present).at_most(longest) * steady
    age = (age + present).at_most(_OLDEST) * steady

    (long_next, by_long), (short_next, by_short), (power_next, by_power) = (
        _forecast(each, horizon) for each in (long, short, on_power)
    )
    by_long, by_short = (_each(_to_sample, each) for each in (by_long, by_short))
    root = (by_power.re + 1 / 16).at_least(1 / 4096).at_most(1).to(2 * SAMPLE_BITS).sqrt()
    size_by_power = (root * level).scaled(2).to(SAMPLE_BITS).at_most(1.5)
    sizes = [_magnitude(by_long), _magnitude(by_short), size_by_power, size]
    change = (power * present * rate.at_least(1 / 512)).to(_RATE)
    level += (level * change).scaled(3).to(_LEVEL)

    shares = _shares(scores, window)
    forecast = _mixed(shares, sizes).rounded(SAMPLE_BITS).within(1)
    if sample.size > 1:  # the power has no phase, so it borrows the short lattice's
        pointers = (by_long, by_short, by_short, newest)
        forecast = concat(_turned(forecast, _each(lambda *part: _mixed(shares, part), *pointers)))
    stand_in = _each(lambda a, b: b + ((a - b) * shares[0]).to(_SIGNAL), long_next, short_next)

    state = [value for each in (long, short, on_power) for value in (*each.k, *each.b, each.gain)]
    state += [*newest, *stand_in, power_next.re, peak, level, window, age]
    state += [*gap.response, gap.evidence, gap.was_lost, spare, *misses, *scores, usual_miss]
    if horizon > 1:
        state.append(earlier[CANDIDATES:])
    return forecast, state + sizes


def _follow_gap(gap: Gap, k: Complex, miss: Complex, lost: Value) -> tuple[Complex, Gap]:
    """What to add to the first backward errors, now that the forecast was off by `miss`.

    The samples after a lost one show how far off its stand-in was. That error is estimated by least
    squares. A run of losses counts as one.
    """
    one, prior = lost.number(1), 1 / 256
    begins = lost * (one - gap.was_lost)
    effect = _each(lambda part: part.within(2) * (one - lost), _total(k, gap.response))
    evidence = (gap.evidence * (one - begins)).at_least(prior).at_most(64)
    evidence += (effect.re * effect.re).to(_SIGNAL) + (effect.im * effect.im).to(_SIGNAL)
    inverse = evidence.number(prior).over(evidence, 16).scaled(8)
    gain = _each(lambda part: (part * inverse).to(_REFLECTION), effect)
    size = _conjugate_times(gain, _each(lambda part: part.within(2), miss))
    correction = _times(_each(lambda part: part.within(2).to(_REFLECTION), size), gap.response)

    kept = _each(lambda part: part * (one - begins), gap.response)
    innovation = Complex(evidence.number(1 / 16) * begins - effect.re, -effect.im)
    response = _propagate(k, kept, _each(Value.__add__, _total(k, kept), innovation))[1]
    return correction, Gap(response, evidence, lost)


def _corrected(b: Value, correction: Value) -> Value:
    first = (b[:SHORT_STAGES] + correction).within(2)
    return concat([first, b[SHORT_STAGES:]]) if b.size > SHORT_STAGES else first


def _rate(window: Value) -> Value:
    """The newest sample's weight in a window whose weights grow evenly with time."""
    return window.number(2).over(window + 16, _SIGNAL).to(_RATE)


def _learn(lattice: Lattice, x: Complex, rate: Value, present: Value) -> Lattice:
    """Take in a sample, and move each coefficient by Burg's rule.

    That rule divides by the errors' energy. In its place, each stage has a gain which holds the
    mean energy of its scaled errors at `goal`, so that no stage needs a division.
    """
    k, b, gain = lattice
    goal, pace = rate.at_least(1 / 256), rate.at_most(1 / 256).scaled(8).to(_RATE) * present
    f, next_b = _propagate(k, b, x)
    whole_gain = gain + _FIRST_GAIN
    u, v = (_each(lambda e: (e * whole_gain).to(SAMPLE_BITS).within(0.5), each) for each in (b, f))
    energy = u.re * u.re + u.im * u.im + v.re * v.re + v.im * v.im
    cross = Complex(v.re * u.re + v.im * u.im, v.im * u.re - v.re * u.im)

    def moved(part: Value, half_target: Value) -> Value:
        gradient = half_target.scaled(1).to(28) - (part * energy).to(28)
        return (part + (gradient * pace).to(_REFLECTION)).within(1)

    # Errors far under the goal, as at the start or after a burst, raise the gain quickly.
    release = (goal.fraction(4) - energy).at_least(0).at_most(1 / 1024) * 256
    growth = (goal - energy).fraction(1) + release
    gain += (whole_gain * growth).to(_GAIN - 2).to(_GAIN)
    return Lattice(_each(moved, k, cross), next_b, gain.at_most(_HIGHEST_GAIN))


def _forecast(lattice: Lattice, horizon: int) -> tuple[Complex, Complex]:
    """The next sample and the one `horizon` ahead: the lattice runs on its own forecasts."""
    k, b = lattice.k, lattice.b
    forecasts = [_total(k, b)]
    for _ in range(horizon - 1):
        b = _propagate(k, b, forecasts[-1])[1]
        forecasts.append(_total(k, b))
    first, last = (_each(lambda part: part.within(2), forecasts[i]) for i in (0, -1))
    return first, last


def _propagate(k: Complex, b: Complex, x: Complex) -> tuple[Complex, Complex]:
    """The forward error that enters each stage, and the next backward errors."""
    f = _each(lambda part, terms: (part - terms.cumsum() + terms).within(2), x, _times(k, b))
    later = _each(lambda part, term: (part - term).within(2), b, _conjugate_times(k, f))
    return f, _each(lambda first, rest: concat([first[0], rest[:-1]]), f, later)


def _total(k: Complex, b: Complex) -> Complex:
    return _each(lambda terms: terms.cumsum()[-1], _times(k, b))


def _times(k: Complex, z: Complex, minus_im: Value | None = None) -> Complex:
    """k z. Each part is a difference of two products, so that their roundings cancel on average."""
    factors = ((k.re, z.re), (k.im, z.im), (k.re, z.im), (minus_im or -k.im, z.re))
    first, second, third, fourth = ((a * b).to(_SIGNAL) for a, b in factors)
    return Complex(first - second, third - fourth)


def _conjugate_times(k: Complex, z: Complex) -> Complex:
    return _times(Complex(k.re, -k.im), z, k.im)


def _shares(scores: list[Value], window: Value) -> list[Value]:
    """Each candidate's part in the mix: none once its error is a quarter above the least."""
    # Once it has settled the long lattice is the steadiest, so the others must be clearly better.
    sixteenths: tuple[Value | int, ...] = (0, window.fraction(9).at_most(3), 2, 2)
    errors = [s + s.fraction(4) * extra for s, extra in zip(scores, sixteenths, strict=True)]
    least = reduce(Value.at_most, errors)
    merits = [(least - (error - least) * 4).at_least(0) for error in errors]
    return [merit.over(reduce(Value.__add__, merits), _SHARE) for merit in merits]


def _mixed(shares: list[Value], parts: Sequence[Value]) -> Value:
    return reduce(Value.__add__, map(Value.__mul__, shares, parts))


def _turned(size: Value, pointer: Complex) -> Complex:
    """The sample with this magnitude and the phase of `pointer`, however small that is."""
    count = 2.0**-pointer.re.bits
    pointer = Complex(pointer.re + count, pointer.im)
    larger = abs(pointer.re).at_least(abs(pointer.im)).at_least(count)
    unit = _each(lambda part: (part + larger).over(larger * 2, SAMPLE_BITS) - 0.5, pointer)
    length = _magnitude(unit).at_least(0.5)
    stretch = length.number(0.5).over(length, SAMPLE_BITS)
    return _each(lambda part: _to_sample((part * stretch * size).scaled(1)), unit)


def _is_positive(x: Value) -> Value:
    """1 from one count above zero, and 0 from zero down."""
    return x.scaled(x.bits).at_least(0).at_most(1)


def _magnitude(z: Complex) -> Value:
    return (z.re * z.re + z.im * z.im).sqrt()


def _to_sample(part: Value) -> Value:
    return part.rounded(SAMPLE_BITS).within(1)


def _each(function: Callable[..., Value], *numbers: Complex) -> Complex:
    """`function` of the real parts, and of the imaginary ones."""
    return Complex(*map(function, *numbers))
