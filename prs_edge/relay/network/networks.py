"""A stretch of the links of many networks, and what one scheme makes of it."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from prs_edge.channel.fading import Channel, Reception
from prs_edge.relay import grid
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.schemes import LEAST_WARMUP, Buffer, Scheme
from prs_edge.relay.network.selection import Frames, Gains
from prs_edge.runtime import accuracy
from prs_edge.types import Array

_STREAM = 0x2E1A4  # keeps a simulation's fading apart from training's with the same seed


def generator(seed: int, batch: int) -> np.random.Generator:
    """The random numbers of one independent batch."""
    return np.random.default_rng([_STREAM, batch, seed])


@dataclass(frozen=True)
class Networks:
    """Networks side by side.

    `received` holds arrays (time, hop, network, relay) of the hops that selection goes by.
    `powers` holds |h|² of both hops, (time, network, relay), and the direct link.
    """

    received: Reception
    powers: Gains

    @classmethod
    def draw(
        cls,
        channel: Channel,
        scenario: Scenario,
        rng: np.random.Generator,
        samples: int,
        networks: int,
    ) -> "Networks":
        """Fresh fading for an even number of networks. Pilot noise ignores a link's mean power.

        DF never forecasts a first hop, so each network takes its neighbour's second hops as its
        first. Each still sees independent links, at half the cost.
        """
        hops, amplitudes = scenario.hops_forecast, scenario.amplitudes
        truth = channel.fading(rng, samples, hops * networks * scenario.relays)
        truth = truth.reshape(samples, hops, networks, -1)
        power = np.abs(truth) ** 2
        first = power[:, 0] if hops == 2 else power[:, 0].take(np.arange(networks) ^ 1, axis=1)
        direct = np.zeros((samples, networks), np.float32)
        truth *= amplitudes[-hops:, None]
        received = channel.receive(rng, truth, amplitudes[-hops:, None])
        if scenario.direct != "off":
            direct += (
                grid.linear(scenario.direct_db) * np.abs(channel.fading(rng, *direct.shape)) ** 2
            )
        powers = Gains(first * amplitudes[0] ** 2, power[:, -1] * amplitudes[1] ** 2, direct)
        return cls(received, powers)

    def buffered(self, scheme: Scheme, horizon: int, frames: int) -> Buffer:
        """What `scheme` holds for the last `frames` frames: (frames, hop, network, relay)."""
        needed = slice(-frames - horizon - max(scheme.warmup, LEAST_WARMUP), None)
        buffer = scheme.buffered(self.received.part(needed), horizon)
        return buffer.map(lambda x: x[-frames:].reshape(frames, *self.received.level.shape))

    def gains(self, rows: slice, networks: slice, width: int) -> Gains:
        """The gains of some frames of some networks, as rows of `width` links."""
        first, second, direct = (power[rows, networks] for power in self.powers)
        return Gains(first.reshape(-1, width), second.reshape(-1, width), direct.ravel())


def belief(ranks: Array, width: int) -> Array:
    """The magnitude by which each relay is ranked, in rows of `width`: its weaker hop's."""
    hops = (ranks[:, hop] for hop in range(ranks.shape[1]))
    return np.asarray(reduce(np.minimum, hops).reshape(-1, width))


def frame_means(frames: Frames, scenario: Scenario) -> dict[str, Array]:
    """Ergodic capacity at each SNR, and the protocol's costs if it has any."""
    events = frames.at(scenario.snr_db)
    names = ["capacity"] if scenario.protocol.is_ideal else events
    return {name: events[name].mean(axis=0, dtype=float) for name in names}


def forecast_errors(buffer: Buffer, truth: Array, magnitudes: bool) -> dict[str, float]:
    """NMSE and correlation of (time, links) forecasts or their magnitudes, and a bound's misses."""
    forecast, bound = buffer
    forecast, truth = accuracy.aligned(np.abs(forecast) if magnitudes else forecast, truth, 0)
    errors = {
        "nmse_db": accuracy.nmse_db(forecast, truth),
        "correlation": accuracy.correlation(forecast, truth),
    }
    if bound is not None:
        errors["below_bound"] = float(np.mean(np.abs(truth) < bound))
    if magnitudes:  # the paper may have meant this one. Complex numbers are not centred
        errors["uncentred"] = accuracy.correlation(forecast + 0j, truth + 0j)
    return errors


def direct_transmission(scenario: Scenario, gain: Array) -> dict[str, Array]:
    """Outage and capacity with no relay: the source has all the power and the whole frame."""
    with np.errstate(divide="ignore"):
        below = grid.points_below((2**scenario.rate - 1) / gain[:, None])
    snr = grid.linear(grid.SNR_DB[grid.nearest(scenario.snr_db)])
    return {
        "outage": grid.count_above(below)[0] / len(gain),
        "capacity": np.log2(1 + snr * gain[:, None]).mean(axis=0),
    }
