"""Blocks as one self-contained HTML page."""

import base64
from collections.abc import Iterable

from jinja2 import Environment, PackageLoader, StrictUndefined

from prs_edge.report.blocks import Block, Plot
from prs_edge.report.figures import render


def page(title: str, blocks: Iterable[Block]) -> str:
    """A page that needs no other file and runs no script."""
    templates = Environment(
        loader=PackageLoader("prs_edge.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    typed = [(type(block).__name__, block) for block in blocks]
    return templates.get_template("page.html").render(title=title, blocks=typed, image=_data_url)


def _data_url(plot: Plot) -> str:
    return "data:image/png;base64," + base64.b64encode(render(plot)).decode()
