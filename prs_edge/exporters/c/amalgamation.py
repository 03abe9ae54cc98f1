"""The files of kernels/ as one text, which keeps only what a model's code needs.

Each `#include "file"` is replaced by that file. A file that no other includes is added at the end,
so a new one needs no list: `quant*` files serve the integer code, `float*` files the float code,
and the others both. Then every static function, table, struct and macro that the model's code
cannot reach is taken out. To be seen as one, a definition starts at the left margin, and a function
or struct has its closing brace there too.
"""

import re
from functools import cache
from importlib.resources import files
from string import Template

from prs_edge.exporters.c import c6000
from prs_edge.exporters.c.literals import braced_rows
from prs_edge.quantize.arithmetic import TANH_TABLE

_TABLES = {"tanh_table": TANH_TABLE, **c6000.TABLES}  # a file says ${name} where the rows go

_COMMENT = r"/\*(?:[^*]|\*(?!/))*\*/"
_INCLUDE = re.compile(r'^#include "(.+)"\n', re.MULTILINE)
_DEFINITION = re.compile(
    rf"""^(?:{_COMMENT}\n)?(?:
        \#define\ (?P<macro>\w+)(?:.*\\\n)*.*\n
      | static\ const\ \w+\ (?P<table>\w+)[^=;(]*=[^;]*;\n
      | typedef\ (?:uint32_t|int32_t(?=.*vector_size))\ (?P<word>\w+).*;\n
      | typedef\ struct\ \{{\n(?:[ ].*\n)*\}}\ (?P<struct>\w+);\n
      | (?:static|[A-Z_]+)\ (?:__attribute__\(\(.*?\)\)\s|[\w *])*?(?P<function>\w+)
        \((?!\()[^;{{}}\#]*\)\n\{{\n(?:.*\n)*?\}}\n
    )""",
    re.MULTILINE | re.VERBOSE,
)
_EMPTY_CONDITIONAL = re.compile(
    rf"^(?:{_COMMENT}\n)?#if.*\n(?:#el.*\n|\n)*#endif.*\n", re.MULTILINE
)
_EMPTY_LAST_BRANCH = re.compile(r"^#el.*\n+(?=#endif)", re.MULTILINE)


def all_kernels(number_format: str) -> str:
    """Every kernel of a number format. It needs WEIGHT_COUNT to be defined."""
    return _joined(_sources(), number_format)


def needed_kernels(number_format: str, code: str) -> str:
    """The kernels that `code` uses, directly or through others, on any path."""
    whole = all_kernels(number_format)
    uses: dict[str, set[str]] = {}
    for definition in _DEFINITION.finditer(whole):
        uses.setdefault(_name(definition), set()).update(_identifiers(definition[0]))
    needed: set[str] = set()
    reached = _identifiers(code + _DEFINITION.sub("", whole))
    while reached:
        needed |= reached
        reached = {used for name in reached for used in uses.get(name, ())} - needed

    def if_needed(definition: re.Match[str]) -> str:
        return definition[0] if _name(definition) in needed else ""

    sources = {name: _DEFINITION.sub(if_needed, text) for name, text in _sources().items()}
    return _joined(sources, number_format)


@cache
def _sources() -> dict[str, str]:
    tables = {name: braced_rows(rows) for name, rows in _TABLES.items()}
    return {
        file.name: Template(file.read_text("utf-8")).safe_substitute(tables)
        for file in (files("prs_edge.exporters.c") / "kernels").iterdir()
        if file.name.endswith(".h")
    }


def _joined(sources: dict[str, str], number_format: str) -> str:
    def section(name: str) -> str:
        text = _INCLUDE.sub(lambda include: section(include[1]), sources[name])
        while _EMPTY_CONDITIONAL.search(text):
            text = _EMPTY_CONDITIONAL.sub("", text)
        text = _EMPTY_LAST_BRANCH.sub("", text)
        if not _identifiers(text):
            return ""
        text = re.sub(r"\A/\* prs-edge: (.)", lambda head: f"/* {head[1].upper()}", text)
        return f"\n/* {f'---- {name} ':-<94} */\n{text}\n"

    included = {name for text in sources.values() for name in _INCLUDE.findall(text)}
    other_format = "float" if number_format == "quant" else "quant"
    outermost = [name for name in sources.keys() - included if not name.startswith(other_format)]
    # quant.h or float32.h comes first, as it has the types.
    outermost.sort(key=lambda name: (not name.startswith(number_format), name))
    return re.sub(r"\n{3,}", "\n\n", "".join(map(section, outermost))).strip() + "\n"


def _name(definition: re.Match[str]) -> str:
    return next(name for name in definition.groups() if name)


def _identifiers(code: str) -> set[str]:
    return set(re.findall(r"\b[A-Za-z_]\w*", re.sub(_COMMENT, "", code)))
