"""The options that say how a user's model takes its samples and gives its forecast."""

from typing import TYPE_CHECKING, Annotated, Any

from typing_extensions import TypedDict

from prs_edge import limits
from prs_edge.options.declare import Option
from prs_edge.options.values import Anything, Str, Switch, Whole

if TYPE_CHECKING:
    from collections.abc import Sequence

_STEPS = 1 << 20


class InterfaceOptions(TypedDict, total=False):
    """The model's input and output. What you leave out is found from its shapes and forecasts."""

    window: Annotated[
        int | None,
        Option(
            "Samples that it takes in one call.",
            Whole(1, limits.MAX_TAPS + 1),
            otherwise="from the input's shape",
        ),
    ]
    links: Annotated[
        int, Option("Links that it forecasts together.", Whole(1, limits.MAX_RELAYS, "K"), 1)
    ]
    input_layout: Annotated[
        str | None,
        Option(
            "What each axis holds, as in batch,time,link+part. part is real then imaginary, "
            "age is time with the newest first, and 1 is an axis that holds nothing.",
            Str("AXES"),
        ),
    ]
    output_layout: Annotated[str | None, Option("The same for the output.", Str("AXES"))]
    output: Annotated[
        str | int | None,
        Option(
            "The output that has the forecast: its name, or its place from 0.",
            Anything("NAME"),
            otherwise="the first that is no state",
        ),
    ]
    output_step: Annotated[
        int | None,
        Option(
            "The forecast's place along the output's time axis. -1 is the last.",
            Whole(-_STEPS, _STEPS),
        ),
    ]
    state: Annotated[
        "str | Sequence[str] | None",
        Option(
            "A state's input, and the output that gives its next value.",
            Str("IN=OUT"),
            otherwise="paired by name, or else by order",
            repeats=True,
        ),
    ]
    streaming: Annotated[
        bool,
        Option(
            "Carry the state from sample to sample, where the model starts each window from zero. "
            "It costs far less, and is another function.",
            Switch(),
        ),
    ]
    example: Annotated[
        Any,
        Option(
            "One input of a PyTorch module, or a tuple of its arguments. Only shapes matter.",
            Anything(),
            otherwise="zeros of (1, window, values), or as the input layout says",
            python_only=True,
        ),
    ]
