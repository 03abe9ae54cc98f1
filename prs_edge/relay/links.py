"""A stretch of the links of many networks, and what one scheme makes of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prs_edge.aliases import Array
from prs_edge.channel.fading import Channel
from prs_edge.relay import grid
from prs_edge.relay.scenario import Scenario
from prs_edge.relay.schemes import Scheme
from prs_edge.relay.selection import Frames, Gains
from prs_edge.runtime import accuracy

_STREAM = 0x2E1A4  # keeps a simulation's fading apart from training's with the same seed
LEAST_WARMUP = 64  # covers the usual forecasters, so that one seed gives them all the same fading


def generator(seed: int, batch: int) -> np.random.Generator:
    """The random numbers of one independent batch."""
    return np.random.default_rng([_STREAM, batch, seed])


@dataclass(frozen=True)
class Links:
    """Complex channels of networks side by side.

    `truth` is (time, hop, network, relay), and `direct` (time, network). `estimates` is like
    `truth`, but holds only the hops that selection goes by.
    """

    truth: Array
    estimates: Array
    direct: Array

    @classmethod
    def draw(
        cls,
        channel: Channel,
        scenario: Scenario,
        rng: np.random.Generator,
        samples: int,
        networks: int,
    ) -> "Links":
        """Fresh fading. Pilot noise is the same on every link, whatever its mean power."""
        truth = channel.fading(rng, samples, 2 * networks * scenario.relays)
        truth = truth.reshape(samples, 2, networks, -1)
        truth *= scenario.amplitudes[:, None]
        estimates = channel.estimate(rng, truth[:, -scenario.hops_forecast :])
        amplitude = np.float32(np.sqrt(grid.linear(scenario.direct_db)))
        return cls(truth, estimates, amplitude * channel.fading(rng, samples, networks))

    @property
    def targets(self) -> Array:
        """The truth of the hops that are estimated."""
        return self.truth[:, -self.estimates.shape[1] :]

    @cached_property
    def powers(self) -> tuple[Array, Array]:
        """|h|² of the hops and of the direct link."""
        return np.abs(self.truth) ** 2, np.abs(self.direct) ** 2

    def buffered(self, scheme: Scheme, horizon: int, frames: int) -> Array:
        """What `scheme` holds for the last `frames` frames: (frames, hop, network, relay)."""
        time, *shape = self.estimates.shape
        flat = (array.reshape(time, -1) for array in (self.estimates, self.targets))
        return scheme.buffered(*flat, horizon)[-frames:].reshape(frames, *shape)

    def gains(self, rows: slice, networks: slice, width: int) -> Gains:
        """The gains of some frames of some networks, as rows of `width` links."""
        hops, direct = self.powers
        first, second = (hops[rows, hop, networks].reshape(-1, width) for hop in (0, 1))
        return Gains(first, second, direct[rows, networks].ravel())


def belief(buffered: Array, width: int) -> Array:
    """The magnitude by which each relay is ranked, in rows of `width`: its weaker hop's."""
    return np.asarray(np.abs(buffered).min(axis=1).reshape(-1, width))


def frame_means(frames: Frames, scenario: Scenario) -> dict[str, Array]:
    """Ergodic capacity at each SNR, and the protocol's costs if it has any."""
    events = frames.at(scenario.snr_db)
    names = ["capacity"] if scenario.protocol.is_ideal else events
    return {name: events[name].mean(axis=0, dtype=float) for name in names}


def forecast_errors(forecast: Array, truth: Array, magnitudes: bool) -> dict[str, float]:
    """NMSE and correlation of (time, links) forecasts, or of their magnitudes."""
    forecast, truth = accuracy.aligned(np.abs(forecast) if magnitudes else forecast, truth, 0)
    return {
        "nmse_db": accuracy.nmse_db(forecast, truth),
        "correlation": accuracy.correlation(forecast, truth),
    }


def direct_transmission(scenario: Scenario, gain: Array) -> dict[str, Array]:
    """Outage and capacity with no relay: the source has all the power and the whole frame."""
    with np.errstate(divide="ignore"):
        below = grid.points_below((2**scenario.rate - 1) / gain[:, None])
    snr = grid.linear(grid.SNR_DB[grid.nearest(scenario.snr_db)])
    return {
        "outage": grid.count_above(below)[0] / len(gain),
        "capacity": np.log2(1 + snr * gain[:, None]).mean(axis=0),
    }
