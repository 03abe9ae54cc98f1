"""Cycles against size, and the largest predictor that fits."""

from functools import partial
from typing import TYPE_CHECKING

from prs_edge.report.blocks import Block, Plot, Table, Text
from prs_edge.report.figures import legend, literal, log_x, panels
from prs_edge.report.words import percent
from prs_edge.types import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ACROSS = 3


def view(result: Result) -> list[Block]:
    if not any(device["sizing"]["curves"] for device in result["devices"].values()):
        return []
    rows = [
        [name, *_largest(device), device["label"]] for name, device in result["devices"].items()
    ]
    header = ["Device", "Largest", "Parameters", "Cycles", "Largest size by depth", "Label"]
    return [
        Text(f"The largest of this kind that stays within {percent(result['budget'])} of a core."),
        Table(header, rows),
        Plot(
            "Estimated cycles a step against size. The dashed line is the budget, and the star is "
            "this predictor.",
            partial(_draw, result),
            (9.0, 0.8 + 3.0 * -(-len(rows) // _ACROSS)),
            len(rows),
        ),
    ]


def _largest(device: Result) -> list[str]:
    sizing = device["sizing"]
    if (best := sizing["largest"]) is None:
        return ["none fits", "–", "–", "–"]
    by_depth = [f"{c['depth']} × {c['largest']['size']}" for c in sizing["curves"] if c["largest"]]
    return [
        best["layers"] + (f", {best['taps']} taps" if sizing["grows"] == "taps" else ""),
        f"{best['parameters']:,}",
        f"{best['cycles']:,}",
        ", ".join(by_depth),
    ]


def _draw(result: Result, figure: "Figure") -> None:
    devices, predictor = result["devices"], result["predictor"]
    layers = predictor["layers"].split(",")
    kind, _, width = next((x for x in layers if ":" in x), layers[0]).partition(":")
    grid = panels(figure, len(devices), _ACROSS, sharey=True)
    for axes, (name, device) in zip(grid, devices.items(), strict=True):
        sizing = device["sizing"]
        for curve in sizing["curves"]:
            axes.loglog(curve["sizes"], curve["cycles"], label=f"{curve['depth']} × {kind}")
        budget = f"{percent(result['budget'])} of a core"
        axes.axhline(sizing["allowed_cycles"], color="black", linestyle="--", label=budget)
        axes.plot(int(width or predictor["taps"]), device["cycles"], "k*", markersize=10)
        axes.set_title(literal(f"{name}, {device['clock_mhz']:g} MHz, {device['number_format']}"))
        axes.set_xlabel(sizing["grows"].capitalize())
        axes.set_ylabel("Cycles a step")
        log_x(axes)
    legend(figure, grid)
