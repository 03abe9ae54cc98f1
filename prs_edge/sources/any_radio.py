"""Radios drawn at random, to train a predictor that is for no radio in particular."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from prs_edge.channel.fading import Channel, Reception
from prs_edge.predictor.features import Task
from prs_edge.sources.simulated import Simulated
from prs_edge.sources.source import Samples

_RUN_SHAPE, _TRAINING_RUNS, _VALIDATION_RUNS = (2500, 3), 600, 60
# The share of radios that have each fault, and the ranges of the fields that describe it.
_FAULTS: list[tuple[float, dict[str, tuple[float, float]]]] = [
    (0.1, {"pilot_snr_db": (-5, 18)}),
    (0.15, {"rician_k": (0, 10)}),
    (0.08, {"rician_k": (10, 200)}),
    (0.42, {"phase_error_deg": (180, 180)}),
    (0.05, {"phase_error_deg": (0, 40)}),
    (0.3, {"phase_noise_deg": (0, 16)}),
    (0.15, {"phase_jumps": (0, 0.01)}),
    (0.15, {"lost_pilots": (0.005, 0.12)}),
    (0.15, {"lost_pilots": (0.005, 0.08), "loss_burst": (2, 8)}),
    (0.1, {"loss_threshold_db": (7, 16)}),
    (0.2, {"interference": (0.001, 0.04), "interference_level_db": (-14, 8)}),
    (0.05, {"gain_jitter_db": (0, 1.5)}),
    (0.12, {"rssi_step_db": (0.25, 2.5)}),
]


@dataclass(frozen=True)
class AnyRadio(Simulated):
    """Each run of training has its own fading and faults. Scores are still for `channel`."""

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"radios": "random"}

    def training_data(self, task: Task, rng: np.random.Generator) -> tuple[Samples, Samples]:
        training = self.runs(task, rng, _TRAINING_RUNS, _RUN_SHAPE)
        return training, self.runs(task, rng, _VALIDATION_RUNS, _RUN_SHAPE)

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Reception:
        """A radio with no phase gives either a random one, as Wi-Fi does, or magnitudes alone."""
        channel = self.pick(rng)
        run = channel.draw(rng, *shape)
        gives_magnitudes = channel.phase_error_deg == 180 and rng.random() < 0.5
        return run._replace(estimates=np.abs(run.estimates)) if gives_magnitudes else run

    def pick(self, rng: np.random.Generator) -> Channel:
        """The channel of one run."""
        rate_hz = self.channel.sample_rate_hz
        fields: dict[str, Any] = {"pilot_snr_db": rng.uniform(18, 42)}
        for share, ranges in _FAULTS:
            if rng.random() < share:
                fields |= {name: rng.uniform(*ends) for name, ends in ranges.items()}
        if rng.random() < 0.25:
            fields["propagation"] = f"clusters:{rng.integers(1, 7)}"
        doppler_hz = rate_hz * rng.triangular(0.001, 0.1, 0.16)
        if "rician_k" in fields:
            fields["los_doppler_hz"] = doppler_hz * rng.uniform(-1, 1)
        return Channel(doppler_hz, rate_hz, frequency_offset_hz=rate_hz / 10, **fields)
