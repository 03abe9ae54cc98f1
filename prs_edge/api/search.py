"""Find and export the cheapest predictor that is good enough."""

import base64
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Unpack, cast

from prs_edge.api.export import export
from prs_edge.api.train import PAGE_FILE
from prs_edge.architecture_search.candidates import candidates
from prs_edge.architecture_search.halving import Outcome, metric_of, race
from prs_edge.architecture_search.scoring import score
from prs_edge.cost.budget import PASSING, Duty, verdict
from prs_edge.cost.cycles import estimate
from prs_edge.cost.devices import load_device
from prs_edge.cost.profile import Device
from prs_edge.errors import InputError
from prs_edge.evaluation.baselines import fit_baselines
from prs_edge.evaluation.shipping import what_to_ship
from prs_edge.evaluation.stress import stress
from prs_edge.exporters.everything import claim_exports, files_in, publish
from prs_edge.exporters.loading import can_run, load
from prs_edge.families.spec import Spec
from prs_edge.files import claim
from prs_edge.jobs import Pool
from prs_edge.models.store import MODEL_FILE
from prs_edge.options.commands import SearchOptions
from prs_edge.options.declare import pick, with_options
from prs_edge.options.training import PlanOptions
from prs_edge.progress import say
from prs_edge.report.page import page
from prs_edge.report.search import view
from prs_edge.results import SearchResult
from prs_edge.runtime.base import Runtime
from prs_edge.runtime.baselines import outdated
from prs_edge.training.options import Plan, make_plan
from prs_edge.types import AnyPath, Result

JOBS_FOLDER = "search-jobs"


@with_options
def search(out: AnyPath, **options: Unpack[SearchOptions]) -> SearchResult:
    """Export into the folder `out` the predictor of fewest cycles on `device` that is good enough.

    That is within `max_loss` dB of the best candidate, and within `budget`. `chosen` is None if
    there is no such predictor. The same call after an interruption goes on from the finished jobs.

    >>> found = prs_edge.search("best", device="c6748", max_loss=0.5)  # doctest: +SKIP
    >>> found["chosen"]["layers"], found["chosen"]["cycles"]  # doctest: +SKIP
    """
    folder, chip = Path(out), load_device(options["device"])
    pool = Pool(options["workers"], options["cluster"])
    max_loss, budget, prefix = options["max_loss"], options["budget"], options["prefix"]
    plan = make_plan(layers=Spec().stack, **pick(PlanOptions, options))
    claim([folder / MODEL_FILE, folder / PAGE_FILE])
    claim_exports(folder, prefix)
    for note in plan.notes:
        say(note)

    @cache
    def cycles(spec: Spec) -> int:
        return estimate(spec, chip).cycles

    outcomes = race(plan, candidates(plan, options["quick"]), cycles, pool, folder / JOBS_FOLDER)
    metric, duty = metric_of(outcomes), Duty(plan.spec.sample_rate_hz, 1, budget, False)
    entries = [(row, outcome) for outcome in outcomes for row in _rows(outcome, metric, chip, duty)]
    entries.sort(key=lambda entry: (entry[0]["cycles"], entry[0]["validation_db"]))
    finalists = [(row, outcome) for row, outcome in entries if row["finalist"]]
    if not finalists:
        raise InputError("no candidate reaches outage 1e-3 at any SNR: use more --relays")
    best = min(finalists, key=lambda entry: entry[0]["validation_db"])
    for row, _ in entries:
        row["loss_db"] = row["validation_db"] - best[0]["validation_db"]
        row["passes"] = row["finalist"] and row["fits"] and row["loss_db"] <= max_loss
    chosen = next((entry for entry in entries if entry[0]["passes"]), None)
    fitting = [entry for entry in finalists if entry[0]["fits"]]
    nearest = min(fitting, key=lambda entry: entry[0]["loss_db"], default=finalists[0])

    say("Exporting and testing")
    best_row, _, _ = _tested(plan, metric, *best, prefix)
    picked, runtime, files = _tested(plan, metric, *(chosen or nearest), prefix)
    stressed = ship = None
    if chosen:
        own, name = replace(plan, spec=chosen[1].spec), picked["export"]
        stressed = stress(own, name, runtime, fit_baselines(own.source, own.spec, own.seed))
        ship = what_to_ship(own, stressed, folder, [chip], options)
    result = {
        "out": str(folder),
        "page": str(folder / PAGE_FILE),
        "device": {"name": chip.name, "title": chip.title, "clock_mhz": chip.clock_mhz},
        "max_loss_db": max_loss,
        "budget": budget,
        "metric": metric,
        "trained_on": plan.source.describe(),
        "notes": plan.notes,
        "warnings": plan.warnings,
        "chosen": picked if chosen else None,
        "nearest": None if chosen else picked,
        "best": best_row,
        "stress": stressed,
        "ship": ship,
        "outdated_test_db": score(plan, outdated(plan.spec.horizon), "test")[metric],
        "default_cycles": cycles(plan.spec),
        "candidates": [row for row, _ in entries],
    }
    html = page(f"The cheapest predictor for the {chip.title}", view(result))
    publish(folder, (files if chosen else {}) | {PAGE_FILE: html.encode(errors="replace")})
    return cast(SearchResult, result)


def _rows(outcome: Outcome, metric: str, device: Device, duty: Duty) -> Iterator[Result]:
    """An outcome in each number format in which it has a score."""
    for number_format, scores in outcome.scores.items():
        step = estimate(outcome.spec, device, number_format)
        if scores[metric] is not None:
            yield {
                "layers": outcome.spec.stack,
                "taps": outcome.spec.taps,
                "number_format": number_format,
                "steps": outcome.steps if outcome.spec.is_network else None,
                "finalist": outcome.file is not None,
                "validation_db": scores[metric],
                "cycles": step.cycles,
                "label": step.label,
                "load": duty.load(step.cycles, step.clock_mhz),
                "bytes": step.weight_bytes + step.state_bytes,
                "fits": verdict(step, device, duty) in PASSING,
            }


def _tested(
    plan: Plan, metric: str, row: Result, outcome: Outcome, prefix: str
) -> tuple[Result, Runtime, dict[str, bytes]]:
    """A finalist's row with the score of its export on test data, that export, and all files."""
    with tempfile.TemporaryDirectory() as name:
        draft = Path(name)
        (draft / MODEL_FILE).write_bytes(base64.b64decode(outcome.file or ""))
        export(draft, prefix=prefix)
        tested = f"c/{row['number_format']}"
        if not can_run(draft / tested):
            tested = "model.quant.onnx" if row["number_format"] == "quant" else "model.onnx"
        runtime = load(draft / tested)
        test_db = score(plan, runtime, "test")[metric]
        return row | {"export": tested, "test_db": test_db}, runtime, files_in(draft)
