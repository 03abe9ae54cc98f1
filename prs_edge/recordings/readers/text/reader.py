"""Text tables, as people, spreadsheets, MATLAB, NumPy, pandas and R write them."""

import itertools
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from prs_edge.errors import InputError
from prs_edge.options.reading import ReadOptions
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.picking import picked
from prs_edge.recordings.readers.contents import counted
from prs_edge.recordings.readers.names import ParsedName, parse_names
from prs_edge.recordings.readers.text.cells import (
    is_missing,
    is_number,
    is_value,
    parse_number,
    parse_time,
)
from prs_edge.recordings.readers.text.dialect import (
    SEPARATORS,
    TextRow,
    find_decimal,
    find_separator,
    rows_of,
)
from prs_edge.recordings.readers.text.header import Header, find_header
from prs_edge.recordings.readers.text.lines import decoded_lines
from prs_edge.recordings.readers.text.table import TextTable
from prs_edge.types import Array

_PROBED_LINES = 1000
_CHUNK_CELLS = 8_000
_DECIMALS = {"point": ".", "comma": ",", None: ".,"}
_DATE_OR_ADDRESS = re.compile(r"\s*\w+([-/.:])\w+\1\w+")
_TWO_WORDS = re.compile(r"[^\W\d]{2}\W.*[^\W\d]{2}")
_LABEL = re.compile(r"\w[\w.:-]*")
_SUMMARY = re.compile(r"(?i)\s*(?:totals?|sum|summe|mean|average|avg|median|min|max|std|stdev)\b")
_LONGEST_FOOTER = 30  # lines


def read_text(path: Path, reading: FileReading) -> TextTable:
    options, notes = reading.options, reading.notes
    lines = decoded_lines(path, options.encoding, notes)
    first_lines = list(itertools.islice(lines, _PROBED_LINES))
    separator = find_separator(first_lines, _DECIMALS[options.decimal])
    rows = _filled(rows_of(itertools.chain(first_lines, lines), separator), notes)
    first_rows = list(itertools.islice(rows, _PROBED_LINES))
    header = find_header(first_rows, separator, notes)
    data = (row for row in itertools.chain(first_rows[header.start :], rows) if not row.is_comment)
    body = _without_footer(data, header.width, notes)
    probe = list(itertools.islice(body, _PROBED_LINES))
    decimal, grouped = (
        (_DECIMALS[options.decimal], True) if options.decimal else find_decimal(probe, separator)
    )
    table = _table(itertools.chain(probe, body), probe, header, options, decimal, grouped)
    notes.insert(
        0,
        f"Read text from line {probe[0].line:,} on: {counted(len(table.numbers), 'row')} of "
        f"{counted(header.width, 'column')}, separated by {SEPARATORS[separator]}"
        f"{', with decimal commas' if decimal == ',' else ''}.",
    )
    return table


def _filled(rows: Iterable[TextRow], notes: list[str]) -> Iterator[TextRow]:
    """Rows that are not empty. An empty one among numbers may be a lost sample, and is noted."""
    among, pending, after_numbers = 0, 0, False
    for row in rows:
        if row.cells[0].strip() or any(cell.strip() for cell in row.cells):
            among, pending = among + pending, 0
            after_numbers = after_numbers or is_number(row.cells[-1]) or is_number(row.cells[0])
            yield row
        else:
            pending += after_numbers
    if among:
        notes.append(f"Skipped {counted(among, 'empty row')} among the data.")


def _without_footer(rows: Iterator[TextRow], width: int, notes: list[str]) -> Iterator[TextRow]:
    """The rows, up to a footer: an END, a total, a remark, or a last line that was cut short."""
    yield (first := next(rows))
    last: deque[TextRow] = deque()
    for row in rows:
        last.append(row)
        if len(last) > _LONGEST_FOOTER:
            yield last.popleft()
    labels = Counter(cell for row in (first, *last) for cell in set(row.cells[:20]))
    footer: list[TextRow] = []
    while last and (
        any(_SUMMARY.match(cell) and labels[cell] == 1 for cell in last[-1].cells[:3])
        or _is_remark(last[-1], first, labels)
        or (len(last[-1].cells) < width and not footer)
    ):
        footer.append(last.pop())
    if footer:
        notes.append(
            f"Left out the last {counted(len(footer), 'line')}, from line {footer[-1].line:,} "
            f"({' '.join(footer[-1].cells).strip()[:30]!r}), as a footer or a row cut short."
        )
    yield from last


def _is_remark(row: TextRow, first: TextRow, labels: Counter[str]) -> bool:
    """Whether it begins with words that are no label, and has few of the numbers of `first`."""
    lead = next((cell for cell in row.cells if not is_missing(cell)), "0")
    places = [at for at, cell in enumerate(first.cells) if is_value(cell)]
    if is_value(lead) or (re.match(r"\W*\d", lead) and len(row.cells) == len(first.cells)):
        return False
    if len(row.cells) != len(first.cells):
        return True
    return 2 * sum(is_value(row.cells[at]) for at in places) <= len(places) and labels[lead] < 2


def _table(
    body: Iterator[TextRow],
    probe: Sequence[TextRow],
    header: Header,
    options: ReadOptions,
    decimal: str,
    grouped: bool,
) -> TextTable:
    width, names = header.width, header.names
    columns = _wanted(header, options)
    cells_of = list(zip(*(_cells(row, width) for row in probe), strict=True))
    meanings = parse_names(names or [""] * width)
    worded = [at for at in columns if _is_words(cells_of[at], meanings[at])]
    unasked = [
        at
        for at in sorted(set(range(width)) - set(columns))
        if meanings[at].kind in ("key", "sender") or _is_words(cells_of[at][:50], meanings[at])
    ]
    numeric = sorted(set(columns) - set(worded), key=columns.index if options.columns else None)
    chunks: list[Array] = []
    words: dict[int, list[str]] = {at: [] for at in sorted(worded + unasked)}
    while chunk := list(itertools.islice(body, 1 + _CHUNK_CELLS // width)):
        grid = [_cells(row, width) for row in chunk]
        for at in words:
            words[at] += [cells[at].strip() for cells in grid]
        flat = [cells[at] for cells in grid for at in numeric]
        numbers = _plain_numbers(flat, decimal)
        if numbers is None:
            parsed = [parse_number(cell, decimal, grouped) for cell in flat]
            if None in parsed:
                row, at = divmod(parsed.index(None), len(numeric))
                raise _not_a_number(chunk[row], numeric[at], names, decimal)
            numbers = np.array(parsed)
        chunks.append(numbers.reshape(len(chunk), len(numeric)))
    numbers = np.concatenate(chunks)
    # A separator at the end of each line makes a column with no name and no cells.
    kept = [
        place
        for place, at in enumerate(numeric)
        if (names and names[at])
        or any(cell.strip() for cell in cells_of[at])
        or not np.isnan(numbers[:, place]).all()
    ]
    numbers = numbers if len(kept) == len(numeric) else numbers[:, kept]
    numeric = [numeric[place] for place in kept]
    rate_hz, says_db = header.sample_rate_hz, header.title_says_db
    return TextTable(names, numeric, numbers, words, unasked, rate_hz, says_db)


def _wanted(header: Header, options: ReadOptions) -> list[int]:
    """The columns that --columns names, and those that may be the time; or else all."""
    if options.columns is None:
        return list(range(header.width))
    labels: Sequence[object] = header.names or range(header.width)
    wanted = picked("--columns", [item.strip() for item in options.columns.split(",")], labels)
    if options.time_column not in (None, "none"):
        wanted += picked("--time-column", [str(options.time_column)], labels)
    wanted += [at for at, name in enumerate(parse_names(header.names or [])) if name.is_time]
    return list(dict.fromkeys(wanted))


def _cells(row: TextRow, width: int) -> list[str]:
    if len(row.cells) < width or (len(row.cells) > width and "".join(row.cells[width:]).strip()):
        raise InputError(
            f"line {row.line:,} has {counted(len(row.cells), 'cell')} and the others have "
            f"{width:,}: mend or delete it, or put # before it"
        )
    return row.cells[:width]


def _is_words(cells: Sequence[str], name: ParsedName) -> bool:
    """Labels, dates or times. Numbers that cannot be read are not: they must be refused."""
    if _are_labels(cells, name):
        return True
    if is_number(cells[0]):
        return False
    filled = [cell for cell in cells if not is_missing(cell)]
    return bool(filled) and all(
        not is_number(cell)
        and (
            not re.match(r"[\W_]*\d", cell)
            or _TWO_WORDS.search(cell)
            or _DATE_OR_ADDRESS.match(cell)
            or parse_time(cell) is not None
        )
        for cell in filled
    )


def _are_labels(cells: Sequence[str], name: ParsedName) -> bool:
    """A few labels that repeat, of which some look like numbers: 1, 2 and 2b; or 000101."""
    if name.is_time or name.kind == "level" or (name.is_channel and name.kind != "key"):
        return False
    counts = Counter(cell.strip() for cell in cells)
    if 2 * len(counts) > len(cells) or not all(_LABEL.fullmatch(label) for label in counts):
        return False
    words = sum(count for label, count in counts.items() if not label.replace(".", "", 1).isdigit())
    words -= sum(count for label, count in counts.items() if is_missing(label))
    if name.kind in ("key", "sender") or name.is_sender:
        return any(not is_number(label) and not is_missing(label) for label in counts) or (
            words > 0 and not any("." in label or "-" in label for label in counts)
        )
    if 10 * len(counts) > len(cells):
        return False
    is_padded = any(re.fullmatch(r"0\d{5,}", label) for label in counts)
    return is_padded or (10 * words >= len(cells) and not all(map(is_number, counts)))


def _plain_numbers(cells: list[str], decimal: str) -> Array | None:
    """The quick way, for cells that Python reads as they are, but for i and the decimal mark."""
    text = "\0".join(cells)
    if decimal == "," and "." in text:
        return None
    plain = (text.replace(",", ".") if decimal == "," else text).replace("i", "j")
    if plain.count("(") not in (0, plain.count("j")) or "_" in plain:
        return None
    try:
        numbers = np.array(list(map(complex if "j" in plain else float, plain.split("\0"))))
    except ValueError:
        return None
    return numbers if len(numbers) == len(cells) else None


def _not_a_number(row: TextRow, column: int, names: list[str] | None, decimal: str) -> InputError:
    name = f" ({names[column][:40]!r})" if names else ""
    return InputError(
        f"line {row.line:,}, column {column}{name} holds {row.cells[column].strip()[:40]!r}, which "
        f"is not a number with a decimal {'comma' if decimal == ',' else 'point'}: mend it, "
        "give --decimal, or choose other --columns"
    )
