"""Blocks in a terminal."""

from collections.abc import Iterable

from rich import box, table, text
from rich.console import Console

from prs_edge.report.blocks import Block, Heading, Table, Text

_STYLES = {"good": "green", "warn": "yellow", "bad": "red", "note": "dim"}
_PIPE_WIDTH = 120


def show(blocks: Iterable[Block]) -> None:
    """Print all but the plots on standard output."""
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    for block in blocks:
        match block:
            case Heading():
                console.print(text.Text(f"\n{_printable(block.text)}", "bold"))
            case Text():
                paragraph = text.Text(_printable(block.text), _STYLES.get(block.tone, ""))
                console.print(paragraph, soft_wrap=block.tone == "code")
            case Table():
                console.print(_table(block))


def _table(block: Table) -> table.Table:
    grid = table.Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for column, title in enumerate(block.header):
        justify = "right" if block.is_numeric(column) else "left"
        grid.add_column(text.Text(_printable(title)), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in block.rows:
        grid.add_row(*(text.Text(_printable(cell)) for cell in row))
    return grid


def _printable(words: str) -> str:
    """A name from a user's file must not steer their terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in words)
