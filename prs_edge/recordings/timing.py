"""Timestamps: the sample rate that they give, and the rule for uneven ones."""

import math

import numpy as np

from prs_edge.errors import InputError
from prs_edge.options.reading import SECONDS
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.readers.contents import Clock, check_loadable, counted
from prs_edge.types import Array

# An interval is uneven if it is off by half a period or more. Jitter is few of those, and no gap.
_JITTER_SHARE = 0.01
_GAP_PERIODS = 5
_DATES = (36_526, 73_051)  # the years 2000 to 2099, in a spreadsheet's days
_LATEST_UNIX_S = 5e9
MOST_FILLED = 10  # times as many rows as were recorded
_MOST_MISSING = 0.25  # of the time, beyond which the usual interval no longer gives the rate
GAP_RULES = (
    "--gaps split (cut it into its even stretches), --gaps longest (keep the longest of them), "
    "--gaps coast (take what is missing as lost pilots), --gaps hold (repeat the last sample) or "
    "--gaps join (take the rest as evenly spaced)"
)


class UnevenTimingError(InputError):
    """Timestamps that need --gaps."""


def same_rate(first_hz: float, second_hz: float) -> bool:
    """Whether two sample rates are within the 1 % that clocks and rounding explain."""
    return math.isclose(first_hz, second_hz, rel_tol=0.01)


def is_clock(column: Array) -> bool:
    """Whether a column with no telling name counts time, up or down, and cannot be a channel.

    A slow fade also rises for a while, but in steps that change smoothly. A clock's steps are
    equal, or jitter from one to the next.
    """
    with np.errstate(all="ignore"):
        if len(column) < 4 or not np.isfinite(column).all() or column.imag.any():
            return False
        steps = np.diff(column.real.astype(float))
        steps = steps if steps.sum() > 0 else -steps
        usual = np.median(steps)
        if usual > 0 and np.mean(np.abs(steps - usual) <= 1e-3 * usual) >= 0.75:
            return True
        bends = np.diff(steps)
        rough = np.mean(bends[1:] * bends[:-1] < 0) > 0.25
        return bool(len(column) >= 16 and np.mean(steps >= 0) >= 0.99 and rough)


def stated_clock(ticks: Array, label: str, unit: str | None, reading: FileReading) -> Clock:
    """The clock in a column or variable. `unit` is a key of SECONDS, `count`, or None if unsaid."""
    if not np.isfinite(ticks).all():
        raise InputError(
            f"{label} is the time, and has none at row {np.argmin(np.isfinite(ticks)):,}: "
            "fill it in, or give --time-column none"
        )
    unit = reading.options.time_unit or unit
    lacks_unit = unit is None and (ticks != np.round(ticks)).any()  # a count has no fractions
    may_be_days = _DATES[0] < ticks[0] < _DATES[1]
    if lacks_unit and not (may_be_days or ticks[0] > _LATEST_UNIX_S):
        unit = "s"
        reading.note(f"{label} is the time, taken to be in seconds. Use --time-unit to change it.")
    elif lacks_unit and may_be_days:
        finding = f"{label} may be a spreadsheet's days or seconds, so it gives no sample rate"
        reading.weigh(finding, "Give --time-unit days or --time-unit s")
    elif unit in SECONDS:
        reading.note(f"{label} is the time, in {unit}.")
    else:
        reading.note(f"{label} counts samples or time. Use --time-unit to give it a unit.")
    ticks = ticks.astype(np.int64 if ticks.dtype.kind in "iu" else float)
    return Clock(ticks, SECONDS.get(unit or ""))


def skipping_clock(samples: int, skips: dict[int, int], rate_hz: float | None) -> Clock | None:
    """Times in samples, if any were skipped. `skips` says how many, by the row that follows."""
    if not skips:
        return None
    check_loadable("the clock of its samples", (samples,), 8)
    steps = np.ones(samples, np.int64)
    steps[list(skips)] += list(skips.values())
    return Clock(np.cumsum(steps), 1 / rate_hz if rate_hz else None)


def even_timing(
    clock: Clock, rate_hz: float | None, gaps: str | None, reading: FileReading
) -> tuple[list[Array] | None, float | None]:
    """Apply the rule for uneven timing. With hold and coast, `rate_hz` sets the grid.

    Gives the rows of each sequence, unless all stay as they are, and their rate if the clock has a
    unit. A row that comes twice in succession stands in for a sample that is missing.
    """
    ticks = (clock.ticks - clock.ticks[0]).astype(float)
    steps = np.diff(ticks)
    if not len(steps):
        return None, None
    period = _period(steps)
    uneven = np.abs(steps - period) >= abs(period) / 2
    are_few = uneven.sum() <= max(1, _JITTER_SHARE * len(steps))
    is_jitter = are_few and steps.min() >= 0
    if period > 0 and not uneven.any():
        if np.ptp(steps) > 0.02 * period:
            reading.note(f"Samples are {_spread(steps, clock)} apart, and were taken as even.")
        return None, _rate(period, steps, clock)
    mean = float(np.mean(steps[steps >= 0])) if period > 0 else 0.0
    in_bursts = period > 0 and not are_few and _in_bursts(steps, period)
    finding = _bursts(steps, mean, clock) if in_bursts else _finding(steps, uneven, period, clock)
    if gaps is None and period > 0 and is_jitter and steps.max() <= _GAP_PERIODS * period:
        reading.note(
            f"Timing has jitter: {finding}. The samples were taken as evenly spaced, with none "
            "added or dropped (--gaps hold puts them on an even grid)."
        )
        return None, _rate(period, steps[~uneven], clock)
    if gaps == "join" and in_bursts:
        reading.weigh(
            f"timing is far from even: {finding}. The rows were taken as evenly spaced at the "
            "mean rate, so no horizon is a fixed time",
            "--gaps split keeps the even stretches",
        )
        return None, _rate(mean, steps[steps >= 0], clock, most_error=0.01)
    if gaps == "join":
        reading.note(f"Timing is uneven: {finding}. The samples were taken as evenly spaced.")
        return None, _rate(period if period > 0 else steps.mean(), steps[~uneven], clock)
    if period <= 0:
        cure = "Give --gaps join to take the rows as they come"
        if period < 0:
            cure = "Its newest row comes first: save the rows in the order of time"
        raise UnevenTimingError(f"its timing is out of order: {finding}. {cure}")
    if gaps in ("longest", "split"):
        stretches = np.split(np.arange(len(ticks)), np.flatnonzero(uneven) + 1)
        action = f"Cut it into {len(stretches):,} even stretches"
        if gaps == "longest":
            stretches = [rows := max(stretches, key=len)]
            action = f"Kept rows {rows[0]:,} to {rows[-1]:,}, which are even"
        reading.note(f"Timing is uneven: {finding}. {action}.")
        return stretches, _rate(period, steps[~uneven], clock)
    if steps.min() < 0:
        raise UnevenTimingError(
            f"its timing is out of order: {finding}. Give --gaps split (cut it there), --gaps "
            "longest (keep the longest even stretch) or --gaps join (take the rows as they come)"
        )
    if gaps is None:
        raise UnevenTimingError(f"its timing is uneven: {finding}. Give {GAP_RULES}")
    rate_hz = rate_hz or _rate(period, steps[~uneven], clock)
    rows = _held(ticks, 1 / (rate_hz * clock.tick_s) if rate_hz and clock.tick_s else period)
    used = len(np.unique(rows))
    filling = "repeat the sample before, which flatters any forecast"
    note = (
        f"Timing is uneven: {finding}. On an even grid, {len(rows) - used:,} of the rows "
        f"{filling if gaps == 'hold' else 'are lost pilots'}, and {len(ticks) - used:,} samples "
        "were dropped."
    )
    is_in_doubt = gaps == "hold" and used < (1 - _MOST_MISSING) * len(rows)
    (reading.warnings if is_in_doubt else reading.notes).append(note)
    return [rows], rate_hz if clock.tick_s else None


def _period(steps: Array) -> float:
    """The mean of the steps near the median, which alone would keep the rounding of the stamps."""
    median = np.quantile(steps, 0.5, method="lower")
    return float(steps[np.abs(steps - median) <= abs(median) / 2].mean())


def _rate(period: float, steps: Array, clock: Clock, most_error: float = 1.0) -> float | None:
    """The roundest rate that the timestamps cannot tell from the measured one."""
    if clock.tick_s is None or period <= 0:
        return None
    rate = 1 / (period * clock.tick_s)
    error = max(1e-7, steps.std() / period / len(steps) ** 0.5) if len(steps) else 0.0
    error = min(error, most_error)
    rounded = (float(f"{rate:.{digits}g}") for digits in range(1, 18))
    return next((near for near in rounded if abs(near - rate) <= error * rate), rate)


def _held(ticks: Array, period: float) -> Array:
    """For each point of an even grid, the latest row up to half a period past it."""
    points = ticks[-1] / period + 1
    if points > MOST_FILLED * len(ticks):
        raise InputError(
            f"an even grid would have {points:,.0f} rows for its {len(ticks):,} samples: "
            "give --gaps longest, or a lower --sample-rate"
        )
    return np.searchsorted(ticks, (np.arange(round(points)) + 0.5) * period) - 1


def _finding(steps: Array, uneven: Array, period: float, clock: Clock) -> str:
    if steps.min() < 0:
        return f"time goes back at row {np.argmax(steps < 0) + 1:,}"
    if period <= 0:
        return f"{np.sum(steps == 0):,} of {len(steps) + 1:,} rows have the time of the row before"
    return (
        f"{uneven.sum():,} of {counted(len(steps), 'interval')} are half a period or more off the "
        f"usual {_duration(period, clock)}; they run from {_spread(steps, clock)}, the longest "
        f"before row {np.argmax(steps) + 1:,}"
    )


def _in_bursts(steps: Array, period: float) -> bool:
    """Whether the usual interval is far from the mean one, even without the few longest pauses."""
    forward = np.sort(steps[steps >= 0])
    mean = forward[: len(forward) - max(1, int(_JITTER_SHARE * len(forward)) // 2)].mean()
    return not (1 - _MOST_MISSING) * mean < period < 1.5 * mean


def _bursts(steps: Array, mean: float, clock: Clock) -> str:
    pace = f"{1 / (mean * clock.tick_s):.4g} samples a second" if clock.tick_s else "one sample"
    pace += "" if clock.tick_s else f" in {mean:.4g} ticks"
    longest = _duration(steps.max(), clock)
    return f"it has {pace} on average, in bursts with pauses of up to {longest}"


def _spread(steps: Array, clock: Clock) -> str:
    return f"{_duration(steps.min(), clock)} to {_duration(steps.max(), clock)}"


def _duration(ticks: float, clock: Clock) -> str:
    if clock.tick_s is None:
        return f"{ticks:.4g}"
    seconds = ticks * clock.tick_s
    return f"{seconds * 1e3:.4g} ms" if seconds < 1 else f"{seconds:.4g} s"
