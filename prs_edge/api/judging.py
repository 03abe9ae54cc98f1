"""What `run` and `search` share: stress a model's export, choose what to ship, and write it."""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from prs_edge.api.export import export
from prs_edge.api.train import PAGE_FILE, replacement_warnings
from prs_edge.cost.board import Board
from prs_edge.evaluation.shipping import MODEL, command_for, stress_result, what_to_ship
from prs_edge.evaluation.stress import stress_cases
from prs_edge.evaluation.table import Candidate, Row, Trial, score_table
from prs_edge.exporters.everything import files_in, publish
from prs_edge.exporters.loading import READY_MADE
from prs_edge.files import is_ours, turn
from prs_edge.models.model import Predictor
from prs_edge.models.store import save_predictor
from prs_edge.progress import say
from prs_edge.results import ExportResult, Shipping, Stress
from prs_edge.training.plan import Plan

Instead = tuple[str, Predictor] | None  # a baseline that is chosen, and the name of its folder


class Judged(NamedTuple):
    """The table and the choice."""

    stress: Stress
    ship: Shipping
    instead: Instead


class Draft(NamedTuple):
    """A predictor with its checked exports: in a scratch `folder`, and as `files` to publish."""

    predictor: Predictor
    folder: Path
    checks: ExportResult
    files: dict[str, bytes]


@contextmanager
def drafted(predictor: Predictor, prefix: str) -> Iterator[Draft]:
    """Export a predictor. The scratch folder goes when the block ends."""
    with tempfile.TemporaryDirectory(prefix="prs-edge-") as name:
        save_predictor(predictor, folder := Path(name))
        yield Draft(predictor, folder, export(folder, prefix=prefix), files_in(folder))


def judge(
    plan: Plan,
    design: Row,
    candidates: Mapping[str, Candidate],
    shipped: str,
    trial: Trial,
    board: Board,
    out: Path,
    options: Mapping[str, Any],
) -> Judged:
    """Add the stress cases to the `design` row of `candidates`, in which `shipped` is the model."""
    # By NMSE, even a constant beats outdated CSI on noise, so the simple forecasts set the bar.
    simple = ("constant", "average") if plan.source.metric == "nmse_db" else ()
    columns = {MODEL: candidates[shipped]}
    columns |= {x: candidates[x] for x in (*READY_MADE, *simple) if x in candidates}
    cells = design.comparison["schemes"]
    design = replace(
        design, comparison={**design.comparison, "schemes": cells | {MODEL: cells[shipped]}}
    )
    rows = score_table(columns, stress_cases(plan, design.case), trial, "Stressing")
    stress = stress_result([design, *rows], columns, shipped, board)
    others = {name: x.predictor for name, x in columns.items() if x.predictor and name != MODEL}
    commands = {
        name: command_for(name, x.spec, plan, board, out, options) for name, x in others.items()
    }
    ship = what_to_ship(stress, out, commands, options.get("max_loss", 0))
    instead = others.get(ship["candidate"] or "")
    return Judged(stress, ship, (str(ship["choice"]), instead) if instead else None)


def publish_all(
    out: Path,
    model: Draft | None,
    instead: Instead,
    prefix: str,
    warnings: list[str],
    make_page: Callable[[], str],
    remove: Sequence[str] = (),
) -> None:
    """Write a model, a baseline that is chosen `instead`, and the page, all together.

    The baseline gets a trained folder of its own within `out`. What the user should know is added
    to `warnings`, before the page is made.
    """
    files: dict[str, bytes | str] = {}
    if model:
        files |= model.files
        warnings += replacement_warnings(out, model.predictor)
    folder = out / instead[0] if instead else out
    with turn(folder):
        if instead:
            say(f"Exporting {folder.name}")
            with drafted(instead[1], prefix) as baseline:
                files |= {f"{folder.name}/{name}": x for name, x in baseline.files.items()}
            replaced = replacement_warnings(folder, baseline.predictor)
            if replaced and is_ours(folder / PAGE_FILE):
                remove = [*remove, f"{folder.name}/{PAGE_FILE}"]
            warnings += replaced
        warnings += publish(out, files | {PAGE_FILE: make_page()}, remove)
