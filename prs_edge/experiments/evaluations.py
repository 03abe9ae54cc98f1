"""What experiments ask for, and how it runs as jobs: every training, then every evaluation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from prs_edge.channel.fading import Channel
from prs_edge.evaluation.observation import observe_channel
from prs_edge.experiments.predictors import (
    MAIN_READING,
    PAPER_SAMPLES,
    Training,
    packed,
    train,
)
from prs_edge.exporters.loading import Packed
from prs_edge.families.spec import PAPER_SPEC, Spec
from prs_edge.jobs import Pool, run_jobs
from prs_edge.relay.monte_carlo.simulator import compare
from prs_edge.relay.monte_carlo.tally import Tally
from prs_edge.relay.network.networks import LEAST_WARMUP, generator
from prs_edge.relay.network.scenario import Scenario
from prs_edge.runtime import accuracy
from prs_edge.runtime.baselines import outdated
from prs_edge.types import Result

CLEAN = Channel(pilot_snr_db=math.inf)  # the paper's channel
_REPLICATES, _LINKS, _SAMPLES = 16, 8, 2000  # of an evaluation of accuracy
_EXCERPT = 100


@dataclass(frozen=True)
class Selection:
    """Relay selection with one predictor. Its result is that of `compare`."""

    training: Training
    channel: Channel
    scenario: Scenario
    frames: int


@dataclass(frozen=True)
class Accuracy:
    """The errors of a predictor, or of outdated CSI if there is none, on fresh fading."""

    training: Training | None
    channel: Channel
    horizon: int


Evaluation = Selection | Accuracy


@dataclass(frozen=True)
class Effort:
    """How much work a run does. Steps are those of our recipe; the paper's has its own."""

    our_steps: int = 1200
    retraining_steps: int = 4000
    sweep_steps: int = 400
    neurons: tuple[int, ...] = (20, 50, 80, 150)
    frames: int = 200_000
    slow_readings: bool = True
    export: str = "c"
    seed: int = 0

    def training(self, predictor: str, channel: Channel, horizon: int, relays: int = 8) -> Training:
        """One of PREDICTORS, made for a channel, a horizon and a number of relays."""
        if predictor == "ours":
            return Training(Spec(horizon=horizon), channel, self.our_steps, self.seed, self.export)
        spec = replace(PAPER_SPEC, horizon=horizon, links=relays)
        channel = replace(channel, phase_error_deg=0.0)  # magnitudes do not show it
        if predictor == "retrained":
            return Training(spec, channel, self.retraining_steps, self.seed, self.export)
        spec = replace(spec, tanh_output=True)
        return Training(spec, channel, MAIN_READING, self.seed, "onnx", (PAPER_SAMPLES, relays))

    def selection(self, predictor: str, channel: Channel, scenario: Scenario) -> Selection:
        """A predictor at work in the conditions that it is trained for."""
        training = self.training(predictor, channel, scenario.horizon, scenario.relays)
        return Selection(training, channel, scenario, self.frames)


QUICK = Effort(200, 300, 100, (20, 80, 150), 50_000, slow_readings=False, export="onnx")


def run_evaluations(
    evaluations: Iterable[Evaluation], seed: int, pool: Pool, store: Path
) -> dict[Evaluation, Result]:
    """Each evaluation's result. Evaluations that several experiments share are run once."""
    unique = list(dict.fromkeys(evaluations))
    trainings = list(
        dict.fromkeys(evaluation.training for evaluation in unique if evaluation.training)
    )
    tasks: list[Result] = [{"training": training} for training in trainings]
    exports = run_jobs(train, tasks, label="Training", pool=pool, store=store)
    models: dict[Training | None, Packed] = dict(zip(trainings, map(packed, exports), strict=True))
    tasks = [
        {"evaluation": evaluation, "model": models.get(evaluation.training), "seed": seed}
        for evaluation in unique
    ]
    results = run_jobs(_evaluate, tasks, label="Evaluating", pool=pool, store=store)
    return dict(zip(unique, results, strict=True))


def _evaluate(evaluation: Evaluation, model: Packed | None, seed: int) -> Result:
    if isinstance(evaluation, Accuracy):
        return _accuracy(evaluation, model, seed)
    assert model
    return compare(
        evaluation.channel, {"prs": model}, evaluation.scenario, frames=evaluation.frames, seed=seed
    )


def _accuracy(evaluation: Accuracy, model: Packed | None, seed: int) -> Result:
    """Each measure as [mean, low, high], and an excerpt of one link's magnitudes."""
    horizon = evaluation.horizon
    shape = (_SAMPLES - LEAST_WARMUP - horizon, _REPLICATES * _LINKS)
    seen = observe_channel(evaluation.channel, generator(seed, 0), horizon, LEAST_WARMUP, *shape)
    both = np.array(seen.beside_truth(model or outdated(horizon)))
    tally = Tally()
    for forecast, truth in np.split(both, _REPLICATES, axis=2):
        guess, actual = np.abs(forecast), np.abs(truth)
        tally.add(
            {
                "mse": np.mean((guess - actual) ** 2),
                "correlation": accuracy.correlation(forecast, truth),
                "uncentred": np.vdot(guess, actual)
                / np.linalg.norm(guess)
                / np.linalg.norm(actual),
            }
        )
    measures = {name: list(map(float, tally.interval(name))) for name in tally.sums}
    return measures | {"excerpt": np.abs(both[:, :_EXCERPT, 0]).tolist()}
