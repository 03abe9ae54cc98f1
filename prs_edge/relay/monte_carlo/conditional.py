"""Conditional Monte Carlo: outage is averaged over all sets of K links among many.

At each instant the links are ranked by the CSI that selects. A link then counts with the exact
chance that it forwards: that K - 1 other relays, drawn from the rest, each rank lower or fail to
decode. The mean is that of plain counting, with far less variance. It holds for any channel whose
links are independent and identically distributed.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from prs_edge.channel import spans
from prs_edge.channel.fading import Channel
from prs_edge.channel.spans import Span
from prs_edge.relay import grid
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.selection import Gains, needed_snr, path
from prs_edge.relay.theory.rice import fade_chance
from prs_edge.types import Array


def conditional_outage(
    scenario: Scenario,
    gains: Gains,
    believed: Array,
    channel: Channel,
    pair_rng: np.random.Generator | None = None,
) -> Array:
    """Outage (POINTS,) from gains and believed magnitudes, each (instants, links).

    With `pair_rng` it is OSTC's, and each link is paired with a better one drawn at random.
    """
    instants, links = believed.shape
    order = np.argsort(-believed, axis=1) + links * np.arange(instants)[:, None]
    first, second = path(scenario, gains.first, gains.second)
    first, second = None if first is None else first.take(order), second.take(order)
    threshold = scenario.threshold
    if scenario.relaying != "df":
        fails = np.zeros(grid.POINTS)
    elif channel.is_3gpp:  # its envelope has no closed form, so the first hops are counted
        below = grid.points_below(needed_snr(threshold, gains.first).reshape(-1, 1))
        fails = grid.count_above(below)[0] / len(below)
    else:
        fails = decoding_failure(threshold, channel.rician_k)
    alone, weaker = _chances(links, scenario.relays, fails.tobytes(), pair_rng is not None)
    outage = failures(alone, needed_snr(threshold, second, first))
    if pair_rng is not None:
        better = (pair_rng.random(order.shape) * np.arange(links)).astype(np.intp)
        paired = (second + np.take_along_axis(second, better, axis=1)) / 2
        outage += failures(weaker, needed_snr(threshold, paired))
    return np.asarray(outage / instants)


def pooled_snr_db(scenario: Scenario, channel: Channel, forecast: Array, truth: Array) -> float:
    """The SNR in dB that DF outage needs, or infinity, for a stretch too short for an interval.

    Row t of `forecast` is for row t of `truth`. Both are (frames, links) of `channel`, at mean
    power 1. Links beyond the scenario's relays lower the variance.
    """
    gain = np.abs(truth) ** 2
    outage = conditional_outage(scenario, Gains(gain, gain, gain[:, 0]), np.abs(forecast), channel)
    snr_db = grid.crossing(outage, scenario.outage)
    return math.inf if snr_db is None else snr_db


def failures(chance: Array, needed: Array, mass: Array | None = None) -> Array:
    """Σ of `chance` (ranks, POINTS) over the samples (samples, ranks) that need more SNR."""
    below = grid.points_below(needed)
    reach = int(below.max())  # no sample fails beyond it, which saves half the work
    above = grid.count_above(below, mass, reach)
    return np.pad(np.einsum("rp,rp->p", chance[:, :reach], above), (0, grid.POINTS - reach))


@lru_cache(maxsize=8)
def decoding_failure(threshold: float, rician_k: Span) -> Array:
    """The chance that a Rician first hop falls short of `threshold`, at each point of the grid."""
    gain = 2 * threshold / grid.linear(grid.SNR_DB)
    return spans.mean(rician_k, lambda k: fade_chance(gain, k))


def lone_chance(relays: int, fails: Array, pair: bool) -> Array:
    """The chance that no relay decodes or, for OSTC, just one, over the chance of one fade.

    It is known exactly, but is multiplied by sampled fades all the same: where there are too few
    of those, a part known exactly would make the whole look certain.
    """
    return np.asarray(fails ** (relays - 1) * (1 + pair * relays * (1 - fails)))


@lru_cache(maxsize=8)
def _chances(links: int, relays: int, failure_bytes: bytes, pair: bool) -> tuple[Array, Array]:
    """What a failure at each rank adds to outage at each SNR, as (ranks, POINTS).

    That is for a link that forwards alone, and then for the weaker of an OSTC pair.
    """
    fails = np.frombuffer(failure_bytes)  # an array cannot be a cache's key
    ranks = np.arange(links)
    alone = np.tile(lone_chance(relays, fails, pair) * fails.any() / links, (links, 1))
    weaker = np.zeros_like(alone)
    if not pair:
        alone += relays / links * (1 - fails) * _unbeaten(links - 1, ranks, relays - 1, fails)
    elif relays > 1:
        pairs = ranks[1:, None] * relays * (relays - 1) / (links * (links - 1))
        weaker[1:] = pairs * (1 - fails) ** 2 * _unbeaten(links - 2, ranks[:-1], relays - 2, fails)
    return alone, weaker


def _unbeaten(others: int, better: Array, rivals: int, fails: Array) -> Array:
    """The chance that every better link among `rivals` drawn from `others` fails to decode."""
    drawn, better = np.arange(rivals + 1), better[:, None]
    ways = special.comb(better, drawn) * special.comb(others - better, rivals - drawn)
    return np.asarray(ways / special.comb(others, rivals) @ fails ** drawn[:, None])
