"""How close forecasts come to what happened."""

import math

import numpy as np

from prs_edge.types import Array

_FLOOR_DB = -200.0  # stands in for an error of exactly zero, which JSON cannot hold in dB


def aligned(forecast: Array, truth: Array, horizon: int, warmup: int = 0) -> tuple[Array, Array]:
    """Each forecast beside the row that it was for, both (time, links), past the warm-up.

    Where either is magnitudes, both become magnitudes.
    """
    forecast, truth = forecast[warmup : len(forecast) - horizon], truth[warmup + horizon :]
    if np.iscomplexobj(forecast) and np.iscomplexobj(truth):
        return forecast.astype(complex), truth.astype(complex)
    return np.abs(forecast).astype(float), np.abs(truth).astype(float)


def nmse_db(forecast: Array, truth: Array) -> float:
    """Mean squared error over the truth's mean power, in dB."""
    error, power = (
        float(np.mean(np.square(np.abs(x), dtype=float))) for x in (forecast - truth, truth)
    )
    return max(10 * math.log10(error / (power or error)), _FLOOR_DB) if error else _FLOOR_DB


def correlation(forecast: Array, truth: Array) -> float:
    """|ρ| of complex samples. Magnitudes are centred link by link: their mean alone gives 0.79."""
    if not np.iscomplexobj(truth):
        forecast, truth = forecast - forecast.mean(axis=0), truth - truth.mean(axis=0)
    spread = np.linalg.norm(forecast) * np.linalg.norm(truth)
    return float(abs(np.vdot(forecast, truth)) / spread) if spread else 0.0
