"""What all commands share: --json, printing, and groups of options."""

import inspect
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from prs_edge.errors import InputError

if TYPE_CHECKING:
    from prs_edge.report.blocks import Block

Command = Callable[..., None]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, and no tables.")]
ModelPath = Annotated[
    Path,
    typer.Argument(
        metavar="MODEL", help="A trained folder, or one export: .onnx, .tflite or C folder."
    ),
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]
Budget = Annotated[
    str | None, typer.Option(help="The share of a core to allow, as 0.05 or 5%. Default 10%.")
]


def share(text: str | None) -> float | None:
    """The number that a --budget stands for."""
    if text is None:
        return None
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(f"--budget must be a share such as 0.05 or 5%, not {text!r}") from None


def emit(
    result: dict[str, Any], view: Callable[[dict[str, Any]], Iterable["Block"]], as_json: bool
) -> None:
    """Print a result as JSON, or as its view."""
    if as_json:
        print(json.dumps(result, allow_nan=False))
    else:
        from prs_edge.report.terminal import show

        show(view(result))


def with_options(*groups: Callable[..., None]) -> Callable[[Command], Command]:
    """Give a command that ends in `**options` the parameters of each group as its options."""

    def decorate(command: Command) -> Command:
        parameters = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for function in (command, *groups)
            for parameter in inspect.signature(function).parameters.values()
            if parameter.kind is not parameter.VAR_KEYWORD
        ]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate


def pool_options(
    workers: Annotated[
        int | None, typer.Option(help="Local processes to use.", show_default="one a core")
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the jobs on this Dask scheduler.")
    ] = None,
) -> None:
    """Where a command's jobs run."""
