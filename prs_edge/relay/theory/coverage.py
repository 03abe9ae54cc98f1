"""Which simulated results the theory covers.

Each scheme lists the fields of a channel that it allows, so a new field has no theory until it is
added here.
"""

import math

from prs_edge.channel.fading import Channel
from prs_edge.options.channel import IMPAIRMENTS
from prs_edge.relay.theory.formulas import Theory
from prs_edge.sources.words import channel_in
from prs_edge.types import Result

# With these alone, estimates and truth are jointly Gaussian, and alike on every link.
_GAUSSIAN = {"doppler_hz", "sample_rate_hz", "pilot_snr_db"}
# These change no magnitude that selection by an old estimate goes by.
_PHASE_AND_LEVEL = {
    "phase_error_deg",
    "frequency_offset_hz",
    "phase_noise_deg",
    "phase_jumps",
    "level_range_db",
}
_TOLERANCE = 1.2  # the factor by which a forecast's theory may lie outside the intervals


def outdated_rho(channel: Channel, horizon: int) -> float:
    """The correlation of an old estimate with the truth, apart from any turn of its phase."""
    jakes = Channel(doppler_hz=channel.doppler_hz, sample_rate_hz=channel.sample_rate_hz)
    return float(jakes.autocorrelation(horizon)) / math.sqrt(1 + channel.noise_power)


def theory_of(result: Result, scheme: str) -> Theory | None:
    """The theory that covers a scheme of a simulation's result, if any."""
    scenario, is_af = result["scenario"], result["scenario"]["relaying"] == "af"
    if (channel := channel_in(result["source"])) is None or not scenario["plain"]:
        return None
    rho = _correlation(channel, result, scheme)
    if rho is None or (is_af and scenario["af_snr"] == "exact"):
        return None
    model = "af-per-hop" if is_af else "ostc" if scheme == "ostc" else "df"
    theory = Theory(model, scenario["relays"], rho, scenario["rate"])
    is_forecast = scheme not in ("perfect", "ors", "ostc")
    return None if is_forecast and _is_contradicted(theory, result, scheme) else theory


def _is_contradicted(theory: Theory, result: Result, scheme: str) -> bool:
    """Whether the simulated outage shows that a forecast is not Gaussian.

    A linear filter's is. A network's is nearly so on its own channel, and may be far from it on
    another.
    """
    found = result["schemes"][scheme]
    return any(
        not low / _TOLERANCE <= theory.outage(snr_db) <= high * _TOLERANCE
        for snr_db, low, high in zip(
            result["snr_db"], found["outage_low"], found["outage_high"], strict=True
        )
        if low is not None
    )


def _correlation(channel: Channel, result: Result, scheme: str) -> float | None:
    """The correlation between belief and truth, if both are complex Gaussian."""
    others = channel.differs_in() - _GAUSSIAN
    if scheme == "perfect":  # needs a Rayleigh envelope and no more
        allowed = IMPAIRMENTS | {"propagation"}
        return 1.0 if others <= allowed and not channel.is_3gpp else None
    if scheme == "direct" or channel.is_range:
        return None
    if scheme in ("ors", "ostc"):
        horizon = result["scenario"]["horizon"]
        return outdated_rho(channel, horizon) if others <= _PHASE_AND_LEVEL else None
    # A complex forecast that is always in time counts as Gaussian, at its measured correlation.
    found = result["schemes"][scheme]
    if others or result["accuracy_of"] != "complex" or found.get("frames_in_time", 1) < 1:
        return None
    correlation: float | None = found["correlation"]
    return correlation
