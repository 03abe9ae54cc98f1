"""A claim of the paper beside what we measured, and the verdict that follows."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from prs_edge.evaluation.charts import ENDS
from prs_edge.experiments.evaluations import Effort, Evaluation
from prs_edge.relay.monte_carlo.tally import NOT_ENOUGH
from prs_edge.types import Result

REPRODUCED, DIFFERS, IMPRECISE = "reproduced", "differs", "not stated precisely enough"
Results = Mapping[Any, Result]


@dataclass(frozen=True)
class Findings:
    claims: list[Result] = field(default_factory=list)
    charts: list[Result] = field(default_factory=list)
    tables: list[Result] = field(default_factory=list)


@dataclass(frozen=True)
class Procedure:
    """How an experiment is done. `findings` gets the results of `evaluations` under their keys."""

    title: str
    evaluations: Callable[[Effort], Mapping[Hashable, Evaluation]]
    findings: Callable[[Results], Findings]


class Measured(NamedTuple):
    """A value and the ends of its 95 % interval. All are NaN if it was not resolved."""

    value: float
    low: float
    high: float

    def __sub__(self, other: "Measured") -> "Measured":
        """The difference, with the errors taken as independent."""
        value = self.value - other.value
        below = math.hypot(self.value - self.low, other.high - other.value)
        above = math.hypot(self.high - self.value, other.value - other.low)
        return Measured(value, value - below, value + above)

    def __str__(self) -> str:
        if math.isnan(self.value):
            return NOT_ENOUGH
        half = (self.high - self.low) / 2
        if not half:
            return f"{self.value:,.6g}" if self.value >= 1000 else f"{self.value:.4g}"
        places = min(max(1, -math.floor(math.log10(half))), 4)
        return f"{self.value:z.{places}f} ± {max(half, 10**-places):.{places}f}"


def exact(value: float) -> Measured:
    return Measured(value, value, value)


def needed_db(result: Result, scheme: str) -> Measured:
    """The SNR that a scheme needs for the target outage."""
    values = result["schemes"][scheme]
    if values["required_snr_db"] is None:
        return exact(math.nan)
    return Measured(values["required_snr_db"], *values["required_snr_interval_db"])


def gap_db(result: Result, worse: str, better: str) -> Measured:
    """How much more SNR one scheme needs than another."""
    return needed_db(result, worse) - needed_db(result, better)


def at_snr(result: Result, scheme: str, quantity: str, snr_db: float) -> Measured:
    """A scheme's `outage` or `capacity` at one of the result's SNRs."""
    values, index = result["schemes"][scheme], result["snr_db"].index(snr_db)
    found = (values[quantity + end][index] for end in ENDS)
    return Measured(*(math.nan if value is None else value for value in found))


def near(value: float, tolerance: float) -> tuple[float, float]:
    return value - tolerance, value + tolerance


def at_least(value: float) -> tuple[float, float]:
    return value, math.inf


def at_most(value: float) -> tuple[float, float]:
    return -math.inf, value


def claim(
    text: str,
    paper: str,
    accepted: tuple[float, float] | None,
    measured: Measured | Mapping[str, Measured],
    predictor: str | None = None,
) -> Result:
    """`paper` is its value or its words, and `accepted` the range that we take them to mean.

    Where the paper leaves a setting open, `measured` holds a value for each reading of it. If they
    disagree, or no range can be given, the claim is not stated precisely enough. `close` says that
    an interval reaches across an end of the range.
    """
    readings = {"": measured} if isinstance(measured, Measured) else measured
    low, high = accepted or (-math.inf, math.inf)
    inside = {low <= found.value <= high for found in readings.values()}
    if any(math.isnan(found.value) for found in readings.values()):
        verdict = NOT_ENOUGH
    elif accepted is None or len(inside) > 1:
        verdict = IMPRECISE
    else:
        verdict = REPRODUCED if inside.pop() else DIFFERS
    return {
        "claim": text,
        "predictor": predictor,
        "paper": paper,
        "accepted": accepted and [_finite(low), _finite(high)],
        "ours": [
            {"reading": name, **{k: _finite(v) for k, v in found._asdict().items()}}
            for name, found in readings.items()
        ],
        "ours_text": "; ".join(f"{found} {name}".strip() for name, found in readings.items()),
        "verdict": verdict,
        "close": any(m.low < end < m.high for m in readings.values() for end in (low, high)),
    }


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
