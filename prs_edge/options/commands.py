"""The commands, each with its first argument and its options."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, Required

from typing_extensions import TypedDict

from prs_edge.options import cost, relay, training
from prs_edge.options.channel import ChannelOptions, SampleRate, channel_fields, options_of
from prs_edge.options.declare import Option, declared, each, flag, spelt
from prs_edge.options.importing import InterfaceOptions
from prs_edge.options.reading import ReadingOptions
from prs_edge.options.values import (
    Anything,
    Choice,
    File,
    FileOrObject,
    Number,
    Str,
    Switch,
    Whole,
    Word,
)

if TYPE_CHECKING:
    import prs_edge
    from prs_edge.types import AnyPath, Array

    Model = AnyPath | prs_edge.Forecaster
    Change = str | tuple[int, int] | tuple[int, int, Model]

Prefix = Annotated[
    str,
    Option("Starts every name in the C, so that two models link together.", Str("NAME"), "prs"),
]


class JobOptions(TypedDict, total=False):
    """Where the jobs run."""

    workers: Annotated[
        int | None, Option("Local processes to use.", Whole(1, 1024), otherwise="one a core")
    ]
    cluster: Annotated[str | None, Option("Run them on this Dask scheduler.", Str("ADDRESS"))]


class TrainOptions(training.PlanOptions, total=False):
    """Fit a predictor."""


class RunOptions(cost.BoardOptions, training.PlanOptions, total=False):
    """Train, export, cost and simulate, ending in DIR/report.html."""

    predictor: Annotated[
        "AnyPath | None",
        Option(
            "Train nothing, and take this: a trained or imported folder, online, robust or wiener.",
            File("MODEL"),
        ),
    ]
    device: Annotated[
        "AnyPath | Sequence[AnyPath] | None",
        Option(
            cost.DEVICE_WORDS, cost.DEVICE, otherwise="c6678, c6748 and cortex-m4", repeats=True
        ),
    ]
    prefix: Prefix


class ImportOptions(InterfaceOptions, ChannelOptions, ReadingOptions, total=False):
    """Make a trained folder of your own ONNX model, and check it against the original."""

    out: Required[Annotated["AnyPath", Option("The folder to write to.", File("DIR"))]]
    features: Required[
        Annotated[str, Option("What it takes and forecasts.", Choice(training.FEATURES))]
    ]
    horizon: Required[
        Annotated[int, Option("How many samples ahead it forecasts.", training.HORIZONS)]
    ]
    csi: training.Csi
    relays: training.Relays
    seed: training.Seed


class InspectOptions(ReadingOptions, total=False):
    """Say what a recording holds, and whether it can be predicted."""

    sample_rate: SampleRate
    horizon: training.Horizon
    features: training.Features
    out: Annotated[
        "AnyPath | None",
        Option("Write a page (.html) or the plot (.png, .svg, .pdf).", File("FILE")),
    ]


class ExportOptions(TypedDict, total=False):
    """Quantize, write ONNX, TFLite and C, and check each of them."""

    prefix: Prefix


class PredictOptions(ReadingOptions, total=False):
    """Stream a recording through a model, and save the forecasts.

    With --int16 it checks a board's log bit for bit, and the status is 1 if an output differs.
    """

    csi: Required[
        Annotated[
            "AnyPath | Array | Sequence[AnyPath | Array]",
            Option("The recordings to stream.", FileOrObject("FILE"), repeats=True),
        ]
    ]
    out: Annotated[
        "AnyPath | None",
        Option(
            "For the forecasts (time, links). Row t is for t + horizon. Required, unless --int16 "
            "has outputs to compare.",
            File("OUT.npy"),
        ),
    ]
    bound: Annotated[
        bool,
        Option(
            "Save the bound in place of the forecast: the magnitude that the link will exceed with "
            "a chance of 98 %.",
            Switch(),
        ),
    ]
    int16: Annotated[
        str | None,
        Option(
            "Take and give the step's own int16. Name the fields of a record in their order, from "
            "in, out, lost and _ (a number to pass over), as in lost,in,out.",
            Word("FIELDS"),
        ),
    ]
    sample_rate: SampleRate
    gain: Annotated[
        float,
        Option("Amplify the model's input, and undo it at the output.", Number(-600, 600, "dB"), 0),
    ]


class ComplexityOptions(
    training.ShapeOptions, cost.TargetOptions, cost.FrameRateOptions, cost.DutyOptions, total=False
):
    """Operations, memory, cycles and energy against each device.

    Give a MODEL, or a shape such as --layers gru:16. With --budget, the status is 1 if a device is
    over it.
    """

    budget: cost.Budget
    features: training.Features
    horizon: Annotated[
        int | None,
        Option(
            "How many samples ahead to forecast.", training.HORIZONS, otherwise="the model's, or 3"
        ),
    ]
    relays: Annotated[
        int | None,
        Option(
            "The links at a central node.", training.RELAY_COUNTS, otherwise="the model's, or 8"
        ),
    ]
    out: Annotated[
        "AnyPath | None", Option("Write a page: FILE.html, or into a folder.", File("PATH"))
    ]


class BenchOptions(cost.FrameRateOptions, total=False):
    """Time one step on this machine, against its deadline."""

    steps: Annotated[int, Option("Steps to time.", Whole(10, 10_000_000), 10_000)]
    paced: Annotated[
        bool, Option("Step at the frame rate, so that caches go cold between steps.", Switch())
    ]


class InTheLoopOptions(TypedDict, total=False):
    """A device in the loop, and changes on the way."""

    device: Annotated["AnyPath | None", Option(cost.DEVICE_WORDS, cost.DEVICE)]
    clock: cost.Clock
    share: Annotated[
        float | None,
        Option(
            "The share of one core that the predictor gets.", cost.SHARES, otherwise="all of it"
        ),
    ]
    change: Annotated[
        "str | Sequence[Change] | None",
        Option(
            "From FRAME on there are K relays, and MODEL takes over.",
            Anything("FRAME:K[:MODEL]"),
            repeats=True,
        ),
    ]
    change_snr: Annotated[
        float,
        Option(
            "The SNR at which to follow --change.",
            Number(relay.LOWEST_SNR_DB, relay.HIGHEST_SNR_DB, "dB"),
            12,
        ),
    ]


class SimulateOptions(
    ChannelOptions,
    relay.RelayingOptions,
    relay.LinkOptions,
    relay.ProtocolOptions,
    InTheLoopOptions,
    JobOptions,
    ReadingOptions,
    total=False,
):
    """Relay selection by forecast, beside selection by outdated and by perfect estimates."""

    csi: training.Csi
    relays: Annotated[
        int | None,
        Option("The relays to select among.", training.RELAY_COUNTS, otherwise="the model's, or 8"),
    ]
    horizon: Annotated[
        int | None,
        Option(
            "The age of the newest estimate, in frames.",
            training.HORIZONS,
            otherwise="the model's, or 3",
        ),
    ]
    rank_by: Annotated[
        str | None,
        Option(
            "What selection ranks by: a predictor's bound, or its forecast.",
            Choice(("bound", "forecast")),
            otherwise="the bound, where a predictor has one",
        ),
    ]
    snr: relay.Snr
    outage: Annotated[float, relay.outage_from(1e-9)]
    frames: Annotated[
        int | None,
        Option(
            "Frames to simulate.",
            training.FRAMES,
            otherwise="200,000, or 1,000,000 for an outage under 1e-4",
        ),
    ]
    method: Annotated[
        str,
        Option(
            "How outage is estimated: auto, count, pool (conditional Monte Carlo) or plant "
            "(importance sampling).",
            Choice(
                ("auto", "count", "pool", "plant"), {"conditional": "pool", "importance": "plant"}
            ),
            "auto",
        ),
    ]
    seed: training.Seed
    out: Annotated[
        "AnyPath | None", Option("For a page, plots and CSV files, and to resume.", File("DIR"))
    ]


class TheoryOptions(relay.RelayingOptions, total=False):
    """Outage and capacity of relay selection, by formula."""

    relays: training.Relays
    rho: Annotated[
        float,
        Option("The correlation of the estimate that selects with the truth.", Number(-1, 1), 1),
    ]
    snr: relay.Snr
    outage: Annotated[float, relay.outage_from(1e-100)]
    out: Annotated["AnyPath | None", Option("For a page, plots and CSV files.", File("DIR"))]


class PaperOptions(JobOptions, total=False):
    """Every experiment of the paper, and its claims beside our results."""

    only: Annotated[
        str | Sequence[str] | None,
        Option(
            "Run just these: recipes, accuracy, horizon, df, af, capacity, noise, phase, rician, "
            "relays, analysis, complexity.",
            Word(),
            repeats=True,
        ),
    ]
    quick: Annotated[bool, Option("Less training, and fewer frames.", Switch())]
    seed: training.Seed


class SearchOptions(
    cost.BoardOptions,
    training.TrainingOptions,
    ChannelOptions,
    JobOptions,
    ReadingOptions,
    total=False,
):
    """Export the cheapest predictor that is good enough.

    The status is 1 if none is.
    """

    device: Required[Annotated["AnyPath", Option(cost.DEVICE_WORDS, cost.DEVICE)]]
    max_loss: Required[
        Annotated[
            float, Option("The most to give up against the best candidate.", Number(0, 100, "dB"))
        ]
    ]
    quick: Annotated[bool, Option("Try only a few candidates.", Switch())]
    prefix: Prefix


@dataclass(frozen=True)
class First:
    """A function's first argument. The command line takes it by position, or else by its flag."""

    name: str
    option: Option
    by_position: bool = True
    is_required: bool = True


@dataclass(frozen=True)
class Command:
    """`prs_edge.api.NAME.NAME` does the work, and `prs_edge.report.NAME.view` shows its result.

    The docstring of `options` is the help. One that `resumes` keeps its progress in --out.
    `falls_short(result, options)` says whether to end with status 1. `function` is NAME in
    Python, where it differs from the command's.
    """

    options: Any
    first: First | None = None
    resumes: bool = False
    falls_short: Callable[[Mapping[str, Any], Mapping[str, Any]], bool] = lambda *_: False
    function: str = ""


_OUT = First("out", Option("The folder to write to.", File("DIR")), by_position=False)
_MODEL = Option(
    "A trained folder; one export (.onnx, .tflite or a C folder); or online, robust or wiener.",
    File("MODEL"),
)
_PREDICTOR = Option(_MODEL.help, File("MODEL"), otherwise="a Wiener filter", repeats=True)

COMMANDS = {
    "run": Command(RunOptions, _OUT, resumes=True),
    "inspect": Command(
        InspectOptions,
        First(
            "file",
            Option(
                "Recorded channel estimates: files, a folder or a pattern.",
                File("FILE"),
                repeats=True,
            ),
        ),
    ),
    "train": Command(TrainOptions, _OUT, resumes=True),
    "import": Command(
        ImportOptions,
        First("model", Option("An ONNX file.", File("FILE"))),
        function="import_model",
    ),
    "export": Command(ExportOptions, First("folder", Option("A trained folder.", File("DIR")))),
    "predict": Command(
        PredictOptions,
        First("model", _MODEL),
        falls_short=lambda result, _: bool(result["board"] and result["board"]["different"]),
    ),
    "complexity": Command(
        ComplexityOptions,
        First("model", _MODEL, is_required=False),
        falls_short=lambda result, options: "budget" in options and not result["fits"],
    ),
    "bench": Command(BenchOptions, First("model", _MODEL)),
    "simulate": Command(
        SimulateOptions,
        First("predictor", _PREDICTOR, by_position=False, is_required=False),
        resumes=True,
    ),
    "theory": Command(TheoryOptions),
    "paper": Command(PaperOptions, _OUT, resumes=True),
    "search": Command(
        SearchOptions, _OUT, resumes=True, falls_short=lambda result, _: not result["chosen"]
    ),
}


def command_line(name: str, options: Mapping[str, Any]) -> str:
    """The command that does what a call with these checked options did. An array shows as FILE."""
    entries, words = declared(COMMANDS[name].options), ["prs-edge", name]
    if options.get("channel") is not None:
        flags = options_of(channel_fields(options))
        options = {**options, **flags, "channel": None, "speed": None, "carrier": None}
    for key, value in options.items():
        option = entries[key].option if key in entries else None
        for one in each(value) if option and option.repeats else [value]:
            if not isinstance(one, str | PathLike | int | float | tuple | None):
                one = "FILE"
            if one is not None and (option is None or one != option.unset):
                words += [flag(key)] if one is True else [flag(key), spelt(one)]
    return shlex.join(words)
