"""One command, made from its declaration: its flags, its help, and what happens when it runs."""

import inspect
import json
import signal
import sys
from importlib import import_module
from typing import Any

import typer
from typer.core import TyperCommand

from prs_edge.options.commands import COMMANDS, Command
from prs_edge.options.declare import Option, by_topic, declared, flag
from prs_edge.options.values import Switch, note

_PRINTING = {
    "json": Option("Print one JSON object, and no tables.", Switch()),
    "details": Option("Print all the tables, where only the main ones are shown.", Switch()),
}
_INTERRUPTED, _TERMINATED = 130, 143


def add_command(app: typer.Typer, name: str) -> None:
    """Add the command `name`. Typer only gathers the words: the declarations parse them."""
    command = COMMANDS[name]

    def call(**words: Any) -> None:
        given = _given(command, words)
        # SIGTERM unwinds as Ctrl-C does, which stops the workers and clears away drafts.
        usual = signal.signal(signal.SIGTERM, lambda *_: sys.exit(_TERMINATED))
        try:
            _run(name, given)
        except KeyboardInterrupt:
            print(f"\n{_how_to_resume(command, given)}", file=sys.stderr)
            raise typer.Exit(_INTERRUPTED) from None
        finally:
            signal.signal(signal.SIGTERM, usual)

    class WithTopics(TyperCommand):
        def format_options(self, ctx: Any, formatter: Any) -> None:
            for topic, rows in _help_rows(command).items():
                heading, _, remark = topic.removesuffix(".").partition(". ")
                with formatter.section(heading or "Options"):
                    if remark:
                        formatter.write_text(f"{remark}.")
                    formatter.write_dl(rows, col_max=24)

    parameters = _parameters(command)
    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    words = inspect.cleandoc(command.options.__doc__)
    app.command(name, cls=WithTopics, help=words, short_help=words.splitlines()[0])(call)


def _options(command: Command) -> dict[str, Option]:
    """All that the command line takes."""
    first = {command.first.name: command.first.option} if command.first else {}
    entries = declared(command.options).items()
    return first | {name: x.option for name, x in entries if not x.option.python_only} | _PRINTING


def _required(command: Command) -> set[str]:
    first = [command.first.name] if command.first and command.first.is_required else []
    return {*first, *(name for name, x in declared(command.options).items() if x.is_required)}


def _is_positional(command: Command, name: str) -> bool:
    return bool(command.first and command.first.by_position and command.first.name == name)


def _parameters(command: Command) -> list[inspect.Parameter]:
    parameters, required = [], _required(command)
    for name, option in _options(command).items():
        default, metavar = ... if name in required else None, option.kind.metavar
        hint: Any = list[str]  # every flag may come twice, so that we see it when it does
        if _is_positional(command, name):
            hint = list[str] if option.repeats else str
            taken = typer.Argument(default, metavar=metavar if default else f"[{metavar}]")
        elif isinstance(option.kind, Switch):
            hint, taken = bool, typer.Option(False, flag(name))
        else:
            taken = typer.Option(default, flag(name), metavar=metavar)
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(name, keyword, default=taken, annotation=hint))
    return parameters


def _help_rows(command: Command) -> dict[str, list[tuple[str, str]]]:
    """The options under their topics. An old name stands in the row of the new one."""
    entries, required = declared(command.options), _required(command)
    topics = {name: topic for topic, group in by_topic(command.options).items() for name in group}
    old_names = {entry.new_name: name for name, entry in entries.items() if entry.new_name}
    rows: dict[str, list[tuple[str, str]]] = {"": []}
    for name, option in _options(command).items():
        if name in old_names.values():
            continue
        term = [] if _is_positional(command, name) else [flag(name)]
        term += [] if isinstance(option.kind, Switch) else [option.kind.metavar]
        words = option.describe() + " Required." * (name in required)
        words += f" Also {flag(old_names[name])}." if name in old_names else ""
        rows.setdefault(topics.get(name, ""), []).append((" ".join(term), words))
    rows[""].append(("-h, --help", "Show this message."))
    return rows


def _given(command: Command, words: dict[str, Any]) -> dict[str, Any]:
    """What the user gave: one value for each option, or several for one that repeats."""
    given, options = {}, _options(command)
    for name, value in words.items():
        if isinstance(value, list) and value and not (options[name].repeats and len(value) > 1):
            *earlier, value = value
            if dropped := [word for word in earlier if word != value]:
                note(
                    f"{flag(name)} takes one value. Using {value}, and not {' or '.join(dropped)}."
                )
        if value not in (None, False, []):
            given[name] = value
    if command.first and (name := command.first.name) in given:
        given[name] = command.first.option.parse(flag(name), given[name])
    return given


def _run(name: str, given: dict[str, Any]) -> None:
    options = {key: value for key, value in given.items() if key not in _PRINTING}
    function = COMMANDS[name].function or name
    result = getattr(import_module(f"prs_edge.api.{function}"), function)(**options)
    if "json" in given:
        print(json.dumps(result, allow_nan=False))
    else:
        from prs_edge.report.terminal import show

        show(import_module(f"prs_edge.report.{function}").view(result), "details" in given)
    if COMMANDS[name].falls_short(result, options):
        raise typer.Exit(1)


def _how_to_resume(command: Command, given: dict[str, Any]) -> str:
    if command.resumes and "out" in given:
        return f"Stopped. Run the same command again to resume from what is kept in {given['out']}."
    if command.resumes:
        return "Stopped. With --out DIR, finished jobs are kept and the same command resumes."
    return "Stopped. No result is half written. Run the same command to start again."
