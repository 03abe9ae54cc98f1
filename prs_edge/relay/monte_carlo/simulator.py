"""Relay selection on simulated fading: several forecasters side by side, on the same frames.

A run is a row of batches of fresh fading, each seeded by its number, so memory is constant and
the result does not depend on where the batches ran. A batch holds several replicates: sets of
networks that share no link, whose spread gives the intervals.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError
from prs_edge.jobs import Pool, run_jobs
from prs_edge.relay import grid
from prs_edge.relay.monte_carlo.conditional import conditional_outage
from prs_edge.relay.monte_carlo.importance_sampling import faded_runs, obstacle, weighted_outage
from prs_edge.relay.monte_carlo.tally import NOT_ENOUGH, Tally, summary
from prs_edge.relay.network.networks import (
    Networks,
    belief,
    direct_transmission,
    forecast_errors,
    frame_means,
    generator,
)
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.schemes import LEAST_WARMUP, Buffer, Entrant, Scheme, line_up
from prs_edge.relay.network.selection import select
from prs_edge.results import Comparison
from prs_edge.types import Array, Result

# The values of --method: plain counting, conditional Monte Carlo and importance sampling.
COUNTING, CONDITIONAL, IMPORTANCE_SAMPLING = "count", "pool", "plant"
_NAMES = {CONDITIONAL: "conditional Monte Carlo", IMPORTANCE_SAMPLING: "importance sampling"}
LEAST_FRAMES = 1000
_REPLICATE_LINKS, _FEW_REPLICATE_LINKS = 64, 16  # second hops in a replicate
_REPLICATES, _LEAST_BATCHES = 8, 3  # replicates in a batch; 24 in all make a steady interval
_BATCH_FRAMES = 1024  # or up to four times as many, to make up for a long warm-up
_LEAST_LATE_FRAMES = 300  # a batch must span the pattern in which a slow device skips samples
_MOST_JOBS = 16
# Capacity and accuracy settle long before outage does, so they take only one frame in so many.
_LEAST_THINNING, _MOST_THINNING, _THINNED_FRAMES = 8, 64, 16_000
_LEAST_EVENTS = 4
RARE_OUTAGE = 1e-4  # below which conditional Monte Carlo alone would be slow


@dataclass(frozen=True)
class _Batches:
    """What every batch does: `frames` frames, after `warmup`, of `networks` a replicate."""

    channel: Channel
    scenario: Scenario
    method: str
    seed: int
    warmup: int
    frames: int
    networks: int
    thinning: int


def compare(
    channel: Channel,
    entrants: Mapping[str, Entrant],
    scenario: Scenario,
    *,
    frames: int = 100_000,
    seed: int = 0,
    method: str = "auto",
    pool: Pool | None = None,
    store: Path | None = None,
    lead: int | None = None,
    alone: bool = False,
) -> Comparison:
    """Score named forecasters on at least `frames` frames, beside `line_up`'s unless `alone`.

    It runs in this process unless given a `pool`, for which models must be `Packed`. With a
    `lead`, so many samples precede the frames, and all forecasters that settle within them meet
    the same fading in any company. The runs are then fewer and longer, so that the lead costs less.
    """
    schemes = line_up(entrants, scenario, alone)
    loaded = [scheme.loaded() for scheme in schemes.values()]
    warmup = max(LEAST_WARMUP, lead or 0, *(scheme.warmup for scheme in loaded))
    networks = 2 * math.ceil(
        (_FEW_REPLICATE_LINKS if lead else _REPLICATE_LINKS) / scenario.relays / 2
    )
    side_by_side = networks * _REPLICATES
    longest = min(max(_BATCH_FRAMES, 4 * warmup), 4 * _BATCH_FRAMES)
    batches = max(1 if lead else _LEAST_BATCHES, math.ceil(frames / side_by_side / longest))
    length = math.ceil(frames / side_by_side / batches)
    if any(scheme.latency_frames > 1 for scheme in loaded):
        length = max(length, _LEAST_LATE_FRAMES)
    method = _method(method, channel, scenario, loaded)
    thinning = min(max(frames // _THINNED_FRAMES, _LEAST_THINNING), _MOST_THINNING)
    plan = _Batches(channel, scenario, method, seed, warmup, length, networks, thinning)

    jobs = min(batches, _MOST_JOBS)
    tasks = [
        {"plan": plan, "schemes": schemes, "batches": range(job, batches, jobs)}
        for job in range(jobs)
    ]
    parts = run_jobs(_simulate, tasks, label="Simulating", pool=pool or Pool(1), store=store)
    frames = batches * length * side_by_side
    tallies = {
        name: Tally.merged(part["tallies"][name] for part in parts) for name in parts[0]["tallies"]
    }
    # No method can estimate a kind of failure that is too rare to have occurred in the run.
    floor = scenario.outage / 10 if method == IMPORTANCE_SAMPLING else _LEAST_EVENTS / frames
    scores = {name: summary(tally, scenario, frames, floor) for name, tally in tallies.items()}
    for name, scheme in zip(schemes, loaded, strict=True):
        scores[name]["ranked_by"] = scheme.ranked_by
    for name, found in scores.items():
        if found["reason"] == NOT_ENOUGH:
            outage = tallies[name].estimate("outage")[0]
            found["rough_snr_db"] = grid.crossing(outage, scenario.outage)
    return {
        "scenario": scenario.to_json(),
        "snr_db": scenario.tallied_snr_db,
        "source": channel.to_json(),
        "frames": frames,
        "replicates": batches * _REPLICATES,
        "seed": seed,
        "method": method,
        "accuracy_of": "magnitudes" if parts[0]["magnitudes"] else "complex",
        "schemes": scores,
    }


def _method(method: str, channel: Channel, scenario: Scenario, schemes: list[Scheme]) -> str:
    steady = all(scheme.group == 1 and scheme.latency_frames <= 1 for scheme in schemes)
    suits_sampling = scenario.is_plain and scenario.relaying == "df" and steady
    if method == "auto":
        if suits_sampling and not obstacle(channel) and scenario.outage < RARE_OUTAGE:
            return IMPORTANCE_SAMPLING
        return CONDITIONAL if scenario.is_plain else COUNTING
    if method != COUNTING and not scenario.is_plain:
        raise InputError(
            f"{_NAMES[method]} needs links of equal power, selection that costs nothing and no "
            "combining: use --method count"
        )
    if method == IMPORTANCE_SAMPLING and not suits_sampling:
        raise InputError(
            "importance sampling needs DF, a distributed predictor and no --device: "
            "use --method conditional"
        )
    if method == IMPORTANCE_SAMPLING and (cause := obstacle(channel)):
        raise InputError(
            f"importance sampling does not hold with {cause}: use --method conditional"
        )
    return method


def _simulate(plan: _Batches, schemes: dict[str, Scheme], batches: range) -> Result:
    """One job: the tallies of some batches."""
    schemes = {name: scheme.loaded() for name, scheme in schemes.items()}
    tallies: dict[str, Tally] = defaultdict(Tally)
    magnitudes = [_add_batch(plan, schemes, generator(plan.seed, n), tallies) for n in batches]
    return {
        "tallies": {name: tally.to_json() for name, tally in tallies.items()},
        "magnitudes": any(magnitudes),
    }


def _add_batch(
    plan: _Batches, schemes: dict[str, Scheme], rng: np.random.Generator, tallies: dict[str, Tally]
) -> bool:
    """Tally a batch's replicates, and say whether accuracy had to be scored on magnitudes."""
    horizon, networks = plan.scenario.horizon, plan.networks * _REPLICATES
    samples = plan.warmup + horizon + plan.frames
    links = Networks.draw(plan.channel, plan.scenario, rng, samples, networks)
    buffers = {name: links.buffered(s, horizon, plan.frames) for name, s in schemes.items()}
    magnitudes = not all(np.iscomplexobj(buffer.forecast) for buffer in buffers.values())
    for first in range(0, networks, plan.networks):
        own = slice(first, first + plan.networks)
        rare = dict(_rare_outage(plan, schemes, rng)) if plan.method == IMPORTANCE_SAMPLING else {}
        for name, scheme in schemes.items():
            buffer = buffers[name].at(np.s_[:, :, own])
            outage = rare[name] if rare else _outage(plan, links, own, scheme, buffer, rng)
            averages = _averages(plan, links, own, scheme, buffer, magnitudes)
            tallies[name].add({"outage": outage, **averages})
        if plan.scenario.direct != "off":
            direct = links.powers.direct[-plan.frames :, own].ravel()
            tallies["direct"].add(direct_transmission(plan.scenario, direct))
    return magnitudes


def _averages(
    plan: _Batches, links: Networks, own: slice, scheme: Scheme, buffer: Buffer, magnitudes: bool
) -> Result:
    """One replicate's capacity, protocol costs and accuracy."""
    relays = plan.scenario.relays
    step = plan.thinning if scheme.latency_frames <= 1 else 1  # a slow device's skips have a period
    rows, buffer = slice(-plan.frames, None, step), buffer.at(np.s_[::step])
    believed = belief(scheme.ranks(buffer), relays)
    played = select(plan.scenario, links.gains(rows, own, relays), believed, scheme.pair)

    def pooled(csi: Array) -> Array:
        return np.reshape(csi / plan.scenario.amplitudes[-csi.shape[1] :, None], (-1, 1))

    truth = pooled(links.received.truth[rows, :, own])
    return frame_means(played, plan.scenario) | forecast_errors(
        buffer.map(pooled), truth, magnitudes
    )


def _outage(
    plan: _Batches,
    links: Networks,
    own: slice,
    scheme: Scheme,
    buffer: Buffer,
    rng: np.random.Generator,
) -> Array:
    """One replicate's outage. The links of a centralized forecaster's network stay together."""
    scenario, conditional = plan.scenario, plan.method == CONDITIONAL
    width = scenario.relays * (plan.networks if conditional and scheme.group == 1 else 1)
    gains = links.gains(slice(-plan.frames, None), own, width)
    believed = belief(scheme.ranks(buffer), width)
    if not conditional:
        return select(scenario, gains, believed, scheme.pair).outage()
    pair_rng = rng if scheme.pair else None
    return conditional_outage(scenario, gains, believed, plan.channel, pair_rng)


def _rare_outage(
    plan: _Batches, schemes: dict[str, Scheme], rng: np.random.Generator
) -> Iterator[tuple[str, Array]]:
    """One replicate's outage of each scheme, by importance sampling."""
    channel, scenario = plan.channel, plan.scenario
    samples = plan.warmup + scenario.horizon + 1
    truth, weights = faded_runs(channel, rng, samples, scenario.outage / 4)
    received, gain = channel.receive(rng, truth), np.abs(truth[-1]) ** 2
    for name, scheme in schemes.items():
        believed = scheme.ranks(scheme.buffered(received, scenario.horizon).at(-1))
        pair_rng = rng if scheme.pair else None
        yield name, weighted_outage(scenario, gain, weights, believed, channel.rician_k, pair_rng)
