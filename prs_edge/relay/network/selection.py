"""Selection frame by frame, at every SNR at once.

As SNR rises, DF relays join the decoding set one by one, so a frame has only K + 1 cases.
Each is played through the protocol once, and then serves a whole range of SNR.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from prs_edge.relay import grid
from prs_edge.relay.network.protocol import Contest, Protocol
from prs_edge.relay.network.scenario import Scenario
from prs_edge.types import Array

NOBODY = -1.0  # the believed magnitude of a relay that is not there


class Gains(NamedTuple):
    """True power gains: the two hops (frames, relays), and the direct link (frames,)."""

    first: Array
    second: Array
    direct: Array


@dataclass(frozen=True)
class Frames:
    """What each frame comes to. Arrays are (frames, cases).

    A case holds from grid point `opens` until the next one opens. `second` is the gain of the
    forwarding relay's second hop, 0 if none forwards. `first` is that of its first hop, where its
    noise is amplified (exact AF). `share` is the part of the frame left to carry the relayed data.
    """

    rate: float
    opens: Array
    first: Array | None
    second: Array
    direct: Array
    share: Array
    contest: Contest

    def outage(self) -> Array:
        """The share of frames in outage at each point of the grid."""
        with np.errstate(over="ignore", divide="ignore"):
            threshold = np.exp2(self.rate / self.share) - 1
        needed = needed_snr(threshold, self.second, self.first, self.direct)
        closes = np.column_stack([self.opens[:, 1:], np.full(len(needed), grid.POINTS)])
        ends = np.clip(grid.points_below(needed), self.opens, closes)
        above = grid.count_above(np.column_stack([ends.ravel(), self.opens.ravel()]))
        return np.asarray((above[0] - above[1]) / len(needed))

    def at(self, snr_db: tuple[float, ...]) -> dict[str, Array]:
        """Each frame's capacity in bit/s/Hz and its protocol's events, all (frames, SNRs)."""
        points = grid.nearest(snr_db)
        frames, cases = self.opens.shape
        index = np.repeat(cases * np.arange(frames)[:, None], len(points), axis=1)
        for opens in self.opens.T[1:]:
            index += opens[:, None] <= points
        hop_snr = (grid.linear(grid.SNR_DB[points]) / 2).astype(np.float32)
        snr = hop_snr * self.second.take(index)
        if self.first is not None:
            first = hop_snr * self.first.take(index)
            snr *= first / (first + snr + 1)
        return {
            "capacity": self.share.take(index) * np.log2(1 + snr + hop_snr * self.direct),
            "collisions": self.contest.collided.take(index),
            "terminations": self.contest.terminated.take(index),
            "time_lost": self.contest.time_lost.take(index),
        }


def path(scenario: Scenario, first: Array, second: Array) -> tuple[Array | None, Array]:
    """The gains that set a relayed SNR. Only exact AF needs the first hop apart."""
    if scenario.relaying == "df":
        return None, second
    return (None, np.minimum(first, second)) if scenario.af_snr == "min" else (first, second)


def needed_snr(
    threshold: Array | float, second: Array, first: Array | None = None, direct: Array | float = 0
) -> Array:
    """The total linear SNR at which the destination's SNR reaches `threshold`, from power gains.

    With `first`, the relay amplifies, and the SNR is the root of a quadratic.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if first is None:
            return np.asarray(2 * threshold / (second + direct))
        both = first.astype(float) + second
        square, slope = first * second + direct * both, threshold * both - direct
        needed = (slope + np.sqrt(slope**2 + 4 * square * threshold)) / square
        return np.where(square > 0, needed, np.divide(2 * threshold, direct))


def select(scenario: Scenario, gains: Gains, believed: Array, pair: bool = False) -> Frames:
    """Play frames in which selection goes by the magnitudes `believed` (frames, relays).

    With `pair` (OSTC) the best two DF relays forward at half power each, chosen at no cost.
    """
    order = np.argsort(-believed, axis=1, kind="stable")
    if scenario.relaying == "df":
        opens, best, runner_up = _decoding_sets(scenario, _pick(gains.first, order))
    else:
        order = order[:, :2]
        opens = best = np.zeros((len(order), 1), np.intp)
        runner_up = best + 1

    def ranked(values: Array, nobody: float) -> Array:
        return np.pad(_pick(values, order), ((0, 0), (0, 1)), constant_values=nobody)

    beliefs, seconds = ranked(believed, NOBODY), ranked(gains.second, 0)
    belief, rival, second = _pick(beliefs, best), _pick(beliefs, runner_up), _pick(seconds, best)
    if pair:
        second = np.where(rival >= 0, (second + _pick(seconds, runner_up)) / 2, second)
    contest = (Protocol() if pair else scenario.protocol).contest(belief, rival, best)
    forwards = (belief >= 0) & ~(contest.collided | contest.terminated) & (contest.time_lost < 0.5)
    first, second = path(scenario, _pick(gains.first, order[:, :1]), second)
    direct = gains.direct[:, None] * (scenario.direct == "mrc")
    share = (0.5 - contest.time_lost * forwards).astype(np.float32)
    return Frames(scenario.rate, opens, first, second * forwards, direct, share, contest)


def _decoding_sets(scenario: Scenario, first: Array) -> tuple[Array, Array, Array]:
    """For 0 to K decoders: the grid point from which they decode, and their two best ranks.

    `first` holds first-hop gains (frames, K), the best believed relay first. Rank K is nobody.
    """
    joining = np.argsort(-first, axis=1)
    opens = grid.points_below(needed_snr(scenario.threshold, _pick(first, joining)))
    nobody = np.full((len(first), 1), first.shape[1])
    best = np.minimum.accumulate(np.hstack([nobody, joining]), axis=1)
    beaten = np.hstack([nobody, np.maximum(joining, best[:, :-1])])
    return np.hstack([0 * nobody, opens]), best, np.minimum.accumulate(beaten, axis=1)


def _pick(values: Array, columns: Array) -> Array:
    """`take_along_axis` on rows, at a third of its cost."""
    return np.asarray(values.take(columns + values.shape[1] * np.arange(len(values))[:, None]))
