"""Taps of the best linear forecast: designed for a known channel, or fitted to data."""

from collections.abc import Sequence

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from prs_edge.channel import spans
from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError
from prs_edge.recordings.seams import Seams, Windows
from prs_edge.types import Array

# Taps grow without bound as the noise on a band-limited channel falls: int8 could not hold them.
_LEAST_NOISE = 1e-5
_MOST_FITTED_ROWS = 100_000


def design_taps(channels: Sequence[Channel], length: int, horizon: int, real: bool = True) -> Array:
    """Taps (length,), oldest first, with the least mean error over channels that are known.

    Unless they must be `real`, they are complex where the spectrum leans to one side.
    """
    lags = horizon + np.arange(length)[::-1]
    target = np.mean([_coherence(c) * c.autocorrelation(lags) for c in channels], axis=0)
    covariance = window_covariance(channels, length, real)
    return np.asarray(np.linalg.solve(covariance, target.real if real else target))


def window_covariance(channels: Sequence[Channel], length: int, real: bool = True) -> Array:
    """E[x* xᵀ] (length, length) of successive estimates x over `channels`, or its real part."""
    lags = np.arange(length)
    row = np.mean([_coherence(c) ** 2 * c.autocorrelation(lags) for c in channels], axis=0)
    row[0] = 1 + max(sum(c.noise_power for c in channels) / len(channels), _LEAST_NOISE)
    return np.asarray(scipy.linalg.toeplitz(row.real if real else row.conj()))


def _coherence(channel: Channel) -> float:
    """The mean of an estimate's stray rotation."""
    return float(spans.mean(channel.phase_error_deg, lambda deg: np.sinc(deg / 180)))


def fit_taps(
    estimates: Array,
    truth: Array,
    length: int,
    horizon: int,
    seams: Seams = (),
    levels: Array | None = None,
) -> tuple[Array, float]:
    """Least-squares taps (length,), oldest first, and an offset, shared by all links.

    Both arrays are (time, links), and no window crosses one of `seams`. Each link's errors are
    divided by its level in `levels` (links,). Complex data gets complex taps and no offset, which
    would not rotate with the channel; magnitudes get real taps and an offset.
    """
    windows, links = Windows(len(estimates), seams, length + horizon), estimates.shape[1]
    if not len(windows):
        raise InputError(f"{len(estimates)} samples are too few to fit {length} taps: record more")
    stride = -(-len(windows) * links // _MOST_FITTED_ROWS)
    first = windows.first_rows(np.arange(0, len(windows), stride))
    weights = np.tile(np.ones(links) if levels is None else 1 / levels.astype(float), len(first))
    rows = sliding_window_view(estimates, length, axis=0)[first].reshape(-1, length)
    rows, targets = rows * weights[:, None], truth[first + length - 1 + horizon].ravel() * weights
    centre = target_centre = 0.0
    if not np.iscomplexobj(rows):
        centre, target_centre = (x @ weights / (weights @ weights) for x in (rows.mean(1), targets))
    rows, targets = rows - centre * weights[:, None], targets - target_centre * weights
    moments = rows.conj().T @ rows
    ridge = _LEAST_NOISE * (np.trace(moments).real / length or 1.0) * np.eye(length)
    taps = np.linalg.solve(moments + ridge, rows.conj().T @ targets)
    return taps, float(target_centre - centre * taps.sum().real)
