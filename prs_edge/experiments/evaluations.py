"""What experiments ask for, and how it runs as jobs: every training, then every evaluation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from prs_edge.channel.fading import Channel
from prs_edge.evaluation.design import trace
from prs_edge.evaluation.table import Candidate, Case, Trial, score_row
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
from prs_edge.relay.network.scenario import Scenario
from prs_edge.sources.simulated import Simulated
from prs_edge.types import Result

CLEAN = Channel(pilot_snr_db=math.inf)  # the paper's channel
_ACCURACY_FRAMES = 32_000


@dataclass(frozen=True)
class Evaluation:
    """Relay selection with one predictor. Its result is that of `compare`."""

    training: Training
    channel: Channel
    scenario: Scenario
    frames: int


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

    def selection(self, predictor: str, channel: Channel, scenario: Scenario) -> Evaluation:
        """A predictor at work in the conditions that it is trained for."""
        training = self.training(predictor, channel, scenario.horizon, scenario.relays)
        return Evaluation(training, channel, scenario, self.frames)


def accuracy_of(training: Training, channel: Channel) -> Evaluation:
    """A short evaluation, of which only the errors of the forecasts are read."""
    return Evaluation(training, channel, Scenario(horizon=training.spec.horizon), _ACCURACY_FRAMES)


QUICK = Effort(200, 300, 100, (20, 80, 150), 50_000, slow_readings=False, export="onnx")


def run_evaluations(
    evaluations: Iterable[Evaluation], seed: int, pool: Pool, store: Path
) -> dict[Evaluation, Result]:
    """Each evaluation's result. Evaluations that several experiments share are run once."""
    unique = list(dict.fromkeys(evaluations))
    trainings = list(dict.fromkeys(evaluation.training for evaluation in unique))
    tasks: list[Result] = [{"training": training} for training in trainings]
    exports = run_jobs(train, tasks, label="Training", pool=pool, store=store)
    models = dict(zip(trainings, map(packed, exports), strict=True))
    tasks = [
        {"evaluation": evaluation, "model": models[evaluation.training], "seed": seed}
        for evaluation in unique
    ]
    results = run_jobs(_evaluate, tasks, label="Evaluating", pool=pool, store=store)
    return dict(zip(unique, results, strict=True))


def _evaluate(evaluation: Evaluation, model: Packed, seed: int) -> Result:
    """One job: a row of the table, and a `trace` of one link."""
    source, runtime = Simulated(evaluation.channel), model.load()
    trial = Trial(evaluation.frames, seed, lead=None)
    row = score_row({"prs": Candidate(runtime)}, Case(source, evaluation.scenario), trial)
    return {**row.comparison, "trace": trace(source, runtime, seed)}
