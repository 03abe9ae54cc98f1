"""Importance sampling for very rare DF outage: most runs are made to end in a deep fade.

Fading is Gaussian, so moving its last sample, and every earlier one by that move times their
correlation, gives an exact run up to the new value. Any forecaster can be run on it. Each run
is then weighted by how much rarer its last sample is than we made it.
"""

import math

import numpy as np

from prs_edge.channel import spans
from prs_edge.channel.fading import Channel
from prs_edge.channel.radio import phasor, rotation
from prs_edge.channel.spans import Span
from prs_edge.options.channel import FIELDS
from prs_edge.options.declare import flag
from prs_edge.relay.monte_carlo.conditional import decoding_failure, failures, lone_chance
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.selection import needed_snr
from prs_edge.types import Array

RUNS = 8192  # ranks among so many stand for quantiles, with a bias of order K / RUNS
_BANDS = 512  # of neighbouring ranks, which share one chance of being chosen
_RUNS_A_LINK = 16
_MOVED_TO_ONE = 3  # runs that are moved, for each that is left as it was
# Outage then comes from rare events other than fades, and we do not force those.
_RARE_FAULTS = {"lost_pilots", "loss_threshold_db", "interference", "phase_jumps"}


def obstacle(channel: Channel) -> str | None:
    """The option that rules importance sampling out on this channel, if there is one."""
    if channel.propagation != "jakes":  # a link's own correlation is not known
        return f"--fading {channel.propagation}"
    if channel.is_range:
        return "a range of channels"
    faults = channel.differs_in() & _RARE_FAULTS
    return flag(FIELDS[min(faults)][0]) if faults else None


def faded_runs(
    channel: Channel, rng: np.random.Generator, samples: int, deepest_gain: float
) -> tuple[Array, Array]:
    """Runs (samples, RUNS) and their weights (RUNS,), which sum to 1.

    Most are moved to end in gains that are spread evenly in dB from `deepest_gain` to 1.
    """
    scattered = Channel(doppler_hz=channel.doppler_hz, sample_rate_hz=channel.sample_rate_hz)
    long_runs = scattered.fading(rng, samples * _RUNS_A_LINK, RUNS // _RUNS_A_LINK)
    scatter = np.hstack(np.split(long_runs, _RUNS_A_LINK))
    diffuse = 1 / (1 + spans.middle(channel.rician_k))
    line_of_sight = math.sqrt(1 - diffuse) * _phasors(rng)  # at the last sample
    shift = spans.middle(channel.los_doppler_hz) / channel.sample_rate_hz
    truth = math.sqrt(diffuse) * scatter + line_of_sight * rotation(np.array(-shift), samples)[::-1]

    span = math.log1p(1 / deepest_gain)
    faded = np.sqrt(deepest_gain * np.expm1(span * rng.random(RUNS))) * _phasors(rng)
    last = np.where(np.arange(RUNS) % (_MOVED_TO_ONE + 1), faded, truth[-1])
    pull = scattered.autocorrelation(np.arange(samples)[::-1]).astype(np.float32)
    truth += pull[:, None] * (last - truth[-1]).astype(np.complex64)
    truth[-1] = last

    gain = np.abs(last) ** 2
    natural = np.exp(-(np.abs(last - line_of_sight) ** 2) / diffuse) / diffuse
    weights = natural / (natural + _MOVED_TO_ONE * (gain < 1) / (span * (gain + deepest_gain)))
    return channel.turned(rng, truth), weights / weights.sum()


def weighted_outage(
    scenario: Scenario,
    gain: Array,
    weights: Array,
    believed: Array,
    rician_k: Span,
    pair_rng: np.random.Generator | None = None,
) -> Array:
    """Outage (POINTS,) from each run's last gain, weight and believed magnitude, all (RUNS,).

    With `pair_rng` it is OSTC's, and each run is paired with a better one drawn at random.
    """
    order = np.argsort(believed)
    gain, weights = gain[order], weights[order]
    relays, fails = scenario.relays, decoding_failure(scenario.threshold, rician_k)
    quantiles = np.concatenate([[0], np.cumsum(weights)])[:: RUNS // _BANDS, None]
    # Another relay is harmless if it fails to decode or is believed to be worse.
    harmless = fails + (1 - fails) * quantiles
    widths = np.maximum(np.diff(quantiles, axis=0), 1e-300)

    def banded(chance: Array, gain: Array, mass: Array) -> Array:
        needed = needed_snr(scenario.threshold, gain)
        return failures(chance, needed.reshape(_BANDS, -1).T, mass.reshape(_BANDS, -1).T)

    lone = lone_chance(relays, fails, pair_rng is not None)
    if pair_rng is None:
        return banded(lone + np.diff(harmless**relays, axis=0) / widths, gain, weights)
    better = np.arange(RUNS)[::-1]
    partner = RUNS - 1 - (pair_rng.random(RUNS) * better).astype(np.intp)
    second = relays * (1 - fails) * np.diff(harmless ** (relays - 1), axis=0) / widths
    paired = banded(second, (gain + gain[partner]) / 2, weights * weights[partner] * better)
    return np.asarray(paired + banded(np.broadcast_to(lone, second.shape), gain, weights))


def _phasors(rng: np.random.Generator) -> Array:
    return phasor(2 * np.pi * rng.random(RUNS))
