"""Simulated fading as a source. Training, validation and test each get fresh runs of it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from prs_edge import limits
from prs_edge.channel.fading import Channel, Reception
from prs_edge.predictor.features import COMPLEX, MAGNITUDE, Features, Task
from prs_edge.progress import progress
from prs_edge.sources.source import Observation, Samples, Source
from prs_edge.types import Array

_RUN_SAMPLES = 4096  # of each simulated run, beyond the delay line and the horizon
_TRAINING_RUNS, _VALIDATION_RUNS = 50, 8  # of 8 links or more: 200,000 samples of 8 to train on
_CREST = 3.7  # Rayleigh fading passes so many times its RMS once in a million samples
_MOST_JITTER_DEG = 15.0  # beyond it, a network does better without the phase


@dataclass(frozen=True)
class Simulated(Source):
    """Independent links of one channel, or of a range of them."""

    channel: Channel
    metric = "required_snr_db"

    @property
    def links(self) -> int:
        return 2 * limits.MAX_RELAYS

    @property
    def rms(self) -> Array:
        return np.power(10, np.divide(self.channel.levels_db, 20))

    @property
    def peak(self) -> float:
        return _CREST * float(self.rms.max())

    @property
    def nominal_levels_db(self) -> tuple[float, float]:
        return self.channel.levels_db

    def known_channel(self, needed_by: str) -> Channel:
        return self.channel

    def describe(self) -> dict[str, Any]:
        return self.channel.describe()

    def choose_features(self, prefers_phase: bool) -> tuple[str, str]:
        if (jitter_deg := self.channel.phase_jitter_deg) <= _MOST_JITTER_DEG:
            return COMPLEX, "Features: complex, as simulated fading keeps its phase."
        jitter = f"the phase jitters by {jitter_deg:.0f}° RMS"
        if prefers_phase:
            return COMPLEX, f"Features: complex, though {jitter}."
        return MAGNITUDE, f"Features: magnitudes, as {jitter}."

    def settling(self, horizon: int) -> int:
        return limits.MAX_TAPS

    def filter_length(self, horizon: int) -> int:
        return limits.MAX_TAPS

    def mean(self, features: Features) -> Array:
        fading = self.channel.fading(np.random.default_rng(0), 256, 64)
        return np.asarray(features.of(fading).mean())

    def check(self, task: Task) -> None:
        """There is always enough of it."""

    def training_data(self, task: Task, rng: np.random.Generator) -> tuple[Samples, Samples]:
        shape = (_RUN_SAMPLES + task.taps + task.horizon, _whole_groups(task))
        training = self.runs(task, rng, _TRAINING_RUNS, shape)
        return training, self.runs(task, rng, _VALIDATION_RUNS, shape)

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Reception:
        """One run of `shape` (samples, links), on one channel from the ranges."""
        return self.channel.pick(rng).draw(rng, *shape)

    def runs(
        self, task: Task, rng: np.random.Generator, runs: int, shape: tuple[int, int]
    ) -> Samples:
        """So many runs of `shape` (samples, links), side by side."""
        channel = self.channel
        numbers = progress(range(runs), "Drawing fading", runs) if channel.is_3gpp else range(runs)
        drawn = [self.draw(rng, shape) for _ in numbers]
        masks = [np.zeros(shape, bool) if run.lost is None else run.lost for run in drawn]
        return Samples(
            np.hstack([task.reads.of(run.estimates) for run in drawn]),
            np.hstack([task.reads.of(run.truth * run.level) for run in drawn]),
            np.hstack(masks) if any(run.lost is not None for run in drawn) else None,
            levels=np.hstack([run.level for run in drawn]) if channel.level_range_db else None,
        )

    def glimpse(self, task: Task, warmup: int, frames: int, seed: int) -> Observation:
        first, rng = warmup + task.horizon, np.random.default_rng(seed)
        run = self.channel.nominal.draw(rng, first + frames, _whole_groups(task))
        rows = np.arange(first, first + frames)
        return Observation(run.estimates, rows, run.truth[rows], run.level, run.lost)


def _whole_groups(task: Task) -> int:
    return task.links * math.ceil(8 / task.links)
