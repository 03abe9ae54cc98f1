"""Fit a predictor."""

from pathlib import Path
from typing import Unpack, cast

from prs_edge.cost.counts.formulas import as_built
from prs_edge.errors import InputError
from prs_edge.evaluation.baselines import fit_baselines
from prs_edge.evaluation.selection import evaluate
from prs_edge.exporters.loading import EXPORTS, in_process
from prs_edge.files import claim, is_ours
from prs_edge.models.model import Predictor
from prs_edge.models.store import MODEL_FILE, load_predictor, save_predictor
from prs_edge.options.commands import TrainOptions
from prs_edge.options.declare import with_options
from prs_edge.progress import say
from prs_edge.results import TrainResult
from prs_edge.runtime.forecaster import Forecaster
from prs_edge.runtime.in_numpy import NumpyRuntime
from prs_edge.training.fit import fit
from prs_edge.training.options import Plan, make_plan
from prs_edge.types import AnyPath, Result

CHECKPOINT_FILE, PAGE_FILE = "checkpoint.safetensors", "report.html"
TEST_FRAMES = 50_000


@with_options
def train(out: AnyPath, **options: Unpack[TrainOptions]) -> TrainResult:
    """Fit a predictor, save it in the folder `out`, and score it on data that it never saw.

    It learns from simulated fading, or from `csi`: a path, folder, pattern or array
    (time, links), or a list of them. The same call after an interruption goes on from a checkpoint.

    >>> trained = prs_edge.train("model", layers="wiener", doppler=50, pilot_snr=20)
    >>> schemes = trained["df"]["schemes"]
    >>> schemes["prs"]["required_snr_db"] < schemes["ors"]["required_snr_db"]
    True
    """
    folder, plan = Path(out), make_plan(**options)
    predictor = fit_in(folder, plan)
    replaced = save_over(predictor, folder)
    entrants = {"prs": in_process(predictor.model), **rivals(plan)}
    return cast(
        TrainResult,
        {
            "out": str(folder),
            **describe(plan, predictor),
            "warnings": [*plan.warnings, *replaced],
            "df": evaluate(plan, entrants, "df", TEST_FRAMES),
        },
    )


def fit_in(folder: Path, plan: Plan) -> Predictor:
    """Carry out a plan, with its checkpoint in `folder`."""
    claim([folder / MODEL_FILE, folder / CHECKPOINT_FILE])
    if (folder / MODEL_FILE).exists():
        say(f"{folder} holds a model, which the new one will replace when it is ready.")
    for note in plan.notes:
        say(note)
    checkpoint = folder / CHECKPOINT_FILE
    return fit(plan.spec, plan.source, plan.seed, plan.steps, checkpoint, start=plan.start)


def save_over(predictor: Predictor, folder: Path) -> list[str]:
    """Save a predictor. If it replaces another, remove that one's page, and return a warning."""
    model, page = folder / MODEL_FILE, folder / PAGE_FILE
    is_another = model.exists() and not _holds(folder, predictor)
    save_predictor(predictor, folder)
    (folder / CHECKPOINT_FILE).unlink(missing_ok=True)
    if not is_another:
        return []
    words = f"This replaced the model that was in {folder}."
    if is_ours(page):
        page.unlink()
        words += f" {page.name} described that one, and was removed."
    if any((folder / name).exists() for name in EXPORTS):
        words += " The exports there are still the old model's, until you export again."
    return [words]


def _holds(folder: Path, predictor: Predictor) -> bool:
    try:
        return load_predictor(folder).fingerprint == predictor.fingerprint
    except InputError:
        return False


def rivals(plan: Plan) -> dict[str, Forecaster]:
    """The baselines and, as `start`, the model that fine-tuning started from."""
    start = {"start": NumpyRuntime(plan.start.model)} if plan.start else {}
    return start | fit_baselines(plan.source, plan.spec, plan.seed)


def describe(plan: Plan, predictor: Predictor) -> Result:
    """What a predictor is, what it learnt from, and how its training went."""
    facts = {
        "mode": predictor.spec.mode,
        "parameters": sum(array.size for array in predictor.weights.values()),
        "macs": (as_built(predictor.spec).flops or 0) // 2,
        "fingerprint": predictor.fingerprint,
    }
    return {
        "predictor": predictor.spec.to_json() | facts,
        "trained_on": predictor.source,
        "learning_curve": predictor.learning_curve,
        "notes": plan.notes,
        "warnings": plan.warnings,
    }
