"""A run in which relays join and leave, and predictors are swapped: outage over time."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from prs_edge import limits
from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError, check_count
from prs_edge.jobs import Pool, run_jobs
from prs_edge.relay.monte_carlo.tally import Tally, plain
from prs_edge.relay.network.networks import Networks, belief, generator
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.schemes import LEAST_WARMUP, Scheme
from prs_edge.relay.network.selection import NOBODY, select
from prs_edge.runtime.baselines import outdated
from prs_edge.types import Array, Result

LAST_FRAME = 100_000
_REPLICATES = 16
_BATCH_SAMPLES = 1 << 19
_BINS = 40


@dataclass(frozen=True)
class Stage:
    """From `frame` on, the first `relays` relays are there, and `scheme` (if any) is swapped in."""

    frame: int
    relays: int
    scheme: Scheme | None = None

    def __post_init__(self) -> None:
        check_count("a frame in --change", self.frame, 0, LAST_FRAME)
        check_count("the relays in --change", self.relays, 1, limits.MAX_RELAYS)


def check_stages(stages: Sequence[Stage], scenario: Scenario) -> None:
    """Refuse what `follow` cannot run."""
    if any(earlier.frame >= later.frame for earlier, later in pairwise(stages)):
        raise InputError("the frames in --change must rise, from 1 up")
    if max(len(scenario.first_hop_db), len(scenario.second_hop_db)) > 1:
        raise InputError("with --change, give one power for each hop, not one for each relay")


def follow(
    channel: Channel,
    stages: Sequence[Stage],
    scenario: Scenario,
    *,
    frames: int,
    seed: int,
    pool: Pool | None = None,
    store: Path | None = None,
) -> Result:
    """Outage over time at the scenario's one SNR, from runs of about `frames` frames in all.

    The first stage is at frame 0, and its predictor has already settled. Where no frame was lost,
    outage is None.
    """
    schemes = [stage.scheme.loaded() for stage in stages if stage.scheme]
    warmup = max(scheme.warmup for scheme in schemes)
    starts = np.array([stage.frame for stage in stages])
    settled = starts[1:] + warmup + scenario.horizon
    length = int(settled[-1] + np.diff(starts).max())
    phases = np.unique([*starts, *settled, length])
    bins = np.union1d(phases, np.arange(0, length, math.ceil(length / _BINS)))
    relays = max(*(stage.relays for stage in stages), *(scheme.group for scheme in schemes))
    shared = {
        "channel": channel,
        "stages": stages,
        "scenario": replace(scenario, relays=relays),
        "edges": {"phases": phases.tolist(), "bins": bins.tolist()},
        "runs": 2 * math.ceil(frames / length / _REPLICATES / 2),
        "seed": seed,
    }
    tasks = [shared | {"number": number} for number in range(_REPLICATES)]
    tally = Tally()
    for replicate in run_jobs(_runs, tasks, label="Changes", pool=pool or Pool(1), store=store):
        tally.add(replicate)
    result: Result = {"snr_db": scenario.snr_db[0]}
    for kind, edges in (("phases", phases), ("bins", bins)):
        present = [stages[i - 1].relays for i in np.searchsorted(starts, edges[:-1], "right")]
        result[kind] = {"edges": edges.tolist(), "relays": present}
        for name in ("perfect", "ors", "prs"):
            found = tally.interval(f"{kind} {name}")
            mean, low, high = (plain(np.where(found[0] > 0, x, np.nan)) for x in found)
            result[kind][name] = {"outage": mean, "outage_low": low, "outage_high": high}
    return result


def beliefs(links: Networks, stages: Sequence[Stage], present: Array, horizon: int) -> Array:
    """The magnitudes that rank the links, shaped like the estimates. `present` is (time, relay).

    A relay goes by its newest estimate until a predictor has settled on its link. A predictor that
    is swapped in runs beside the old one until then. A centralized one reads 0 for a relay that
    has left, and does not serve relays beyond its number.
    """
    estimates = links.received.estimates * present[:, None, None]
    received = links.received._replace(estimates=estimates)
    held = np.zeros(estimates.shape, np.float32)
    held[horizon:] = received.at_nominal_level(np.abs(estimates[:-horizon]))
    stay = np.cumsum(present, axis=0)
    stay -= np.maximum.accumulate(stay * ~present, axis=0)  # frames since each relay joined
    for stage in stages:
        if stage.scheme is None:
            continue
        scheme = stage.scheme.loaded()
        for relays in _groups(scheme.group, present.shape[1]):
            running = present[:, relays].any(axis=1) & (np.arange(len(present)) >= stage.frame)
            for start, stop in np.flatnonzero(np.diff(running, prepend=0, append=0)).reshape(-1, 2):
                wait = scheme.warmup + horizon
                if stop - start > wait:
                    seen = received.part(slice(start, stop), relays)
                    ranks = scheme.ranks(scheme.buffered(seen, horizon))[scheme.warmup :]
                    served = np.s_[start + wait : stop, ..., relays]
                    settled = (stay[served] > wait)[:, None, None]
                    np.copyto(held[served], ranks.reshape(held[served].shape), where=settled)
    return held


def _groups(group: int, relays: int) -> list[slice]:
    return [slice(0, group)] if group > 1 else [slice(r, r + 1) for r in range(relays)]


def _runs(
    channel: Channel,
    stages: Sequence[Stage],
    scenario: Scenario,
    edges: dict[str, list[int]],
    runs: int,
    seed: int,
    number: int,
) -> Result:
    """One job: the share of frames lost in each stretch of time, over `runs` networks."""
    assert stages[0].scheme, "the first stage has a predictor"
    length, horizon, relays = edges["bins"][-1], scenario.horizon, scenario.relays
    lead = max(stages[0].scheme.loaded().warmup, LEAST_WARMUP) + horizon
    stages = [replace(stage, frame=stage.frame and stage.frame + lead) for stage in stages]
    present = np.zeros((lead + length, relays), bool)
    for stage in stages:
        present[stage.frame :] = np.arange(relays) < stage.relays

    no_predictor = [Stage(0, relays, Scheme(outdated(horizon)))]
    rng = generator(seed, number)
    outages: dict[str, Array] = defaultdict(lambda: np.zeros(length))
    at_once = 2 * max(1, _BATCH_SAMPLES // present.size // 2)
    for done in range(0, runs, at_once):
        networks = min(at_once, runs - done)
        links = Networks.draw(channel, scenario, rng, lead + length, networks)
        there = np.repeat(present[lead:], networks, axis=0)
        gains = links.gains(slice(lead, None), slice(None), relays)
        gains = gains._replace(first=gains.first * there)
        for name, held in (
            ("perfect", np.abs(links.received.truth)),
            ("ors", beliefs(links, no_predictor, present, horizon)),
            ("prs", beliefs(links, stages, present, horizon)),
        ):
            believed = np.where(there, belief(held[lead:], relays), np.float32(NOBODY))
            capacity = select(scenario, gains, believed).at(scenario.snr_db)["capacity"]
            outages[name] += (capacity < scenario.rate).reshape(length, -1).sum(axis=1) / runs
    return {
        f"{kind} {name}": (np.add.reduceat(shares, ends[:-1]) / np.diff(ends)).tolist()
        for kind, ends in edges.items()
        for name, shares in outages.items()
    }
