"""The path from a source through a forecast to a score.

A simulated channel and a recording both give an Observation. Whatever forecasts is then run and
scored in the same way.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from prs_edge.channel.fading import Channel, Reception
from prs_edge.families.spec import Spec
from prs_edge.recordings.seams import Seams, Windows, map_sequences, seams_within
from prs_edge.relay.monte_carlo.simulator import required_snr_db
from prs_edge.relay.network.networks import LEAST_WARMUP
from prs_edge.relay.network.schemes import Entrant, Scheme
from prs_edge.runtime import accuracy
from prs_edge.training.recorded import Recorded
from prs_edge.types import Array


@dataclass(frozen=True)
class Observation:
    """What a receiver had of some links, and the truth that its forecasts are scored on.

    Attributes:
        estimates: (time, links), in the receiver's own units.
        rows: The rows that are scored, in order. Each is forecast from `horizon` rows before it.
        truth: (rows, links), with each link at unit power.
        level: (links,), the gain of the estimates over the truth.
        lost: Marks the estimates that never arrived.
        seams: The rows at which a new sequence begins, and forecasters are reset.
        least_warmup: Forecasters start this long before the first row, or longer if they ask.
    """

    estimates: Array
    rows: Array
    truth: Array
    level: Array
    horizon: int
    lost: Array | None = None
    seams: Seams = ()
    least_warmup: int = LEAST_WARMUP

    def forecasts(self, entrant: Entrant) -> Array:
        """The forecasts of `truth`, at unit power. Links that fill no whole group are left out."""
        scheme = (entrant if isinstance(entrant, Scheme) else Scheme(entrant)).loaded()
        if scheme.forecaster is None:
            return self.truth
        seen = self.cut(max(scheme.warmup, self.least_warmup), scheme.group)

        def run(*arrays: Array) -> Array:
            # A scheme forecasts the rows that it is given, so it is given `horizon` more.
            estimates, *lost = (np.pad(x, ((0, self.horizon), (0, 0))) for x in arrays)
            received = Reception(estimates, estimates, lost[0] if lost else None, np.ones((), "f4"))
            return scheme.buffered(received, self.horizon)

        given = (x for x in (seen.estimates, seen.lost) if x is not None)
        made = map_sequences(run, seen.seams, *given)
        return np.asarray(made[seen.rows - self.horizon] / seen.level)

    def last(self, frames: int) -> "Observation":
        """Only the last so many rows are scored."""
        return replace(self, rows=self.rows[-frames:], truth=self.truth[-frames:])

    def cut(self, warmup: int, group: int = 1) -> "Observation":
        """Only the time that a forecaster with this warm-up needs, and whole groups of links."""
        time = slice(max(self.rows[0] - self.horizon - warmup, 0), self.rows[-1] + 1)
        links = slice(self.truth.shape[1] // group * group)
        return replace(
            self,
            estimates=self.estimates[time, links],
            rows=self.rows - time.start,
            truth=self.truth[:, links],
            level=self.level[links],
            lost=None if self.lost is None else self.lost[time, links],
            seams=seams_within(self.seams, time),
        )

    def beside_truth(self, entrant: Entrant, magnitudes: bool = False) -> tuple[Array, Array]:
        """Forecasts and truth, as magnitudes if that is asked for or either has no phase."""
        forecasts = self.forecasts(entrant)
        truth = self.truth[:, : forecasts.shape[1]]
        return accuracy.aligned(np.abs(forecasts) if magnitudes else forecasts, truth, 0)

    def nmse_db(self, entrant: Entrant, magnitudes: bool = False) -> float:
        return accuracy.nmse_db(*self.beside_truth(entrant, magnitudes))

    def required_snr_db(self, entrant: Entrant, relays: int) -> float:
        """The SNR that DF outage 1e-3 needs, or infinity. It is for independent links."""
        return required_snr_db(self.forecasts(entrant), self.truth, relays)

    def amplified(self, gain_db: float) -> "Observation":
        """The same fading behind a receiver with more gain."""
        gain = np.float32(10 ** (gain_db / 20))
        return replace(self, estimates=self.estimates * gain, level=self.level * gain)


def observe_channel(
    channel: Channel, rng: np.random.Generator, horizon: int, warmup: int, frames: int, links: int
) -> Observation:
    """Fresh fading. Forecasters settle for `warmup` samples, and the next `frames` are scored."""
    first = warmup + horizon
    truth, estimates, lost, level = channel.draw(rng, first + frames, links)
    rows, levels = np.arange(first, first + frames), np.broadcast_to(level, links)
    return Observation(estimates, rows, truth[first:], levels, horizon, lost, (), warmup)


def needed_taps(spec: Spec) -> int:
    """The earlier samples that a predictor must have. `online` makes do with as many as it gets."""
    return 0 if spec.kind == "online" else spec.taps


def observe_recording(source: Recorded, part: slice, horizon: int, taps: int = 0) -> Observation:
    """One part of a recording, whose own samples stand for the truth.

    Rows early in a sequence are not scored. A predictor's `taps` always have time to fill.
    """
    early = max(source.settling(horizon), taps) + horizon
    rows = Windows(len(source.csi), source.seams, early + 1).first_rows() + early
    rows = rows[slice(*np.searchsorted(rows, (part.start, part.stop)))]
    truth = source.csi[rows] / source.levels
    return Observation(source.csi, rows, truth, source.levels, horizon, seams=source.seams)


def forecast_together(observations: Sequence[Observation], entrant: Entrant) -> list[Array]:
    """The forecasts of several observations that differ only in their samples, in one pass."""
    masks = [np.zeros(o.estimates.shape, bool) if o.lost is None else o.lost for o in observations]
    joined = replace(
        observations[0],
        estimates=np.hstack([one.estimates for one in observations]),
        truth=np.hstack([one.truth for one in observations]),
        level=np.hstack([one.level for one in observations]),
        lost=np.hstack(masks) if any(mask.any() for mask in masks) else None,
    )
    return np.hsplit(joined.forecasts(entrant), len(observations))
