"""Taps of the best linear forecast: designed for a known channel, or fitted to data."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from prs_edge.aliases import Array
from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError

_LEAST_NOISE = 1e-8  # a band-limited channel with no noise at all makes the equations singular
_MOST_FITTED_ROWS = 100_000


def design_taps(channels: Sequence[Channel], length: int, horizon: int) -> Array:
    """Real taps (length,), oldest first, with the least mean error over channels that are known."""
    covariance, target = np.zeros(length), np.zeros(length)
    for channel in channels:
        coherence = np.sinc(channel.phase_error_deg / 180)  # the mean of an estimate's rotation
        covariance[0] += 1 + max(channel.noise_power, _LEAST_NOISE)
        covariance[1:] += coherence**2 * channel.autocorrelation(np.arange(1, length))
        target += coherence * channel.autocorrelation(horizon + np.arange(length)[::-1])
    return np.asarray(np.linalg.solve(linalg.toeplitz(covariance), target))


def fit_taps(estimates: Array, truth: Array, length: int, horizon: int) -> tuple[Array, float]:
    """Least-squares taps (length,), oldest first, and an offset, shared by all links.

    Both arrays are (time, links). Complex data gets complex taps and no offset, which would not
    rotate with the channel; magnitudes get real taps and an offset.
    """
    usable = len(estimates) - horizon - length + 1
    if usable < 1:
        raise InputError(f"{len(estimates)} samples are too few to fit {length} taps: record more")
    stride = -(-usable * estimates.shape[1] // _MOST_FITTED_ROWS)
    rows = sliding_window_view(estimates, length, axis=0)[:usable:stride].reshape(-1, length)
    targets = truth[length - 1 + horizon :: stride].reshape(-1)
    rows = rows.astype(np.result_type(rows, float))
    centre, target_centre = (0.0, 0.0) if np.iscomplexobj(rows) else (rows.mean(), targets.mean())
    rows = rows - centre
    moments = rows.conj().T @ rows
    ridge = _LEAST_NOISE * (np.trace(moments).real / length or 1.0) * np.eye(length)
    taps = np.linalg.solve(moments + ridge, rows.conj().T @ (targets - target_centre))
    return taps, float(target_centre - centre * taps.sum().real)
