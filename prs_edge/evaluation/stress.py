"""A predictor on radios that it was not made for."""

import math
from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from prs_edge.channel import spans
from prs_edge.channel.fading import Channel
from prs_edge.evaluation.baselines import SIMPLE, fit_baselines
from prs_edge.evaluation.observation import (
    Observation,
    forecast_together,
    needed_taps,
    observe_channel,
    observe_recording,
)
from prs_edge.options.channel import FIELDS
from prs_edge.options.declare import flag, spelt
from prs_edge.progress import progress
from prs_edge.relay.grid import HIGHEST_DB
from prs_edge.relay.monte_carlo.simulator import required_snr_db
from prs_edge.runtime import accuracy
from prs_edge.runtime.base import Runtime
from prs_edge.runtime.baselines import Filter
from prs_edge.runtime.forecaster import Forecaster
from prs_edge.training.options import Plan
from prs_edge.training.recorded import Recorded
from prs_edge.types import Array, Result

AS_RECORDED = "As recorded"
_STREAM = 0x57E55  # keeps this fading apart from training's
_LINKS, _FRAMES = 32, 2500  # of each case
_RECORDED_FRAMES = 8000
_DOPPLER_ERRORS = (-0.2, -0.05, 0.05, 0.2)
_OFFSETS_HZ, _OFFSETS_RATE_HZ = (10, 50, 200), 1000  # they shrink with a lower sample rate
_PHASE_NOISE_DEG, _LOST_SHARES, _LEVELS_DB = (2, 10), (0.01, 0.05), (-10, 10)
_ON_THE_PHASE = ("offset", "phase_noise")


class Case(NamedTuple):
    """One way in which a radio differs from the design. `fields` are those of Channel."""

    kind: str
    name: str
    fields: dict[str, Any]


def stress(plan: Plan, export: str, model: Runtime, baselines: Mapping[str, Forecaster]) -> Result:
    """A model's `export` and the baselines in each case, on the same fading, with no new fit.

    The score is the SNR that DF outage 1e-3 needs or, on a recording's test part, the NMSE.
    """
    source, spec = plan.source, plan.spec
    if isinstance(source, Recorded) and (few := _few_links(source, spec.links)) is not source:
        source, baselines = few, fit_baselines(few, spec)  # they know each link's level
    rivals = {"online", "wiener", *(SIMPLE if isinstance(source, Recorded) else ["outdated"])}
    entrants = {"model": model} | {name: x for name, x in baselines.items() if name in rivals}
    warmup = max(getattr(each, "warmup", 0) for each in entrants.values())
    seed = [_STREAM, plan.seed]
    if isinstance(source, Channel):
        cases = [Case("design", "As designed", {}), *_other_dopplers(source)]
        cases += [*_impairments(source.sample_rate_hz), _real_radio(source.sample_rate_hz)]
        shape = (_FRAMES, plan.relays * math.ceil(_LINKS / plan.relays))
        channels = (replace(source.nominal, **case.fields) for case in cases)
        seen = [
            observe_channel(channel, np.random.default_rng(seed), spec.horizon, warmup, *shape)
            for channel in channels
        ]
    else:
        cases = [Case("design", AS_RECORDED, {}), *_impairments(source.sample_rate_hz)]
        if spec.features == "magnitude":
            cases = [case for case in cases if case.kind not in _ON_THE_PHASE]
        test = observe_recording(source, source.split.test, spec.horizon, needed_taps(spec))
        test = test.last(_RECORDED_FRAMES).cut(max(warmup, test.least_warmup))
        seen = [
            _impaired(test, source.sample_rate_hz, case, np.random.default_rng(seed))
            for case in cases
        ]

    def score(forecast: Array, truth: Array) -> float | None:
        if isinstance(source, Recorded):
            forecast = np.abs(forecast) if spec.features == "magnitude" else forecast
            return accuracy.nmse_db(*accuracy.aligned(forecast, truth, 0))
        needed_db = required_snr_db(forecast, truth, plan.relays)
        return needed_db if math.isfinite(needed_db) else None

    scores = {
        name: list(map(score, forecast_together(seen, entrant), (one.truth for one in seen)))
        for name, entrant in progress(entrants.items(), "Stressing", len(entrants))
    }
    # A filter that is told a simulated channel is no choice: a user knows less than that.
    contenders = (
        scores.keys() - set(SIMPLE) - ({"wiener"} if isinstance(source, Channel) else set())
    )
    rows = [
        _row(case, {name: column[at] for name, column in scores.items()}, contenders)
        for at, case in enumerate(cases)
    ]
    metric = "nmse_db" if isinstance(source, Recorded) else "required_snr_db"
    wiener = baselines.get("wiener")
    length = len(wiener.taps) if isinstance(wiener, Filter) else None
    return {"export": export, "metric": metric, "wiener_length": length, "cases": rows}


def _row(case: Case, scores_db: dict[str, float | None], contenders: Container[str]) -> Result:
    """A gain is over the best forecast that needs no predictor."""
    known = {name: HIGHEST_DB if db is None else db for name, db in scores_db.items()}
    bar_db = min(db for name, db in known.items() if name in SIMPLE)
    options = (f"{flag(FIELDS[name][0])} {spelt(x)}" for name, x in case.fields.items())
    return {
        "kind": case.kind,
        "name": case.name,
        "options": " ".join(options),
        "db": scores_db,
        "gain_db": {name: bar_db - db for name, db in known.items() if name in contenders},
    }


def _other_dopplers(channel: Channel) -> Iterator[Case]:
    """Beyond each end, if the design is for a range."""
    for error in _DOPPLER_ERRORS:
        hz = _tidy(spans.ends(channel.doppler_hz)[error > 0] * (1 + error))
        if hz < channel.sample_rate_hz / 2:
            name = f"Doppler {abs(error) * 100:g} % {'higher' if error > 0 else 'lower'}, {hz:g} Hz"
            yield Case("doppler", name, {"doppler_hz": hz})


def _impairments(rate_hz: float) -> Iterator[Case]:
    for hz in (_offset_hz(hz, rate_hz) for hz in _OFFSETS_HZ):
        yield Case("offset", f"Offset of {hz:g} Hz", {"frequency_offset_hz": (hz, hz)})
    for deg in _PHASE_NOISE_DEG:
        yield Case("phase_noise", f"Phase noise of {deg}°", {"phase_noise_deg": deg})
    for share in _LOST_SHARES:
        yield Case("lost", f"{100 * share:g} % of pilots lost", {"lost_pilots": share})
    for db in _LEVELS_DB:
        name = f"Level {abs(db)} dB {'higher' if db > 0 else 'lower'}"
        yield Case("level", name, {"level_range_db": (db, db)})


def _real_radio(rate_hz: float) -> Case:
    """A little of everything at once, and another offset and level on each link."""
    fields = {
        "frequency_offset_hz": _offset_hz(100, rate_hz),
        "phase_noise_deg": 1,
        "lost_pilots": 0.01,
        "level_range_db": 10,
    }
    return Case("real_radio", "A real radio", fields)


def _offset_hz(hz: float, rate_hz: float) -> float:
    return _tidy(hz * min(rate_hz / _OFFSETS_RATE_HZ, 1))


def _tidy(value: float) -> float:
    return float(f"{value:.4g}")


def _few_links(source: Recorded, group: int) -> Recorded:
    """Whole groups from across the recording, with no more links than a simulated case has."""
    available = source.csi.shape[1]
    groups = np.arange(available - available % group).reshape(-1, group)
    links = groups[:: math.ceil(len(groups) / max(_LINKS // group, 1))].ravel()
    return source if len(links) == available else replace(source, csi=source.csi[:, links])


def _impaired(
    seen: Observation, rate_hz: float, case: Case, rng: np.random.Generator
) -> Observation:
    """A recording behind a radio that adds the case's impairment, and no noise."""
    radio = Channel(rate_hz / 4, rate_hz, math.inf, **case.fields)  # its fading is never drawn
    turned, estimates, lost, gain = radio.receive(rng, radio.turned(rng, seen.estimates))
    truth = turned[seen.rows] / seen.level
    return replace(seen, estimates=estimates, truth=truth, level=seen.level * gain, lost=lost)
