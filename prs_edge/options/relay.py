"""The options of the relay network, of its protocol, and of the curves that are asked for."""

from typing import Annotated

from typing_extensions import TypedDict

from prs_edge import limits
from prs_edge.options.declare import OldName, Option
from prs_edge.options.training import MODES
from prs_edge.options.values import Choice, Number, NumberList, Numbers, Whole

LOWEST_SNR_DB, HIGHEST_SNR_DB = -20, 100
DEFAULT_OUTAGE = 1e-3
_POWERS = NumberList(-60, 60, "dB")
_MICROSECONDS = Number(0, 1e9, "µs")

Snr = Annotated[
    Numbers,
    Option(
        "The total SNR: one value, a list such as 10,20, or a range start:stop:step.",
        NumberList(LOWEST_SNR_DB, HIGHEST_SNR_DB, "dB"),
        "0:40:2",
    ),
]


def outage_from(lowest: float) -> Option:
    """Formulas reach lower than a simulation does."""
    return Option(
        "The outage for which to find the SNR.", Number(lowest, 0.5, "share"), DEFAULT_OUTAGE
    )


class RelayingOptions(TypedDict, total=False):
    """The relay network."""

    relaying: Annotated[
        str,
        Option("df (decode and forward) or af (amplify and forward).", Choice(("df", "af")), "df"),
    ]
    target_rate: Annotated[
        float,
        Option(
            "A frame below this rate in bit/s/Hz is an outage.", Number(0.01, 10, "bit/s/Hz"), 1
        ),
    ]
    rate: Annotated[float, OldName("target_rate")]


class LinkOptions(TypedDict, total=False):
    """The relay network."""

    af_snr: Annotated[
        str,
        Option("AF's SNR: exact, or min for the paper's bound.", Choice(("exact", "min")), "exact"),
    ]
    first_hop_power: Annotated[
        Numbers, Option("Mean power from the source: one for all relays, or a list.", _POWERS, 0)
    ]
    second_hop_power: Annotated[
        Numbers, Option("Mean power to the destination: one for all relays, or a list.", _POWERS, 0)
    ]
    direct: Annotated[
        str,
        Option(
            "The direct link: off, a baseline to compare with, or mrc to combine it too.",
            Choice(("off", "baseline", "mrc")),
            "off",
        ),
    ]
    direct_power: Annotated[
        float, Option("Mean power of the direct link.", Number(_POWERS.low, _POWERS.high, "dB"), 0)
    ]


class ProtocolOptions(TypedDict, total=False):
    """How the relays agree on which one forwards. By default this costs nothing."""

    selection: Annotated[
        str | None,
        Option(
            "distributed (by timers) or centralized (by the destination, with NACKs).",
            MODES,
            otherwise="what the model and the other options need",
        ),
    ]
    protocol: Annotated[str | None, OldName("selection")]
    window: Annotated[float, Option("Timers that expire this close collide.", _MICROSECONDS, 0)]
    timer: Annotated[
        float | None, Option("The timer at |h| = 1.", _MICROSECONDS, otherwise="100 windows")
    ]
    timer_cap: Annotated[
        float | None, Option("The longest timer.", _MICROSECONDS, otherwise="3 times --timer")
    ]
    reselections: Annotated[
        int | None,
        Option(
            "How often to choose again after a NACK; 0 ends the frame.",
            Whole(0, limits.MAX_RELAYS),
            otherwise="no limit",
        ),
    ]
    nack_time: Annotated[float, Option("The time lost to each NACK.", _MICROSECONDS, 0)]
