"""Everything that a release offered is still offered. The records are never remade."""

import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest
from pydantic import TypeAdapter

import prs_edge
from prs_edge.options.commands import COMMANDS
from tests.released import surface
from tests.report.looks import overprinted, plots, terminal_lines

RELEASES = [json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")]


def lost(part, today):
    assert RELEASES
    return [
        f"{group}: {name}"
        for release in RELEASES
        for group, names in release[part].items()
        for name in ["itself", *names]
        if group not in today or name not in ["itself", *today[group]]
    ]


def test_flags():
    assert lost("flags", surface.flags()) == []


def test_function_arguments():
    assert lost("arguments", surface.arguments()) == []


@pytest.mark.needs("cc")  # some keys are there only with it
@pytest.mark.usefixtures("few_cases")
def test_results_keep_their_keys_and_types_and_can_be_shown(tmp_path):
    """One test, so that every command runs once however the tests are shared out."""
    printed = surface.results(tmp_path)
    assert lost("json", surface.json_keys(printed)) == []
    assert lost("c", surface.c_names(tmp_path)) == []
    for name, result in printed.items():
        command = COMMANDS[name.split()[0]].function or name.split()[0]
        declared = inspect.signature(getattr(prs_edge, command)).return_annotation
        TypeAdapter(declared).validate_python(result, strict=True, extra="forbid")
        blocks = import_module(f"prs_edge.report.{command}").view(result)
        assert terminal_lines(blocks, details=True)
        for plot in plots(blocks) if name == command else ():
            assert overprinted(plot, for_phone=True) == [], plot.caption
