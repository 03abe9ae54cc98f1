"""From a text table to samples over time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prs_edge.errors import InputError
from prs_edge.recordings.choices.clocks import without_clocks
from prs_edge.recordings.choices.columns import channel_columns, links_of
from prs_edge.recordings.choices.senders import by_sender, sender_columns
from prs_edge.recordings.choices.smoothness import weigh_axes
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.readers.contents import MAX_LINKS, Contents, listed
from prs_edge.recordings.readers.encoding import CSI
from prs_edge.recordings.readers.names import parse_names
from prs_edge.recordings.readers.text.cells import is_number
from prs_edge.recordings.readers.text.table import TextTable, columns_of


def table_contents(table: TextTable, reading: FileReading) -> Contents:
    """Named columns have time down the rows. Bare numbers are an array like any other."""
    options = reading.options
    rows, width = table.numbers.shape
    if not width:
        raise InputError("none of its columns holds numbers: check --columns and --decimal")
    if options.time_axis not in (None, 0, 1, -1, -2):
        raise InputError(f"--time-axis is {options.time_axis}, and a table's axes are 0 and 1")
    is_bare = options.time_axis is None and not _is_named(table)
    is_sideways = options.time_axis in (1, -1) or (is_bare and width > rows)
    if options.sequence_axis is not None:  # each row or each column is a sequence
        contents = Contents(table.numbers)
    else:
        contents = _down_the_rows(_turned(table, reading.notes) if is_sideways else table, reading)
        if is_bare and contents.clock is None and contents.numbers.ndim == 2:
            csi = contents.numbers.T if is_sideways else contents.numbers
            weigh_axes(csi, int(is_sideways), None, not is_sideways, reading)
    names = parse_names(table.names or [])
    has_unit = any(name.unit or name.kind == "level" for name in names)
    if table.title_says_db and not (has_unit or np.iscomplexobj(contents.numbers)):
        finding = "a line above the table speaks of dB, and the columns' names do not"
        cure = "Give --values db or --values magnitude"
        reading.weigh(finding, cure, ["values"], is_decisive=True)
    return contents


def _is_named(table: TextTable) -> bool:
    return any(name and not is_number(name) for name in table.names or ())


def _turned(table: TextTable, notes: list[str]) -> TextTable:
    """From a row for each link, perhaps with its name in front."""
    has_index = bool(table.names and not is_number(table.names[table.numeric[0]]))
    numbers = table.numbers[:, has_index and not table.words :].T
    notes.append("Time runs along the rows. Use --time-axis 0 to change that.")
    names = next(iter(table.words.values()), None)
    return replace(
        table, names=names, numeric=list(range(numbers.shape[1])), numbers=numbers, words={}
    )


def _down_the_rows(table: TextTable, reading: FileReading) -> Contents:
    if table.numbers.shape[1] > 2 * MAX_LINKS:
        raise InputError(f"it is over the limit of {MAX_LINKS:,} links: check --time-axis")
    columns = columns_of(table)
    if empty := [c for c in columns if c.is_real and c.name.text and np.isnan(c.values).all()]:
        reading.note(f"Left out as empty: {listed([column.label for column in empty])}.")
        columns = [column for column in columns if column not in empty]
    clock, columns = without_clocks(columns, reading)
    keys = sender_columns(columns, clock, reading)
    columns = [column for column in columns if column not in keys]
    groups = channel_columns(columns, reading)
    names, csi = links_of(groups, _is_named(table), reading)
    axes: dict[str, Sequence[object]] = {"column": names}
    if keys:
        senders, csi, clock = by_sender(keys, csi, clock, reading)
        csi, axes = (csi, {"link": senders} | axes) if len(senders) > 1 else (csi[:, 0], axes)
    return Contents(csi, axes, clock, encoding=CSI)
