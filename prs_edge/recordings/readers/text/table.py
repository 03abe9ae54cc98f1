"""A parsed text table, and its columns with what their names say."""

from dataclasses import dataclass, replace

import numpy as np

from prs_edge.recordings.readers.names import ParsedName, parse_names
from prs_edge.recordings.readers.text.cells import parse_time
from prs_edge.types import Array

_DAY_S = 86_400


@dataclass(frozen=True)
class TextTable:
    """`numbers` (rows, columns) holds the columns `numeric` of the file, and `words` the others.

    `unasked` are columns that --columns left out, and that were read as they may name a sender.
    """

    names: list[str] | None
    numeric: list[int]
    numbers: Array
    words: dict[int, list[str]]
    unasked: list[int]
    sample_rate_hz: float | None
    title_says_db: bool


@dataclass(eq=False)
class Column:
    place: int
    name: ParsedName
    values: Array
    is_asked: bool = True

    @property
    def label(self) -> str:
        return self.name.text or f"column {self.place}"

    @property
    def is_words(self) -> bool:
        return self.values.dtype.kind == "O"

    @property
    def is_real(self) -> bool:
        return self.values.dtype.kind == "f"

    @property
    def is_whole(self) -> bool:
        return bool((self.values == np.round(self.values)).all())


def columns_of(table: TextTable) -> list[Column]:
    places = sorted([*table.numeric, *table.words])
    texts = [table.names[at] if table.names else "" for at in places]
    names = dict(zip(places, parse_names(texts), strict=True))
    columns = [
        Column(at, names[at], values if values.imag.any() else values.real)
        for at, values in zip(table.numeric, table.numbers.T, strict=True)
    ]
    for at, cells in table.words.items():
        if at in table.unasked or parse_time(cells[0]) is None:
            columns.append(Column(at, names[at], np.array(cells, object), at not in table.unasked))
            continue
        seconds = np.array([parse_time(cell) for cell in cells], float)
        seconds[1:] += _DAY_S * np.cumsum(np.abs(np.diff(seconds) + _DAY_S) < 60)  # past midnight
        columns.append(Column(at, replace(names[at], kind="time", time_unit="s"), seconds))
    return columns
