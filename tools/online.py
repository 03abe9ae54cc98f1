"""Holds `online` and `robust`, as integer C, to the figures in docs/online.md: `make check-online`.

A figure is the SNR that DF outage 1e-3 needs with 8 relays, 3 samples ahead, on fresh fading. The
relays are ranked by their bounds.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from prs_edge.channel.fading import Channel, Reception
from prs_edge.exporters.loading import load
from prs_edge.predictor.graph import BOUND, OUTPUT
from prs_edge.progress import progress
from prs_edge.relay.monte_carlo.conditional import pooled_snr_db
from prs_edge.relay.network.scenario import Scenario
from prs_edge.runtime.accuracy import aligned, nmse_db
from prs_edge.runtime.forecaster import stream_all
from prs_edge.types import Array
from tools.radios import RADIOS, TRACES, UNSEEN, USUAL

HORIZON, RELAYS, HINDSIGHT_TAPS = 3, 8, 64
ROOT = Path(__file__).parents[1]
EXPORTS = {name: ROOT / "firmware_models" / name / "c" / "quant" for name in ("online", "robust")}
FIRST_ONLINE = ROOT / "tests" / "exports" / "format-2" / "online-export"
SETTLING, FRAMES, LINKS = 4000, 8000, 24
DOPPLERS_HZ, PILOT_SNRS_DB = (5, 50, 100, 140), (20, 30, 40)
RADIO = Channel(frequency_offset_hz=300, level_range_db=20)
HALF_A_SECOND = slice(450, 550)


class Figure(NamedTuple):
    what: str
    measured: float
    most: float
    unit: str = "dB"
    least: float = -np.inf


def needed_db(
    channel: Channel, forecast: Array, truth: Array, rows: slice = slice(SETTLING, None)
) -> float:
    """Of forecasts and truth (time, links), over these rows of the forecasts."""
    return pooled_snr_db(
        Scenario(RELAYS), channel, forecast[:-HORIZON][rows], truth[HORIZON:][rows]
    )


def outputs(run: Reception, name: str = "online") -> dict[str, Array]:
    """The forecasts and the bounds (time, links) of a shipped predictor, at the nominal level."""
    found = stream_all(load(EXPORTS[name]), run.estimates, run.lost)
    return {port: run.at_nominal_level(x) for port, x in found.items()}


def by_online(run: Reception, lost: Array | None = None) -> Array:
    return outputs(run._replace(lost=lost))[BOUND]


def on_radio(
    run: Reception, name: str, alike: bool = True, start: int = SETTLING
) -> tuple[float, float]:
    """The SNR in dB that is needed, and the percentage of frames with the truth under the bound."""
    bound, truth = outputs(run, name)[BOUND][start:-HORIZON], run.truth[start + HORIZON :]
    width = truth.shape[1] if alike else RELAYS
    networks = (x.reshape(-1, width) for x in (bound, truth))
    return pooled_snr_db(Scenario(RELAYS), USUAL, *networks), 100 * np.mean(np.abs(truth) < bound)


def by_first_online_db(run: Reception, start: int = SETTLING) -> float:
    """What the `online` of format 2 needs. It had no bound."""
    forecast = stream_all(load(FIRST_ONLINE), run.estimates, run.lost)[OUTPUT]
    return needed_db(USUAL, forecast, run.truth, slice(start, None))


def behind_newest_db(readings: Array, name: str) -> float:
    """How much larger its error in magnitude is than that of the newest reading, from a reset."""
    forecast, sizes = outputs(Reception.exact(readings + 0j), name)[OUTPUT], np.abs(readings)
    ours, newest = (nmse_db(*aligned(np.abs(x), sizes, HORIZON)) for x in (forecast, sizes))
    return ours - newest


def in_hindsight(run: Reception) -> Array:
    """Each link's own least-squares filter, fitted to the truth of the whole run."""
    forecast = np.zeros_like(run.truth)
    for link, (estimates, truth) in enumerate(zip(run.estimates.T, run.truth.T, strict=True)):
        windows = sliding_window_view(estimates, HINDSIGHT_TAPS).astype(complex)
        seen, later = windows[:-HORIZON], truth[HINDSIGHT_TAPS - 1 + HORIZON :]
        taps = np.linalg.solve(seen.conj().T @ seen, seen.conj().T @ later)
        forecast[HINDSIGHT_TAPS - 1 :, link] = windows @ taps
    return forecast


def channels() -> Iterator[Channel]:
    for doppler_hz, pilot_snr_db in product(DOPPLERS_HZ, PILOT_SNRS_DB):
        moving = {"rician_k": 4, "los_doppler_hz": 0.7 * doppler_hz}
        kinds: list[dict[str, Any]] = [{"propagation": x} for x in ("jakes", "clusters:3", "cdl-a")]
        for kind in (*kinds, moving):
            yield replace(RADIO, doppler_hz=doppler_hz, pilot_snr_db=pilot_snr_db, **kind)


def settled(rng: np.random.Generator) -> Iterator[Figure]:
    rows, grid = [], list(channels())
    print("Hz, pilot SNR, fading: hindsight, online, with 5 % lost, outdated")
    for channel in progress(grid, "Simulating", len(grid)):
        run = channel.draw(rng, SETTLING + FRAMES, LINKS)
        lost = rng.random(run.truth.shape) < 0.05
        outdated = run.at_nominal_level(run.estimates)
        forecasts = in_hindsight(run), by_online(run), by_online(run, lost), outdated
        rows.append([needed_db(channel, forecast, run.truth) for forecast in forecasts])
        fading = "moving line of sight" if channel.rician_k else channel.propagation
        figures = ", ".join(f"{db:.2f}" for db in rows[-1])
        print(f"{channel.doppler_hz:g}, {channel.pilot_snr_db:g}, {fading}: {figures}", flush=True)
    best, online, coasting, stale = np.transpose(rows)
    yield Figure("Lost against hindsight, on average", np.mean(online - best), 0.3)
    yield Figure("Lost against hindsight, at worst", np.max(online - best), 0.6)
    yield Figure("Behind outdated CSI, at worst", np.max(online - stale), 0.1)
    yield Figure("Cost of 5 % lost pilots, at worst", np.max(coasting - online), 1)


def radios(rng: np.random.Generator, seeds: int = 3, links: int = 48) -> Iterator[Figure]:
    """Each figure is the worst of the seeds."""
    for title, radio in RADIOS.items():
        runs = [radio.draw(rng, SETTLING + FRAMES, links) for _ in range(seeds)]
        online_db = radio.online_db or max(map(by_first_online_db, runs))
        for name, most_db, least in (("online", online_db, 0), ("robust", radio.robust_db, 1)):
            needed, below = np.transpose([on_radio(run, name, radio.alike) for run in runs])
            yield Figure(f"{title}, {name}", needed.max(), most_db)
            for percentage in sorted({below.min(), below.max()}):
                yield Figure("    truth under the bound", percentage, 4, "%", least)


def unseen(rng: np.random.Generator, seeds: int = 3, links: int = 48) -> Iterator[Figure]:
    """These have no target of their own, but must beat outdated CSI and keep an honest bound."""
    for title, draw in UNSEEN.items():
        runs = [draw(rng, SETTLING + FRAMES, links) for _ in range(seeds)]
        outdated_db = min(needed_db(USUAL, run.estimates, run.truth) for run in runs)
        for name in EXPORTS:
            needed, below = np.max([on_radio(run, name) for run in runs], axis=0)
            yield Figure(f"{title}, {name}", needed, outdated_db)
            yield Figure("    truth under the bound", below, 4, "%")


def traces(rng: np.random.Generator, seeds: int = 3) -> Iterator[Figure]:
    for (title, draw), name in product(TRACES.items(), EXPORTS):
        worst_db = max(behind_newest_db(draw(rng, (FRAMES, 4)), name) for _ in range(seeds))
        yield Figure(f"Behind the newest reading on {title}, {name}", worst_db, 0.3)


def without_phase(rng: np.random.Generator) -> Iterator[Figure]:
    behind = []
    for doppler_hz in DOPPLERS_HZ:
        channel = replace(RADIO, doppler_hz=doppler_hz, phase_error_deg=180)
        run = channel.draw(rng, SETTLING + FRAMES, LINKS)
        online = needed_db(channel, by_online(run), run.truth)
        behind.append(online - needed_db(channel, run.at_nominal_level(run.estimates), run.truth))
        if doppler_hz == 50:
            yield Figure("Needed with a random phase, at 50 Hz", online, 16.2)
    yield Figure("Behind outdated CSI with a random phase, at worst", max(behind), 0.1)


def recovery(rng: np.random.Generator) -> Iterator[Figure]:
    for before_hz, after_hz in ((20, 100), (100, 20), (20, 140)):
        before, after = (Channel(hz, frequency_offset_hz=300) for hz in (before_hz, after_hz))
        run = after.draw(rng, SETTLING + FRAMES, LINKS)
        final = needed_db(after, by_online(run), run.truth)
        earlier, run = before.draw(rng, SETTLING // 2, 192), after.draw(rng, 600, 192)
        joined = Reception.exact(np.vstack([earlier.estimates, run.estimates]))
        starts = {"a reset": by_online(run), f"{before_hz} Hz": by_online(joined)[SETTLING // 2 :]}
        for start, forecast in starts.items():
            behind = needed_db(after, forecast, run.truth, HALF_A_SECOND) - final
            yield Figure(
                f"Above its settled figure at {after_hz} Hz, 0.5 s after {start}",
                behind,
                1.5 if after_hz == 140 else 1,
            )


def endurance(rng: np.random.Generator, steps: int = 10**8, block: int = 10**6) -> Iterator[Figure]:
    """One link's state goes through every step. The same block of fading opens and ends the run."""
    online, channel = load(EXPORTS["online"]), Channel(frequency_offset_hz=300)
    probe, state, errors = channel.draw(rng, block, 1), online.reset(1), []
    for start in progress(range(0, steps, block), "Running on", steps // block):
        run = probe if start in (0, steps - block) else channel.draw(rng, block, 1)
        forecast, state = online.run(state, run.estimates)
        errors.append(np.mean(np.abs(forecast[:-HORIZON] - run.truth[HORIZON:])[block // 2 :] ** 2))
    yield Figure(
        f"Growth of the error over {steps:,} steps", 10 * np.log10(errors[-1] / errors[0]), 0.1
    )


def main(names: list[str]) -> int:
    """Run the named parts, or all. The status is 1 if a figure misses its target."""
    every = radios, unseen, traces, settled, without_phase, recovery, endurance
    parts = {x.__name__: x for x in every}
    missed = False
    for name in names or parts:
        for what, measured, most, unit, least in parts[name](np.random.default_rng(11)):
            is_met = least <= measured <= most
            missed |= not is_met
            verdict = "met" if is_met else "MISSED"
            print(f"{what}: {measured:.2f} {unit} (target {most:.4g}: {verdict})", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
