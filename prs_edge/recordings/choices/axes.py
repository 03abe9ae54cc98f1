"""Which axis of a bare array is time, and whether one of its columns is a clock."""

from dataclasses import replace

import numpy as np

from prs_edge.errors import InputError
from prs_edge.recordings.choices.clocks import weigh_sweep, weigh_unnamed_clock
from prs_edge.recordings.choices.smoothness import LEAST_STEPS, weigh_axes
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.picking import picked
from prs_edge.recordings.readers.contents import Contents, by, check_loadable, counted
from prs_edge.recordings.readers.encoding import is_pair
from prs_edge.recordings.timing import is_clock, stated_clock
from prs_edge.types import Array


def time_first(contents: Contents, reading: FileReading) -> Contents:
    """`contents` with time along its first axis, and the others named."""
    numbers, options = contents.numbers, reading.options
    if numbers.dtype.kind not in "iufc":
        raise InputError(f"it holds {numbers.dtype}, not numbers: save an array of numbers")
    if not (numbers.size and numbers.ndim):
        raise InputError(f"it holds no series of samples: its shape is {numbers.shape}")
    if contents.axes is not None:
        return contents
    if (batch := options.sequence_axis) is not None:
        batch = _told_axis("--sequence-axis", batch, numbers.shape)
        if numbers.ndim == 1:
            raise InputError("it has one axis, so --sequence-axis leaves none for time")
        axis, note = _time_axis(contents, numbers.shape, batch, reading)
        reading.note(note)
        return _sequences(contents, batch, axis, reading.notes)
    if numbers.ndim == 1 and is_pair(options.values) and len(numbers) % 2 == 0:
        numbers = numbers.reshape(-1, 2)
    axis, note = _time_axis(contents, numbers.shape, None, reading)
    if options.time_axis is None and contents.clock is None and not _has_clock(numbers, axis):
        values = None if contents.encoding else options.values
        is_likely = contents.likely_time_axis == axis
        if (time := weigh_axes(numbers, axis, values, is_likely, reading)) is not None:
            return _sequences(contents, axis, time, reading.notes)
    if numbers.ndim > 1:
        reading.note(note)
    others = [f"axis{other}" for other in range(numbers.ndim) if other != axis]
    numbers = np.moveaxis(numbers, axis, 0) if others else numbers[:, None]
    if numbers.ndim > 2:
        sizes = zip(others, numbers.shape[1:], strict=True)
        return replace(contents, numbers=numbers, axes={name: range(size) for name, size in sizes})
    clock = contents.clock
    if clock is None and (column := _clock_column(numbers, options.time_column)) is not None:
        weigh_unnamed_clock(numbers[:, column].real, f"column {column}", reading)
        clock = stated_clock(numbers[:, column].real, f"Column {column}", None, reading)
        numbers = numbers[:, 1:] if column == 0 else np.delete(numbers, column, axis=1)
    return replace(contents, numbers=numbers, axes={"link": range(numbers.shape[1])}, clock=clock)


def _sequences(contents: Contents, batch: int, time: int, notes: list[str]) -> Contents:
    """The sequences along the axis `batch`, end to end."""
    shape = contents.numbers.shape
    if time == batch:
        raise InputError(f"--time-axis and --sequence-axis are both axis {time}: change one")
    notes.append(f"Axis {batch} holds {counted(shape[batch], 'sequence')}.")
    axes = {f"axis{at}": range(size) for at, size in enumerate(shape) if at not in (batch, time)}
    if len(axes) < 2:
        axes = {"link": next(iter(axes.values()), range(1))}
    numbers = np.moveaxis(contents.numbers, (batch, time), (0, 1))
    if not numbers.flags.c_contiguous:
        check_loadable("the recording", shape, numbers.itemsize)
    numbers = numbers.reshape(-1, *map(len, axes.values()))
    return replace(contents, numbers=numbers, axes=axes, sequences=shape[batch])


def _told_axis(option: str, told: int, shape: tuple[int, ...]) -> int:
    if not -len(shape) <= told < len(shape):
        raise InputError(f"{option} is {told}, and its axes are 0 to {len(shape) - 1}")
    return told % len(shape)


def _time_axis(
    contents: Contents, shape: tuple[int, ...], batch: int | None, reading: FileReading
) -> tuple[int, str]:
    """The axis, and a note on why it is that one."""
    stamps = len(contents.clock.ticks) if contents.clock else None
    sizes = [0 if axis == batch else size for axis, size in enumerate(shape)]
    told, likely = reading.options.time_axis, contents.likely_time_axis
    if told is not None:
        axis, why = _told_axis("--time-axis", told, shape), "as told"
    elif likely not in (None, batch):
        axis, why = likely or 0, "which runs through the cells. Use --time-axis to change it"
    elif stamps in sizes:
        axis, why = sizes.index(stamps), "which is as long as the timestamps"
    else:
        unswept = [0 if size in contents.sweeps else size for size in sizes]
        why = "the longest"
        if swept := contents.sweeps.get(max(sizes)):
            why = f"the longest that does not match {swept}"
            if max(unswept) < LEAST_STEPS and sizes.count(max(sizes)) == 1:
                weigh_sweep(swept, "--time-axis", "time_axis", reading)
            sizes = unswept if max(unswept) >= LEAST_STEPS else sizes
        axis, why = sizes.index(max(sizes)), f"{why}. Use --time-axis to change it"
    if stamps not in (None, shape[axis]):
        raise InputError(
            f"it has {stamps:,} timestamps for samples of {by(shape)}: check --time-axis, "
            "or set them aside with --time-column none"
        )
    return axis, f"Time is axis {axis}, {why}."


def _has_clock(numbers: Array, axis: int) -> bool:
    return numbers.ndim == 2 and _clock_column(np.moveaxis(numbers, axis, 0), None) is not None


def _clock_column(numbers: Array, told: str | None) -> int | None:
    """The column that is told, or else the first or last if it alone rises like a clock."""
    width = numbers.shape[1]
    if told == "none" or (width == 1 and told is None):
        return None
    if told is not None:
        if width == 1:
            raise InputError("it has one column, so --time-column leaves no link")
        return picked("--time-column", [told], range(width))[0]
    start = np.asarray(numbers[:1024, : 1 << 10])
    clocks = [column for column in range(start.shape[1]) if is_clock(start[:, column])]
    return next((at for at in (0, width - 1) if at in clocks and len(clocks) < width), None)
