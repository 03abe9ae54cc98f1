"""The options that describe a simulated channel. Each sets the field of Channel that it names."""

import math
from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typing_extensions import TypedDict

from prs_edge.errors import InputError
from prs_edge.options.declare import Option, declared, flag
from prs_edge.options.values import Anything, Number, NumberOrRange, Span, Word, as_tuple

if TYPE_CHECKING:
    import prs_edge

HERTZ = Number(1e-3, 1e12, "Hz")
MOST_LEVEL_DB = 40
_LIGHT_KMH = 299_792_458 * 3.6

SampleRate = Annotated[
    float | None,
    Option(
        "Channel estimates a second.",
        HERTZ,
        1000.0,
        otherwise="what the recording says, or 1000 for simulated fading",
        field="sample_rate_hz",
    ),
]


class ChannelOptions(TypedDict, total=False):
    """Simulated channel. A number may be a range, as in 10:120. A model brings its own defaults."""

    doppler: Annotated[
        Span | None,
        Option(
            "The largest Doppler shift, below half the sample rate.",
            NumberOrRange(0, 1e12, "Hz"),
            100.0,
            field="doppler_hz",
        ),
    ]
    speed: Annotated[
        Span | None,
        Option("With --carrier, in place of --doppler.", NumberOrRange(1e-6, 1e6, "km/h")),
    ]
    carrier: Annotated[
        float | None, Option("The carrier frequency, for --speed.", Number(1e-6, 1e4, "GHz"))
    ]
    sample_rate: SampleRate
    pilot_snr: Annotated[
        Span | None,
        Option(
            "The SNR of each estimate; inf for no noise.",
            NumberOrRange(-30, math.inf, "dB"),
            30.0,
            field="pilot_snr_db",
        ),
    ]
    rician_k: Annotated[
        Span | None,
        Option(
            "The power of the line of sight over that of the scatter, linear. 0 is Rayleigh.",
            NumberOrRange(0, 1e9),
            0.0,
            field="rician_k",
        ),
    ]
    phase_error: Annotated[
        Span | None,
        Option(
            "Each estimate is turned by a random angle within this, either way.",
            NumberOrRange(0, 180, "degrees"),
            0.0,
            field="phase_error_deg",
        ),
    ]
    frequency_offset: Annotated[
        Span | None,
        Option(
            "Each link turns at its own steady rate, within this either way. 50:50 is exactly 50.",
            NumberOrRange(-1e12, 1e12, "Hz"),
            0.0,
            field="frequency_offset_hz",
        ),
    ]
    phase_noise: Annotated[
        Span | None,
        Option(
            "The RMS step, each sample, of a random walk in each link's phase.",
            NumberOrRange(0, 360, "degrees"),
            0.0,
            field="phase_noise_deg",
        ),
    ]
    lost_pilots: Annotated[
        Span | None,
        Option(
            "The share of estimates that never arrive, as 0.01 or 1%.",
            NumberOrRange(0, 0.9, "share"),
            0.0,
            field="lost_pilots",
        ),
    ]
    level_range: Annotated[
        Span | None,
        Option(
            "Each link's level lies within this of the nominal one, either way.",
            NumberOrRange(-MOST_LEVEL_DB, MOST_LEVEL_DB, "dB"),
            0.0,
            field="level_range_db",
        ),
    ]
    fading: Annotated[
        str | None,
        Option(
            "jakes, clusters:N, or with Sionna one of 3GPP's cdl-a to cdl-e and uma.",
            Word(),
            "jakes",
            field="propagation",
        ),
    ]
    los_doppler: Annotated[
        Span | None,
        Option(
            "The Doppler shift of the line of sight.",
            NumberOrRange(-1e12, 1e12, "Hz"),
            0.0,
            field="los_doppler_hz",
        ),
    ]
    channel: Annotated[
        "prs_edge.Channel | None",
        Option(
            "A whole Channel. The other options change its fields.", Anything(), python_only=True
        ),
    ]


# For each field of Channel, the name of its option and the declaration.
FIELDS = {
    entry.option.field: (name, entry.option)
    for name, entry in declared(ChannelOptions).items()
    if entry.option.field
}


def channel_fields(options: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of Channel that checked `options` set. A range is a tuple (low, high)."""
    found = {}
    if (channel := options.get("channel")) is not None:
        if not is_dataclass(channel) or not hasattr(channel, "doppler_hz"):
            raise InputError(f"channel must be a prs_edge.Channel, not {channel!r}")
        found = dict(vars(channel))
    for field, (name, _) in FIELDS.items():
        if options.get(name) is not None:
            found[field] = options[name]
    speed, carrier_ghz = options.get("speed"), options.get("carrier")
    if speed is not None or carrier_ghz is not None:
        if speed is None or carrier_ghz is None or options.get("doppler") is not None:
            raise InputError("give either --doppler, or both --speed and --carrier")
        doppler_hz = tuple(kmh / _LIGHT_KMH * carrier_ghz * 1e9 for kmh in as_tuple(speed))
        found["doppler_hz"] = doppler_hz if len(doppler_hz) > 1 else doppler_hz[0]
    return found


def options_of(values: Mapping[str, Any]) -> dict[str, Any]:
    """The fewest options that give the fields of Channel these `values`."""
    return {FIELDS[name][0]: x for name, x in values.items() if x != FIELDS[name][1].default}


def refuse_channel(options: Mapping[str, Any]) -> None:
    """Refuse to describe simulated fading beside a recording, which has only a sample rate."""
    for name, entry in declared(ChannelOptions).items():
        if name != "sample_rate" and options.get(name) is not None:
            said = name if entry.option.python_only else flag(name)
            raise InputError(f"{said} is for simulated fading: leave it out, or leave out --csi")
