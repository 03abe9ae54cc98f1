"""A command's page, with its curves as CSV and its plots as PDF and PNG, in one folder."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from prs_edge.files import claim, replace_files
from prs_edge.report import figures
from prs_edge.report.blocks import Block
from prs_edge.report.curves import chart_csv, chart_plot
from prs_edge.report.page import page
from prs_edge.types import Result

_IMAGES = ("pdf", "png")


def claim_folder(folder: Path, name: str, charts: Iterable[str] | None = None) -> None:
    """Refuse a folder in which the page `name`, or a file of one of its charts, is not ours."""
    names = [f"{name}.html", *_chart_files([name] if charts is None else charts)]
    claim(folder / x for x in names)


def write_folder(
    folder: Path,
    name: str,
    title: str,
    blocks: Iterable[Block],
    charts: Sequence[Result],
    earlier: Iterable[str] = (),
    others: Mapping[str, str] | None = None,
) -> list[str]:
    """Write the page `name`, three files under the name of each chart, and `others`, together.

    `earlier` names the charts that the page before it may have had. They go with that page.
    """
    files: dict[str, bytes | str] = {f"{name}.html": page(title, blocks), **(others or {})}
    for chart in charts:
        files[f"{chart['name']}.csv"] = chart_csv(chart)
        for suffix in _IMAGES:
            files[f"{chart['name']}.{suffix}"] = figures.render(chart_plot(chart), suffix)
    return replace_files(folder, files, _chart_files(earlier))


def _chart_files(charts: Iterable[str]) -> list[str]:
    return [f"{stem}.{suffix}" for stem in charts for suffix in ("csv", *_IMAGES)]
