"""Charts as plots and as CSV: simulation as markers with intervals, theory as lines."""

import csv
import io
from collections.abc import Mapping
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from prs_edge.evaluation.charts import Entry, capacity_panel, chart, outage_panel
from prs_edge.report.blocks import Plot
from prs_edge.report.colours import Look, looks
from prs_edge.report.figures import legend, literal, panels
from prs_edge.types import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LABELS = {
    "perfect": "Perfect CSI",
    "ors": "ORS",
    "ostc": "OSTC",
    "prs": "PRS",
    "wiener": "Wiener filter",
    "direct": "Direct link",
}
_LONGEST_NAME = 24
_CAPTIONS = {
    "theory": " Solid lines are theory; for a predictor, at its measured correlation.",
    "seen": " Faint lines are the share of test frames that were lost, which promises nothing.",
}


def entries(result: Result, names: Mapping[str, str] | None = None) -> list[Entry]:
    """The schemes in `names`, each under its label, or else all of them."""
    labels = LABELS | predictor_labels(result)
    names = names or {name: labels.get(name, name) for name in result["schemes"]}
    return [(label, result, name) for name, label in names.items()]


def predictor_labels(result: Result) -> dict[str, str]:
    """If there are several predictors, a number for each and the end of its name."""
    names = {key: one["name"] for key, one in result.get("predictors", {}).items()}
    if len(names) < 2:
        return {}
    paths, labels = [PurePath(name).parts for name in names.values()], {}
    while all(len(parts) > 1 and parts[0] == paths[0][0] for parts in paths):
        paths = [parts[1:] for parts in paths]
    for number, (key, parts) in enumerate(zip(names, paths, strict=True), 1):
        ends = (str(PurePath(*parts[first:])) for first in range(len(parts)))
        own = next((x for x in ends if len(x) <= _LONGEST_NAME), f"…{names[key][-_LONGEST_NAME:]}")
        labels[key] = f"PRS {number}, {own}"
    return labels


def curve_chart(result: Result, names: Mapping[str, str] | None = None) -> Result:
    """Outage beside capacity, for a result of `compare` or `compare_recorded`."""
    outage, capacity = (make("", entries(result, names)) for make in (outage_panel, capacity_panel))
    kinds = {series["line"]["kind"] for series in outage["series"] if "line" in series}
    caption = "Markers are simulated, with 95 % intervals, and end where the data does."
    return chart("simulate", caption + "".join(_CAPTIONS[kind] for kind in kinds), outage, capacity)


def chart_plot(data: Result) -> Plot:
    """A chart's panels side by side, over one legend. A label has one style throughout."""
    shown = [panel for panel in data["panels"] if _has_points(panel)] or data["panels"][:1]
    styles = looks(series["label"] for panel in shown for series in panel["series"])

    def draw(figure: "Figure") -> None:
        drawn = list(zip(panels(figure, len(shown)), shown, strict=True))
        for axes, panel in drawn:
            _draw_panel(axes, panel, styles)
        legend(figure, [axes for axes, panel in drawn if len(panel["series"]) > 1])

    return Plot(data["caption"], draw, (9.0 if len(shown) < 3 else 10.5, 4.0), len(shown))


def chart_csv(data: Result) -> str:
    """A row for each point."""
    header = ["panel", "series", "kind", "x_label", "x", "y_label", "y", "low", "high"]
    rows = []
    for panel in data["panels"]:
        for series in panel["series"]:
            for part in filter(None, (series if "x" in series else None, series.get("line"))):
                start = panel["title"], series["label"], part.get("kind", "measured")
                ends = (part.get(end) or [None] * len(part["x"]) for end in ("low", "high"))
                for x, *rest in zip(part["x"], part["y"], *ends, strict=True):
                    rows.append([*start, panel["x_label"], x, panel["y_label"], *rest])
    return csv_text(header, rows)


def csv_text(header: list[str], rows: list[list[object]]) -> str:
    """A table as CSV. It starts with our name, which marks the file as ours."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return f"prs-edge {text.getvalue()}"


def _has_points(panel: Result) -> bool:
    parts = (part for series in panel["series"] for part in (series, series.get("line") or {}))
    return any(y is not None for part in parts for y in part.get("y", ()))


def _draw_panel(axes: "Axes", panel: Result, styles: dict[str, Look]) -> None:
    for series in panel["series"]:
        colour, marker = styles[series["label"]]
        label, line = literal(series["label"]), series.get("line")
        if "x" in series:
            y, low, high = (np.array(series[key], float) for key in ("y", "low", "high"))
            axes.errorbar(
                series["x"],
                y,
                np.abs([y - low, high - y]) if len(low) else None,
                fmt=marker + ("" if line else ":"),
                color=colour,
                markerfacecolor="none",
                linewidth=1,
                label=label,
            )
        if line:
            axes.plot(
                line["x"],
                line["y"],
                color=colour,
                linewidth=1.1,
                marker="." if len(line["x"]) == 1 else "",
                alpha=0.45 if line["kind"] == "seen" else 1,
                label=None if "x" in series else label,
            )
    axes.set(title=panel["title"], xlabel=panel["x_label"], ylabel=panel["y_label"])
    if "log_from" in panel:
        axes.set_ylim(panel["log_from"], 1.5)
        axes.set_yscale("log")
    if panel["y_label"] == "Relays":
        axes.locator_params("y", integer=True)
    for level in panel.get("levels", ()):
        axes.axhline(level, color="#888888", linewidth=0.8, linestyle="--")
