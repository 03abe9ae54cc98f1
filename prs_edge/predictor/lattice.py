"""A complex lattice filter that learns as it runs. wide_lattice.h has the same steps in C.

The stages of the head learn by Burg's rule. In the tail that follows, coefficients are small and
errors are all about alike, which allows a much cheaper step.
"""

from dataclasses import dataclass

from prs_edge.predictor.fixed_point import OCTAVE, Value
from prs_edge.predictor.pairs import Pair, StateReader

HEAD = 16
_NOISE_FLOOR = 32  # added to each energy, so that nothing is learnt from rounding
_LARGEST = 32767  # coefficient, which has 15 fractional bits


@dataclass
class Lattice:
    """Each stage has a reflection coefficient k, and its last backward error b."""

    expected: Pair  # the forecast of the next sample
    tail_sum: Pair  # what the tail would add to it, if it were trusted in full
    energies: Value  # for the head: means of each stage's two errors, squared and added
    k: Pair
    b: Pair
    tail_k: Pair
    tail_b: Pair

    @classmethod
    def read(cls, read: StateReader, tail: int) -> "Lattice":
        return read(cls, energies=HEAD, k=HEAD, b=HEAD, tail_k=tail, tail_b=tail)

    def keep(self, truth: Value) -> None:
        """Forget all, unless `truth` holds."""
        self.tail_sum, self.energies = self.tail_sum * truth, self.energies * truth
        self.k, self.b = self.k * truth, self.b * truth
        self.tail_k, self.tail_b = self.tail_k * truth, self.tail_b * truth

    def step(self, x: Pair, horizon: int, memory: Value, doubt: Value) -> Pair:
        """Learn from x, and return the forecast `horizon` ahead.

        `memory` is the log of the samples that it remembers, and `doubt` a log that slows it.
        """
        forward, later = head_filter(self.k, self.b, x)
        self._adapt_head(forward, later, memory + doubt, memory.at_most(7 * OCTAVE) + doubt)

        # The tail's stages all reflect its mean forward error, and all learn from the last one.
        entering = forward[HEAD]
        mean = (entering - self.tail_sum.rounded(1)).bounded
        tail_later = _less_echo(self.tail_b, self.tail_k, mean)
        stable = (5 + self.tail_k.re.size / 32) * OCTAVE  # a longer tail must take shorter steps
        slowness = memory.at_least(stable) + doubt + (self.energies[-1] + 31).log()
        gain = (OCTAVE - slowness).at_most(-15 * OCTAVE).exp(45)
        lesson = ((entering - self.tail_sum).bounded * gain >> 15).each(
            lambda part: (-part).between(-_LARGEST, _LARGEST)
        )
        self.tail_k = _less_echo(self.tail_k, self.tail_b, lesson)
        errors = x.joined(later, tail_later[:-1])
        self.b, self.tail_b = errors[:HEAD], errors[HEAD:]

        # It runs on its own forecasts. They leave errors too small for the tail to reflect.
        trust = (memory - (memory.exp() + 159).log()).exp(15)
        self.expected, self.tail_sum = self._forecast(errors, trust)
        forecast = self.expected
        for _ in range(horizon - 1):
            later = head_filter(self.k, errors[:HEAD], forecast)[1]
            errors = forecast.joined(later, errors[HEAD:-1])
            forecast = self._forecast(errors, trust)[0]
        return forecast

    def _forecast(self, errors: Pair, trust: Value) -> tuple[Pair, Pair]:
        tail_sum = stages_forecast(self.tail_k, errors[HEAD:])
        head_sum = stages_forecast(self.k, errors[:HEAD])
        return (head_sum - (tail_sum * -trust).rounded(15)).bounded, tail_sum

    def _adapt_head(self, forward: Pair, later: Pair, slowness: Value, lag: Value) -> None:
        """Burg's rule, with a step of 2 ** -slowness. The energies follow at 2 ** -lag."""
        surplus = forward[:-1].power + self.b.power + _NOISE_FLOOR - self.energies
        gradient = self.b.conjugate * forward[1:] + later.conjugate * forward[:-1]
        if slowness.program.is_integer:  # shifts stand in for the rates and for the division
            self.energies += surplus.slowed((lag >> 15).at_most(31))
            slowness += OCTAVE // 2
            haste = (slowness - (slowness >> 15) * OCTAVE).exp(14)
            length = ((self.energies * haste >> 16) * 2 + 1).top_bit()
            shift = ((slowness >> 15).at_most(31) + length - 15).between(0, 31)
            step = gradient.each(lambda part: part.slowed(shift).saturated(16).rounded(1))
        else:
            self.energies += surplus * (-lag).exp()
            step = gradient * (-slowness - self.energies.log()).exp(15)
            step = step.bounded
        self.k = (self.k + step).each(lambda part: part.between(-_LARGEST, _LARGEST))


def head_filter(k: Pair, b: Pair, x: Pair) -> tuple[Pair, Pair]:
    """x goes through the head: its HEAD + 1 forward errors, and the backward ones that leave."""
    taken = (k * b).rounded(15).each(Value.cumsum)
    forward = x.joined((x - taken).each(lambda part: part.wrapped(16))).bounded
    return forward, _less_echo(b, k, forward[:-1])


def stages_forecast(k: Pair, b: Pair) -> Pair:
    """What these stages add to the forecast of the next sample."""
    total = (k * b).each(lambda terms: terms.cumsum()[-1]).rounded(15)
    return total.each(lambda part: part.wrapped(17)).bounded


def _less_echo(a: Pair, b: Pair, z: Pair) -> Pair:
    return (a - (b.conjugate * z).rounded(15)).bounded
