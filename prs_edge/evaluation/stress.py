"""Radios that a predictor was not made for. Each adds an impairment to those of the design."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from prs_edge.channel import spans
from prs_edge.channel.fading import Channel
from prs_edge.channel.spans import Span
from prs_edge.errors import InputError
from prs_edge.evaluation.table import Case
from prs_edge.options.channel import FIELDS
from prs_edge.options.declare import flag, spelt
from prs_edge.sources.recorded import Recorded
from prs_edge.training.plan import Plan

_SHARE = 1 / 4  # of the frames, for a case that is no column of the answer
_RECORDED_VALUES, _LEAST_RECORDED_ROWS = 1 << 18, 500
# Within a kind, the mildest comes first.
_DOPPLER_ERRORS = (0.05, -0.05, 0.2, -0.2)
_OFFSETS_HZ, _OFFSETS_RATE_HZ = (10, 50, 200), 1000  # they shrink with a lower sample rate
_PHASE_NOISE_DEG, _LOST_SHARES, _LEVELS_DB = (2, 10), (0.01, 0.05), (-10, 10)
_ON_THE_PHASE = ("offset", "phase_noise")

Change = tuple[str, str, dict[str, Any]]  # a case's kind and name, and the fields of its Channel


def stress_cases(plan: Plan, design: Case) -> list[Case]:
    """The cases that follow `design`, less any that the sample rate or our limits rule out."""
    source, channel, cases = design.source, design.source.channel, []
    changes = list(_impairments(channel))
    if isinstance(source, Recorded):
        # It is a real radio already, and its Doppler is what it is.
        changes = [x for x in changes if plan.spec.reads.has_phase or x[0] not in _ON_THE_PHASE]
        rows = max(_RECORDED_VALUES // source.links, _LEAST_RECORDED_ROWS)
        if rows < len(source.scored_rows("test", plan.spec.horizon)):
            source = replace(source, most_rows=rows)
            changes.insert(0, ("excerpt", f"Its last {rows:,} samples", {}))
    else:
        changes = [*_other_dopplers(plan.source.channel), *changes, _real_radio(channel)]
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
    for hz in (_offset_hz(hz, channel) for hz in _OFFSETS_HZ):
        yield "offset", f"Offset of {hz:g} Hz", _added(channel, frequency_offset_hz=(hz, hz))
    for deg in _PHASE_NOISE_DEG:
        yield "phase_noise", f"Phase noise of {deg}°", _added(channel, phase_noise_deg=deg)
    for share in _LOST_SHARES:
        yield "lost", f"{100 * share:g} % of pilots lost", _added(channel, lost_pilots=share)
    for db in _LEVELS_DB:
        name = f"Level {abs(db)} dB {'higher' if db > 0 else 'lower'}"
        yield "level", name, _added(channel, level_range_db=(db, db))


def _real_radio(channel: Channel) -> Change:
    """A little of everything at once, and another offset and level on each link."""
    fields = _added(
        channel,
        frequency_offset_hz=_offset_hz(100, channel),
        phase_noise_deg=1,
        lost_pilots=0.01,
        level_range_db=10,
    )
    return "real_radio", "A real radio", fields


def _added(channel: Channel, **impairments: Span) -> dict[str, Span]:
    """These fields of `channel`, with the impairments on top of its own."""
    fields: dict[str, Span] = {}
    for name, more in impairments.items():
        own = getattr(channel, name)
        if name == "phase_noise_deg":
            fields[name] = _tidy(math.hypot(own, spans.middle(more)))
        elif name == "lost_pilots":
            fields[name] = _tidy(1 - (1 - own) * (1 - spans.middle(more)))
        else:  # a spread over the links, whose ends move
            ends = (spans.ends(spans.either_way(x)) for x in (own, more))
            low, high = (_tidy(sum(pair)) for pair in zip(*ends, strict=True))
            fields[name] = high if low == -high else (low, high)
    return fields


def _offset_hz(hz: float, channel: Channel) -> float:
    return _tidy(hz * min(channel.sample_rate_hz / _OFFSETS_RATE_HZ, 1))


def _tidy(value: float) -> float:
    return float(f"{value:.4g}")
