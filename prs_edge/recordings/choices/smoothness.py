"""What the samples of a bare array show of its axes: a channel changes smoothly along time."""

import math

import numpy as np

from prs_edge.recordings.evidence import TONE_COUNTS, FileReading, correlation, depth_of_fading
from prs_edge.recordings.readers.encoding import is_pair, to_csi
from prs_edge.types import Array

_MOST_ROWS, _MOST_VALUES = 1024, 1 << 17
_LEAST_ROWS, LEAST_STEPS, _LONG = 32, 8, 20
_LAGS = (1, 2, 3)  # in fast fading, the correlation at any one lag may pass through zero
_UNRELATED, _SMOOTH, _FADING = 0.12, 0.5, 0.3


def weigh_axes(
    numbers: Array, chosen: int, values: str | None, is_likely: bool, reading: FileReading
) -> int | None:
    """Objections to `chosen` as time. `is_likely` if more than its length speaks for that axis.

    If `numbers`, read as `values` says, is a batch of sequences along it, this gives their time.
    """
    shape, length = numbers.shape, numbers.shape[chosen]
    others = [at for at, size in enumerate(shape) if at != chosen and size >= LEAST_STEPS]
    csi = _corner(numbers, chosen, values) if others else None
    if csi is None:
        return None
    with np.errstate(all="ignore"):
        smooth = [at for at in others if _is_smooth(csi, at, chosen)]
        rows = np.moveaxis(csi, chosen, 0)
        is_unrelated = _is_unrelated(rows)
        fades = np.median(depth_of_fading(np.abs(rows))) > _FADING
    steps = [at for at in smooth if fades or shape[at] not in TONE_COUNTS]
    if is_unrelated and steps:
        is_batch = fades and _is_batch(shape, chosen, smooth)
        time = min(steps, key=lambda at: shape[at] in TONE_COUNTS)
        finding = f"samples are unrelated along axis {chosen}, and smooth along axis {time}"
        if is_batch:
            finding += f", so it was read as {length:,} sequences of {shape[time]:,} steps"
        reading.weigh(
            finding,
            f"If axis {time} is time, give --sequence-axis {chosen} --time-axis {time}. If it "
            f"is subcarriers or antennas, give --time-axis {chosen}",
        )
        return time if is_batch else None
    if not is_likely and (rivals := [at for at in smooth if _is_rival(shape, at, chosen)]):
        reading.weigh(
            f"axis {chosen} was taken as time only because it is the longest ({length:,}), and "
            f"axis {rivals[0]} ({shape[rivals[0]]:,}) could be time as well",
            "Say which with --time-axis",
        )
    return None


def _is_smooth(csi: Array, axis: int, chosen: int) -> bool:
    """Whether neighbours along `axis` are alike, as samples or as magnitudes."""
    # Without what is steady along `chosen`: a subcarrier's own level is smooth as well.
    varying = [part - part.mean(axis=chosen, keepdims=True) for part in (csi, np.abs(csi))]
    return max(_likeness(part, axis) for part in varying) > _SMOOTH


def _is_unrelated(rows: Array) -> bool:
    means = (np.mean(correlation(part, lag)) for part in (rows, abs(rows)) for lag in _LAGS)
    return len(rows) >= _LEAST_ROWS and max(map(abs, means)) < _UNRELATED + len(rows) ** -0.5


def _is_batch(shape: tuple[int, ...], chosen: int, smooth: list[int]) -> bool:
    """Whether the first smooth axis is the time of sequences, as in (batch, time, antennas).

    With two axes, or a usual number of subcarriers, it may as well be unrelated packets.
    """
    is_plain = len(smooth) == 1 or (chosen, smooth[0]) == (0, 1)
    return is_plain and len(shape) > 2 and shape[smooth[0]] not in TONE_COUNTS


def _is_rival(shape: tuple[int, ...], axis: int, chosen: int) -> bool:
    size, longest = shape[axis], shape[chosen]
    if (size in TONE_COUNTS) != (longest in TONE_COUNTS):
        is_clip = axis < chosen and longest <= 256  # a few packets, with time first
        return (size >= _LONG or is_clip) and longest in TONE_COUNTS
    return size >= _LONG and 4 * size >= longest


def _corner(numbers: Array, chosen: int, values: str | None) -> Array | None:
    """CSI from the start of each axis, with as many axes. None if it cannot be told yet."""
    sizes = [min(size, _MOST_ROWS if at == chosen else 64) for at, size in enumerate(numbers.shape)]
    while math.prod(sizes) > _MOST_VALUES and max(sizes) > LEAST_STEPS:
        widest = max(range(len(sizes)), key=lambda at: sizes[at] / (16 if at == chosen else 1))
        sizes[widest] //= 2
    parts = [np.asarray(numbers[tuple(map(slice, sizes))])]
    if np.iscomplexobj(numbers):
        values = None
    elif is_pair(values):
        twos = [at for at, size in enumerate(numbers.shape) if size == 2]
        axis = max(twos, default=numbers.ndim - 1)
        if axis == chosen or sizes[axis] < 2:
            return None
        parts = [parts[0].take(range(half, sizes[axis] // 2 * 2, 2), axis) for half in (0, 1)]
    csi = to_csi(values, parts)
    if sizes[chosen] <= max(_LAGS):
        return None
    return np.where(np.isfinite(csi), csi, 0).astype(np.result_type(csi, float))


def _likeness(series: Array, axis: int) -> float:
    """The correlation of neighbours along `axis`, over all of them."""
    along = np.moveaxis(series, axis, 0)
    return float(abs(np.vdot(along[:-1], along[1:])) / np.linalg.norm(along[1:]) ** 2)
