"""Successive halving: train many networks briefly, and only the promising ones in full."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from prs_edge.architecture_search.candidates import fit_and_score
from prs_edge.evaluation.table import Trial
from prs_edge.families.spec import Spec
from prs_edge.jobs import Pool, run_jobs
from prs_edge.training.plan import Plan
from prs_edge.types import Result

_SHORT_ROUNDS = (16, 4)  # each trains for this fraction of the steps ...
_KEPT_SHARE, _LEAST_KEPT = 1 / 3, 2  # ... and then this share goes on


@dataclass(frozen=True)
class Outcome:
    """A candidate's last round: validation scores by number format, and a finalist's file."""

    spec: Spec
    steps: int
    scores: dict[str, Result]
    file: str | None


def race(
    plan: Plan,
    specs: Sequence[Spec],
    frames: int,
    cycles: Callable[[Spec], float],
    pool: Pool,
    store: Path,
) -> list[Outcome]:
    """Each candidate's last outcome. Filters are solved for at once, so all are finalists."""
    trial = Trial(frames, plan.seed, "validation", alone=True)

    def round_of(runners: list[Spec], steps: int, finalist: bool) -> list[Outcome]:
        # The dearest go first, so that no worker is left alone with a long job at the end.
        runners = sorted(runners, key=lambda spec: (not spec.family.descends, -cycles(spec)))
        plans = [replace(plan, spec=spec, steps=steps, notes=[]) for spec in runners]
        tasks = [{"plan": one, "trial": trial, "finalist": finalist} for one in plans]
        label = f"{len(tasks)} candidates, {steps:,} steps"
        found = run_jobs(fit_and_score, tasks, label=label, pool=pool, store=store)
        return [Outcome(spec, steps, **result) for spec, result in zip(runners, found, strict=True)]

    networks, dropped = [spec for spec in specs if spec.family.descends], []
    for divisor in _SHORT_ROUNDS:
        outcomes = round_of(networks, max(plan.steps // divisor, 1), finalist=False)
        metric = metric_of(plan, outcomes)
        points = [
            (cycles(outcome.spec), decibels(outcome.scores["float"], metric))
            for outcome in outcomes
        ]
        kept = promising(points, max(math.ceil(len(outcomes) * _KEPT_SHARE), _LEAST_KEPT))
        networks = [outcomes[index].spec for index in kept]
        dropped += [outcome for outcome in outcomes if outcome.spec not in networks]
    filters = [spec for spec in specs if not spec.family.descends]
    return [*round_of(networks + filters, plan.steps, finalist=True), *dropped]


def promising(points: Sequence[tuple[float, float]], count: int) -> list[int]:
    """Indices of `count` (cost, dB) points: the best first, then the nearest the Pareto front."""

    def rank(index: int) -> tuple[float, float]:
        cost, db = points[index]
        return db - min(other_db for other, other_db in points if other <= cost), db

    finite = [index for index, (_, db) in enumerate(points) if math.isfinite(db)]
    return sorted(finite, key=rank)[:count]


def metric_of(plan: Plan, outcomes: Sequence[Outcome]) -> str:
    """The SNR that outage needs or, on a recording too short to resolve that for all, the NMSE."""
    scores = [score for outcome in outcomes for score in outcome.scores.values()]
    unresolved = any(score["required_snr_db"] is None for score in scores)
    return plan.source.metric if unresolved else "required_snr_db"


def decibels(score: Result, metric: str) -> float:
    return math.inf if score[metric] is None else float(score[metric])
