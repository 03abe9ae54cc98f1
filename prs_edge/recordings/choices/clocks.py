"""Which columns of a table are a time or an index, and whether its rows are in time at all."""

import numpy as np

from prs_edge.errors import InputError
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.picking import picked
from prs_edge.recordings.readers.contents import Clock, listed
from prs_edge.recordings.readers.text.table import Column
from prs_edge.recordings.timing import is_clock, stated_clock
from prs_edge.types import Array


def without_clocks(
    columns: list[Column], reading: FileReading
) -> tuple[Clock | None, list[Column]]:
    """The best clock among the columns, and the columns that are no clock."""
    real = [column for column in columns if column.is_real]
    told = reading.options.time_column
    for column in filter(_is_swept, real):
        weigh_sweep(f"column {column.label!r}", "--time-column none", "time_column", reading)
    clocks = [column for column in real if _is_clock(column)]
    if len(clocks) == sum(not column.is_words for column in columns):
        clocks = [c for c in clocks if c.name.text and c.name.kind in ("time", "count")]
    # A clock too coarse to tell rows apart comes last, and one with a unit first.
    clocks.sort(key=lambda c: (_is_coarse(c.values), not c.name.time_unit, not c.name.is_time))
    if told == "none":
        best, clocks = None, [column for column in clocks if column.name.text]
    elif told is not None:
        texts = {column.place: column.name.text for column in columns}
        labels = [texts.get(at) or str(at) for at in range(max(texts, default=0) + 1)]
        (place, *_) = picked("--time-column", [told], labels)
        best = next((column for column in real if column.place == place), None)
        if best is None:
            raise InputError(f"--time-column {told} holds no numbers or times")
    else:
        best = next(iter(clocks), None)
    if spare := [column.label for column in clocks if column is not best]:
        reading.note(f"Left out as an index or a clock: {listed(spare)}.")
    rest = [column for column in columns if column is not best and column not in clocks]
    if best is None:
        return None, rest
    label = f"Column {best.name.text!r}" if best.name.text else f"Column {best.place}"
    if best.name.kind == "link" or not best.name.text:
        weigh_unnamed_clock(best.values, best.label, reading)
    unit = "count" if best.name.kind == "count" and best.name.text else best.name.time_unit
    return stated_clock(best.values, label, unit, reading), rest


def weigh_sweep(label: str, option: str, settled_by: str, reading: FileReading) -> None:
    """Against samples that `label` shows to be a sweep, which would seem predictable."""
    reading.weigh(
        f"its rows step through frequency or delay, and not time, as {label} shows",
        "A forecast needs the channel over time, such as a CW time sweep. If the rows are in "
        f"time after all, give {option}",
        [settled_by],
        is_decisive=True,
    )


def weigh_unnamed_clock(ticks: Array, label: str, reading: FileReading) -> None:
    """Against a clock with no name that runs evenly across a radio band, in Hz, MHz or GHz."""
    first, last = float(ticks[0]), float(ticks[-1])
    step = (last - first) / max(1, len(ticks) - 1)
    if not (step > 0 and np.allclose(np.diff(ticks), step, rtol=0.01, atol=0)):
        return
    is_narrow = first > 2 * (last - first) and first == float(f"{first:.4g}")
    if 1e8 <= first < 2e11 and step >= 1e3 and first % 1e5 == 0:
        unit = "Hz"
    elif is_narrow and (0.4 <= first < 100 or 400 <= first <= 7125) and np.log10(first) % 1:
        unit = "GHz" if first < 100 else "MHz"
    else:
        return
    reading.weigh(
        f"{label} runs evenly from {first:g} to {last:g}, as the frequency of a sweep does in "
        f"{unit}, and a sweep is no channel over time",
        "If it is the time, give --time-unit or --time-column",
        ["time_column", "time_unit"],
        is_decisive=unit == "Hz" and bool(np.log10(first) % 1),
    )


def _is_swept(column: Column) -> bool:
    """A frequency that moves one way in every row, and by more than an oscillator drifts."""
    values = column.values
    if not (column.name.may_be_swept and len(values) >= 4 and np.isfinite(values).all()):
        return False
    steps = np.sign(np.diff(values))
    return bool(abs(steps.mean()) > 0.98 and np.ptp(values) > 1e-5 * np.abs(values).max())


def _is_clock(column: Column) -> bool:
    name, values = column.name, column.values
    if name.is_time or name.part or name.unit:
        return name.is_time
    is_count = name.kind == "count" and name.text and np.isfinite(values).all() and column.is_whole
    if is_count and (len(values) < 2 or np.mean(values[1:] >= values[:-1]) > 0.9):
        return True
    return name.kind not in ("key", "aside", "level") and is_clock(values)


def _is_coarse(ticks: Array) -> bool:
    return bool(2 * np.sum(ticks[1:] == ticks[:-1]) >= len(ticks))
