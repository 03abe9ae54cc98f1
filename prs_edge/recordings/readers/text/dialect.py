"""How a text table is written: what separates its cells, and its decimal mark."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from prs_edge.errors import InputError
from prs_edge.recordings.readers.text.cells import is_number, parse_number

_PROBED_LINES = 30
_ONE_COLUMN = "\x1f"
SEPARATORS = {
    "\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces",
    _ONE_COLUMN: "lines",
}  # fmt: skip
_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+!)|%|!|//|```)[#%! ]*")
_BRACKETED_PAIR = re.compile(r"\(\s*([-+\d.eE]+)\s*,\s*([-+\d.eE]+)\s*\)")  # C++'s (re,im)
_SPACED_COMPLEX = re.compile(r"(?<=[\d.,]) *([-+]) *(?=[\d.,]+(?:[eE][-+]?\d+)?(?:im|[ij])\b)")


class TextRow(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False


def find_separator(lines: Sequence[str], decimals: str) -> str:
    """The separator that puts most of the characters of the last of `lines` into numbers."""
    filled = [line[:2000] for line in lines if line.strip() and not _COMMENT.match(line)]
    last = filled[-_PROBED_LINES:]
    splits = {
        mark: _cells(last, mark) for mark in SEPARATORS if mark in "".join(last) + _ONE_COLUMN
    }

    def in_numbers(separator: str) -> int:
        cells = splits[separator]
        grouped = len(cells) > len(last) or '"' in "".join(last)
        numbers = (cell for cell in cells if is_number(cell, decimals, grouped))
        return sum(len(cell.replace(" ", "")) for cell in numbers)

    scores = {separator: in_numbers(separator) for separator in splits}
    # Spaces within a cell, as in "1 March 2024", separate nothing.
    words = "".join(cell for cell in splits.get(" ", ()) if not is_number(cell, decimals))
    if words and (scores.get("\t") or any(scores.get(mark) and mark in words for mark in ";|,")):
        del scores[" "]
    separator = max(scores, key=lambda separator: scores[separator])
    if separator == _ONE_COLUMN and decimals == ".," and "," in scores:
        return _one_column_or_two(filled)
    return separator


def _cells(lines: Sequence[str], separator: str) -> list[str]:
    try:
        return [cell for row in rows_of(lines, separator) for cell in row.cells]
    except InputError:
        return []


def _one_column_or_two(lines: Sequence[str]) -> str:
    """0,5 is a number with a decimal comma, or two whole numbers."""
    numbers = [line for line in lines if is_number(line, ",")]
    if any(re.search(r",0\d|,.*,|^[^,]*$", line) for line in numbers):
        return _ONE_COLUMN
    if numbers and (above := lines[: lines.index(numbers[0])]) and above[-1].count(",") == 1:
        return ","
    raise InputError(
        f"a line such as {lines[-1].strip()[:40]!r} may be one number or two: "
        "give --decimal comma for one, or --decimal point for two"
    )


def rows_of(lines: Iterable[str], separator: str) -> Iterator[TextRow]:
    """Each line's cells. A comment's are split too, since a header may be written as one."""
    lines, number = iter(lines), 0
    for line in lines:
        number += 1
        if comment := _COMMENT.match(line):
            line = line[comment.end() :]
        elif "#" in line and '"' not in line:
            line = re.sub(r"\s# .*", "", line)
        if "(" in line and "." in line and separator != ";":
            line = _BRACKETED_PAIR.sub(_as_complex, line)
        if separator == " ":
            line = " ".join(line.split())
            line = _SPACED_COMPLEX.sub(r"\1", line) if "i" in line or "j" in line else line
        if line == '""':  # pandas' missing value in a table of one column
            line = "-"
        if comment or '"' not in line:
            yield TextRow(number, line.split(separator), bool(comment))
            continue
        more = (text + "\n" for group in ([line], lines) for text in group)
        reader = csv.reader(more, delimiter=separator, skipinitialspace=True)
        try:
            yield TextRow(number, next(reader))
        except csv.Error as error:
            raise InputError(f"line {number:,} has a quote that is not closed: mend it") from error
        number += reader.line_num - 1


def _as_complex(pair: re.Match[str]) -> str:
    return f"{pair[1]}{'' if pair[2][0] in '+-' else '+'}{pair[2]}j"


def find_decimal(rows: Sequence[TextRow], separator: str) -> tuple[str, bool]:
    """The decimal mark of rows of data, and whether any cell proves it."""
    cells = [(row.line, cell) for row in rows for cell in row.cells[:200]]
    proofs, doubt = {".": 0, ",": 0}, None
    for line, cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in proofs if parse_number(cell, mark) is not None]
            if len(marks) == 1:
                proofs[marks[0]] += 1
            elif marks and ("," in cell or separator == ";"):
                doubt = doubt or (line, cell)
    if any(proofs.values()):
        return max(proofs, key=lambda mark: proofs[mark]), True
    if doubt:
        raise InputError(
            f"{doubt[1].strip()!r} on line {doubt[0]:,} may have decimals or thousands: "
            "give --decimal point or --decimal comma"
        )
    if separator == "," and not any("." in cell for _, cell in cells):
        for row in rows:
            if any(re.fullmatch(r"0\d+", cell) for cell in row.cells[1:200]):
                raise InputError(
                    f"line {row.line:,} seems to have commas both within and between numbers: "
                    "save it with semicolons, or give --decimal point"
                )
    return ".", False
