"""Find and export the cheapest predictor that is good enough."""

import base64
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Unpack

from prs_edge.api.judging import Draft, Instead, drafted, judge, publish_all
from prs_edge.api.train import PAGE_FILE, announce_replacement
from prs_edge.architecture_search.candidates import candidates, mean_scores
from prs_edge.architecture_search.halving import Outcome, metric_of, race
from prs_edge.cost.board import Board, clock_warnings
from prs_edge.cost.devices import load_device
from prs_edge.errors import InputError
from prs_edge.evaluation.design import as_designed, rivals_to_ship
from prs_edge.evaluation.mismatches import level_warnings
from prs_edge.evaluation.table import Candidate, Trial, default_frames, score_row
from prs_edge.exporters.everything import claim_exports
from prs_edge.exporters.loading import compiled_or_numpy, load
from prs_edge.families.spec import Spec
from prs_edge.files import claim, turn
from prs_edge.jobs import Pool
from prs_edge.models.model import Predictor
from prs_edge.models.store import MODEL_FILE, load_predictor
from prs_edge.options.commands import SearchOptions
from prs_edge.options.declare import pick, with_options
from prs_edge.options.training import PlanOptions
from prs_edge.progress import say
from prs_edge.quantize.calibration import quantize
from prs_edge.report.page import page
from prs_edge.report.search import view
from prs_edge.results import SearchResult, SearchRow, TestedSearchRow
from prs_edge.runtime.compiler import find_compiler
from prs_edge.training.plan import Plan, make_plan
from prs_edge.types import AnyPath

JOBS_FOLDER = "search-jobs"
_VALIDATION_SHARE = 4  # a candidate is validated on one in so many of the test's frames

Entry = tuple[SearchRow, Outcome]


@with_options
def search(out: AnyPath, **options: Unpack[SearchOptions]) -> SearchResult:
    """Export into the folder `out` the predictor of fewest cycles on `device` that is good enough.

    That is within `max_loss` dB of the best candidate, and within `budget`. `chosen` is None if
    there is no such predictor. The same call after an interruption goes on from the finished jobs.

    >>> found = prs_edge.search("best", device="c6748", max_loss=0.5)  # doctest: +SKIP
    >>> found["chosen"]["layers"], found["chosen"]["cycles"]  # doctest: +SKIP
    """
    folder, chip = Path(out), load_device(options["device"])
    plan = make_plan(layers=Spec().stack, **pick(PlanOptions, options))
    with turn(folder):
        claim([folder / MODEL_FILE, folder / PAGE_FILE])
        claim_exports(folder, options["prefix"])
        announce_replacement(folder)
        for note in plan.notes:
            say(note)
        board = Board.of([chip], options, plan.spec, plan.relays)
        result, chosen, instead = _searched(folder, plan, board, options)

        def make_page() -> str:
            return page(f"The cheapest predictor for the {chip.title}", view(dict(result)))

        publish_all(folder, chosen, instead, options["prefix"], result["warnings"], make_page)
    return result


def _searched(
    folder: Path, plan: Plan, board: Board, options: SearchOptions
) -> tuple[SearchResult, Draft | None, Instead]:
    """The result, the predictor that it chose, and a baseline that is to ship in its place."""
    trial = Trial(options["frames"] or default_frames(plan.relays), plan.seed)
    metric, entries = _ranked(folder, plan, board, trial.frames // _VALIDATION_SHARE, options)
    finalists = [entry for entry in entries if entry[0]["finalist"]]
    best = min(finalists, key=lambda entry: entry[0]["validation_db"])
    chosen = next((entry for entry in entries if entry[0]["passes"]), None)
    fitting = [entry for entry in finalists if entry[0]["fits"]]
    picked = chosen or min(fitting, key=lambda entry: entry[0]["loss_db"], default=finalists[0])

    say("Testing")
    predictor, export = _predictor(picked[1]), _export(picked[0])
    columns = {"picked": _in_c(picked[0], predictor), "best": _in_c(best[0], _predictor(best[1]))}
    test_db = {name: x[metric] for name, x in mean_scores(plan, columns, trial).items()}
    row: TestedSearchRow = {**picked[0], "export": export, "test_db": test_db["picked"]}
    (chip,), (default,) = board.devices, board.loads(plan.spec)
    result: SearchResult = {
        "out": str(folder),
        "page": str(folder / PAGE_FILE),
        "device": {"name": chip.name, "title": chip.title, "clock_mhz": default["clock_mhz"]},
        "max_loss_db": options["max_loss"],
        "budget": board.budget,
        "metric": metric,
        "trained_on": plan.source.describe(),
        "notes": plan.notes,
        "warnings": [
            *plan.source.warnings,
            *level_warnings(predictor.model.card, plan.source),
            *clock_warnings(board.devices, board.clock_mhz),
        ],
        "chosen": row if chosen else None,
        "nearest": None if chosen else row,
        "best": {**best[0], "export": _export(best[0]), "test_db": test_db["best"]},
        "stress": None,
        "ship": None,
        "outdated_test_db": test_db["ors"],
        "default_cycles": default["cycles"],
        "candidates": [row for row, _ in entries],
    }
    if not chosen:
        return result, None, None
    say("Exporting")
    plan = replace(plan, spec=predictor.spec)
    with drafted(predictor, options["prefix"]) as draft:
        columns = {export: Candidate(load(draft.folder / export), predictor)}
    columns |= rivals_to_ship(plan, predictor)
    design = score_row(columns, as_designed(plan), trial)
    judged = judge(plan, design, columns, export, trial, board, folder, options)
    result["stress"], result["ship"], instead = judged
    return result, draft, instead


def _ranked(
    folder: Path, plan: Plan, board: Board, frames: int, options: SearchOptions
) -> tuple[str, list[Entry]]:
    """The metric, and each candidate in each number format, the cheapest first."""

    @cache
    def cycles(spec: Spec) -> int:
        return board.loads(spec)[0]["cycles"]

    pool = Pool(options["workers"], options["cluster"])
    specs = list(candidates(plan, options["quick"]))
    outcomes = race(plan, specs, frames, cycles, pool, folder / JOBS_FOLDER)
    metric = metric_of(plan, outcomes)
    entries = [(row, outcome) for outcome in outcomes for row in _rows(outcome, metric, board)]
    entries.sort(key=lambda entry: (entry[0]["cycles"], entry[0]["validation_db"]))
    if not (finalists_db := [row["validation_db"] for row, _ in entries if row["finalist"]]):
        raise InputError("no candidate reaches outage 1e-3 at any SNR: use more --relays")
    for row, _ in entries:
        row["loss_db"] = row["validation_db"] - min(finalists_db)
        row["passes"] = row["finalist"] and row["fits"] and row["loss_db"] <= options["max_loss"]
    return metric, entries


def _rows(outcome: Outcome, metric: str, board: Board) -> Iterator[SearchRow]:
    """An outcome in each number format in which it has a score, before it is ranked."""
    for number_format, scores in outcome.scores.items():
        (cost,) = board.loads(outcome.spec, number_format)
        if scores[metric] is not None:
            yield {
                "layers": outcome.spec.stack,
                "taps": outcome.spec.taps,
                "number_format": number_format,
                "steps": outcome.steps if outcome.spec.family.descends else None,
                "finalist": outcome.file is not None,
                "validation_db": scores[metric],
                "loss_db": 0.0,
                "cycles": cost["cycles"],
                "label": cost["label"],
                "load": cost["load"],
                "bytes": cost["bytes"],
                "fits": cost["fits"],
                "passes": False,
            }


def _predictor(outcome: Outcome) -> Predictor:
    with tempfile.TemporaryDirectory() as name:
        Path(name, MODEL_FILE).write_bytes(base64.b64decode(outcome.file or ""))
        return load_predictor(Path(name))


def _in_c(row: SearchRow, predictor: Predictor) -> Candidate:
    """A finalist as the C that its row stands for."""
    model = quantize(predictor) if row["number_format"] == "quant" else predictor.model
    return Candidate(compiled_or_numpy(model), predictor)


def _export(row: SearchRow) -> str:
    """The export to name: with no compiler, one that could be checked here."""
    if find_compiler():
        return f"c/{row['number_format']}"
    return "model.quant.onnx" if row["number_format"] == "quant" else "model.onnx"
