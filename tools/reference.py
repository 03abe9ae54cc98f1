"""Write docs/api.md from the package's docstrings and declarations: python -m tools.reference"""

import inspect
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from typing_extensions import is_typeddict

import prs_edge
from prs_edge import results
from prs_edge.options.commands import COMMANDS
from prs_edge.options.declare import Declared, by_topic
from prs_edge.runtime.forecaster import BlockForecaster

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
_OPENING = """\
<!-- Made from the docstrings by `make docs`. Change those, and not this page. -->
# Python API

Each command is a function that takes its flags as keywords: `--pilot-snr 20` is `pilot_snr=20`. It
returns a plain dict, the one that `--json` prints. A mistake raises [`InputError`](#inputerror).
An option also takes the text that its flag takes, such as `"1kHz"` or `"5%"`, though a type checker
expects the number. `None` means the default. The examples assume `import prs_edge` and
`import numpy as np`, in a clone. [`examples/`](../examples/README.md) has whole scripts.
"""
_METHODS = {
    "Channel": (prs_edge.Channel, ("draw", "fading", "estimate", "autocorrelation")),
    "Forecaster": (prs_edge.Forecaster, ("reset", "step")),
    "load": (BlockForecaster, ("reset", "step", "run", "skip")),
}


def reference() -> str:
    """The whole page."""
    groups = {command.function or name: command.options for name, command in COMMANDS.items()}
    names = [*groups, *(name for name in prs_edge.__all__ if name not in groups)]
    parts = [_OPENING, _table(["Name", "What it is for"], [_summary(name) for name in names])]
    shared: dict[str, dict[str, Declared]] = {}
    for name in names:
        parts += _entry(name, groups.get(name))
        for topic, entries in by_topic(groups[name]).items() if name in groups else ():
            if topic:
                shared.setdefault(topic, {}).update(entries)
    parts.append("## Shared options")
    for topic, entries in shared.items():
        parts += [f"### {_heading(topic)}", topic.partition(". ")[2], _options(entries)]
    parts += ["## Results", *_results()]
    return "\n\n".join(part.strip() for part in parts if part) + "\n"


def _summary(name: str) -> list[str]:
    return [_link(f"`{name}`"), (inspect.getdoc(getattr(prs_edge, name)) or "").splitlines()[0]]


def _entry(name: str, group: Any) -> Iterator[str]:
    """A public name, without the list of options that `help()` appends."""
    value = inspect.unwrap(getattr(prs_edge, name))
    yield f"## `{name}`"
    if inspect.isfunction(value):
        yield f"```python\n{_signature(value)}\n```"
    yield from _prose(value)
    if name in _METHODS:
        owner, methods = _METHODS[name]
        functions = (getattr(owner, method) for method in methods)
        yield _table(["Method", "Gives"], [[f"`{_signature(f)}`", _flat(f)] for f in functions])
    if group:
        topics = by_topic(group)
        if own := topics.pop("", None):
            yield _options(own)
        yield "\n".join(
            f"- {_link(_heading(topic))}: {', '.join(f'`{key}`' for key in entries)}"
            for topic, entries in topics.items()
        )
        yield f"Returns {_link(f'`{_type(inspect.signature(value).return_annotation)}`')}."


def _signature(function: Any) -> str:
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return f"{function.__name__}{inspect.Signature(parameters)}"


def _prose(value: Any) -> Iterator[str]:
    """A docstring as Markdown: its attributes become a table, and its examples code."""
    for paragraph in (inspect.getdoc(value) or "").split("\n\n"):
        title, _, body = paragraph.partition("\n")
        if title == "Attributes:":
            fields = re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", body, re.MULTILINE)
            yield _table(["Field", "Meaning"], [[f"`{key}`", words] for key, words in fields])
        elif ">>>" in paragraph:
            code = inspect.cleandoc(f"\n{body}" if title == "Example:" else f"\n{paragraph}")
            yield f"```pycon\n{code.replace('  # doctest: +SKIP', '')}\n```"
        else:
            yield paragraph


def _options(entries: Mapping[str, Declared]) -> str:
    rows = [
        [f"`{name}`", x.option.describe(with_range=True) + " Required." * x.is_required]
        for name, x in entries.items()
    ]
    return _table(["Option", "Meaning"], rows)


def _results() -> Iterator[str]:
    yield f"{_flat(results)} The names of the types may change, and their keys do not."
    for name, kind in vars(results).items():
        if is_typeddict(kind):
            bases = [base for base in kind.__orig_bases__ if is_typeddict(base)]
            inherited = {key for base in bases for key in base.__annotations__}
            keys = [f"all of {_link(f'`{base.__name__}`')}" for base in bases]
            keys += [
                f"`{key}` ({_linked(_type(hint))})"
                for key, hint in kind.__annotations__.items()
                if key not in inherited
            ]
            yield from (f"### `{name}`", _flat(kind), f"Keys: {'; '.join(keys)}.")


def _type(hint: Any) -> str:
    words = re.sub(r"\b(\w+\.)+", "", hint.__name__ if type(hint) is type else repr(hint))
    words = re.sub(r"<class '(\w+)'>", r"\1", words).replace("dict[str, Any]", "dict")
    words = re.sub(r"Optional\[(.*)\]", r"\1 | None", words).replace(" | ", " or ")
    return re.sub(r"NotRequired\[(.*)\]", r"\1, where it applies", words)


def _linked(words: str) -> str:
    def link(match: re.Match[str]) -> str:
        return _link(match[0]) if is_typeddict(getattr(results, match[0], None)) else match[0]

    return re.sub(r"\w+", link, words.replace("[", r"\[").replace("]", r"\]"))


def _heading(topic: str) -> str:
    return topic.removesuffix(".").partition(". ")[0]


def _link(heading: str) -> str:
    anchor = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
    return f"[{heading}](#{anchor})"


def _flat(value: Any) -> str:
    return " ".join((inspect.getdoc(value) or "").split())


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(cell.replace("|", r"\|").split()) for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
