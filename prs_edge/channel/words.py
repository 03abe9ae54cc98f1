"""A channel as a phrase for a report."""

import math
from collections.abc import Callable

from prs_edge.channel import spans
from prs_edge.channel.fading import Channel
from prs_edge.channel.spans import Span

_IN_THE_OPENING = {"doppler_hz", "sample_rate_hz", "pilot_snr_db", "rician_k", "propagation"}
_PHRASES: dict[str, Callable[[Span], str]] = {
    "los_doppler_hz": lambda hz: f"the line of sight at {spans.text(hz)} Hz",
    "phase_error_deg": lambda deg: f"a phase error of up to {spans.text(deg)}°",
    "frequency_offset_hz": lambda hz: f"frequency offsets {_spread(hz)} Hz",
    "phase_noise_deg": lambda deg: f"phase noise of {spans.text(deg)}° a sample",
    "lost_pilots": lambda share: f"{spans.text(share, 100)} % of pilots lost",
    "level_range_db": lambda db: f"levels {_spread(db)} dB",
    "loss_burst": lambda pilots: f"losses in bursts of {spans.text(pilots)}",
    "loss_threshold_db": lambda db: f"pilots lost in fades of {spans.text(db)} dB",
    "interference": lambda share: f"interference on {spans.text(share, 100)} % of pilots",
    "interference_level_db": lambda db: f"an interference level of {spans.text(db)} dB",
    "phase_jumps": lambda share: f"phase jumps at {spans.text(share, 100)} % of samples",
    "gain_jitter_db": lambda db: f"gain jitter of {spans.text(db)} dB",
    "rssi_step_db": lambda db: f"RSSI steps of {spans.text(db)} dB",
}


def in_words(channel: Channel, with_rate: bool = False) -> str:
    """As in "Rayleigh fading at 100 Hz with pilots at 30 dB and 1 % of pilots lost"."""
    kind = f"Rician (K = {spans.text(channel.rician_k)})" if channel.rician_k else "Rayleigh"
    if channel.is_3gpp:
        kind = f"3GPP {channel.propagation.upper().replace('UMA', 'UMa')}"
    clusters = f" from {channel.clusters} cluster{'s' * (channel.clusters > 1)}"
    rate = f", sampled at {channel.sample_rate_hz:g} Hz,"
    noiseless = channel.pilot_snr_db == math.inf
    parts = ["clean pilots" if noiseless else f"pilots at {spans.text(channel.pilot_snr_db)} dB"]
    others = channel.differs_in() - _IN_THE_OPENING
    for name, value in vars(channel).items():
        if name in others:
            parts.append(_PHRASES[name](value) if name in _PHRASES else f"{name} = {value}")
    listed = f"{', '.join(parts[:-1])} and {parts[-1]}" if parts[1:] else parts[0]
    return (
        f"{kind} fading{clusters * bool(channel.clusters)} at {spans.text(channel.doppler_hz)} Hz"
        f"{rate * with_rate} with {listed}"
    )


def _spread(span: Span) -> str:
    return f"of {spans.text(span)}" if isinstance(span, tuple) else f"within ±{span:g}"
