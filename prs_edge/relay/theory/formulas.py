"""Outage and ergodic capacity of selection on Rayleigh fading, by CSI of correlation ρ.

The paper's alternating sums cancel as K grows or outage falls. These are the integrals that the
sums expand, over the believed magnitude of the chosen link, and every term in them is positive.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from prs_edge.relay import grid
from prs_edge.relay.theory.quadrature import Panels
from prs_edge.relay.theory.rice import rice_cdf
from prs_edge.types import Array

# `af` is the paper's closed form, which takes the weaker hop for one Rayleigh link correlated by ρ.
# `af-per-hop` is the same min bound with each hop correlated by ρ, as a simulation has it.
MODELS = ("df", "ostc", "af", "af-per-hop")
PAPER_NODES = 200  # the paper's Q

_LARGEST = 7.5  # no believed magnitude beyond this matters: exp(-56)
_MAGNITUDES = np.concatenate([[0], np.geomspace(1e-3, 0.5, 8), np.linspace(0.75, _LARGEST, 28)])
_SPREADS_FROM_EDGE = np.arange(-9, 24, 1.5)
_SHARES_OF_EDGE = 1 - np.array([0, 0.01, 0.025, 0.05, 0.1, 0.2, 0.35, 0.6])  # for powers like a^255
_LOG_STEP = 0.35  # of a trapezoid rule in ln s, whose error is about exp(-π² / step)
_GAINS = np.array([0, 1e-5, 1e-4, 1e-3, 0.01, 0.06, 0.3, 1, 1.7, 2.5, 4, 7, 14])


@dataclass(frozen=True)
class Theory:
    """One of MODELS, for `relays` relays and a target `rate` in bit/s/Hz. SNRs are total, in dB."""

    model: str
    relays: int
    rho: float
    rate: float = 1.0

    @property
    def diversity_order(self) -> int:
        """The slope of outage at high SNR, in decades for each 10 dB."""
        if abs(self.rho) == 1:
            return self.relays
        return min(self.relays, 2 if self.model == "ostc" else 1)

    def outage(self, snr_db: float) -> float:
        """The chance that a frame cannot carry the rate."""
        gain = self._least_gain(snr_db)
        if self.model == "af-per-hop":
            return self._per_hop_below(gain)
        fails, decodes = self._first_hop(snr_db)
        outage = fails**self.relays
        if self.model == "ostc":
            outage += self._one_decodes(snr_db) * fails
        limit = math.sqrt(gain * (1 if self.model == "df" else 2))
        panels = self._panels(limit)
        below = rice_cdf(limit, abs(self.rho) * panels.nodes, self._spread, self._links)
        return min(outage + panels.integral(self._chosen(panels, fails, decodes) * below), 1.0)

    def slope(self, snr_db: float) -> float | None:
        """Decades that outage falls for each 10 dB, around this SNR, unless it has underflowed."""
        before, after = (self.outage(snr_db + step) for step in (-0.005, 0.005))
        return 1000 * math.log10(before / after) if after > 1e-300 else None

    def required_snr_db(self, outage: float) -> float | None:
        """The SNR at which outage falls to this level, if that lies within the grid."""
        from scipy import optimize

        def excess(snr_db: float) -> float:
            return math.log(max(self.outage(snr_db), 1e-300) / outage)

        if not excess(grid.LOWEST_DB) > 0 > excess(grid.HIGHEST_DB):
            return None
        return float(optimize.brentq(excess, grid.LOWEST_DB, grid.HIGHEST_DB, xtol=1e-6))

    def capacity(self, snr_db: float) -> float:
        """Ergodic capacity in bit/s/Hz, as ∫ (1 - MGF(s)) exp(-s) / s ds."""
        hop_snr = float(grid.linear(snr_db)) / 2
        if self.model == "af-per-hop":
            return self._per_hop_capacity(hop_snr)
        s = np.exp(np.arange(-24 - math.log1p(hop_snr), 4, _LOG_STEP))
        return float(self._mgf(s, snr_db)[0] @ np.exp(-s) * _LOG_STEP / math.log(4))

    def capacity_by_chebyshev(self, snr_db: float, nodes: int = PAPER_NODES) -> float:
        """Capacity by the paper's method: Gauss-Chebyshev quadrature of Ei(-s) MGF'(s)."""
        assert self.model != "af-per-hop", "the paper has no MGF for it"
        angle = (np.arange(nodes) + 0.5) * np.pi / nodes
        inner = np.pi / 4 * (np.cos(angle) + 1)
        s, weights = np.tan(inner), np.pi**2 * np.sin(angle) / (4 * nodes * np.cos(inner) ** 2)
        return float(np.sum(weights * special.exp1(s) * self._mgf(s, snr_db)[1]) / math.log(4))

    @property
    def _spread(self) -> float:
        """The standard deviation of the true channel around ρ times the believed one."""
        return math.sqrt((1 - self.rho) * (1 + self.rho))

    @property
    def _links(self) -> int:
        return 2 if self.model == "ostc" else 1

    def _least_gain(self, snr_db: float) -> float:
        """The power gain under which a hop fails."""
        return float(2 * (4**self.rate - 1) / grid.linear(snr_db))

    def _first_hop(self, snr_db: float) -> tuple[float, float]:
        """The chances that a relay cannot forward, and that it can."""
        gain = 0 if self.model == "af" else self._least_gain(snr_db)
        return -math.expm1(-gain), math.exp(-gain)

    def _one_decodes(self, snr_db: float) -> float:
        fails, decodes = self._first_hop(snr_db)
        return self.relays * decodes * fails ** (self.relays - 1)

    def _panels(self, limit: float) -> Panels:
        """Panels that are fine where the true magnitude's mean passes `limit`."""
        steps = self._spread * _SPREADS_FROM_EDGE
        edges = np.concatenate([limit + steps, limit * _SHARES_OF_EDGE]) / max(abs(self.rho), 0.01)
        return Panels(_MAGNITUDES, edges[(edges > 0) & (edges < _LARGEST)])

    def _chosen(self, panels: Panels, fails: float, decodes: float) -> Array:
        """The density of the believed magnitude of the chosen link, or of OSTC's two together."""
        relays, magnitude = self.relays, panels.nodes
        density = 2 * magnitude * np.exp(-(magnitude**2))
        harmless = fails - decodes * np.expm1(-(magnitude**2) / self._links)
        if self.model != "ostc":
            return np.asarray(relays * decodes * density * harmless ** (relays - 1))
        weaker = panels.running(magnitude * harmless ** max(relays - 2, 0))
        return np.asarray(relays * (relays - 1) * decodes**2 * density * weaker)

    def _mgf(self, s: Array, snr_db: float) -> tuple[Array, Array]:
        """1 - MGF(s) and -MGF'(s) of the SNR at the destination, which is 0 if nobody forwards."""
        hop_snr = float(grid.linear(snr_db)) / 2
        scale = hop_snr if self.model == "df" else hop_snr / 2
        panels = Panels(_MAGNITUDES)
        chance = (self._chosen(panels, *self._first_hop(snr_db)) * panels.weights).ravel()
        known, unknown = (
            scale * (self.rho * panels.nodes.reshape(-1, 1)) ** 2,
            scale * self._spread**2,
        )
        widened = 1 + s * unknown
        exponent = -s * known / widened - self._links * np.log1p(s * unknown)
        complement = chance @ -np.expm1(exponent)
        slope = chance @ (np.exp(exponent) * (known / widened + self._links * unknown) / widened)
        lone = self._one_decodes(snr_db) * (self.model == "ostc") * hop_snr / (1 + s * hop_snr)
        return complement + lone * s, slope + lone / (1 + s * hop_snr)

    def _per_hop_below(self, gain: float) -> float:
        """P(either hop of the chosen relay is under `gain`).

        Its weaker hop is believed at the largest of K minima, and its other an exponential above.
        """
        panels = self._panels(math.sqrt(gain))
        magnitude = panels.nodes
        density = 2 * magnitude * np.exp(-(magnitude**2))
        weaker = 2 * self.relays * density * (-np.expm1(-2 * magnitude**2)) ** (self.relays - 1)
        below = rice_cdf(math.sqrt(gain), abs(self.rho) * magnitude, self._spread)
        weaker_fails = weaker * np.exp(-(magnitude**2)) * below
        only_other_fails = density * below * panels.running(weaker * (1 - below))
        return min(panels.integral(weaker_fails + only_other_fails), 1.0)

    def _per_hop_capacity(self, hop_snr: float) -> float:
        """∫ P(both hops exceed g) d ln(1 + SNR g). Up to g = 1 the shortfall is integrated."""
        gains, below = self._per_hop_distribution
        rest = gains.integral(((gains.nodes > 1) - below) / (1 / hop_snr + gains.nodes))
        return (math.log1p(hop_snr) + rest) / math.log(4)

    @cached_property
    def _per_hop_distribution(self) -> tuple[Panels, Array]:
        gains = Panels(_GAINS)
        return gains, np.vectorize(self._per_hop_below)(gains.nodes)
