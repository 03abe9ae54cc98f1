"""The SNRs at which outage is tallied. One pass over the frames fills them all."""

import numpy as np

from prs_edge.options.relay import HIGHEST_SNR_DB, LOWEST_SNR_DB
from prs_edge.types import Array

LOWEST_DB, HIGHEST_DB, POINTS_A_DB = LOWEST_SNR_DB, HIGHEST_SNR_DB, 10
SNR_DB = np.arange(LOWEST_DB * POINTS_A_DB, HIGHEST_DB * POINTS_A_DB + 1) / POINTS_A_DB
POINTS = len(SNR_DB)


def linear(decibels: Array | float | tuple[float, ...]) -> Array:
    """A power ratio from dB."""
    return np.asarray(10 ** (np.asarray(decibels, float) / 10))


def nearest(snr_db: Array | float | tuple[float, ...]) -> Array:
    """The index of the grid point nearest to each SNR."""
    return np.asarray(np.rint((np.asarray(snr_db) - LOWEST_DB) * POINTS_A_DB), np.intp)


def points_below(snr: Array) -> Array:
    """How many grid points lie below each linear SNR, which may be 0 or infinite."""
    with np.errstate(divide="ignore"):
        position = np.log10(snr)
    position *= 10 * POINTS_A_DB
    position -= LOWEST_DB * POINTS_A_DB
    return np.asarray(np.ceil(position.clip(0, POINTS, out=position), out=position), np.intp)


def count_above(below: Array, mass: Array | None = None, points: int = POINTS) -> Array:
    """From `points_below` as (samples, columns): each column's mass above each point.

    The result is (columns, points). A sample weighs 1 unless `mass`, of the same shape, is given.
    """
    columns = below.shape[1]
    cells = below + (points + 1) * np.arange(columns)
    weights = None if mass is None else mass.ravel()
    counts = np.bincount(cells.ravel(), weights, columns * (points + 1)).reshape(columns, -1)
    return np.cumsum(counts[:, :0:-1], axis=1)[:, ::-1]


def crossing(outage: Array, level: float) -> float | None:
    """The SNR in dB at which a curve (POINTS,) first falls to `level`, if it does so in view."""
    index = int(np.argmax(outage <= level))
    if index == 0:
        return None
    before, after = outage[index - 1 : index + 1]
    return float(SNR_DB[index] - (level - after) / (before - after) / POINTS_A_DB)
