"""Plots as image files, in one style, for a desktop or a phone.

Matplotlib is slow to import and a terminal shows no plots, so it loads only when one is drawn.
"""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from prs_edge.report.blocks import Plot
from prs_edge.report.colours import OTHERS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STYLE: Any = {
    "axes.grid": True,
    "axes.prop_cycle": f"cycler(color={list(OTHERS)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "figure.constrained_layout.hspace": 0.05,
    "font.size": 9,
    "grid.alpha": 0.25,
    "legend.fontsize": 8,
    "lines.markersize": 4,
    "savefig.bbox": "tight",  # ticks can change after the layout, and push a label off the edge
}
_AUTHOR_KEY = {"png": "Software", "pdf": "Creator", "svg": "Creator"}
_PHONE_INCHES, _PHONE_PANEL_INCHES, _LEGEND_INCHES = 3.7, 2.6, 0.5
_LETTER_INCHES, _HANDLE_LETTERS = 0.062, 9  # of a legend's entries


@contextmanager
def drawn(plot: Plot, for_phone: bool = False) -> Iterator["Figure"]:
    """The plot's figure, with our style in force."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # users' names, in any script
        tall = max(_PHONE_PANEL_INCHES * plot.panels + _LEGEND_INCHES, plot.size_inches[1])
        size = (_PHONE_INCHES, tall) if for_phone else plot.size_inches
        figure = Figure(figsize=size, layout="constrained")
        plot.draw(figure)
        yield figure


def render(plot: Plot, file_type: str = "png", for_phone: bool = False) -> bytes:
    """The plot as a png, pdf or svg file."""
    image, dpi = io.BytesIO(), 200 if for_phone else 150
    with drawn(plot, for_phone) as figure:
        metadata = {_AUTHOR_KEY[file_type]: "prs-edge"}
        figure.savefig(image, format=file_type, dpi=dpi, metadata=metadata)
    return image.getvalue()


def is_for_phone(figure: "Figure") -> bool:
    return figure.get_figwidth() <= _PHONE_INCHES


def panels(figure: "Figure", count: int, across: int = 0, **options: Any) -> list["Axes"]:
    """`count` axes in rows of `across` (by default, one row), or in one column on a phone."""
    columns = 1 if is_for_phone(figure) else min(across or count, count)
    if columns == 1:
        options.pop("width_ratios", None)
    grid = list(figure.subplots(-(-count // columns), columns, squeeze=False, **options).flat)
    for spare in grid[count:]:
        spare.remove()
    return grid[:count]


def legend(figure: "Figure", of: Iterable["Axes"]) -> None:
    """One legend under the figure for all of these axes, in as many columns as fit."""
    entries: dict[str, Any] = {}
    for axes in of:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        widths = [_LETTER_INCHES * (len(label) + _HANDLE_LETTERS) for label in entries]
        fitting = max(1, int(figure.get_figwidth() / max(widths)))
        rows = 1 if sum(widths) < figure.get_figwidth() else -(-len(entries) // fitting)
        figure.legend(
            [*entries.values()],
            [*entries],
            loc="outside lower center",
            ncols=-(-len(entries) // rows),
            frameon=False,
        )


def log_x(axes: "Axes") -> None:
    """After drawing: a logarithmic x axis with a few plain numbers, however short its range."""
    from matplotlib import ticker

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    steps = (1, 3) if high > 30 * low else (1, 2, 5)
    spread = ticker.LogLocator(subs=(1,) if high > 300 * low else steps)
    axes.xaxis.set_major_locator(spread if high > 5 * low else ticker.MaxNLocator(4))
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def literal(name: str) -> str:
    """A user's text as a label: Matplotlib would read dollar signs as mathematics."""
    return name.replace("$", r"\$")
