"""What a channel is like, estimated from its samples."""

import numpy as np

from prs_edge.aliases import Array

_COHERENT = 0.5
_MOST_VALUES = 1 << 21


def phase_coherence(csi: Array) -> float:
    """|Correlation| of each sample of (time, links) with the next, from 0 to 1; 0 for magnitudes.

    Every link counts alike, whatever its power.
    """
    if not np.iscomplexobj(csi) or len(csi) < 2:
        return 0.0
    start = csi[: max(256, _MOST_VALUES // csi.shape[1])].astype(complex)
    powers = [np.sum(np.abs(part) ** 2, axis=0) for part in (start[1:], start[:-1])]
    spread = np.sqrt(powers[0]) * np.sqrt(powers[1])
    products = np.abs(np.sum(start[1:] * start[:-1].conj(), axis=0))
    return float(np.mean(products[spread > 0] / spread[spread > 0])) if spread.any() else 0.0


def has_coherent_phase(csi: Array) -> bool:
    """Whether the phase of (time, links) carries over from sample to sample."""
    return phase_coherence(csi) >= _COHERENT
