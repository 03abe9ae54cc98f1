"""What every source of links offers."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError
from prs_edge.predictor.features import Features, Task
from prs_edge.recordings.seams import Seams
from prs_edge.types import Array


class Samples(NamedTuple):
    """What a predictor is given and what it should say, both (time, links), in its features.

    The truth is at the level of the estimates. `lost` marks the estimates that never arrived.
    A recording may have `seams` between its sequences. Where links differ in level, `levels` has
    the RMS of each.
    """

    estimates: Array
    truth: Array
    lost: Array | None = None
    seams: Seams = ()
    levels: Array | None = None


class Observation(NamedTuple):
    """What a receiver had of some links, and the truth that its forecasts are scored on.

    Attributes:
        estimates: (time, links), in the receiver's own units.
        rows: The rows that are scored, in order.
        truth: (rows, links), with each link at unit power.
        level: (links,), the gain of the estimates over the truth.
        lost: Marks the estimates that never arrived.
        seams: The rows at which a new sequence begins, and forecasters are reset.
    """

    estimates: Array
    rows: Array
    truth: Array
    level: Array
    lost: Array | None = None
    seams: Seams = ()


class Source(ABC):
    """Links to train on and to score on. No score sees what training saw.

    Attributes:
        channel: What is done to the links. A recording has its own fading, so its channel holds
            only the impairments that a stress case adds.
        metric: The score by which predictors are ranked on it.
        seams: The rows at which a new sequence begins.
        warnings: Doubts about how it was read.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]
    metric: ClassVar[str]
    channel: Channel
    seams: Seams = ()
    warnings: tuple[str, ...] = ()

    def on(self, channel: Channel) -> Self:
        """The same links behind another channel."""
        return replace(self, channel=channel)

    def takes(self, task: Task) -> bool:
        """Whether `check` passes."""
        try:
            self.check(task)
        except InputError:
            return False
        return True

    @property
    def is_complex(self) -> bool:
        """Whether it gives complex samples, and not magnitudes alone."""
        return True

    @property
    @abstractmethod
    def links(self) -> int:
        """The most links that it can give at once."""

    @property
    @abstractmethod
    def rms(self) -> Array:
        """The RMS of its links' estimates: of each link, or of the weakest and the strongest."""

    @property
    @abstractmethod
    def peak(self) -> float:
        """About the size of its largest estimate."""

    @property
    @abstractmethod
    def nominal_levels_db(self) -> tuple[float, float] | None:
        """The range of its links' levels about a power of 1, if that is their nominal power."""

    @abstractmethod
    def known_channel(self, needed_by: str) -> Channel:
        """Its true statistics. Without them, it refuses the predictor that they are `needed_by`."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The `source` that a model stores. words.py reads it."""

    @abstractmethod
    def choose_features(self, prefers_phase: bool) -> tuple[str, str]:
        """The features that suit it, and a sentence that says why."""

    @abstractmethod
    def settling(self, horizon: int) -> int:
        """The most earlier samples that a predictor can count on whenever it is scored."""

    @abstractmethod
    def filter_length(self, horizon: int) -> int:
        """The most taps of a linear filter that its training data can support."""

    @abstractmethod
    def mean(self, features: Features) -> Array:
        """The best constant forecast: of each link, or one for all."""

    @abstractmethod
    def check(self, task: Task) -> None:
        """Refuse a predictor that cannot be fitted and scored on it."""

    @abstractmethod
    def training_data(self, task: Task, rng: np.random.Generator) -> tuple[Samples, Samples]:
        """Training and validation data."""

    @abstractmethod
    def glimpse(self, task: Task, warmup: int, frames: int, seed: int) -> Observation:
        """At most `frames` rows in a row that training never saw, after `warmup` to settle."""
