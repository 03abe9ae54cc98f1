"""A recording or a data set, as something to train on and to score on."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError
from prs_edge.predictor.features import COMPLEX, MAGNITUDE, Features, Task
from prs_edge.recordings.seams import Seams, Windows, seams_within, usual_length
from prs_edge.recordings.split import Split, split_in_time
from prs_edge.recordings.statistics import has_coherent_phase, phase_coherence, root_mean_square
from prs_edge.sources.source import Observation, Samples, Source
from prs_edge.types import Array

_LEAST_SCORED_SAMPLES = 100  # in each part
_LONGEST_SETTLING = 64
# Training data for each tap of a fitted filter, so that fitting costs under 0.1 dB.
_SAMPLES_PER_TAP, _VALUES_PER_TAP = 12, 50


def untouched(sample_rate_hz: float = 1000.0) -> Channel:
    """The channel of a recording to which nothing is added. Its Doppler is never used."""
    return Channel(sample_rate_hz / 4, sample_rate_hz, math.inf)


@dataclass(frozen=True)
class Recorded(Source):
    """Sequences end to end in `csi` (time, links). Later rows stand for the truth.

    Errors are divided by each link's `rms` in the training part, both in fitting and in scoring,
    so that a weak link counts as much as a strong one. With `most_rows`, only the last so many
    rows of a part are scored.
    """

    csi: Array
    name: str
    channel: Channel = field(default_factory=untouched)
    seams: Seams = ()
    warnings: tuple[str, ...] = ()
    most_rows: int | None = None
    metric = "nmse_db"

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.csi)

    @property
    def links(self) -> int:
        return int(self.csi.shape[1])

    @cached_property
    def rms(self) -> Array:
        return root_mean_square(self.csi[: max(self.split.training.stop, 1)]).astype(np.float32)

    @property
    def peak(self) -> float:
        return float(np.abs(self.training).max())

    @property
    def nominal_levels_db(self) -> None:
        return None

    @property
    def split(self) -> Split:
        return split_in_time(len(self.csi), self.seams)

    @property
    def training(self) -> Array:
        return self.csi[self.split.training]

    def known_channel(self, needed_by: str) -> Channel:
        raise InputError(
            f"{needed_by} is designed from a --doppler, and takes no --csi: "
            "use --layers ar to fit a linear filter to a recording"
        )

    def choose_features(self, prefers_phase: bool) -> tuple[str, str]:
        if not self.is_complex:
            return MAGNITUDE, "Features: magnitudes, as the recording holds no phase."
        coherence = f"from sample to sample (coherence {phase_coherence(self.training):.2f})"
        if has_coherent_phase(self.training):
            return COMPLEX, f"Features: complex, as the phase holds {coherence}."
        return MAGNITUDE, f"Features: magnitudes, as the phase jumps {coherence}."

    def settling(self, horizon: int) -> int:
        """No forecast is scored from so many samples at the start of a sequence."""
        spare = max(usual_length(len(self.csi), self.seams) - horizon, 0)
        return min(_LONGEST_SETTLING, spare // 2)

    def filter_length(self, horizon: int) -> int:
        training = self.training
        affordable = min(len(training) // _SAMPLES_PER_TAP, training.size // _VALUES_PER_TAP)
        return max(min(affordable, self.settling(horizon) + 1), 1)

    def mean(self, features: Features) -> Array:
        return np.asarray(features.of(self.training).mean(axis=0))

    def training_data(self, task: Task, rng: np.random.Generator) -> tuple[Samples, Samples]:
        links = self.links // task.links * task.links  # those that fill no group are left out

        def part(rows: slice) -> Samples:
            csi = task.reads.of(self.csi[rows, :links])
            return Samples(csi, csi, None, seams_within(self.seams, rows), self.rms[:links])

        return part(self.split.training), part(self.split.validation)

    def scored_rows(self, part: str, horizon: int, taps: int = 0) -> Array:
        """The rows of a part that are forecast. A predictor's `taps` always have time to fill."""
        early, ends = max(self.settling(horizon), taps) + horizon, getattr(self.split, part)
        rows = Windows(len(self.csi), self.seams, early + 1).first_rows() + early
        rows = rows[slice(*np.searchsorted(rows, (ends.start, ends.stop)))]
        return rows[-(self.most_rows or 0) :]

    def observe(self, rows: Array, lead: int, seed: int) -> Observation:
        """These rows and up to `lead` before them, with the channel's impairments added."""
        time, rng = slice(max(rows[0] - lead, 0), rows[-1] + 1), np.random.default_rng(seed)
        run = self.channel.receive(rng, self.channel.turned(rng, self.csi[time]), self.rms)
        rows, seams = rows - time.start, seams_within(self.seams, time)
        truth = run.truth[rows] / self.rms
        estimates = run.estimates if self.is_complex else np.abs(run.estimates)
        return Observation(estimates, rows, truth, self.rms * run.level, run.lost, seams)

    def glimpse(self, task: Task, warmup: int, frames: int, seed: int) -> Observation:
        rows = self.scored_rows("test", task.horizon, task.needed_taps)
        unbroken = rows[np.flatnonzero(np.diff(rows, prepend=-2) > 1)[-1] :]
        return self.observe(unbroken[-frames:], warmup + task.horizon, seed)

    def check(self, task: Task) -> None:
        if task.needs_complex and not self.is_complex:
            raise InputError(f"{self.name} holds no phase: use --features magnitude")
        if self.links < task.links:
            raise InputError(
                f"{self.name} has {self.links} links, too few for a centralized model of "
                f"{task.links}: lower --relays, or use --mode distributed"
            )
        self._check_length(task.needed_taps, task.horizon)
        self.check_links()
        if ((taught := task.reads.of(self.training)) == taught[0]).all():
            raise InputError("the training part never changes: there is nothing to predict")

    def check_links(self) -> None:
        """Refuse a link that has no level to scale it by."""
        if not (heard := self.training.any(axis=0)).all():
            raise InputError(
                f"column {np.argmin(heard)} of {self.name} is zero throughout the training part: "
                "leave it out"
            )

    def describe(self) -> dict[str, Any]:
        samples, links = self.csi.shape
        sequences = {"sequences": len(self.seams) + 1} if self.seams else {}
        facts = {"kind": "recording", "name": self.name, "samples": samples, "links": links}
        return facts | sequences | ({"in_doubt": True} if self.warnings else {})

    def _check_length(self, taps: int, horizon: int) -> None:
        span = taps + 1 + horizon
        if not self.seams:
            if len(self.csi) < (needed := 5 * (span - 1 + _LEAST_SCORED_SAMPLES)):
                raise InputError(
                    f"{self.name} is too short: it has {len(self.csi):,} samples, and training, "
                    f"validation and test parts need {needed:,} with these --taps and --horizon"
                )
            return
        for name, part in self.split._asdict().items():
            found = len(Windows(part.stop - part.start, seams_within(self.seams, part), span))
            if found < _LEAST_SCORED_SAMPLES:
                raise InputError(
                    f"{self.name} has too few sequences, or too short ones. With --taps "
                    f"{taps} and --horizon {horizon}, a forecast and its truth span "
                    f"{span} samples of one sequence. The {name} part has room for {found}, and "
                    f"needs {_LEAST_SCORED_SAMPLES}: lower --taps, or give more data"
                )
