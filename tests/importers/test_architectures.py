"""Imports compute what PyTorch does, in every back end. PyTorch is called here, not by import."""

import numpy as np
import pytest
import torch
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from torch import nn

from prs_edge.exporters.c import c_files
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.accuracy import nmse_db
from prs_edge.runtime.c_folder import CFolder
from prs_edge.runtime.compiled import CompiledRuntime
from prs_edge.runtime.compiler import find_compiler
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from tests.importers import styles
from tests.importers.styles import STYLES, WINDOW, import_only, made, write_onnx
from tests.models import ENGINES, compiled, fading

CSI = fading(30, 2)
VALUES = torch.view_as_real(torch.tensor(CSI)).transpose(0, 1)  # (links, time, parts)
# The newer exporter takes seconds a model. Between them, these have all that it writes differently.
DYNAMO_STYLES = ["gru_head", "scaled_rnn", "causal", "decoder", "streaming"]


def as_csi(outputs):
    return torch.view_as_complex(outputs.contiguous()).numpy()


@torch.no_grad()
def on_each_window(module, window=WINDOW):
    padded = np.pad(VALUES.numpy(), ((0, 0), (window - 1, 0), (0, 0)))
    windows = torch.tensor(sliding_window_view(padded, window, axis=1).transpose(1, 0, 3, 2))
    outputs = torch.stack([module(batch) for batch in windows])
    return as_csi(outputs if outputs.ndim == 3 else outputs[:, :, -1])


@torch.no_grad()
def with_state(module):
    state, outputs = [torch.zeros(2, 2, 8)] * 2, []
    for newest in VALUES.split(1, dim=1):
        output, *state = module(newest, *state)
        outputs.append(output)
    return as_csi(torch.stack(outputs))


def in_c(model, flag):
    contents = {name: text.encode() for name, text in c_files(model).items()}
    return CompiledRuntime(CFolder(model.card, "prs", contents), ["-O0", flag])


def assert_every_back_end_gives(predictor, expected):
    model, quantized = predictor.model, quantize(predictor)
    reference = forecast_all(NumpyRuntime(quantized), CSI)
    assert expected.std() > 1e-3
    assert nmse_db(reference, expected) < -30
    for engine in ENGINES.values():
        assert forecast_all(engine(model), CSI) == pytest.approx(expected, abs=1e-4)
        assert nmse_db(forecast_all(engine(quantized), CSI), reference) < -35
    if find_compiler():
        assert forecast_all(in_c(model, "-DPRS_PORTABLE"), CSI) == pytest.approx(expected, abs=1e-4)
        assert (forecast_all(in_c(quantized, "-DPRS_PORTABLE"), CSI) == reference).all()


@pytest.mark.parametrize(
    ("name", "dynamo"), [(x, False) for x in STYLES] + [(x, True) for x in DYNAMO_STYLES]
)
def test_a_style(tmp_path, name, dynamo):
    module, example = made(name)
    path = write_onnx(module, example, tmp_path / "model.onnx", dynamo)
    found = import_only(path, output_step=-1)
    expected = with_state(module) if name == "streaming" else on_each_window(module)
    if dynamo:  # from the graph on, nothing depends on the exporter
        forecast = forecast_all(NumpyRuntime(found.predictor.model), CSI)
        assert forecast == pytest.approx(expected, abs=1e-5)
    else:
        assert_every_back_end_gives(found.predictor, expected)


widths = st.integers(3, 20)
activations = st.sampled_from([nn.Tanh, nn.Sigmoid, nn.ReLU, lambda: nn.LeakyReLU(0.15)])


@st.composite
def architectures(draw):
    """Convolutions and recurrent stacks in any order, then residual and plain linear layers."""
    torch.manual_seed(draw(st.integers(0, 1000)))
    window = draw(st.integers(1, 5))
    layers, width = [], 2
    for kind in draw(st.lists(st.sampled_from([nn.Conv1d, nn.LSTM, nn.GRU, nn.RNN]), max_size=2)):
        before, width = width, draw(widths)
        if kind is nn.Conv1d:
            taps, dilation = draw(st.sampled_from([1, 3])), draw(st.integers(1, 2))
            conv = kind(before, width, taps, padding=dilation * (taps // 2), dilation=dilation)
            norm = [nn.BatchNorm1d(width)] * draw(st.booleans())
            layers.append(styles.OverTime(conv, *norm, draw(activations)()))
        else:
            depth, bias = draw(st.integers(1, 2)), draw(st.booleans())
            layers.append(styles.Outputs(kind(before, width, depth, bias=bias, batch_first=True)))
    is_flattened = not layers or draw(st.booleans())
    layers.append(nn.Flatten() if is_flattened else styles.Newest())
    width *= window if is_flattened else 1
    for is_residual in draw(st.lists(st.booleans(), max_size=3)):
        before, width = width, width if is_residual else draw(widths)
        block = [nn.Linear(before, width), draw(activations)()]
        block.insert(draw(st.integers(0, 2)), draw(st.sampled_from([nn.Dropout(), None])))
        block = [x or nn.BatchNorm1d(width if at else before) for at, x in enumerate(block)]
        layers.append((styles.Residual if is_residual else nn.Sequential)(*block))
    module = nn.Sequential(*layers, nn.Linear(width, 2))
    styles.randomise_norms(module)
    for matrix in (x for x in module.parameters() if x.ndim > 1):
        matrix.data *= 2  # as first drawn, a deep network hardly responds to its input
    return (styles.Scaled(module) if draw(st.booleans()) else module).eval(), window


@settings(max_examples=8, phases=[Phase.generate])
@given(architectures())
def test_a_random_architecture(drawn):
    module, window = drawn
    found = import_only(module, window=window)
    assert_every_back_end_gives(found.predictor, on_each_window(module, window))


@pytest.mark.parametrize("name", ["final_state", "gru_head", "scaled_rnn", "reset_before"])
def test_the_streaming_form_is_the_model_on_all_samples_so_far(name):
    module, example = made(name)
    found = import_only(module, example=example, streaming=True)
    with torch.no_grad():
        expected = as_csi(torch.stack([module(VALUES[:, : t + 1]) for t in range(len(CSI))]))
    assert np.abs(expected - on_each_window(module)).max() > 1e-4
    assert forecast_all(NumpyRuntime(found.predictor.model), CSI) == pytest.approx(
        expected, abs=1e-5
    )
    assert found.predictor.spec.taps == 0


def test_a_streaming_convolution_is_the_same_function_once_its_window_is_full():
    module, example = made("causal")
    predictor = import_only(module, example=example, streaming=True).predictor
    streamed = forecast_all(NumpyRuntime(predictor.model), CSI)
    assert streamed[WINDOW:] == pytest.approx(on_each_window(module)[WINDOW:], abs=1e-5)


@pytest.mark.needs("cc")
def test_a_long_window_whose_kernels_are_not_inlined():
    module, _ = made("conv_lstm")
    predictor = import_only(module, window=20).predictor
    quantized = quantize(predictor)
    assert "#define LONG_STEP" in c_files(quantized)["prs.c"]
    expected = on_each_window(module, 20)
    assert forecast_all(compiled(predictor.model), CSI) == pytest.approx(expected, abs=1e-4)
    reference = forecast_all(NumpyRuntime(quantized), CSI)
    assert (forecast_all(compiled(quantized), CSI) == reference).all()


class Mixed(nn.Module):
    """Values that no one int16 format suits: a tanh beside a large sum and the input."""

    def __init__(self):
        super().__init__()
        self.first, self.out = nn.Linear(2, 6), nn.Linear(14, 2)

    def forward(self, x):
        sums = 12 * self.first(x[:, -1])
        squashed = torch.tanh(sums)
        return self.out(torch.cat([sums + squashed, squashed, x[:, 0]], 1)) / 10


def test_values_of_very_different_sizes_meet_in_integers():
    torch.manual_seed(0)
    module = Mixed()
    predictor = import_only(module, window=WINDOW).predictor
    assert any("rescaled" in name for name in predictor.model.graph.sizes)
    assert_every_back_end_gives(predictor, on_each_window(module))
