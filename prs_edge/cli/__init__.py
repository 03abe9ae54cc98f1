"""The command line: parse, call the library, print. Heavy imports wait until a command runs."""

import errno
import sys
from importlib import import_module

import typer

from prs_edge.errors import InputError

COMMANDS = (
    "run", "inspect", "train", "export", "predict", "complexity",
    "bench", "simulate", "theory", "paper", "search",
)  # fmt: skip


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Will this channel predictor fit my device, and what does it still gain there?",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    for name in COMMANDS:
        app.command(name)(getattr(import_module(f"prs_edge.cli.{name}"), name))
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake ends with status 2 and a message, with no traceback."""
    try:
        build_app()(arguments, prog_name="prs-edge")
    except InputError as error:
        _refuse(str(error))
    except OSError as error:
        cure = ": free some space. Earlier results are whole" if error.errno == errno.ENOSPC else ""
        _refuse(f"{error.filename}: {error.strerror}{cure}" if error.filename else str(error))
    except MemoryError:
        _refuse("out of memory: use fewer samples, links or relays, or a smaller predictor")


def _refuse(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)
