"""What the samples of a bare array show of its axes: a channel changes smoothly along time."""

import math
from dataclasses import dataclass

import numpy as np

from prs_edge.recordings.evidence import TONE_COUNTS, Reading, correlation, depth_of_fading
from prs_edge.recordings.readers.encoding import is_pair, to_csi
from prs_edge.types import Array

_MOST_ROWS, _MOST_VALUES = 1024, 1 << 17
_LEAST_ROWS, LEAST_STEPS, _LONG = 32, 8, 20
_LAGS = (1, 2, 3)  # in fast fading, the correlation at any one lag may pass through zero
_UNRELATED, _SMOOTH, _FADING = 0.12, 0.5, 0.3


@dataclass(frozen=True)
class Axes:
    """An array of `shape`, in which `chosen` is the likeliest axis for time by its length.

    `smooth` lists the other axes along which neighbours are alike. `is_unrelated` says that along
    `chosen` they are not, and `fades` that the magnitudes vary widely along it.
    """

    shape: tuple[int, ...]
    chosen: int
    smooth: tuple[int, ...] = ()
    is_unrelated: bool = False
    fades: bool = False

    @classmethod
    def of(cls, numbers: Array, chosen: int, values: str | None) -> "Axes":
        """Measured on a corner of `numbers`, which `values` says how to read."""
        shape = numbers.shape
        others = [at for at, size in enumerate(shape) if at != chosen and size >= LEAST_STEPS]
        csi = _corner(numbers, chosen, values) if others else None
        if csi is None:
            return cls(shape, chosen)
        with np.errstate(all="ignore"):
            rows = np.moveaxis(csi, chosen, 0)
            series = (csi, np.abs(csi))
            # Without what is steady along `chosen`: a subcarrier's own level is smooth as well.
            varying = [part - part.mean(axis=chosen, keepdims=True) for part in series]
            smooth = [at for at in others if max(_likeness(v, at) for v in varying) > _SMOOTH]
            likeness = max(
                abs(np.mean(correlation(part, lag))) for part in (rows, abs(rows)) for lag in _LAGS
            )
            is_unrelated = len(rows) >= _LEAST_ROWS and likeness < _UNRELATED + len(rows) ** -0.5
            fades = np.median(depth_of_fading(np.abs(rows))) > _FADING
        return cls(shape, chosen, tuple(smooth), bool(is_unrelated), bool(fades))

    @property
    def time_of_batch(self) -> int | None:
        """The axis of time, if this is a batch of sequences such as (batch, time, antennas).

        With two axes, or a usual number of subcarriers, it may as well be unrelated packets.
        """
        if not (self.is_unrelated and self.fades and self.smooth and len(self.shape) > 2):
            return None
        time = self.smooth[0]
        is_plain = len(self.smooth) == 1 or (self.chosen, time) == (0, 1)
        return time if is_plain and self.shape[time] not in TONE_COUNTS else None

    def weigh(self, reading: Reading, is_likely: bool) -> None:
        """Objections to the chosen axis. `is_likely` if more than its length speaks for it."""
        chosen, length = self.chosen, self.shape[self.chosen]
        steps = [at for at in self.smooth if self.fades or self.shape[at] not in TONE_COUNTS]
        if self.is_unrelated and steps:
            time = min(steps, key=lambda at: self.shape[at] in TONE_COUNTS)
            time = time if self.time_of_batch is None else self.time_of_batch
            finding = f"samples are unrelated along axis {chosen}, and smooth along axis {time}"
            if self.time_of_batch is not None:
                finding += f", so it was read as {length:,} sequences of {self.shape[time]:,} steps"
            reading.weigh(
                finding,
                f"If axis {time} is time, give --sequence-axis {chosen} --time-axis {time}. If it "
                f"is subcarriers or antennas, give --time-axis {chosen}",
            )
        elif not is_likely and (rivals := [at for at in self.smooth if self._is_rival(at)]):
            reading.weigh(
                f"axis {chosen} was taken as time only because it is the longest ({length:,}), and "
                f"axis {rivals[0]} ({self.shape[rivals[0]]:,}) could be time as well",
                "Say which with --time-axis",
            )

    def _is_rival(self, axis: int) -> bool:
        size, longest = self.shape[axis], self.shape[self.chosen]
        if (size in TONE_COUNTS) != (longest in TONE_COUNTS):
            is_clip = axis < self.chosen and longest <= 256  # a few packets, with time first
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
    elif is_pair(values or ""):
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
