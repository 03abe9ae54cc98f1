"""A relay network, and what is asked of it."""

from dataclasses import asdict, dataclass, field

import numpy as np

from prs_edge import limits
from prs_edge.errors import InputError, check_count
from prs_edge.relay import grid
from prs_edge.relay.network.protocol import Protocol
from prs_edge.types import Array, Result


@dataclass(frozen=True)
class Scenario:
    """A source, `relays` half-duplex relays and a destination. A frame lasts one sample.

    SNR is the total P/σ², of which each hop gets half. `rate` is in bit/s/Hz, and `horizon` is the
    age in frames of the newest estimate that selection can use. Mean powers are in dB: none, one
    for all relays, or one each. The direct link is absent, a `baseline` to compare with, or also
    combined with the relayed signal (`mrc`). Results give curves at `snr_db`, and the SNR that
    `outage` needs.
    """

    relays: int = 8
    relaying: str = "df"
    horizon: int = 3
    rate: float = 1.0
    af_snr: str = "exact"
    first_hop_db: tuple[float, ...] = ()
    second_hop_db: tuple[float, ...] = ()
    direct: str = "off"
    direct_db: float = 0.0
    protocol: Protocol = field(default_factory=Protocol)
    snr_db: tuple[float, ...] = tuple(range(0, 41, 2))
    outage: float = 1e-3

    def __post_init__(self) -> None:
        # The declared options check each field alone, but these two may come from a user's object.
        check_count("--relays", self.relays, 1, limits.MAX_RELAYS)
        check_count("--horizon", self.horizon, 1, limits.MAX_HORIZON)
        powers = {"--first-hop-power": self.first_hop_db, "--second-hop-power": self.second_hop_db}
        for name, powers_db in powers.items():
            if len(powers_db) not in (0, 1, self.relays):
                raise InputError(
                    f"{name} has {len(powers_db)} values: give one, or one for each of the "
                    f"{self.relays} relays"
                )

    @property
    def threshold(self) -> float:
        """The linear SNR that a hop needs to carry `rate` in half a frame."""
        return float(4**self.rate - 1)

    @property
    def hops_forecast(self) -> int:
        """DF selects on the second hop alone, and AF on both."""
        return 1 if self.relaying == "df" else 2

    @property
    def amplitudes(self) -> Array:
        """The root mean power of each link: (hop, relay), the first hop first."""
        hops = [np.resize(hop or 0, self.relays) for hop in (self.first_hop_db, self.second_hop_db)]
        return np.asarray(np.sqrt(grid.linear(np.array(hops))), np.float32)

    @property
    def is_plain(self) -> bool:
        """Equal links, ideal selection and no combining: what the theory covers."""
        unequal = any(self.first_hop_db + self.second_hop_db)
        return not unequal and self.direct != "mrc" and self.protocol.is_ideal

    @property
    def tallied_snr_db(self) -> list[float]:
        """Its SNRs as they are tallied: to 0.1 dB."""
        return [float(db) for db in grid.SNR_DB[grid.nearest(self.snr_db)]]

    def to_json(self) -> Result:
        """The scenario as part of a result, less its SNRs."""
        fields: Result = {
            k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()
        }
        timer_us, cap_us = self.protocol.timers_us
        fields["protocol"] |= {"timer_us": timer_us, "timer_cap_us": cap_us}
        del fields["snr_db"]
        return fields | {"plain": self.is_plain}
