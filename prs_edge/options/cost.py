"""The options that say where a predictor runs, and how often."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated

from typing_extensions import TypedDict

from prs_edge.options.channel import HERTZ
from prs_edge.options.declare import OldName, Option
from prs_edge.options.values import Anything, Choice, Number, Switch, Word

if TYPE_CHECKING:
    from prs_edge.types import AnyPath

NUMBER_FORMATS = ("quant", "float")
SHARES = Number(1e-9, 1, "share")
DEVICE = Anything("NAME")
DEVICE_WORDS = (
    "c6678, c6748, cortex-m4, cortex-m7, cortex-m33, cortex-m55, rv32, or a TOML profile's path."
)

Budget = Annotated[
    float, Option("The share of one core that the predictor may use, as 0.05 or 5%.", SHARES, 0.1)
]
Clock = Annotated[
    float | None, Option("The device's clock.", Number(1e-3, 1e6, "MHz"), otherwise="its fastest")
]
Cache = Annotated[
    str, Option("warm, or cold if other work runs between steps.", Choice(("warm", "cold")), "warm")
]
_NODE_WORDS = "Where it runs: a df relay (1 step a frame), an af relay (2) or a central node (K)."
_NODES = Choice(("df", "af", "central"), {"centralized": "central"})


class FrameRateOptions(TypedDict, total=False):
    """The work to be done."""

    frame_rate: Annotated[
        float | None,
        Option("Frames a second, which sets the deadline.", HERTZ, otherwise="the model's rate"),
    ]
    rate: Annotated[float | None, OldName("frame_rate")]


class DutyOptions(TypedDict, total=False):
    """The work to be done."""

    node: Annotated[
        str | None,
        Option(
            _NODE_WORDS, _NODES, otherwise="df, or central with --relays or a centralized model"
        ),
    ]
    protocol: Annotated[str | None, OldName("node")]
    cache: Cache


class BoardOptions(TypedDict, total=False):
    """Your board."""

    budget: Budget
    clock: Clock
    node: Annotated[
        str | None, Option(_NODE_WORDS, _NODES, otherwise="df, or central for a centralized model")
    ]
    cache: Cache


class TargetOptions(TypedDict, total=False):
    """The device and its code."""

    device: Annotated[
        "AnyPath | Sequence[AnyPath] | None",
        Option(f"{DEVICE_WORDS} Or all.", DEVICE, otherwise="the first three", repeats=True),
    ]
    clock: Clock
    format: Annotated[
        str | None,
        Option(
            "The number format: quant or float.",
            Choice(NUMBER_FORMATS),
            otherwise="an export's own, or quant",
        ),
    ]
    implementation: Annotated[
        str | None,
        Option(
            "Whose code to cost: generated, assembly, intrinsics, library or plain.",
            Word(),
            otherwise="generated",
        ),
    ]
    assume: Annotated[
        Mapping[str, float] | str | Sequence[str] | None,
        Option("Fix an assumption, as in l1d_miss_cycles=8.", Anything("NAME=VALUE"), repeats=True),
    ]
    calibrate: Annotated[
        float | None,
        Option(
            "Keep the cycles a step that MODEL's self-test printed on your --device.",
            Number(0, 1e15, "cycles"),
        ),
    ]
    forget_calibration: Annotated[
        bool, Option("Drop what --calibrate kept for --device.", Switch())
    ]
