"""Tables in which the rows of several senders, or links, take turns."""

import re
from collections import Counter

import numpy as np

from prs_edge.errors import InputError
from prs_edge.recordings.choices.rounds import are_in_step, lined_up, overlap
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.picking import ALL_SENDERS, named_sender
from prs_edge.recordings.readers.contents import Clock, counted, listed
from prs_edge.recordings.readers.text.table import Column
from prs_edge.types import Array

_ADDRESS = re.compile(r"(?:[0-9a-f]{2}[:-]?){6,}", re.IGNORECASE)
_PROBED_ROWS, _PROBED_COLUMNS, _MOST_LABELS = 20_000, 32, 32


def sender_columns(
    columns: list[Column], clock: Clock | None, reading: FileReading
) -> list[Column]:
    """The columns whose labels say which link a row is of."""
    told, keys = reading.options.sender, []
    for at, column in enumerate(columns):
        is_named = column.name.kind in ("key", "sender") or column.name.may_be_swept
        if not ((is_named or column.is_words or at < _PROBED_COLUMNS) and _repeats(column)):
            continue
        labels = _numbered(column.values[:_PROBED_ROWS])
        turns = np.count_nonzero(np.diff(labels)) + 1
        is_sender = column.name.kind == "sender" or (
            column.is_words and (column.name.is_sender or _ADDRESS.fullmatch(column.values[0]))
        )
        take_turns = turns > 2 * (labels.max() + 1)
        if column.name.kind == "key" and (column.is_asked or take_turns):
            keys.append(column)
        elif is_sender:
            restarts = clock is not None and (np.diff(clock.ticks) < 0).any()
            if take_turns or restarts or told or len(set(column.values.tolist())) == 1:
                keys.append(column)
            else:
                finding = f"by {column.label}, its rows are of one sender after another"
                cure = "Choose one with --sender, or give --sender all"
                reading.weigh(finding, cure)
        elif take_turns and _tells_links_apart(column, labels, columns):
            keys.append(column)
    if told not in (None, ALL_SENDERS) and not keys:
        keys = [column for column in columns if column.is_words and _repeats(column)]
        if not keys:
            raise InputError("no column of it names a sender: leave out --sender")
    return keys if any(not c.is_words and c not in keys for c in columns) else []


def by_sender(
    keys: list[Column], csi: Array, clock: Clock | None, reading: FileReading
) -> tuple[list[object], Array, Clock | None]:
    """From `csi` (rows, columns): the links' names, CSI (time, links, columns) and its clock."""
    told = reading.options.sender
    texts = [[str(cell).removesuffix(".0") for cell in key.values.tolist()] for key in keys]
    label, rows = listed([key.label for key in keys]), np.arange(len(csi))
    if told not in (None, ALL_SENDERS):
        sender = named_sender(told, [cell for cells in texts for cell in set(cells)])
        rows = np.flatnonzero(next(np.array(cells) == sender for cells in texts if sender in cells))
        reading.note(f"--sender kept the {counted(len(rows), 'row')} of {sender}.")
    texts = [cells for cells in texts if len(set(cells)) > 1] or texts
    groups: dict[object, list[int]] = {}
    for row in rows.tolist():
        name = "all" if told == ALL_SENDERS else "/".join(cells[row] for cells in texts)
        groups.setdefault(name, []).append(row)
    names, own_rows = list(groups), [np.array(some) for some in groups.values()]
    if len(names) > 1:
        reading.note(f"Rows were sorted into {len(names):,} links by {label}: {listed(names)}.")
    elif told is None:
        reading.note(f"By {label}, every row is of {names[0]}.")
    if len(names) == 1 or are_in_step(own_rows, clock):
        order = np.array(own_rows).T
        return names, csi[order], clock and Clock(clock.ticks[order[:, 0]], clock.tick_s)
    in_rounds = lined_up(own_rows, csi, clock, reading.options.gaps, reading.notes)
    if in_rounds is None:
        counts = [f"{name} ({counted(len(some), 'row')})" for name, some in groups.items()]
        raise InputError(
            f"by {label} its rows are of {len(names):,} links, which were not sampled together: "
            f"{listed(counts, 6)}. Choose one with --sender"
            + (", or put them on one grid with --gaps hold" if overlap(own_rows, clock) else "")
        )
    return names, *in_rounds


def _repeats(column: Column) -> bool:
    """Whether a column holds labels, each of which stands in two rows or more on average."""
    values = column.values
    if not column.is_words:
        if not column.is_real or (column.name.is_channel and column.name.kind != "key"):
            return False
        if column.name.kind == "level" or not (column.is_whole or column.name.may_be_swept):
            return False
    return 0 < 2 * len(set(values.tolist())) <= len(values)


def _numbered(labels: Array) -> Array:
    return np.asarray(np.unique(labels, return_inverse=True)[1])


def _tells_links_apart(column: Column, labels: Array, columns: list[Column]) -> bool:
    """For labels with no telling name: whether they come round in a fixed order, or a row follows
    on from the last with its label.

    Other numbers and named facts need both, as a rounded level or a grade goes with the samples.
    """
    pairs = Counter(zip(labels[:-1].tolist(), labels[1:].tolist(), strict=True))
    successors: dict[int, int] = {}
    for (label, after), count in pairs.most_common():
        if label != after:
            successors.setdefault(label, count)
    is_cycle = sum(successors.values()) >= 0.8 * len(labels) >= 6 * len(successors)
    name = column.name
    is_label = (column.is_words and name.kind != "aside") or "id" in name.stem
    if is_cycle and (name.may_be_swept or (is_label and len(successors) <= _MOST_LABELS)):
        return True
    others = [c for c in columns if c is not column and not c.is_words and c.name.kind != "aside"]
    # Among bare levels in dB, which are negative, a few positive whole numbers are labels too.
    if not (name.text or column.is_words) and len(successors) <= _MOST_LABELS:
        is_label = column.values.min() >= 0 and any((c.values.real < 0).all() for c in others)
    if not (is_cycle or is_label):
        return False
    order = np.argsort(labels, kind="stable")
    is_same = np.diff(labels[order]) == 0
    for other in others[:_PROBED_COLUMNS]:
        values = np.nan_to_num(other.values[: len(labels)].astype(complex), posinf=0, neginf=0)
        with np.errstate(all="ignore"):
            own, mixed = np.diff(values[order])[is_same], np.diff(values)
            if np.mean(np.abs(own) ** 2) < 0.6 * np.mean(np.abs(mixed) ** 2):
                return True
    return False
