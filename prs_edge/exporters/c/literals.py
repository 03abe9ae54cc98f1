"""Numbers as C text."""

import textwrap
from collections.abc import Iterable

import numpy as np

from prs_edge.types import Array

INDENT = "    "


def literal(number: float | np.generic) -> str:
    """An integer, or the shortest text that reads back as the same float32."""
    if isinstance(number, int | np.integer):
        return str(number)
    return str(np.float32(number)) + "f"


def braced_rows(rows: Array) -> str:
    """The inside of the initializer of an array (rows, columns)."""
    wrapper = textwrap.TextWrapper(100, initial_indent=INDENT, subsequent_indent=INDENT + " ")
    return "\n".join(wrapper.fill("{" + ", ".join(map(literal, row)) + "},") for row in rows)


def indented(lines: Iterable[str]) -> str:
    return textwrap.indent("\n".join(lines), INDENT)
