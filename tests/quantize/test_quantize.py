from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from prs_edge.families.spec import Spec, parse_layers
from prs_edge.models.model import random_predictor
from prs_edge.predictor.rounding import round_dense
from prs_edge.quantize import arithmetic
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.accuracy import nmse_db
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from tests.models import SPECS, fading, predictor_of

EVERY_INT16 = np.arange(-32768, 32768)


def test_tanh_and_sigmoid_on_every_input():
    x = EVERY_INT16 / 4096
    assert np.abs(arithmetic.tanh(EVERY_INT16) - 32768 * np.tanh(x)).max() < 10
    assert np.abs(arithmetic.sigmoid(EVERY_INT16) - 32768 * special.expit(x)).max() < 6
    assert np.abs(arithmetic.tanh(EVERY_INT16)).max() == 32767


@pytest.mark.parametrize("frac_bits", [0, 5, 11])
def test_softmax_is_close_and_sums_to_one(rng, frac_bits):
    x = rng.integers(-4 << frac_bits, 4 << frac_bits, (500, 48))
    shares = arithmetic.softmax(x, frac_bits)
    assert np.abs(shares - 32768 * special.softmax(x / 2**frac_bits, axis=1)).max() < 12
    assert np.abs(shares.sum(axis=1) - 32768).max() < 48


def test_ties_round_up_and_bad_samples_saturate():
    assert arithmetic.shift_round(np.array([-3, -1, 1, 3]), 1).tolist() == [-1, 0, 1, 2]
    samples = np.array([np.nan, np.inf, -3e38, 0.5], np.float32)
    assert arithmetic.to_int16(samples, 2.0**-10).tolist() == [0, 32767, -32768, 512]


@pytest.mark.parametrize("name", SPECS)
def test_the_integer_model_follows_the_float_one(name):
    predictor = predictor_of(name)
    model = quantize(predictor)
    for key, array in model.weights.items():
        assert array.dtype == {"weight": "int8", "bias": "int32"}.get(
            key.partition(".")[2], "int16"
        )
    ours, exact = (
        forecast_all(NumpyRuntime(m), predictor.holdout) for m in (model, predictor.model)
    )
    assert -100 < nmse_db(ours, exact) < -30


@given(columns=st.integers(1, 700), size=st.floats(1e-3, 30), bias=st.floats(-1e3, 1e3))
def test_no_input_can_overflow_a_sum(columns, size, bias):
    weight, offset, _ = round_dense(
        np.full((1, columns), size), np.array([bias]), np.eye(columns + 1), 15, 12
    )
    assert 32768 * np.abs(weight.astype(int)).sum() + abs(int(offset[0])) < 2**31


def test_rounding_with_feedback_beats_rounding_to_nearest(rng):
    windows = np.lib.stride_tricks.sliding_window_view(fading(4000, 1).real[:, 0], 32)
    weight = rng.normal(size=(8, 32))
    padded = np.column_stack([windows[:2000], np.ones(2000)])
    counts, _, bits = round_dense(weight, np.zeros(8), padded.T @ padded / 2000, 12, 8)
    ours, nearest = (
        np.std(windows[2000:] @ (w / 2**bits - weight).T)
        for w in (counts, np.rint(weight * 2**bits))
    )
    assert ours < nearest / 4


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_calibration_data_that_is_not_finite_is_refused(bad):
    predictor = predictor_of("gru")
    predictor.calibration[5, 0] = bad
    with pytest.raises(ValueError, match="NaN or infinity"):
        quantize(predictor)


def test_a_layer_of_zeros_is_quantized():
    predictor = random_predictor(Spec(parse_layers("rnn:3")), np.random.default_rng(0))
    zeros = replace(predictor, weights={name: 0 * x for name, x in predictor.weights.items()})
    assert not forecast_all(NumpyRuntime(quantize(zeros)), zeros.holdout).any()
