"""Relay selection on the test part of a recording."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from scipy import fft

from prs_edge.channel.scattering import complex_normal
from prs_edge.errors import InputError
from prs_edge.relay import grid
from prs_edge.relay.monte_carlo.tally import Tally, summary
from prs_edge.relay.network.networks import belief, forecast_errors, frame_means, generator
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.schemes import LEAST_WARMUP, Entrant, line_up
from prs_edge.relay.network.selection import Gains, select
from prs_edge.results import Comparison
from prs_edge.runtime.base import Runtime
from prs_edge.sources.recorded import Recorded
from prs_edge.types import Array

LEAST_TEST_SAMPLES = 20
_LEAST_BLOCKS, _MOST_BLOCKS = 4, 20
_BLOCK_IN_MEMORIES = 8  # so that neighbouring blocks are all but independent
_LEAST_EVENTS = 10  # in time: a recording's columns may all fade together


def compare_recorded(
    source: Recorded,
    entrants: Mapping[str, Entrant],
    scenario: Scenario,
    *,
    part: str = "test",
    seed: int = 0,
    lead: int | None = None,
    alone: bool = False,
) -> Comparison:
    """`simulator.compare` on the test or validation part of a recording.

    Forecasters see every column in its own units, and warm up on what precedes the part.
    """
    csi = source.csi
    schemes = {key: x.loaded() for key, x in line_up(entrants, scenario, alone).items()}
    models = (s.forecaster for s in schemes.values() if isinstance(s.forecaster, Runtime))
    taps = max((model.card.spec.needed_taps for model in models), default=0)
    scored = source.scored_rows(part, scenario.horizon, taps)
    if len(scored) < LEAST_TEST_SAMPLES:
        raise InputError(
            f"{source.name} has too few sequences, or too short ones: {len(scored)} samples of "
            f"its {part} part can be scored {scenario.horizon} ahead after a window of {taps + 1}, "
            f"and we need {LEAST_TEST_SAMPLES}. Give more data, or use a predictor with fewer taps"
        )
    lead = max(LEAST_WARMUP, lead or 0, *(scheme.warmup for scheme in schemes.values()))
    seen = source.observe(scored, lead + scenario.horizon, seed)
    columns = _columns(csi.shape[1], scenario, any(s.group > 1 for s in schemes.values()))
    scale = scenario.amplitudes[-len(columns) :, None]

    truth = seen.truth[:, columns]
    powers = np.abs(truth * scale) ** 2
    if len(columns) == 1:
        drawn = complex_normal(generator(seed, 0), powers.shape) * scenario.amplitudes[0]
        powers = np.concatenate([np.abs(drawn) ** 2, powers], axis=1)
    wanted = np.s_[:, -scenario.hops_forecast :]
    buffers = {key: scheme.forecasts(seen, scenario.horizon) for key, scheme in schemes.items()}
    magnitudes = not all(np.iscomplexobj(buffer.forecast) for buffer in buffers.values())
    links = min(buffer.forecast.shape[1] for buffer in buffers.values())

    def errors(key: str, rows: slice) -> dict[str, float]:
        """On all links, and not only on those that fill a network."""
        own = np.s_[rows, :links]
        return forecast_errors(buffers[key].at(own), seen.truth[own], magnitudes)

    memory = _memory_samples(powers[:, 1].reshape(len(powers), -1))
    blocks = min(int(len(truth) / (_BLOCK_IN_MEMORIES * memory)), _MOST_BLOCKS)
    floor = _LEAST_EVENTS / len(truth) if blocks >= _LEAST_BLOCKS else np.inf
    edges = np.linspace(0, len(truth), max(blocks, 2) + 1).astype(int)
    tallies: dict[str, Tally] = defaultdict(Tally)
    for rows in (slice(*ends) for ends in pairwise(edges)):
        first, second = (powers[rows, hop].reshape(-1, scenario.relays) for hop in (0, 1))
        gains = Gains(first, second, np.zeros(len(first), np.float32))
        for key, scheme in schemes.items():
            ranks = scheme.ranks(buffers[key].at((rows, columns))) * scale
            believed = belief(ranks[wanted], scenario.relays)
            played = select(scenario, gains, believed, scheme.pair)
            means, error_db = frame_means(played, scenario), errors(key, rows)["nmse_db"]
            tallies[key].add({"outage": played.outage(), "nmse_db": error_db, **means})

    results = {key: summary(tally, scenario, len(truth), floor) for key, tally in tallies.items()}
    for key, found in results.items():
        tally, whole = tallies[key], errors(key, slice(None))
        found["outage_seen"] = tally.estimate("outage")[0][grid.nearest(scenario.snr_db)].tolist()
        found["nmse_db"], found["correlation"] = whole["nmse_db"], whole["correlation"]
        found["ranked_by"] = schemes[key].ranked_by
        if "below_bound" in whole:
            found["below_bound"] = whole["below_bound"]
        if blocks >= _LEAST_BLOCKS:
            found["nmse_interval_db"] = tally.around(whole["nmse_db"], "nmse_db")
    return {
        "scenario": scenario.to_json(),
        "snr_db": scenario.tallied_snr_db,
        "source": {
            "kind": "recording",
            "name": source.name,
            "samples": len(csi),
            "sequences": len(source.seams) + 1,
            "test_samples": len(truth),
            "in_doubt": bool(source.warnings),
            "columns": csi.shape[1],
            "networks": columns.shape[1],
            "first_hop_columns": columns[0].tolist() if len(columns) == 2 else None,
            "second_hop_columns": columns[-1].tolist(),
            "memory_samples": memory,
            "outage_floor": floor if floor < 1 else None,
        },
        "frames": len(truth) * columns.shape[1],
        "replicates": len(edges) - 1,
        "seed": seed,
        "method": "count",
        "accuracy_of": "magnitudes" if magnitudes else "complex",
        "schemes": results,
    }


def check_recording(source: Recorded, scenario: Scenario) -> None:
    """Refuse a recording that cannot hold the scenario."""
    csi, name = source.csi, source.name
    needed = 5 * max(LEAST_TEST_SAMPLES, scenario.horizon)
    if len(csi) < needed:
        raise InputError(
            f"{name} is too short: it has {len(csi):,} samples, and selection is scored on the "
            f"last fifth of at least {needed:,}"
        )
    if csi.shape[1] < scenario.hops_forecast * scenario.relays:
        raise InputError(
            f"{name} has {csi.shape[1]} links, and {scenario.relays} {scenario.relaying.upper()} "
            f"relays need {scenario.hops_forecast * scenario.relays}: lower --relays"
        )
    if scenario.direct != "off":
        raise InputError("a recording has no direct link: leave out --direct, or --csi")
    source.check_links()


def _columns(available: int, scenario: Scenario, neighbours: bool) -> Array:
    """The column of each link, (hop, network, relay), with one hop if there are too few for two.

    A network's links lie as far apart as they can, unless a centralized model needs `neighbours`.
    """
    hops = min(available // scenario.relays, 2)
    used = np.arange(available - available % (hops * scenario.relays))
    if neighbours:
        return used.reshape(hops, -1, scenario.relays)
    return used.reshape(hops, scenario.relays, -1).transpose(0, 2, 1)


def _memory_samples(powers: Array) -> float:
    """How many samples of (time, links) are worth one independent one."""
    spectrum = np.abs(fft.rfft(powers - powers.mean(axis=0), 2 * len(powers), axis=0)) ** 2
    covariance = fft.irfft(spectrum.sum(axis=1))[: len(powers)]
    if covariance[0] <= 1e-10 * powers.size * float(powers.mean()) ** 2:
        return float(len(powers))  # a channel that never changes is one draw
    return float(2 * covariance[: np.argmax(covariance <= 0)].sum() / covariance[0] - 1)
