"""Radios that a predictor was not made for. Each adds an impairment to those of the design."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from prs_edge.channel import spans
from prs_edge.channel.fading import Channel
from prs_edge.channel.spans import Span
from prs_edge.errors import InputError
from prs_edge.evaluation.table import Case
from prs_edge.options.channel import FIELDS, RADIOS, offset_at, radio_fields
from prs_edge.options.declare import flag, spelt
from prs_edge.sources.recorded import Recorded
from prs_edge.training.plan import Plan

_SHARE = 1 / 4  # of the frames, for each case but the design and the real radio
_RECORDED_VALUES, _LEAST_RECORDED_ROWS = 1 << 18, 500
# Within a kind, the mildest comes first.
_DOPPLER_ERRORS = (0.05, -0.05, 0.2, -0.2)
_OFFSETS_HZ = (10, 50, 200)  # they shrink with a lower sample rate
_PHASE_NOISE_DEG, _LOST_SHARES, _LEVELS_DB = (2, 10), (0.01, 0.05), (-10, 10)
_FAULTS: dict[str, tuple[str, dict[str, float]]] = {
    "interference": ("Interference on 1 % of pilots", {"interference": 0.01}),
    "phase_jumps": ("A phase jump every 200 samples", {"phase_jumps": 0.005}),
    "bursts": ("5 % of pilots lost in bursts of 5", {"lost_pilots": 0.05, "loss_burst": 5}),
    "fades": ("Pilots lost in fades of 10 dB", {"loss_threshold_db": 10}),
    "gain_jitter": ("Gain jitter of 0.5 dB", {"gain_jitter_db": 0.5}),
    "rssi_step": ("Readings in steps of 1 dB", {"rssi_step_db": 1}),
}
_RADIO_NAMES = {"real": "A real radio", "crowded": "A crowded radio", "rssi": "An RSSI radio"}
_ON_THE_PHASE = ("offset", "phase_noise", "phase_jumps")
# What two impairments of one field come to.
_TOGETHER: dict[str, Callable[[float, float], float]] = {
    **dict.fromkeys(("phase_noise_deg", "gain_jitter_db"), math.hypot),
    **dict.fromkeys(("lost_pilots", "interference", "phase_jumps"), lambda a, b: a + b - a * b),
    **dict.fromkeys(("phase_error_deg", "loss_burst", "rssi_step_db"), max),
    "loss_threshold_db": min,
}

Change = tuple[str, str, dict[str, Any]]  # a case's kind and name, and the fields of its Channel


def stress_cases(plan: Plan, design: Case) -> list[Case]:
    """The cases that follow `design`, less any that the sample rate or our limits rule out."""
    source, channel, cases = design.source, design.source.channel, []
    changes = list(_impairments(channel))
    if isinstance(source, Recorded):
        # It is a real radio already, and its Doppler is what it is.
        has_phase = plan.spec.reads.has_phase and source.is_complex
        changes = [x for x in changes if has_phase or x[0] not in _ON_THE_PHASE]
        rows = max(_RECORDED_VALUES // source.links, _LEAST_RECORDED_ROWS)
        if rows < len(source.scored_rows("test", plan.spec.horizon)):
            source = replace(source, most_rows=rows)
            changes.insert(0, ("excerpt", f"Its last {rows:,} samples", {}))
    else:
        changes = [*_other_dopplers(plan.source.channel), *changes, *_radios(channel)]
    for kind, name, fields in changes:
        try:
            stressed = source.on(replace(channel, **fields))
        except InputError:
            continue
        options = " ".join(f"{flag(FIELDS[key][0])} {spelt(x)}" for key, x in fields.items())
        share = 1 if kind == "real_radio" else _SHARE
        cases.append(Case(stressed, design.scenario, kind, name, options, share))
    return cases


def _other_dopplers(channel: Channel) -> Iterator[Change]:
    """Beyond each end, if the design is for a range."""
    for error in _DOPPLER_ERRORS:
        hz = _tidy(spans.ends(channel.doppler_hz)[error > 0] * (1 + error))
        name = f"Doppler {abs(error) * 100:g} % {'higher' if error > 0 else 'lower'}, {hz:g} Hz"
        yield "doppler", name, {"doppler_hz": hz}


def _impairments(channel: Channel) -> Iterator[Change]:
    for hz in (offset_at(channel.sample_rate_hz, hz) for hz in _OFFSETS_HZ):
        yield "offset", f"Offset of {hz:g} Hz", _added(channel, frequency_offset_hz=(hz, hz))
    for deg in _PHASE_NOISE_DEG:
        yield "phase_noise", f"Phase noise of {deg}°", _added(channel, phase_noise_deg=deg)
    for share in _LOST_SHARES:
        yield "lost", f"{100 * share:g} % of pilots lost", _added(channel, lost_pilots=share)
    for db in _LEVELS_DB:
        name = f"Level {abs(db)} dB {'higher' if db > 0 else 'lower'}"
        yield "level", name, _added(channel, level_range_db=(db, db))
    for kind, (name, fields) in _FAULTS.items():
        yield kind, name, _added(channel, **fields)


def _radios(channel: Channel) -> Iterator[Change]:
    for radio in RADIOS:
        fields = _added(channel, **radio_fields(radio, channel.sample_rate_hz))
        yield f"{radio}_radio", _RADIO_NAMES[radio], fields


def _added(channel: Channel, **impairments: Span) -> dict[str, Span]:
    """These fields of `channel`, with the impairments on top of its own."""
    fields: dict[str, Span] = {}
    for name, more in impairments.items():
        own = getattr(channel, name)
        if name in _TOGETHER:
            fields[name] = _tidy(_TOGETHER[name](own, spans.middle(more)))
        else:  # a spread over the links, whose ends move
            ends = (spans.ends(spans.either_way(x)) for x in (own, more))
            low, high = (_tidy(sum(pair)) for pair in zip(*ends, strict=True))
            fields[name] = high if low == -high else (low, high)
    return fields


def _tidy(value: float) -> float:
    return float(f"{value:.4g}")
