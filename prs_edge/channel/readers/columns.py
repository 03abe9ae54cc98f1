"""From the columns of a text table to links: which is the time, and which belong together."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from prs_edge.aliases import Array
from prs_edge.channel.readers.cells import is_number, parse_time
from prs_edge.channel.readers.contents import MAX_LINKS, Clock, Contents, listed
from prs_edge.channel.readers.names import Name, parse_names
from prs_edge.channel.readers.options import ReadOptions
from prs_edge.channel.readers.pairs import find_pairs, named_csi
from prs_edge.channel.readers.spelling import CSI, is_pair
from prs_edge.channel.selection import picked
from prs_edge.channel.timing import is_clock, stated_clock
from prs_edge.errors import InputError

_DAY_S = 86_400


@dataclass(frozen=True)
class Table:
    """`numbers` (rows, columns) holds the columns `numeric` of the file, and `words` the others."""

    names: list[str] | None
    numeric: list[int]
    numbers: Array
    words: dict[int, list[str]]


@dataclass(frozen=True, eq=False)
class _Column:
    place: int
    name: Name
    values: Array

    @property
    def label(self) -> str:
        return self.name.text or f"column {self.place}"

    @property
    def is_real(self) -> bool:
        return self.values.dtype.kind == "f"


def table_contents(table: Table, options: ReadOptions, notes: list[str]) -> Contents:
    """Named columns have time down the rows. Bare numbers are an array like any other."""
    rows, width = table.numbers.shape
    if not width:
        raise InputError("none of its columns holds numbers: check --columns and --decimal")
    is_named = any(name and not is_number(name) for name in table.names or ())
    if options.time_axis in (1, -1) or (
        options.time_axis is None and width > rows and not is_named
    ):
        return _sideways(table, options, notes)
    if options.time_axis not in (None, 0, -2):
        raise InputError(f"--time-axis is {options.time_axis}, and a table's axes are 0 and 1")
    if width > 2 * MAX_LINKS:
        raise InputError(f"it is over the limit of {MAX_LINKS:,} links: check --time-axis")
    columns = _columns(table)
    if empty := [c for c in columns if c.is_real and c.name.text and np.isnan(c.values).all()]:
        notes.append(f"Left out as empty: {listed([column.label for column in empty])}.")
        columns = [column for column in columns if column not in empty]
    clock, columns = _without_clocks(columns, options, notes)
    order, keys, columns = _stacked_links(columns, notes)
    names, csi = _links(columns, is_named, options, notes)
    axes: dict[str, Sequence[object]] = {"column": names}
    if order is not None:
        csi, axes = csi[order], {"link": keys} | axes
        clock = clock and _shared_clock(clock, order)
    return Contents(csi, notes, axes, clock, spelling=CSI)


def _sideways(table: Table, options: ReadOptions, notes: list[str]) -> Contents:
    """A row for each link, perhaps with its name in front."""
    has_index = bool(table.names and not is_number(table.names[table.numeric[0]]))
    numbers = table.numbers[:, has_index and not table.words :].T
    notes.append("Time runs along the rows (--time-axis 0 says otherwise).")
    turned = Table(
        next(iter(table.words.values()), None), list(range(numbers.shape[1])), numbers, {}
    )
    return table_contents(turned, replace(options, time_axis=0), notes)


def _columns(table: Table) -> list[_Column]:
    places = sorted([*table.numeric, *table.words])
    texts = [table.names[at] if table.names else "" for at in places]
    names = dict(zip(places, parse_names(texts), strict=True))
    columns = [
        _Column(at, names[at], values if values.imag.any() else values.real)
        for at, values in zip(table.numeric, table.numbers.T, strict=True)
    ]
    for at, cells in table.words.items():
        if parse_time(cells[0]) is None:
            columns.append(_Column(at, names[at], np.array(cells, object)))
            continue
        seconds = np.array([parse_time(cell) for cell in cells], float)
        seconds[1:] += _DAY_S * np.cumsum(np.abs(np.diff(seconds) + _DAY_S) < 60)  # past midnight
        columns.append(_Column(at, replace(names[at], kind="time", time_unit="s"), seconds))
    return columns


def _without_clocks(
    columns: list[_Column], options: ReadOptions, notes: list[str]
) -> tuple[Clock | None, list[_Column]]:
    """The best clock among the columns, and the columns that are no clock."""
    real = [column for column in columns if column.is_real]
    clocks = [column for column in real if _is_clock(column)]
    if len(clocks) == sum(column.values.dtype.kind != "O" for column in columns):
        clocks = [
            column
            for column in clocks
            if column.name.text and column.name.kind in ("time", "count")
        ]
    # A clock too coarse to tell rows apart comes last, and one with a unit first.
    clocks.sort(key=lambda c: (_is_coarse(c.values), not c.name.time_unit, not c.name.is_time))
    if options.time_column == "none":
        best, clocks = None, [column for column in clocks if column.name.text]
    elif options.time_column is not None:
        texts = {column.place: column.name.text for column in columns}
        labels = [texts.get(at) or str(at) for at in range(max(texts, default=0) + 1)]
        (place, *_) = picked("--time-column", [options.time_column], labels)
        best = next((column for column in real if column.place == place), None)
        if best is None:
            raise InputError(f"--time-column {options.time_column} holds no numbers or times")
    else:
        best = next(iter(clocks), None)
    if spare := [column.label for column in clocks if column is not best]:
        notes.append(f"Left out as an index or a clock: {listed(spare)}.")
    rest = [column for column in columns if column is not best and column not in clocks]
    if best is None:
        return None, rest
    label = f"Column {best.name.text!r}" if best.name.text else f"Column {best.place}"
    is_count = best.name.kind == "count" and best.name.text
    return stated_clock(
        best.values, label, "count" if is_count else best.name.time_unit, options, notes
    ), rest


def _is_clock(column: _Column) -> bool:
    name, values = column.name, column.values
    if name.is_time or name.part or name.unit:
        return name.is_time
    is_whole = bool(np.isfinite(values).all() and (values == np.round(values)).all())
    if (
        name.kind == "count"
        and name.text
        and is_whole
        and np.mean(values[1:] >= values[:-1] if len(values) > 1 else 1) > 0.9
    ):
        return True
    return name.kind not in ("key", "aside") and is_clock(values)


def _is_coarse(ticks: Array) -> bool:
    return bool(2 * np.sum(ticks[1:] == ticks[:-1]) >= len(ticks))


def _stacked_links(
    columns: list[_Column], notes: list[str]
) -> tuple[Array | None, list[object], list[_Column]]:
    """Where columns such as `link` say whose sample a row is: rows as (time, links), and names."""
    keys = [column for column in columns if column.name.kind == "key" and _repeats(column)]
    rest = [column for column in columns if column not in keys]
    if not keys or not rest:
        return None, [], columns
    groups: dict[tuple[object, ...], list[int]] = {}
    for row, key in enumerate(zip(*(column.values.tolist() for column in keys), strict=True)):
        groups.setdefault(key, []).append(row)
    label = listed([column.label for column in keys])
    if len({len(rows) for rows in groups.values()}) > 1:
        raise InputError(
            f"by {label} its rows are of {len(groups):,} links, which have unequal numbers of "
            "samples: give each link a row for every instant, or choose other --columns"
        )
    notes.append(f"Rows were sorted into links by {label}.")
    names: list[object] = ["/".join(str(part).removesuffix(".0") for part in key) for key in groups]
    return np.array(list(groups.values())).T, names, rest


def _repeats(column: _Column) -> bool:
    values = column.values
    is_label = values.dtype.kind == "O" or (column.is_real and (values == np.round(values)).all())
    return bool(is_label and 2 * len(set(values.tolist())) <= len(values))


def _shared_clock(clock: Clock, order: Array) -> Clock:
    ticks = clock.ticks[order]
    if clock.tick_s and (ticks.max(axis=1)[:-1] > ticks.min(axis=1)[1:]).any():
        raise InputError("its links were not sampled at the same times: give --time-column none")
    return Clock(ticks[:, 0], clock.tick_s)


def _links(
    columns: list[_Column], is_named: bool, options: ReadOptions, notes: list[str]
) -> tuple[list[str], Array]:
    """Names, and CSI (rows, links): the complex columns and pairs or, failing those, real ones."""
    real = [column for column in columns if column.is_real]
    if not options.columns:
        real = [column for column in real if column.name.kind != "aside"] or real
    groups = [[column] for column in columns if column.values.dtype.kind == "c"]
    if groups and options.values:
        raise InputError("its numbers are complex already: leave out --values")
    pairs = [[real[at] for at in pair] for pair in find_pairs([column.name for column in real])]
    paired = {column.name.stem for pair in pairs for column in pair}
    single = [column for column in real if column.name.stem not in paired]
    halves = [column for column in single if column.name.part in ("re", "im", "phase")]
    if is_pair(options.values or "") and (halves or not pairs):
        groups = [real[at : at + 2] for at in range(0, len(real), 2)]
    elif (groups or pairs) and not halves:
        groups = sorted(groups + pairs, key=lambda group: columns.index(group[0]))
    else:
        groups = [[column] for column in (halves if pairs or groups else real)]
    if not groups:
        raise InputError("it has no column of samples: check --columns and --time-column")
    units = {group[0].name.unit == "db" for group in groups if len(group) == 1}
    if len(units) > 1 and not options.values:
        raise InputError("some columns are in dB and some are not: choose with --columns")
    used = {column for group in groups for column in group}
    if unused := [column.label for column in columns if column not in used]:
        notes.append(f"Left out as no link: {listed(unused)} (--columns chooses).")
    csi = [
        named_csi([c.name for c in group], [c.values for c in group], options.values, notes)
        if group[0].is_real
        else group[0].values
        for group in groups
    ]
    names = [_link_name(group) if is_named else "" for group in groups]
    return [name or f"link {at}" for at, name in enumerate(names)], np.stack(csi, axis=1)


def _link_name(group: list[_Column]) -> str:
    """A column's name or, for a pair, what is left of it without the part and unit."""
    text, stem = group[0].name.text, group[0].name.stem
    if len(group) == 1 or not stem:
        return text if len(group) == 1 else ""
    found = re.search(r"[\W_]*".join(map(re.escape, stem)), text, re.IGNORECASE)
    is_same_link = stem == group[1].name.stem
    return found[0] if found and is_same_link else f"{text}/{group[1].name.text}"
