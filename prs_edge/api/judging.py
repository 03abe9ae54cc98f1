"""What `run` and `search` share: stress a model's export, choose what to ship, and write it."""

import tempfile
from collections.abc import Iterator, Mapping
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
from prs_edge.files import is_ours
from prs_edge.models.model import Predictor
from prs_edge.models.store import save_predictor
from prs_edge.progress import say
from prs_edge.results import ExportResult, Shipping, Stress
from prs_edge.training.plan import Plan


class Judged(NamedTuple):
    """The table and the choice. `instead` is the baseline that was chosen, if one was."""

    stress: Stress
    ship: Shipping
    instead: Predictor | None


@contextmanager
def drafted(predictor: Predictor, prefix: str) -> Iterator[tuple[Path, ExportResult]]:
    """A scratch folder with the predictor and its checked exports."""
    with tempfile.TemporaryDirectory(prefix="prs-edge-") as name:
        save_predictor(predictor, Path(name))
        yield Path(name), export(name, prefix=prefix)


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
    columns |= {x: candidates[x] for x in ("online", "wiener", *simple) if x in candidates}
    cells = design.comparison["schemes"]
    design = replace(
        design, comparison={**design.comparison, "schemes": cells | {MODEL: cells[shipped]}}
    )
    rows = score_table(columns, stress_cases(plan, design.case), trial, "Stressing")
    stress = stress_result([design, *rows], columns, shipped, board)
    others = {name: x.predictor for name, x in columns.items() if x.predictor and name != MODEL}
    commands = {name: command_for(x.spec, plan, board, out, options) for name, x in others.items()}
    ship = what_to_ship(stress, out, commands, options.get("max_loss", 0))
    return Judged(stress, ship, others.get(ship["candidate"] or ""))


def write_instead(predictor: Predictor | None, out: Path, prefix: str) -> list[str]:
    """Export a chosen baseline into a folder of its own within `out`. Returns any warnings."""
    if predictor is None:
        return []
    say(f"Exporting {predictor.spec.stack}")
    folder = out / predictor.spec.stack
    with drafted(predictor, prefix) as (draft, _):
        files = files_in(draft)
    warnings = replacement_warnings(folder, predictor)
    stale = [PAGE_FILE] if warnings and is_ours(folder / PAGE_FILE) else []
    return warnings + publish(folder, files, stale)
