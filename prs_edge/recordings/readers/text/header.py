"""The top of a text table: where its data begins, and what the lines above it say."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from prs_edge.errors import InputError
from prs_edge.recordings.readers.contents import counted
from prs_edge.recordings.readers.names import is_unit, parse_names, rate_from
from prs_edge.recordings.readers.text.cells import (
    is_missing,
    is_number,
    is_value,
    parse_number,
    parse_time,
)
from prs_edge.recordings.readers.text.dialect import TextRow

_MOST_PROBED = 200  # cells of a row
_GARBLED_NUMBER = re.compile(r"[-+( ]*\d+[.,]\d[-+\d.,() eijEIJ]*")
_IN_DECIBELS = re.compile(r"(?:\bin |[(\[]|\bunits?\W+)dB", re.IGNORECASE)
_SETTING = re.compile(
    r"([^\W\d][\w ()\[\]]{0,30}?)[\s:=]+(\d[\d.,]*(?:e[-+]?\d+)?)(?=\s*([kKM]?[hH]z|[mu]?s)\b|)"
)


@dataclass(frozen=True)
class Header:
    """Data begins at the row `start`. `names` is None if no line names the columns."""

    start: int
    width: int
    names: list[str] | None
    sample_rate_hz: float | None
    title_says_db: bool


def find_header(rows: Sequence[TextRow], separator: str, notes: list[str]) -> Header:
    """From the first rows of a file, without the empty ones."""
    start = _first_data_row(rows)
    body = [row.cells for row in rows[start:] if not row.is_comment]
    if len(body) > 1 and _numbers_columns(body[0], body[1:]):
        notes.append(f"Line {rows[start].line:,} numbers the columns, and was taken as the header.")
        start, body = start + 1, body[1:]
    width = Counter(map(len, body)).most_common(1)[0][0]
    filled = max(len(_trimmed(cells)) for cells in body)
    above = [row for row in rows[:start] if not row.cells[0].lower().startswith("sep=")]
    names, used = _names(above, width, min(width, filled), separator)
    if skipped := len(above) - used:
        notes.append(f"Skipped {counted(skipped, 'line')} of title or comment above the data.")
    says_db = any(_IN_DECIBELS.search(" ".join(row.cells)) for row in above[:skipped])
    return Header(start, width, names, _sample_rate(above[:skipped]), says_db)


def _first_data_row(rows: Sequence[TextRow]) -> int:
    probes = {at: row.cells[:_MOST_PROBED] for at, row in enumerate(rows) if not row.is_comment}
    counts = Counter(sum(map(is_value, cells)) for cells in list(probes.values())[-50:])
    usual = max(counts.keys() - {0}, key=lambda count: (counts[count], count), default=0)
    start = next((at for at, cells in probes.items() if usual and _is_data(cells, usual)), None)
    if start is None:
        raise InputError("no line of it holds numbers: check --file-format and --encoding")
    # A flawed first row must be refused, and not pass for a header.
    below = [cells for at, cells in probes.items() if at >= start]
    full = {
        at
        for at, cells in probes.items()
        if at < start and len(cells) == len(below[0]) and all(map(str.strip, cells[1:]))
    }
    while len(above := probes.get(start - 1, [])) == len(probes[start]) and (
        _lacks_readings(above, below, has_header=start - 2 in full)
        or (
            any(is_number(cell) or _GARBLED_NUMBER.fullmatch(cell) for cell in above)
            and not _is_setting_or_time(above)
        )
    ):
        start -= 1
    return start


def _lacks_readings(cells: Sequence[str], below: Sequence[Sequence[str]], has_header: bool) -> bool:
    """Whether a row has holes, and else only times and labels where the rows `below` have them.

    A label must come again below, unless the line above could be the header.
    """

    def fits(at: int) -> bool:
        if is_value(below[0][at]):
            return is_value(cells[at])
        return has_header or any(cells[at] in row[at : at + 1] for row in below)

    filled = [at for at, cell in enumerate(cells) if not is_missing(cell)]
    if any(None not in (parse_time(cells[at]), parse_time(below[0][at])) for at in filled):
        return True  # whatever stands in place of its readings
    return 0 < len(filled) < len(cells) and all(map(fits, filled))


def _is_data(cells: Sequence[str], usual_values: int) -> bool:
    """Mostly values, or nothing but values and holes. A flaw in such a line is refused later."""
    values = sum(map(is_value, cells))
    if all(is_value(cell) or is_missing(cell) for cell in cells):
        return not all(cell.strip() in ("", "-") for cell in cells)  # a row of units, with none
    return 2 * values > usual_values and not _is_setting_or_time(cells)


def _is_setting_or_time(cells: Sequence[str]) -> bool:
    """`fs,1000`, or `time,2.412,2.417` above a column for each frequency."""
    if len(_trimmed(cells)) == 2 and rate_from(cells[0], 1.0):
        return True
    return not is_value(cells[0]) and cells[0].strip() != "" and parse_names(cells[:1])[0].is_time


def _numbers_columns(first: Sequence[str], body: Sequence[Sequence[str]]) -> bool:
    """pandas heads unnamed columns with 0, 1, 2, and people head subcarriers with -28, -27."""
    first = [cell.strip() for cell in _trimmed(first)]
    has_corner = not is_value(first[0])
    labels = first[has_corner:]
    if not labels or not all(re.fullmatch(r"-?[0-9]{1,9}", label) for label in labels):
        return False
    numbers = [int(label) for label in labels]
    counts_up = numbers in (list(range(len(numbers))), list(range(1, len(numbers) + 1)))
    below = [cell for row in body[:20] for cell in row[has_corner:_MOST_PROBED] if is_number(cell)]
    is_unlike = 2 * sum(not cell.strip().lstrip("-").isdecimal() for cell in below) >= len(below)
    if has_corner and is_value(body[0][0]):
        return numbers == sorted(set(numbers))
    if len(numbers) < 3:
        return counts_up and is_unlike and numbers[0] == 0
    return counts_up or (is_unlike and numbers == sorted(set(numbers)))


def _names(
    above: Sequence[TextRow], width: int, filled: int, separator: str
) -> tuple[list[str] | None, int]:
    """The columns' names, and how many of the last lines `above` the data they came from."""
    plain = [at for at, row in enumerate(above) if not row.is_comment]
    for at in dict.fromkeys([*plain[-1:], *range(len(above))[-1:]]):
        cells = _fitted(above[at], width, filled, separator)
        if cells is None:
            continue
        upper = _fitted(above[at - 1], width, filled, separator, merged=True) if at else None
        if upper and (len(set(cells)) < len(cells) or all(map(is_unit, cells))):
            for column in range(1, width):  # a merged cell names the columns to its right too
                upper[column] = upper[column] or upper[column - 1]
            names = [f"{top} {low}".strip() for top, low in zip(upper, cells, strict=True)]
            return names, len(above) - at + 1
        return cells, len(above) - at
    last = [above[at] for at in plain[-1:]]
    if last and separator != " " and len(_trimmed(last[0].cells)) > 1 and not _sample_rate(last):
        raise InputError(
            f"line {last[0].line:,} names {len(_trimmed(last[0].cells)):,} columns and the data "
            f"has {filled:,}. If that line is a title, put # before it; if commas are also the "
            "decimal mark, save the file with semicolons"
        )
    return None, 0


def _fitted(
    row: TextRow, width: int, filled: int, separator: str, merged: bool = False
) -> list[str] | None:
    """A line as `width` names, if it has one for each column."""
    cells = [" ".join(cell.split()) for cell in _trimmed(row.cells)]
    if separator == " ":  # a unit in brackets stays with the name before it
        glued = re.sub(r" (?=[(\[])", "\0", " ".join(cells))
        cells = [cell.replace("\0", " ") for cell in glued.split(" ")]
    if (len(cells) == 1 and filled > 2) or _sample_rate([row]):
        return None
    if len(row.cells) != width and len(cells) == filled - 1 and not row.is_comment:
        cells = ["", *cells]  # R leaves out the name of its index
    elif len(cells) == 1 < filled:
        return None
    fits = filled <= len(cells) <= width or (len(row.cells) == width and (merged or len(cells) > 1))
    return (cells + [""] * width)[:width] if fits else None


def _sample_rate(rows: Sequence[TextRow]) -> float | None:
    """From a line such as `sample rate: 2 kHz`."""
    for row in rows:
        for name, number, unit in _SETTING.findall(" ".join(row.cells[:20])[:500]):
            readings = {parse_number(number.rstrip(".,"), mark) for mark in ".,"} - {None}
            if len(readings) != 1 or not (value := readings.pop()):
                continue
            words = name.split()
            for first in range(len(words)):
                if rate_hz := rate_from(f"{' '.join(words[first:])} {unit}", value.real):
                    return rate_hz
    return None


def _trimmed(cells: Sequence[str]) -> Sequence[str]:
    end = len(cells)
    while end > 1 and not cells[end - 1].strip():
        end -= 1
    return cells[:end]
