"""What the chosen samples themselves show against a reading."""

import re
from collections.abc import Sequence

import numpy as np

from prs_edge.recordings.evidence import FileReading, correlation, depth_of_fading
from prs_edge.recordings.links import Links
from prs_edge.recordings.readers.contents import listed
from prs_edge.types import Array

_MOST_VALUES, _LEAST_ROWS = 1 << 17, 64
_LEAST_PACKETS = 12
_WEAK_DB, _EMPTY_DB = 15, 20


def weigh_samples(links: Links, is_stream: bool, reading: FileReading) -> None:
    """Objections from the start of the first sequence. `is_stream` is true of raw samples."""
    rows = min(max(_LEAST_ROWS, _MOST_VALUES // len(links.names)), *links.seams[:1], len(links))
    csi = links.rows(0, rows)
    csi = csi.astype(np.result_type(csi, float))
    if len(links.names) > 1:
        _weigh_noise(csi, links.names, reading)
    elif period := _packet_length(csi[:, 0], is_stream):
        cure = f"If so, save it as a table or array with {period:,} columns"
        reading.weigh(
            f"its one link has a pattern every {period:,} samples, as if {period:,} subcarriers or "
            "senders took turns",
            f"If so, give --raw-links {period}; if not, --raw-links 1" if is_stream else cure,
            ["raw_links", "select", "sender"],
        )


def _packet_length(series: Array, is_stream: bool) -> int | None:
    """The number of links that `series` interleaves, if it shows signs of several."""
    longest = len(series) // _LEAST_PACKETS
    if longest < 8:
        return None
    periods = np.arange(2, min(longest, 4096) + 1)
    if np.iscomplexobj(series):  # the last tone of a packet is far from the first of the next
        jumps = np.abs(np.diff(series))
        ranks = np.searchsorted(np.sort(jumps), jumps) / len(jumps) - 0.5
        excess = np.array([ranks[period - 1 :: period].mean() for period in periods])
        deviations = excess * np.sqrt(12 * (len(jumps) // periods))  # from what chance gives
        if deviations.max() > 5 and excess[best := deviations.argmax()] > 0.15:
            return int(periods[best])
    # A sample is more like its own link's last one than like its neighbour.
    varying = np.abs(series) - np.abs(series).mean()
    if depth_of_fading(np.abs(series)) < 1e-3:
        return None
    likeness = np.fft.irfft(np.abs(np.fft.rfft(varying, 2 * len(varying))) ** 2)
    likeness = likeness[: periods[-1] + 1] / likeness[0]
    has_dipped = np.minimum.accumulate(likeness)[periods] < 0.3
    least = likeness[1] + 0.3 + 4 / len(series) ** 0.5
    least = max(0.3, min(least, 0.85) if is_stream else least)
    peaks = np.where(has_dipped, likeness[periods], 0)
    return int(periods[np.argmax(peaks >= 0.98 * peaks.max())]) if peaks.max() > least else None


def _weigh_noise(csi: Array, names: Sequence[str], reading: FileReading) -> None:
    """Against links that lie far below the others, and unlike them change at random."""
    sizes = np.abs(csi)
    power = np.mean(sizes**2, axis=0)
    strong = np.quantile(power, 0.9, method="higher")
    is_noise = (power > 0) & (power < strong / 10 ** (_WEAK_DB / 10))
    if len(csi) >= 16:
        is_white = correlation(sizes).real < 0.1 + 2.5 / len(csi) ** 0.5
        is_white &= depth_of_fading(sizes) > 0.3
        is_noise &= is_white & ~is_white[power >= strong].all()
    tones = [re.search(r"subcarrier (-?\d+)$", name) for name in names]
    numbers = np.array([int(tone[1]) for tone in tones if tone])
    example = ""
    if len(numbers) == len(names):  # a narrow packet in a wide capture leaves leakage, not noise
        is_empty = power < strong / 10 ** (_EMPTY_DB / 10)
        low, high = (extreme(numbers[~is_empty & ~is_noise]) for extreme in (np.min, np.max))
        if np.mean(is_outside := (numbers < low) | (numbers > high)) > 0.4:
            is_noise, example = is_outside, f" subcarrier={low}:{high + 1}"
    elif len(csi) < 16:
        return
    if is_noise.mean() >= 0.1 and power[is_noise].any():
        below_db = 10 * np.log10(power[~is_noise].mean() / power[is_noise].mean())
        reading.weigh(
            f"{is_noise.sum():,} of its {len(names):,} links seem to hold only noise, "
            f"{below_db:.0f} dB below the rest: "
            f"{listed([names[at] for at in np.flatnonzero(is_noise).tolist()], 3)}",
            f"Keep the others with --select{example}",
        )
