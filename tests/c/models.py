"""Random models whose sizes all differ, and hard inputs for them."""

from functools import cache

import numpy as np
import pytest

from prs_edge.exporters.c import c_files
from prs_edge.families.spec import Spec, parse_layers
from prs_edge.models.model import random_predictor
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.in_numpy import NumpyRuntime

SPECS = {
    # Between them: 0 to 4 loose rows, padded panels, odd columns, and slices inside a register.
    "mixed": Spec(parse_layers("gru:19,rnn:7,lstm:9"), taps=2, links=3, tanh_output=True),
    "wide": Spec(parse_layers("lstm:49,rnn:33"), taps=0, features="magnitude", links=3),
    "bank": Spec(parse_layers("bank:21"), taps=34),
    "wiener": Spec(parse_layers("wiener"), taps=63),
    "stateless": Spec(parse_layers("ar"), taps=0, features="magnitude"),
}
ONLINE = {
    "online-longest": Spec(parse_layers("online"), 95, input_limit=32),
    "online-uneven": Spec(parse_layers("online"), 20, "magnitude", horizon=5, input_limit=32),
    "online-shortest": Spec(parse_layers("online"), 15, horizon=1, input_limit=32),
    "robust-small": Spec(parse_layers("online,gru:3"), 27, horizon=2, input_limit=32),
}
both_formats = pytest.mark.parametrize("number_format", ["float", "quant"])


@cache
def model_of(name, number_format):
    predictor = random_predictor((SPECS | ONLINE)[name], np.random.default_rng(3))
    return quantize(predictor) if number_format == "quant" else predictor.model


def write_c(folder, model, prefix="prs"):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in c_files(model, prefix).items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def hard_inputs(model, steps):
    """(steps, values): ordinary noise with stretches of silence, extremes and rounding ties."""
    rng, spec = np.random.default_rng(4), model.card.spec
    shape = (steps, spec.values)
    if model.is_quantized:
        ties = rng.choice([-1, 1], shape) << rng.integers(0, 15, shape)
        kinds = [rng.normal(0, 2000, shape), ties, rng.choice([-32768, 32767], shape)]
        kinds += [rng.integers(-32768, 32768, shape), np.full(shape, -32768)]
    else:
        noise = rng.normal(0, spec.input_limit / 16, shape)
        kinds = [noise, 100 * noise, rng.choice([np.nan, -np.nan, np.inf, -np.inf, 3e38], shape)]
    kinds.append(np.zeros(shape))
    chosen = np.array(kinds)[np.arange(steps) // 40 % len(kinds), np.arange(steps)]
    return chosen.astype(np.int16 if model.is_quantized else np.float32)


@cache
def case_of(name, number_format, steps=2000):
    """Hard inputs, and what NumPy makes of them."""
    model = model_of(name, number_format)
    inputs, reference = hard_inputs(model, steps), NumpyRuntime(model)
    return inputs, reference.run_values(reference.reset_streams(1), inputs[:, None])[0][:, 0]


def assert_agrees(got, expected):
    if expected.dtype == np.int16:
        np.testing.assert_array_equal(got, expected)
    else:
        assert np.abs(got - expected).max() < 2e-5 * np.abs(expected).max()
