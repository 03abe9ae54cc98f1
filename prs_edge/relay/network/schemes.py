"""What selection believes of each link: the truth, an old estimate, a forecast or its bound."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from prs_edge.channel.radio import Reception
from prs_edge.errors import InputError
from prs_edge.exporters.loading import Packed
from prs_edge.predictor.graph import BOUND, OUTPUT
from prs_edge.recordings.seams import map_sequences, seams_within
from prs_edge.relay.network.scenario import Scenario
from prs_edge.runtime.base import Runtime
from prs_edge.runtime.baselines import outdated
from prs_edge.runtime.forecaster import Forecaster, has_bound, stream_all
from prs_edge.sources.source import Observation
from prs_edge.types import Array

BUILT_IN = ("perfect", "ors", "ostc", "direct")
LEAST_WARMUP = 64  # covers the usual forecasters, so that one seed gives them all the same fading
_load = lru_cache(maxsize=8)(Packed.load)  # a worker gets the same model in job after job
_SLOWEST_SETTLING = 8  # times the warm-up: a predictor on a still slower device never settles


class Buffer(NamedTuple):
    """What a scheme holds of each link: its forecast and, if it has one, its bound."""

    forecast: Array
    bound: Array | None = None

    def map(self, change: Callable[[Array], Array]) -> "Buffer":
        """Both after the same change."""
        return Buffer(change(self.forecast), None if self.bound is None else change(self.bound))

    def at(self, index: Any) -> "Buffer":
        """The same part of both."""
        return self.map(lambda x: x[index])


@dataclass(frozen=True)
class Scheme:
    """Selection by a forecaster, or by the truth if there is none.

    With `pair`, two relays forward (OSTC). `latency_frames` is the time that the device takes over
    one frame's forecasts. A forecaster that has no bound is ranked by its forecast.
    """

    forecaster: Forecaster | Packed | None
    pair: bool = False
    latency_frames: float = 0.0
    rank_by: str = BOUND

    def loaded(self) -> "Scheme":
        packed = self.forecaster
        return replace(self, forecaster=_load(packed)) if isinstance(packed, Packed) else self

    @property
    def warmup(self) -> int:
        """Frames until a loaded forecaster has settled."""
        slowness = min(max(self.latency_frames, 1), _SLOWEST_SETTLING)
        return int(getattr(self.forecaster, "warmup", 0) * slowness)

    @property
    def group(self) -> int:
        """How many neighbouring links a loaded forecaster takes together."""
        if isinstance(self.forecaster, Runtime):
            return self.forecaster.card.spec.links
        return int(getattr(self.forecaster, "group", 1))

    @property
    def ranked_by(self) -> str:
        """What a loaded scheme ranks relays by, as a result names it."""
        if self.forecaster is None:
            return "truth"
        return self.rank_by if has_bound(self.forecaster) else OUTPUT

    def ranks(self, buffer: Buffer) -> Array:
        """The magnitudes by which it ranks the links of its buffer."""
        if self.rank_by == BOUND and buffer.bound is not None:
            return buffer.bound
        return np.asarray(np.abs(buffer.forecast))

    def buffered(self, received: Reception, horizon: int) -> Buffer:
        """What the CSI buffer holds from frame `horizon` on: (time, links), at nominal level."""
        if self.forecaster is None:
            return Buffer(received.truth[horizon:])
        lost = None if received.lost is None else received.lost[:-horizon]
        made = self._ready(horizon, received.estimates[:-horizon], lost)
        return Buffer(**made).map(received.at_nominal_level)

    def forecasts(self, seen: Observation, horizon: int) -> Buffer:
        """Its forecasts of `seen.truth`. Links that fill no whole group are left out."""
        if self.forecaster is None:
            return Buffer(seen.truth)
        start = max(seen.rows[0] - horizon - max(self.warmup, LEAST_WARMUP), 0)
        links = slice(len(seen.level) // self.group * self.group)
        given = (x[start:, links] for x in (seen.estimates, seen.lost) if x is not None)
        seams = seams_within(seen.seams, slice(start, seen.rows[-1] + 1))
        made = map_sequences(partial(self._ready, horizon), seams, *given)
        return Buffer(**made).map(lambda x: x[seen.rows - start - horizon] / seen.level[links])

    def _ready(self, horizon: int, estimates: Array, lost: Array | None = None) -> dict[str, Array]:
        """The outputs from each row. One that is skipped or late gives way to that estimate."""
        assert not isinstance(self.forecaster, Packed | None)
        if self.latency_frames <= 1:
            return _checked_outputs(self.forecaster, estimates, lost)
        taken, in_time = served(len(estimates), self.latency_frames, horizon)
        lost = None if lost is None else lost[taken]
        outputs = _checked_outputs(self.forecaster, estimates[taken], lost)
        for name, made in outputs.items():
            outputs[name] = estimates.copy() if np.iscomplexobj(made) else np.abs(estimates)
            outputs[name][taken[in_time]] = made[in_time]
        return outputs


Entrant = Forecaster | Packed | Scheme


def as_scheme(entrant: Entrant) -> Scheme:
    return entrant if isinstance(entrant, Scheme) else Scheme(entrant)


def line_up(
    entrants: Mapping[str, Entrant], scenario: Scenario, alone: bool = False
) -> dict[str, Scheme]:
    """The named forecasters as schemes. Unless `alone`, perfect CSI, ORS and OSTC come first."""
    assert not set(entrants) & set(BUILT_IN), f"{BUILT_IN} are taken"
    schemes = {} if alone else {"perfect": Scheme(None), "ors": Scheme(outdated(scenario.horizon))}
    if scenario.relaying == "df" and not alone:
        schemes["ostc"] = replace(schemes["ors"], pair=True)
    schemes |= {name: as_scheme(entrant) for name, entrant in entrants.items()}
    for group in (scheme.loaded().group for scheme in schemes.values()):
        if group not in (1, scenario.relays):
            raise InputError(
                f"this centralized predictor serves {group} relays, not {scenario.relays}: "
                f"use --relays {group}, or train one with --relays {scenario.relays}"
            )
    return schemes


def served(frames: int, latency_frames: float, horizon: int) -> tuple[Array, Array]:
    """The frames whose estimates a device takes, and whether each forecast is ready in time.

    Whenever the device is free it takes the newest estimate, so a slow one skips some.
    """
    starts = np.arange(0, frames - 1e-6, max(latency_frames, 1))
    taken = starts.astype(np.intp)
    return taken, starts + latency_frames <= taken + horizon


def _checked_outputs(
    forecaster: Forecaster, estimates: Array, lost: Array | None
) -> dict[str, Array]:
    """Forecasts and bounds (time, links) from a reset, refused unless they are finite numbers."""
    outputs = stream_all(forecaster, estimates, lost)
    for name, made in outputs.items():
        if made.dtype.kind not in "iufc" or not np.isfinite(made).all():
            raise InputError(
                f"{type(forecaster).__name__} gave a {name} that is not a finite number"
            )
        outputs[name] = made if np.iscomplexobj(made) else np.maximum(made, np.float32(0))
    return outputs
