"""Rounding a dense layer to int8 so that its outputs, and not its weights, change least."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from prs_edge.types import Array

_INT8_MAX = 127
_INT32_MAX = 2**31 - 1
_DAMPING = 1e-5  # of the inputs' mean power: bounds the corrections where inputs are collinear


def round_dense(
    weight: Array, bias: Array, moments: Array, input_bits: int, output_bits: int
) -> tuple[Array, Array, int]:
    """The int8 weight (rows, columns), the int32 bias (rows,) and the weight's fractional bits.

    `moments` is E[v vᵀ] over calibration, where v is the layer's input with a 1 appended. No int16
    input can overflow an int32 sum of the result. The shift to `output_bits` is at most 30, and
    the caller must see to it that it is not negative.
    """
    bits = min(weight_bits(weight), 30 + output_bits - input_bits)
    while True:
        counts, shifted_bias = _round_with_feedback(weight * 2.0**bits, bias * 2.0**bits, moments)
        bias_counts = np.rint(shifted_bias * 2.0**input_bits)
        half = 2.0 ** (input_bits + bits - output_bits - 1)
        if (32768 * np.abs(counts).sum(axis=1) + np.abs(bias_counts) + half).max() <= _INT32_MAX:
            return counts.astype(np.int8), bias_counts.astype(np.int32), bits
        bits -= 1


def round_filters(taps: Array, covariances: Sequence[Array]) -> Array:
    """Filters (rows, length) moved onto the int8 grid, each for its own input's covariance."""
    step = 2.0 ** -weight_bits(taps)
    rows = [
        _round_with_feedback(row[None] / step, np.zeros(1), scipy.linalg.block_diag(covariance, 1))[
            0
        ]
        for row, covariance in zip(taps, covariances, strict=True)
    ]
    return np.asarray(np.vstack(rows) * step)


def weight_bits(weight: Array) -> int:
    """The most fractional bits with which int8 holds every weight."""
    return math.floor(math.log2(_INT8_MAX / (float(np.abs(weight).max()) or 1.0)))


def _round_with_feedback(weight: Array, bias: Array, moments: Array) -> tuple[Array, Array]:
    """Round column by column, and let the columns still to come make up for each error.

    Neighbouring samples of a fading channel are nearly collinear, so they can make up for almost
    all of it. The bias comes last and takes the mean error. This is the rounding rule of GPTQ.
    """
    columns = weight.shape[1]
    rms = math.sqrt(np.trace(moments[:columns, :columns]) / columns) or 1.0
    units = np.append(np.full(columns, rms), 1.0)
    damped = moments / np.outer(units, units) + _DAMPING * np.eye(columns + 1)
    feedback = scipy.linalg.cholesky(scipy.linalg.inv(damped))
    rows = np.column_stack([weight, bias / rms]).astype(float)
    for column in range(columns):
        rounded = np.clip(np.rint(rows[:, column]), -_INT8_MAX, _INT8_MAX)
        error = (rows[:, column] - rounded) / feedback[column, column]
        rows[:, column + 1 :] -= np.outer(error, feedback[column, column + 1 :])
        rows[:, column] = rounded
    return rows[:, :columns], rows[:, columns] * rms
