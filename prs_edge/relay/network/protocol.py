"""How relays agree on which of them forwards, and what agreeing costs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from prs_edge import limits
from prs_edge.errors import InputError, check_range
from prs_edge.types import Array

TIMER_IN_WINDOWS = 100  # the default timer
CAP_IN_TIMERS = 3  # the default cap: all but the weakest tenth of Rayleigh links fire before it


class Contest(NamedTuple):
    """How selection ended, frame by frame. `time_lost` is a share of the frame."""

    collided: Array
    terminated: Array
    time_lost: Array


@dataclass(frozen=True)
class Protocol:
    """The paper's selection by timers (distributed) or by the destination (centralized).

    Distributed: a relay's timer runs for `timer_us` / |h|, at most `timer_cap_us`. The first to
    expire sends a flag, and collides with any other that expires within `window_us`.
    Centralized: a chosen relay that did not decode answers with a NACK, which takes `nack_us`.
    The destination then chooses again, at most `reselections` times, or ends the frame.
    The defaults cost nothing, which is ideal selection.
    """

    kind: str = "distributed"
    window_us: float = 0.0
    timer_us: float | None = None
    timer_cap_us: float | None = None
    reselections: int | None = None
    nack_us: float = 0.0
    frame_us: float = 1000.0

    def __post_init__(self) -> None:
        timers = {
            "--window": self.window_us,
            "--timer": self.timer_us,
            "--timer-cap": self.timer_cap_us,
        }
        for name, time_us in (timers | {"--nack-time": self.nack_us}).items():
            check_range(name, time_us or 0, 0, self.frame_us / 2, "µs (half a frame)")
        if self.kind == "centralized" and any(timers.values()):
            raise InputError("--window, --timer and --timer-cap need --selection distributed")
        if self.kind == "distributed" and (self.nack_us or self.reselections is not None):
            raise InputError("--reselections and --nack-time need --selection centralized")

    @property
    def timers_us(self) -> tuple[float, float]:
        """The timer at |h| = 1, and the cap."""
        timer = TIMER_IN_WINDOWS * self.window_us if self.timer_us is None else self.timer_us
        return timer, CAP_IN_TIMERS * timer if self.timer_cap_us is None else self.timer_cap_us

    @property
    def is_ideal(self) -> bool:
        costs = (self.window_us, self.timer_us, self.nack_us)
        return not any(costs) and self.reselections is None

    def contest(self, best: Array, runner_up: Array, refusals: Array) -> Contest:
        """Play out selection, from arrays of one shape.

        `best` and `runner_up` are the believed magnitudes of the two best relays that can forward,
        negative where there is none. `refusals` counts the relays believed better that cannot.
        """
        never = np.zeros(best.shape, bool)
        if self.kind == "centralized":
            allowed = limits.MAX_RELAYS if self.reselections is None else self.reselections
            nacks = np.minimum(refusals, allowed + 1)
            return Contest(never, refusals > allowed, nacks * (self.nack_us / self.frame_us))
        first, second = self._expiry_us(best), self._expiry_us(runner_up)
        collided = (runner_up >= 0) & (second - first < self.window_us)
        return Contest(collided, never, (first + self.window_us) / self.frame_us)

    def _expiry_us(self, magnitude: Array) -> Array:
        timer_us, cap_us = self.timers_us
        return np.asarray(np.minimum(timer_us / np.maximum(magnitude, 1e-20), cap_us))
