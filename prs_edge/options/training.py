"""The options that say what predictor to train, and on what."""

from typing import TYPE_CHECKING, Annotated

from typing_extensions import TypedDict

from prs_edge import limits
from prs_edge.options.channel import ChannelOptions
from prs_edge.options.declare import Option
from prs_edge.options.reading import ReadingOptions
from prs_edge.options.values import Choice, File, FileOrObject, Str, Whole

if TYPE_CHECKING:
    from collections.abc import Sequence

    from prs_edge.types import AnyPath, Array

DEFAULT_STEPS, DEFAULT_HORIZON, DEFAULT_RELAYS = 4000, 3, 8
FEATURES = ("complex", "magnitude")
MODES = Choice(
    ("distributed", "centralized"), {"central": "centralized", "centralised": "centralized"}
)
HORIZONS = Whole(1, limits.MAX_HORIZON)
FRAMES = Whole(1000, 10**12)
RELAY_COUNTS = Whole(1, limits.MAX_RELAYS, "K")

Csi = Annotated[
    "AnyPath | Array | Sequence[AnyPath | Array] | None",
    Option(
        "Recorded channel estimates, in place of simulated fading: a file, a folder or a pattern.",
        FileOrObject("FILE"),
        repeats=True,
    ),
]
Horizon = Annotated[int, Option("How many samples ahead to forecast.", HORIZONS, DEFAULT_HORIZON)]
Relays = Annotated[int, Option("The relays to select among.", RELAY_COUNTS, DEFAULT_RELAYS)]
Seed = Annotated[int, Option("The same seed gives the same result.", Whole(0, limits.MAX_SEED), 0)]
Features = Annotated[
    str | None,
    Option(
        "What to forecast: complex or magnitude. auto takes complex where the phase holds.",
        Choice(("auto", *FEATURES)),
        otherwise="auto",
    ),
]


class TrainingOptions(TypedDict, total=False):
    """Training."""

    csi: Csi
    horizon: Horizon
    features: Features
    relays: Relays
    steps: Annotated[
        int, Option("Steps of a network's training.", Whole(1, 100_000_000), DEFAULT_STEPS)
    ]
    frames: Annotated[
        int | None,
        Option(
            "Frames to simulate for a score. More give narrower intervals.",
            FRAMES,
            otherwise="200,000, or 50,000 for train",
        ),
    ]
    seed: Seed


class ShapeOptions(TypedDict, total=False):
    """The predictor's shape."""

    layers: Annotated[
        str | None,
        Option(
            "A stack of lstm:N, gru:N and rnn:N, which online may precede, or one of wiener, ar, "
            "bank:N and online.",
            Str("STACK"),
            otherwise="lstm:25,lstm:25, or bank:64 for a range",
        ),
    ]
    taps: Annotated[
        int | None,
        Option(
            "Earlier samples that it sees beside the newest.",
            Whole(0, limits.MAX_TAPS),
            otherwise="4, or 63 for a filter and for online",
        ),
    ]
    mode: Annotated[
        str | None,
        Option(
            "distributed has a model for each link, and centralized has one for all K.",
            MODES,
            otherwise="distributed",
        ),
    ]
    preset: Annotated[
        str | None,
        Option("paper is the paper's 40-25-25-8 network, on clean magnitudes.", Choice(("paper",))),
    ]


class PlanOptions(TrainingOptions, ShapeOptions, ChannelOptions, ReadingOptions, total=False):
    """Starting from another model."""

    init: Annotated[
        "AnyPath | None",
        Option(
            "Fine-tune this trained or imported folder. It sets the shape and the horizon.",
            File("MODEL"),
        ),
    ]
