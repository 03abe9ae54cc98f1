"""Plots as image files, in one style."""

import io
import warnings
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from prs_edge.report.blocks import Plot

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444", "#999999")
_STYLE: Any = {
    "axes.grid": True,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.alpha": 0.25,
    "legend.fontsize": 8,
    "lines.markersize": 4,
    "savefig.bbox": "tight",  # ticks can change after the layout, and push a label off the edge
}
_AUTHOR_KEY = {"png": "Software", "pdf": "Creator", "svg": "Creator"}


def render(plot: Plot, file_type: str = "png") -> bytes:
    """The plot as a png, pdf or svg file."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # users' names, in any script
        figure = Figure(figsize=plot.size_inches, layout="constrained")
        plot.draw(figure)
        image = io.BytesIO()
        figure.savefig(
            image, format=file_type, dpi=150, metadata={_AUTHOR_KEY[file_type]: "prs-edge"}
        )
    return image.getvalue()


def literal(name: str) -> str:
    """A user's text as a label: Matplotlib would read dollar signs as mathematics."""
    return name.replace("$", r"\$")
