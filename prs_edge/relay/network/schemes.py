"""What selection believes of each link: the truth, an old estimate, or a forecast."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from prs_edge.channel.radio import Reception
from prs_edge.errors import InputError
from prs_edge.exporters.loading import Packed
from prs_edge.recordings.seams import map_sequences, seams_within
from prs_edge.relay.network.scenario import Scenario
from prs_edge.runtime.base import Runtime
from prs_edge.runtime.baselines import outdated
from prs_edge.runtime.forecaster import Forecaster, forecast_all
from prs_edge.sources.source import Observation
from prs_edge.types import Array

BUILT_IN = ("perfect", "ors", "ostc", "direct")
LEAST_WARMUP = 64  # covers the usual forecasters, so that one seed gives them all the same fading
_load = lru_cache(maxsize=8)(Packed.load)  # a worker gets the same model in job after job
_SLOWEST_SETTLING = 8  # times the warm-up: a predictor on a still slower device never settles


@dataclass(frozen=True)
class Scheme:
    """Selection by a forecaster, or by the truth if there is none.

    With `pair`, two relays forward (OSTC). `latency_frames` is the time that the device takes over
    one frame's forecasts.
    """

    forecaster: Forecaster | Packed | None
    pair: bool = False
    latency_frames: float = 0.0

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

    def buffered(self, received: Reception, horizon: int) -> Array:
        """What the CSI buffer holds from frame `horizon` on: (time, links), at nominal level."""
        if self.forecaster is None:
            return received.truth[horizon:]
        lost = None if received.lost is None else received.lost[:-horizon]
        return received.at_nominal_level(self._ready(horizon, received.estimates[:-horizon], lost))

    def forecasts(self, seen: Observation, horizon: int) -> Array:
        """Its forecasts of `seen.truth`. Links that fill no whole group are left out."""
        if self.forecaster is None:
            return seen.truth
        start = max(seen.rows[0] - horizon - max(self.warmup, LEAST_WARMUP), 0)
        links = slice(len(seen.level) // self.group * self.group)
        given = (x[start:, links] for x in (seen.estimates, seen.lost) if x is not None)
        seams = seams_within(seen.seams, slice(start, seen.rows[-1] + 1))
        made = map_sequences(partial(self._ready, horizon), seams, *given)
        return np.asarray(made[seen.rows - start - horizon] / seen.level[links])

    def _ready(self, horizon: int, estimates: Array, lost: Array | None = None) -> Array:
        """The forecast from each row. One that is skipped or late gives way to that estimate."""
        assert not isinstance(self.forecaster, Packed | None)
        if self.latency_frames <= 1:
            return _checked_forecasts(self.forecaster, estimates, lost)
        taken, in_time = served(len(estimates), self.latency_frames, horizon)
        lost = None if lost is None else lost[taken]
        forecasts = _checked_forecasts(self.forecaster, estimates[taken], lost)
        buffer = estimates.copy() if np.iscomplexobj(forecasts) else np.abs(estimates)
        buffer[taken[in_time]] = forecasts[in_time]
        return buffer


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


def _checked_forecasts(forecaster: Forecaster, estimates: Array, lost: Array | None) -> Array:
    """Forecasts (time, links) from a reset, refused unless they are finite numbers."""
    forecasts = forecast_all(forecaster, estimates, lost)
    if forecasts.dtype.kind not in "iufc" or not np.isfinite(forecasts).all():
        raise InputError(f"{type(forecaster).__name__} gave a forecast that is not a finite number")
    return forecasts if np.iscomplexobj(forecasts) else np.maximum(forecasts, np.float32(0))
