"""Curves as plain data, from which plots and CSV files are both made.

A chart is a row of panels, and a panel holds series: markers with intervals, a line, or both.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from prs_edge.relay.theory.coverage import theory_of
from prs_edge.types import Result

SNR_LABEL = "Total SNR (dB)"
OUTAGE_LABEL, CAPACITY_LABEL = "Outage probability", "Capacity (bit/s/Hz)"
ENDS = ("", "_low", "_high")  # of the keys of a quantity and of its interval
_LINE_POINTS = 41
_DECADES_UNDER_TARGET = 2

Values = Sequence[float | None]
Entry = tuple[str, Result, str]  # a label, a simulation's result, and one of its schemes


def markers(label: str, x: Values, y: Values, low: Values = (), high: Values = ()) -> Result:
    """A series of measured points, with the ends of their intervals if they have any."""
    return {"label": label, "x": list(x), "y": list(y), "low": list(low), "high": list(high)}


def line(label: str, x: Values, y: Values, kind: str = "theory") -> Result:
    """A series that is a line alone. To put one under markers, join the two with `|`."""
    return {"label": label, "line": {"x": list(x), "y": list(y), "kind": kind}}


def panel(title: str, x_label: str, y_label: str, series: Iterable[Result]) -> Result:
    """Axes. Add `log_from` for a logarithmic y from there up, and `levels` for dashed lines."""
    return {"title": title, "x_label": x_label, "y_label": y_label, "series": list(series)}


def chart(name: str, caption: str, *panels: Result) -> Result:
    return {"name": name, "caption": caption, "panels": list(panels)}


def outage_panel(title: str, entries: Sequence[Entry]) -> Result:
    target = entries[0][1]["scenario"]["outage"]
    lowest = min(r["schemes"][name]["lowest_resolved_outage"] or 1.0 for _, r, name in entries)
    bottom = max(min(lowest, target) / 2, target / 10**_DECADES_UNDER_TARGET)
    series = (_series(*entry, "outage") for entry in entries)
    return panel(title, SNR_LABEL, OUTAGE_LABEL, series) | {"log_from": bottom, "levels": [target]}


def capacity_panel(title: str, entries: Sequence[Entry]) -> Result:
    return panel(title, SNR_LABEL, CAPACITY_LABEL, (_series(*e, "capacity") for e in entries))


def _series(label: str, result: Result, scheme: str, quantity: str) -> Result:
    values, snr_db = result["schemes"][scheme], result["snr_db"]
    series = markers(label, snr_db, *(values[quantity + end] for end in ENDS))
    if seen := values.get(f"{quantity}_seen"):
        return series | line(label, snr_db, seen, "seen")
    if theory := theory_of(result, scheme):
        x = np.unique(np.linspace(min(snr_db), max(snr_db), _LINE_POINTS)).tolist()
        return series | line(label, x, list(map(getattr(theory, quantity), x)))
    return series
