"""Means and 95 % intervals from independent replicates, in constant memory.

Frames within a replicate may be as correlated as they like.
"""

from base64 import b64decode, b64encode
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from prs_edge.relay import grid
from prs_edge.relay.network.scenario import Scenario
from prs_edge.results import SchemeScores
from prs_edge.types import Array

NOT_ENOUGH = "not enough data"
_WIDEST_ERROR = 0.25  # a standard error over this share of the outage: under 16 effective events


@dataclass
class Tally:
    """For each named quantity, the sum of its replicates and of their squares."""

    count: int = 0
    sums: dict[str, Array] = field(default_factory=dict)

    def add(self, replicate: Mapping[str, ArrayLike]) -> None:
        self.count += 1
        for name, value in replicate.items():
            value = np.asarray(value, float)
            self.sums[name] = self.sums.get(name, 0) + np.array([value, value**2])

    def to_json(self) -> list[Any]:
        """The count, and each array's shape and bytes: digits would be slow to write and read."""
        packed = {
            name: [sums.shape, b64encode(sums.astype("<f8").tobytes()).decode()]
            for name, sums in self.sums.items()
        }
        return [self.count, packed]

    @classmethod
    def merged(cls, parts: Iterable[list[Any]]) -> "Tally":
        """One tally from several `to_json`."""
        whole = cls()
        for count, sums in parts:
            whole.count += count
            for name, (shape, text) in sums.items():
                values = np.frombuffer(b64decode(text), "<f8").reshape(shape)
                whole.sums[name] = whole.sums.get(name, 0) + values
        return whole

    @property
    def student(self) -> float:
        """Standard errors either side of a mean that make a 95 % interval."""
        return float(special.stdtrit(self.count - 1, 0.975))

    def estimate(self, name: str) -> tuple[Array, Array]:
        """The mean and its standard error."""
        mean, square = self.sums[name] / self.count
        return mean, np.sqrt(np.maximum(square - mean**2, 0) / (self.count - 1))

    def around(self, value: float, name: str) -> list[float]:
        """The ends of an interval about `value` that is as wide as that of a quantity."""
        margin = self.student * float(self.estimate(name)[1])
        return [value - margin, value + margin]

    def interval(self, name: str) -> tuple[Array, Array, Array]:
        """The mean, and the ends of its interval, of a quantity that is never negative."""
        mean, error = self.estimate(name)
        return mean, np.maximum(mean - self.student * error, 0), mean + self.student * error


def summary(tally: Tally, scenario: Scenario, frames: int, floor: float) -> SchemeScores:
    """One scheme's result. No outage under `floor` is claimed."""
    outage, low, high = _resolved_outage(tally, frames, floor)
    snr_db, interval_db, reason = _required(outage, low, high, scenario.outage)
    points, capacities = grid.nearest(scenario.snr_db), tally.interval("capacity")
    result: SchemeScores = {
        "required_snr_db": snr_db,
        "required_snr_interval_db": interval_db,
        "reason": reason,
        "lowest_resolved_outage": None if np.isnan(outage[0]) else float(np.nanmin(outage)),
        "outage": plain(outage[points]),
        "outage_low": plain(low[points]),
        "outage_high": plain(high[points]),
        "capacity": capacities[0].tolist(),
        "capacity_low": capacities[1].tolist(),
        "capacity_high": capacities[2].tolist(),
    }
    for name in ("collisions", "terminations", "time_lost"):
        if name in tally.sums:
            result[name] = tally.estimate(name)[0].tolist()
    if "correlation" in tally.sums:
        correlation, *ends = (min(float(value), 1.0) for value in tally.interval("correlation"))
        result["correlation"], result["correlation_interval"] = correlation, ends
        result["nmse_db"] = float(tally.estimate("nmse_db")[0])
        result["nmse_interval_db"] = tally.around(result["nmse_db"], "nmse_db")
    if "below_bound" in tally.sums:
        result["below_bound"] = float(tally.estimate("below_bound")[0])
    if "uncentred" in tally.sums:
        result["uncentred_correlation"] = list(map(float, tally.interval("uncentred")))
    return result


def _resolved_outage(tally: Tally, frames: int, floor: float) -> tuple[Array, Array, Array]:
    """Outage and its interval over the grid, and NaN from the first SNR that is not resolved.

    Beyond that SNR an error can look small only because the events that matter were never seen.
    """
    mean, error = tally.estimate("outage")
    resolved = np.logical_and.accumulate((mean > floor) & (error <= _WIDEST_ERROR * mean))
    mean = np.where(resolved, np.minimum(mean, 1), np.nan)
    factor = np.exp(tally.student * error / mean)
    unseen = 3 / frames  # the 95 % bound on the share of good frames, if none was seen
    high = mean * factor + floor / 4  # allows for one bad frame that was not seen
    return mean, np.minimum(mean / factor, max(1 - unseen, 0)), np.minimum(high, 1)


def _required(
    outage: Array, low: Array, high: Array, level: float
) -> tuple[float | None, list[float] | None, str | None]:
    """The SNR in dB that `level` needs and its interval, or else the reason why it is not known."""
    snr_db, least_db, most_db = (grid.crossing(curve, level) for curve in (outage, low, high))
    if snr_db is not None and least_db is not None and most_db is not None:
        return snr_db, [least_db, most_db], None
    if outage[-1] > level:
        return None, None, f"not reached by {grid.HIGHEST_DB} dB"
    if outage[0] <= level:
        return None, None, f"already reached at {grid.LOWEST_DB} dB"
    return None, None, NOT_ENOUGH


def plain(values: Array) -> list[float | None]:
    """A list for JSON, with None for NaN."""
    return [None if np.isnan(value) else float(value) for value in values]
