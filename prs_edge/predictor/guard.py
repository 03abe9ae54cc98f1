"""What `online` does with a lost or a doubtful sample. wide_guard.h has the same steps in C.

The lattice takes its own forecast in place of such a sample. Two columns say how an error in the
recent stand-ins shows in the backward errors of the head. Later samples reveal those errors, and
Potter's square-root Kalman filter takes them out.
"""

from dataclasses import dataclass

from prs_edge.predictor.fixed_point import OCTAVE, Value
from prs_edge.predictor.lattice import HEAD, Lattice, head_filter, stages_forecast
from prs_edge.predictor.pairs import ONE, Pair, StateReader

FIRST_NOISE = 20 * OCTAVE
UNIT = 1 << 12  # of a ratio or a share
_COLUMN_UNIT = 1024  # an error of the usual size, in a column


@dataclass
class Guard:
    surprise: Pair  # the last sample less its forecast
    turn: Pair  # the angle between the two, as a factor
    fresh: Pair  # the column of the newest stand-in
    older: Pair  # and that of all before it
    fresh_effect: Pair  # what each adds to the forecast
    older_effect: Pair
    spare: Pair  # only C uses it
    misfit: Value  # the power of the last surprise that its turn does not explain
    excess: Value  # log of that surprise's power over its variance
    noise: Value  # log of a forecast's usual variance, less FIRST_NOISE
    doubt: Value  # log of the factor by which stand-ins raise that variance
    alarms: Value  # the recent share of large surprises
    unrest: Value  # the recent mean of their power over their variance
    held: Value  # whether the last sample was held back

    @classmethod
    def read(cls, read: StateReader) -> "Guard":
        return read(cls, fresh=HEAD, older=HEAD)

    def step(
        self, lattice: Lattice, x: Pair, lost: Value, may_hold: Value, gain_step: Value, rate: Value
    ) -> Pair:
        """Judge x, correct the lattice's errors, and return the sample that it should take.

        `gain_step` is the log of a change in the input's gain. `rate` has 15 fractional bits.
        """
        noise = self.noise + FIRST_NOISE + gain_step * 2
        surprise, turn, restored = self._explain(lattice, x, 1 - lost, gain_step, noise)
        expected = (x - surprise).bounded

        # This sample is held back if it is far off, unless the last ones were too.
        self.excess = surprise.power.log() - (noise + self.doubt)
        ratio, alarm = self.excess.at_most(4 * OCTAVE).exp(12), self.excess > 3 * OCTAVE
        self.held = alarm * may_hold * (1 - lost) * (self.alarms < 0.1875 * UNIT)
        self._correct(lattice, surprise, turn, restored, lost + self.held)

        self.surprise, self.turn = surprise, x.phase.weighed(expected.phase.conjugate)
        self.misfit = (x - expected.weighed(self.turn)).bounded.power
        growth = (ratio.at_most(5 * UNIT) - UNIT) * rate.at_least(3 / 256 * OCTAVE) >> 12
        self.noise = (noise + growth * (1 - lost)).at_least(6 * OCTAVE) - FIRST_NOISE
        self.alarms += (alarm * UNIT - self.alarms >> 3) * (1 - lost)
        self.unrest += lost.either(UNIT, ratio) - self.unrest >> 2
        return x.unless(lost + self.held, expected)

    def _explain(
        self, lattice: Lattice, x: Pair, present: Value, gain_step: Value, noise: Value
    ) -> tuple[Pair, Pair, Pair]:
        """A sample that was held back was an outlier, or was sound, or the phase has jumped.

        Gives the surprise in x by the likeliest of these, the factor on the lattice's state, and
        the error of the last stand-in where that is now known.
        """
        rescaling, variance = Pair.real(gain_step.exp(13)), noise + self.doubt
        if_outlier = (x - lattice.expected.weighed(rescaling)).bounded
        if_jump = (x - lattice.expected.weighed(self.turn)).bounded
        if_sound = (if_outlier - (self.fresh_effect * self.surprise >> 10).bounded).bounded
        outlier_cost = _cost(if_outlier.power, variance) + 2 * OCTAVE
        jump_cost = _cost(if_jump.power + self.misfit, variance) + 2 * OCTAVE
        sound_cost = _cost(if_sound.power, noise) + ((self.excess - 3 * OCTAVE) * 3 >> 1)
        jumped = self.held * present * (jump_cost < outlier_cost.at_most(sound_cost))
        sound = self.held * present * (1 - jumped) * (sound_cost < outlier_cost)
        surprise = if_outlier.unless(sound, if_sound).unless(jumped, if_jump)
        return surprise, rescaling.unless(jumped, self.turn), self.surprise * sound

    def _correct(
        self, lattice: Lattice, surprise: Pair, turn: Pair, restored: Pair, missing: Value
    ) -> None:
        """Potter's update. Without a sample, the fresh column joins the older and starts anew."""
        effects, arrived = (self.fresh_effect, self.older_effect), 1 - missing
        inverse_spread = (-(self.doubt >> 1)).exp(15)
        scaled = surprise.weighed(Pair.real((inverse_spread >> 2) * arrived))
        first, second = (scaled.weighed((x * inverse_spread >> 12).conjugate) for x in effects)
        # Times a column, each of these factors gives half the effect of that stand-in's error.
        halves = (x.each(lambda part: part.saturated(13) * 4) for x in (first + restored, second))
        lattice.b = _blend(lattice.b, _blend(self.fresh, self.older, *halves), turn, 2 * ONE)

        damping = (inverse_spread + OCTAVE).log(15) + self.doubt
        p, q = (x * ((-(damping >> 1)).exp(15) * arrived) >> 12 for x in effects)
        one = Pair(missing.number(ONE), missing.number(0))
        to_fresh = (one - p.weighed(p.conjugate)) * arrived, p.weighed(q.conjugate) * -1
        to_older = one * missing - q.weighed(p.conjugate), one - q.weighed(q.conjugate)
        joined = (effects[0] - (effects[1] * -1).bounded).bounded
        self.fresh, self.older = (
            x.joined(head_filter(lattice.k, _blend(self.fresh, self.older, *factors), x)[1][:-1])
            for x, factors in (
                (Pair.real(missing * _COLUMN_UNIT), to_fresh),
                (joined * missing, to_older),
            )
        )
        self.fresh_effect = stages_forecast(lattice.k, self.fresh)
        self.older_effect = stages_forecast(lattice.k, self.older)
        self.doubt = (self.fresh_effect.power + self.older_effect.power + _COLUMN_UNIT**2).log(20)


def _cost(power: Value, variance: Value) -> Value:
    """How unlikely an error of this power is, as a log. Errors of the usual size count alike."""
    return (power.log() - variance).at_least(1.25 * OCTAVE)


def _blend(a: Pair, b: Pair, u: Pair, v: Pair | float) -> Pair:
    return (a * u + b * v).rounded(13).bounded
