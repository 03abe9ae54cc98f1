"""The one description of a simulated channel: propagation, then the radio's impairments."""

import math
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

import numpy as np
import scipy

from prs_edge.channel import radio, spans, tr38901
from prs_edge.channel.radio import Reception, amplitude
from prs_edge.channel.scattering import complex_normal, scatter
from prs_edge.channel.spans import Span
from prs_edge.errors import InputError, check_range
from prs_edge.options.channel import FIELDS, NEEDS
from prs_edge.options.declare import flag
from prs_edge.types import Array

__all__ = ["Channel", "Reception", "complex_normal"]

_MOST_CLUSTERS = 64
# These say how links differ from each other, so even one channel has a range of them.
_SPREADS = ("frequency_offset_hz", "level_range_db")


@dataclass(frozen=True)
class Channel:
    """Flat fading of mean power 1 on independent links, and the radio that estimates it.

    Every number but the sample rate may be a range `(low, high)`, from which each link draws its
    own value evenly.

    Attributes:
        doppler_hz: The maximum Doppler shift.
        sample_rate_hz: Pilots a second.
        pilot_snr_db: The SNR of an estimate. It may be `math.inf`.
        rician_k: The linear power ratio of the line of sight to the scatter; 0 is Rayleigh.
        phase_error_deg: Each estimate is turned by its own angle, within this either way.
        frequency_offset_hz: Each link turns at its own steady rate, within this either way.
            A range gives both ends: `(50, 50)` is exactly 50 Hz.
        phase_noise_deg: The RMS step a sample of a random walk in each link's phase.
        lost_pilots: The share of estimates that never arrive.
        level_range_db: Each link's estimates have their own gain, within this either way.
            A range gives both ends: `(-10, -10)` is exactly 10 dB down.
        propagation: `jakes`, `clusters:N`, `cdl-a` to `cdl-e`, or `uma`.
        los_doppler_hz: The Doppler shift of the line of sight.
        loss_burst: How many of the `lost_pilots` are lost in a row.
        loss_threshold_db: A pilot is also lost when the link's power is this far under its mean.
        interference: The share of estimates to which Gaussian interference is added, unmarked.
        interference_level_db: The power of that interference over the link's mean power.
        phase_jumps: The share of samples at which the phase jumps by a random angle, and stays.
        gain_jitter_db: The RMS of a Gaussian gain in dB, which is new for each estimate.
        rssi_step_db: The level of each estimate is rounded to a multiple of this.

    Example:
        >>> channel = Channel(doppler_hz=(10, 120), frequency_offset_hz=50, lost_pilots=0.01)
        >>> truth, estimates, lost, level = channel.draw(np.random.default_rng(0), 1000, 8)
    """

    doppler_hz: Span = 100.0
    sample_rate_hz: float = 1000.0
    pilot_snr_db: Span = 30.0
    rician_k: Span = 0.0
    phase_error_deg: Span = 0.0
    _: KW_ONLY
    frequency_offset_hz: Span = 0.0
    phase_noise_deg: Span = 0.0
    lost_pilots: Span = 0.0
    level_range_db: Span = 0.0
    propagation: str = "jakes"
    los_doppler_hz: Span = 0.0
    loss_burst: Span = 1.0
    loss_threshold_db: Span = math.inf
    interference: Span = 0.0
    interference_level_db: Span = 0.0
    phase_jumps: Span = 0.0
    gain_jitter_db: Span = 0.0
    rssi_step_db: Span = 0.0

    def __post_init__(self) -> None:
        for name, (option_name, option) in FIELDS.items():
            value = option.parse(flag(option_name), getattr(self, name))
            object.__setattr__(self, name, _simplest(name, value))
        self._check_together()

    def _check_together(self) -> None:
        nyquist_hz = self.sample_rate_hz / 2
        for hz in spans.ends(self.doppler_hz):
            if not 0 < hz < nyquist_hz:
                raise InputError(
                    f"--doppler must be above 0 and below half the sample rate "
                    f"({nyquist_hz:g} Hz), not {hz:g}"
                )
        for name in ("frequency_offset_hz", "los_doppler_hz"):
            for hz in spans.ends(getattr(self, name)):
                check_range(_flag(name), hz, -nyquist_hz, nyquist_hz, "Hz (half the sample rate)")
        for name in _SPREADS:
            if not isinstance(span := getattr(self, name), tuple) and span < 0:
                raise InputError(
                    f"{_flag(name)} is a limit either way, so it cannot be negative. "
                    f"For exactly {span:g}, give the range {span:g}:{span:g}"
                )
        for name, span in self.ranges.items():
            if math.inf in span:
                raise InputError(f"a range of {_flag(name)} needs two finite ends, as in 20:40")
        for name, needed in NEEDS.items():
            if name in self.differs_in() and not getattr(self, needed):
                raise InputError(f"{_flag(name)} does nothing alone: give {_flag(needed)} too")
        if self.los_doppler_hz and not self.rician_k:
            raise InputError("--los-doppler needs a line of sight: give --rician-k too")
        if self.is_3gpp and self.rician_k:
            raise InputError(
                f"--fading {self.propagation} sets its own line of sight: leave out --rician-k"
            )
        if not (self.is_3gpp or self.propagation == "jakes" or self.clusters):
            raise InputError(
                f"--fading must be jakes, clusters:N with N from 1 to {_MOST_CLUSTERS}, or one of "
                f"{', '.join(tr38901.MODELS)}, not {self.propagation!r}"
            )

    @property
    def is_3gpp(self) -> bool:
        """Whether the fading comes from Sionna. Otherwise it is exactly Rayleigh or Rician."""
        return self.propagation in tr38901.MODELS

    @property
    def clusters(self) -> int:
        """The N of `clusters:N`, or 0."""
        match = re.fullmatch(r"clusters:([0-9]{1,3})", self.propagation)
        return int(match[1]) if match and int(match[1]) <= _MOST_CLUSTERS else 0

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The fields that are ranges, apart from the links' spread in offset and level."""
        given = vars(self).items()
        return {name: x for name, x in given if isinstance(x, tuple) and name not in _SPREADS}

    @property
    def is_range(self) -> bool:
        """Whether this stands for many channels."""
        return bool(self.ranges)

    @property
    def nominal(self) -> "Channel":
        """The channel in the middle of the ranges."""
        return self._with({name: spans.middle(span) for name, span in self.ranges.items()})

    def pick(self, rng: np.random.Generator) -> "Channel":
        """One channel drawn from the ranges."""
        return self._with({name: rng.uniform(*span) for name, span in self.ranges.items()})

    def grid(self, dopplers: int, pilots: int) -> tuple[list[float], list[float]]:
        """So many Dopplers in Hz and pilot SNRs in dB from end to end, or the one that there is."""
        return spans.points(self.doppler_hz, dopplers), spans.points(self.pilot_snr_db, pilots)

    def at(self, doppler_hz: float, pilot_snr_db: float) -> "Channel":
        """The nominal channel at one point of the grid."""
        return replace(self.nominal, doppler_hz=doppler_hz, pilot_snr_db=pilot_snr_db)

    def differs_in(self) -> set[str]:
        """The fields that are not at their defaults."""
        return {field.name for field in fields(self) if getattr(self, field.name) != field.default}

    @property
    def loses_pilots(self) -> bool:
        """Whether some pilots never arrive, at random or in fades."""
        return bool(self.lost_pilots) or self.loss_threshold_db != math.inf

    @property
    def noise_power(self) -> float:
        """The power of the white noise that a linear filter sees in the estimates, linear.

        It counts pilot noise and interference, and the errors from gain jitter and RSSI steps.
        """
        level = spans.mean(self.interference_level_db, lambda db: 10 ** (db / 10))
        added = spans.mean(self.pilot_snr_db, lambda db: 10 ** (-db / 10))
        added = added + spans.middle(self.interference) * level
        variance_db = spans.mean(self.gain_jitter_db, np.square)
        variance_db = variance_db + spans.mean(self.rssi_step_db, np.square) / 12
        return float(added + (1 + added) * np.expm1(variance_db * (math.log(10) / 20) ** 2))

    @property
    def levels_db(self) -> tuple[float, float]:
        """The lowest and the highest level of a link."""
        return spans.ends(spans.either_way(self.level_range_db))

    @property
    def phase_jitter_deg(self) -> float:
        """The RMS phase that the phase error and one step of noise or jumps add to an estimate."""
        error_deg, step_deg = map(spans.middle, (self.phase_error_deg, self.phase_noise_deg))
        jump_deg = 180 * math.sqrt(spans.middle(self.phase_jumps) / 3)
        return math.hypot(error_deg / math.sqrt(3), step_deg, jump_deg)

    def autocorrelation(self, lags: Array | int) -> Array:
        """E[h(t + lag) h*(t)] of the true channel over all links, for lags in samples.

        It is real unless the spectrum leans to one side. A clustered link has a correlation of
        its own around this mean. For 3GPP's models, Jakes's correlation stands in.
        """
        lag = np.asarray(lags)

        def turn(span: Span) -> Array:
            low, high = np.divide(spans.ends(span), self.sample_rate_hz)
            centre = np.exp(1j * np.pi * (low + high) * lag) if low + high else 1
            return np.asarray(centre * np.sinc((high - low) * lag))

        jakes = spans.mean(
            self.doppler_hz, lambda hz: scipy.special.j0(2 * np.pi * hz / self.sample_rate_hz * lag)
        )
        line_of_sight = turn(self.los_doppler_hz)
        both = spans.mean(self.rician_k, lambda k: (jakes + k * line_of_sight) / (1 + k))
        walk = spans.mean(
            self.phase_noise_deg, lambda deg: np.exp(-(math.radians(deg) ** 2) * np.abs(lag) / 2)
        )
        walk = walk * spans.mean(self.phase_jumps, lambda share: (1 - share) ** np.abs(lag))
        return np.asarray(both * walk * turn(spans.either_way(self.frequency_offset_hz)))

    def draw(self, rng: np.random.Generator, samples: int, links: int) -> Reception:
        """A fresh run of (samples, links): the truth, the estimates, the lost pilots, the level."""
        return self.receive(rng, self.fading(rng, samples, links))

    def fading(self, rng: np.random.Generator, samples: int, links: int) -> Array:
        """A fresh run of the true channel, oscillators included: (samples, links), complex64."""
        truth = self._scatter(rng, samples, links)
        if self.rician_k:
            truth = self._with_line_of_sight(rng, truth)
        return self.turned(rng, truth)

    def turned(self, rng: np.random.Generator, fading: Array) -> Array:
        """`fading` (samples, links) after the frequency offset, the phase noise and the jumps."""
        samples, links = fading.shape
        if self.frequency_offset_hz:
            offset_hz = spans.draw(spans.either_way(self.frequency_offset_hz), rng, (links,))
            fading = fading * radio.rotation(offset_hz / self.sample_rate_hz, samples)
        if self.phase_noise_deg:
            step_deg = spans.draw(self.phase_noise_deg, rng, (links,))
            fading = fading * radio.random_walk(rng, step_deg, samples)
        if self.phase_jumps:
            fading = fading * radio.jumps(rng, spans.draw(self.phase_jumps, rng, (links,)), samples)
        return fading

    def receive(
        self, rng: np.random.Generator, truth: Array, rms: Array | float = 1.0
    ) -> Reception:
        """What the receiver has of `truth`, whose first axis is time.

        Interference and the loss threshold are set against `rms`, the RMS of each link.
        """
        links, estimates = truth.shape[1:], truth
        if self.phase_error_deg:
            widest = np.radians(spans.draw(self.phase_error_deg, rng, links))
            estimates = estimates * radio.phasor(widest * rng.uniform(-1, 1, truth.shape))
        if self.pilot_snr_db != math.inf:
            noise = amplitude(-spans.draw(self.pilot_snr_db, rng, links))
            estimates = estimates + noise * complex_normal(rng, truth.shape)
        if self.interference:
            is_hit = rng.random(truth.shape) < spans.draw(self.interference, rng, links)
            strength = rms * amplitude(spans.draw(self.interference_level_db, rng, links))
            estimates = estimates + is_hit * strength * complex_normal(rng, truth.shape)
        if self.gain_jitter_db:
            jitter_db = spans.draw(self.gain_jitter_db, rng, links)
            estimates = estimates * amplitude(jitter_db * rng.standard_normal(truth.shape))
        lost = self._lost(rng, truth, rms) if self.loses_pilots else None
        level = amplitude(spans.draw(self.levels_db, rng, links))
        if self.level_range_db:
            estimates = estimates * level
        if self.rssi_step_db:
            estimates = radio.in_steps(estimates, spans.draw(self.rssi_step_db, rng, links))
        if lost is not None:
            estimates = radio.held(estimates, lost)
        return Reception(truth, estimates, lost, level)

    def estimate(self, rng: np.random.Generator, truth: Array) -> Array:
        """What the pilots report of `truth`: the same shape, complex. `receive` gives more."""
        return self.receive(rng, truth).estimates

    def to_json(self) -> dict[str, Any]:
        """Every field, as the `source` of a result. None stands for infinity, which JSON lacks."""
        record = {name: list(x) if isinstance(x, tuple) else x for name, x in vars(self).items()}
        return {"kind": "simulated"} | {k: None if x == math.inf else x for k, x in record.items()}

    def describe(self) -> dict[str, Any]:
        """The `source` that a model stores. Its spec has the sample rate.

        Doppler and pilot SNR are always ranges here, and newer fields appear only if they are set.
        """
        kept = {"kind", "doppler_hz", "pilot_snr_db", "rician_k"} | self.differs_in()
        record = {name: x for name, x in self.to_json().items() if name in kept}
        record.pop("sample_rate_hz", None)
        for name in ("doppler_hz", "pilot_snr_db"):
            if record[name] is not None:
                record[name] = list(spans.ends(getattr(self, name)))
        return record

    @classmethod
    def from_json(cls, record: Mapping[str, Any], **more: Any) -> "Channel":
        """The channel that `to_json` or `describe` wrote, with `more` fields."""
        given = {field.name: record[field.name] for field in fields(cls) if field.name in record}
        given |= {name: math.inf for name, x in given.items() if x is None}
        return cls(**given | more)

    def _with(self, values: dict[str, Any]) -> "Channel":
        return replace(self, **values) if values else self

    def _lost(self, rng: np.random.Generator, truth: Array, rms: Array | float) -> Array:
        links = truth.shape[1:]
        lost = np.abs(truth) < rms * amplitude(-spans.draw(self.loss_threshold_db, rng, links))
        if self.lost_pilots:
            chances = rng.random(truth.shape)
            share, burst = (spans.draw(x, rng, links) for x in (self.lost_pilots, self.loss_burst))
            lost |= radio.losses(rng, chances, share, burst)
        return np.asarray(lost)

    def _scatter(self, rng: np.random.Generator, samples: int, links: int) -> Array:
        dopplers = spans.draw(self.doppler_hz, rng, (links,)) / self.sample_rate_hz
        if self.is_3gpp:
            return tr38901.fading(rng, samples, dopplers, self.propagation)
        if isinstance(self.doppler_hz, tuple):
            return np.hstack([scatter(rng, samples, 1, own, self.clusters) for own in dopplers])
        return scatter(rng, samples, links, self.doppler_hz / self.sample_rate_hz, self.clusters)

    def _with_line_of_sight(self, rng: np.random.Generator, scattered: Array) -> Array:
        samples, links = scattered.shape
        k = spans.draw(self.rician_k, rng, (links,))
        direct = (np.sqrt(k) * np.exp(2j * np.pi * rng.random(links))).astype(np.complex64)
        if self.los_doppler_hz:
            shift_hz = spans.draw(self.los_doppler_hz, rng, (links,))
            direct = direct * radio.rotation(shift_hz / self.sample_rate_hz, samples)
        return np.asarray((scattered + direct) / np.sqrt(1 + k).astype(np.float32))


def _simplest(name: str, value: Any) -> Any:
    """One form for values that mean the same, so that equal channels compare equal."""
    if isinstance(value, tuple) and value[0] == value[1] and not (value[0] and name in _SPREADS):
        return value[0]
    return value.lower() if isinstance(value, str) else value


def _flag(name: str) -> str:
    return flag(FIELDS[name][0])
