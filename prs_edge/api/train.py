"""Fit a predictor."""

from pathlib import Path
from typing import Unpack

from prs_edge.cost.counts.formulas import as_built
from prs_edge.errors import InputError
from prs_edge.evaluation.design import as_designed, in_integers, rivals
from prs_edge.evaluation.mismatches import level_warnings
from prs_edge.evaluation.table import Trial, score_row
from prs_edge.exporters.loading import EXPORTS
from prs_edge.files import claim, is_ours, replace_files, turn
from prs_edge.models.model import Predictor
from prs_edge.models.store import MODEL_FILE, load_predictor, predictor_bytes
from prs_edge.options.commands import TrainOptions
from prs_edge.options.declare import with_options
from prs_edge.progress import say
from prs_edge.results import Comparison, TrainResult
from prs_edge.training.fit import fit
from prs_edge.training.plan import Plan, make_plan
from prs_edge.types import AnyPath

CHECKPOINT_FILE, PAGE_FILE = "checkpoint.safetensors", "report.html"
TEST_FRAMES = 50_000


@with_options
def train(out: AnyPath, **options: Unpack[TrainOptions]) -> TrainResult:
    """Fit a predictor, save it in the folder `out`, and score it on data that it never saw.

    It learns from simulated fading, or from `csi`: a path, folder, pattern or array
    (time, links), or a list of them. It is scored in integers, as it would ship. The same call
    after an interruption goes on from a checkpoint.

    >>> trained = prs_edge.train("model", layers="wiener", doppler=50, pilot_snr=20)
    >>> schemes = trained["df"]["schemes"]
    >>> schemes["prs"]["required_snr_db"] < schemes["ors"]["required_snr_db"]
    True
    """
    folder, plan = Path(out), make_plan(**options)
    with turn(folder):
        predictor = fit_in(folder, plan)
        warnings = save_over(predictor, folder)
    candidates = {"prs": in_integers(predictor), **rivals(plan, predictor)}
    trial = Trial(options["frames"] or TEST_FRAMES, plan.seed)
    design = score_row(candidates, as_designed(plan), trial)
    return train_result(folder, plan, predictor, design.comparison, warnings)


def fit_in(folder: Path, plan: Plan) -> Predictor:
    """Carry out a plan, with its checkpoint in `folder`."""
    claim([folder / MODEL_FILE, folder / CHECKPOINT_FILE])
    announce_replacement(folder)
    for note in plan.notes:
        say(note)
    checkpoint = folder / CHECKPOINT_FILE
    return fit(plan.spec, plan.source, plan.seed, plan.steps, checkpoint, start=plan.start)


def announce_replacement(folder: Path, predictor: Predictor | None = None) -> None:
    """Say, while there is time to stop, that the model in `folder` will give way to another."""
    if _holds_another(folder, predictor):
        say(f"{folder} holds a model, which the new one will replace when it is ready.")


def replacement_warnings(folder: Path, predictor: Predictor) -> list[str]:
    """What to say once `predictor` has been written to `folder`."""
    return [f"This replaced the model that was in {folder}."] * _holds_another(folder, predictor)


def save_over(predictor: Predictor, folder: Path) -> list[str]:
    """Save a predictor. If it replaces another, remove that one's page, and return a warning."""
    warnings, stale = replacement_warnings(folder, predictor), [CHECKPOINT_FILE]
    if warnings and is_ours(folder / PAGE_FILE):
        stale.append(PAGE_FILE)
        warnings[0] += f" {PAGE_FILE} described that one, and was removed."
    if warnings and any((folder / name).exists() for name in EXPORTS):
        warnings[0] += " The exports there are still the old model's, until you export again."
    return warnings + replace_files(folder, {MODEL_FILE: predictor_bytes(predictor)}, stale)


def train_result(
    folder: Path, plan: Plan, predictor: Predictor, df: Comparison, warnings: list[str]
) -> TrainResult:
    """What a predictor is, what it learnt from, how its training went and how it scores."""
    return {
        "out": str(folder),
        "predictor": {
            **predictor.spec.to_json(),
            "mode": predictor.spec.mode,
            "parameters": sum(array.size for array in predictor.weights.values()),
            "macs": (as_built(predictor.spec).flops or 0) // 2,
            "fingerprint": predictor.fingerprint,
        },
        "trained_on": predictor.source,
        "learning_curve": predictor.learning_curve,
        "notes": plan.notes,
        "warnings": [
            *plan.source.warnings,
            *level_warnings(predictor.model.card, plan.source),
            *warnings,
        ],
        "df": df,
    }


def _holds_another(folder: Path, predictor: Predictor | None) -> bool:
    """Whether `folder` has a model, and one that is not `predictor`."""
    try:
        return load_predictor(folder).fingerprint != (predictor and predictor.fingerprint)
    except InputError:
        return (folder / MODEL_FILE).exists()
