"""The options that describe a simulated channel. Each sets the field of Channel that it names."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import is_dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typing_extensions import TypedDict

from prs_edge.errors import InputError
from prs_edge.options.declare import Option, declared, flag
from prs_edge.options.values import Anything, Choice, Number, NumberOrRange, Span, Word, as_tuple

if TYPE_CHECKING:
    import prs_edge

HERTZ = Number(1e-3, 1e12, "Hz")
MOST_LEVEL_DB = 40
_LIGHT_KMH = 299_792_458 * 3.6
_USUAL_RATE_HZ = 1000.0

# What a radio may do wrong, beyond the noise on its pilots, as fields of Channel.
IMPAIRMENTS = {
    "phase_error_deg",
    "frequency_offset_hz",
    "phase_noise_deg",
    "phase_jumps",
    "lost_pilots",
    "loss_burst",
    "loss_threshold_db",
    "interference",
    "interference_level_db",
    "gain_jitter_db",
    "rssi_step_db",
    "level_range_db",
}
# The first of each pair does nothing while the second is 0.
NEEDS = {"loss_burst": "lost_pilots", "interference_level_db": "interference"}
_ANY_RADIO = {"lost_pilots": 0.01, "level_range_db": 10.0}
_REAL = {"frequency_offset_hz": 100.0, "phase_noise_deg": 1.0} | _ANY_RADIO
_CROWDED = {"lost_pilots": 0.05, "loss_burst": 5.0, "interference": 0.01, "phase_jumps": 0.002}
RADIOS = {
    "real": _REAL,
    "crowded": _REAL | _CROWDED,
    "rssi": {"phase_error_deg": 180.0, "rssi_step_db": 1.0} | _ANY_RADIO,
}

SampleRate = Annotated[
    float | None,
    Option(
        "Channel estimates a second.",
        HERTZ,
        _USUAL_RATE_HZ,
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
    radio: Annotated[
        str | None,
        Option(
            "A named set of impairments. real has offsets, phase noise, lost pilots and unequal "
            "levels; crowded adds interference, phase jumps and bursts of lost pilots; rssi has no "
            "phase, and steps of 1 dB. Other options change single fields of the set.",
            Choice(RADIOS),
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
    loss_burst: Annotated[
        Span | None,
        Option(
            "With --lost-pilots, how many are lost in a row. Their share stays the same.",
            NumberOrRange(1, 1000, "pilots"),
            1.0,
            field="loss_burst",
        ),
    ]
    loss_threshold: Annotated[
        Span | None,
        Option(
            "A pilot is lost when the link's power is this far under its mean; inf for never.",
            NumberOrRange(0, math.inf, "dB"),
            math.inf,
            field="loss_threshold_db",
        ),
    ]
    interference: Annotated[
        Span | None,
        Option(
            "The share of estimates that have interference added. Nothing marks them.",
            NumberOrRange(0, 1, "share"),
            0.0,
            field="interference",
        ),
    ]
    interference_level: Annotated[
        Span | None,
        Option(
            "With --interference, its power over the link's mean power.",
            NumberOrRange(-MOST_LEVEL_DB, MOST_LEVEL_DB, "dB"),
            0.0,
            field="interference_level_db",
        ),
    ]
    phase_jumps: Annotated[
        Span | None,
        Option(
            "The share of samples at which the phase jumps by a random angle, and stays there.",
            NumberOrRange(0, 1, "share"),
            0.0,
            field="phase_jumps",
        ),
    ]
    gain_jitter: Annotated[
        Span | None,
        Option(
            "Each estimate has a random gain of its own, with this RMS.",
            NumberOrRange(0, 10, "dB"),
            0.0,
            field="gain_jitter_db",
        ),
    ]
    rssi_step: Annotated[
        Span | None,
        Option(
            "The level of each estimate is rounded to a multiple of this.",
            NumberOrRange(0, 20, "dB"),
            0.0,
            field="rssi_step_db",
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


def offset_at(sample_rate_hz: float, usual_hz: float) -> float:
    """A frequency offset that suits the usual sample rate, shrunk in proportion for a lower one."""
    return float(f"{usual_hz * min(sample_rate_hz / _USUAL_RATE_HZ, 1):.4g}")


def radio_fields(name: str, sample_rate_hz: float) -> dict[str, float]:
    """The fields of Channel that one of RADIOS sets."""
    return {
        field: offset_at(sample_rate_hz, x) if field == "frequency_offset_hz" else x
        for field, x in RADIOS[name].items()
    }


def channel_fields(
    options: Mapping[str, Any], sample_rate_hz: float = _USUAL_RATE_HZ
) -> dict[str, Any]:
    """The fields of Channel that checked `options` set. A range is a tuple (low, high).

    `sample_rate_hz` holds if they set none.
    """
    found = {}
    if (channel := options.get("channel")) is not None:
        if not is_dataclass(channel) or not hasattr(channel, "doppler_hz"):
            raise InputError(f"channel must be a prs_edge.Channel, not {channel!r}")
        found = dict(vars(channel))
    given = {field: options.get(name) for field, (name, _) in FIELDS.items()}
    if (radio := options.get("radio")) is not None:
        rate_hz = given["sample_rate_hz"] or found.get("sample_rate_hz", sample_rate_hz)
        found |= _defaults(IMPAIRMENTS) | radio_fields(radio, rate_hz)
    found |= _defaults(field for field, needed in NEEDS.items() if given[needed] == 0)
    found |= {field: x for field, x in given.items() if x is not None}
    speed, carrier_ghz = options.get("speed"), options.get("carrier")
    if speed is not None or carrier_ghz is not None:
        if speed is None or carrier_ghz is None or options.get("doppler") is not None:
            raise InputError("give either --doppler, or both --speed and --carrier")
        doppler_hz = tuple(kmh / _LIGHT_KMH * carrier_ghz * 1e9 for kmh in as_tuple(speed))
        found["doppler_hz"] = doppler_hz if len(doppler_hz) > 1 else doppler_hz[0]
    return found


def _defaults(fields: Iterable[str]) -> dict[str, Any]:
    return {field: FIELDS[field][1].default for field in sorted(fields)}


def options_of(values: Mapping[str, Any]) -> dict[str, Any]:
    """The fewest options that give the fields of Channel these `values`."""
    return {FIELDS[name][0]: x for name, x in values.items() if x != FIELDS[name][1].default}


def refuse_channel(options: Mapping[str, Any]) -> None:
    """Refuse to describe simulated fading beside a recording, which has only a sample rate."""
    for name, entry in declared(ChannelOptions).items():
        if name != "sample_rate" and options.get(name) is not None:
            said = name if entry.option.python_only else flag(name)
            raise InputError(f"{said} is for simulated fading: leave it out, or leave out --csi")
