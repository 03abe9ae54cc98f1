import numpy as np
import onnx
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from prs_edge.cost.counts import formulas
from prs_edge.cost.counts.onnx_walk import count_onnx
from prs_edge.cost.counts.traced import Step, count_model, count_module
from prs_edge.errors import InputError
from prs_edge.exporters.onnx_file import onnx_bytes
from prs_edge.families.spec import PAPER_SPEC, Layer, Spec, parse_layers
from prs_edge.models.model import random_predictor
from prs_edge.quantize.calibration import quantize
from prs_edge.quantize.reference import run_step

cells = st.builds(Layer, st.sampled_from(["lstm", "gru", "rnn"]), st.integers(1, 20))
networks = st.builds(
    Spec,
    layers=st.lists(cells, min_size=1, max_size=3).map(tuple),
    taps=st.integers(0, 6),
    features=st.sampled_from(["complex", "magnitude"]),
    links=st.integers(1, 4),
    tanh_output=st.booleans(),
    gain_control=st.booleans(),
    bridges_gaps=st.booleans(),
)


def model_of(spec):
    return random_predictor(spec, np.random.default_rng(0)).model


@pytest.mark.parametrize(
    ("kind", "printed", "built"),
    [("lstm", 25_400, 22_400), ("gru", 19_650, 17_400), ("rnn", 8_150, 7_400)],
)
def test_the_papers_network(kind, printed, built):
    spec = Spec((Layer(kind, 25),) * 2, features="magnitude", links=8)
    assert formulas.as_printed(spec).flops == printed
    assert formulas.as_built(spec).flops == built


def test_gates_and_activations_of_the_papers_network():
    assert formulas.as_printed(PAPER_SPEC) == (25_400, 344, None)
    assert formulas.as_built(PAPER_SPEC) == (22_400, 200, 275)


@given(networks)
def test_formula_fvcore_and_onnx_agree(spec):
    model = model_of(spec)
    assert formulas.as_built(spec) == count_model(model) == count_onnx(onnx_bytes(model))


@pytest.mark.parametrize(
    ("layers", "least_macs"), [("wiener", 2 * 64), ("ar", 4 * 64), ("bank:60", 2 * 60 * 64)]
)
def test_filters_are_counted_like_networks(layers, least_macs):
    spec = Spec(parse_layers(layers), taps=63)
    model = model_of(spec)
    counted = count_model(model)
    assert counted == count_onnx(onnx_bytes(model)) == formulas.as_built(spec)
    assert counted.flops == 2 * least_macs or (layers == "bank:60" and counted.flops > least_macs)
    assert formulas.as_printed(spec).flops is None


def test_a_quantized_file_has_the_same_count(rng):
    predictor = random_predictor(Spec(parse_layers("gru:7,lstm:5")), rng)
    assert count_onnx(onnx_bytes(quantize(predictor))) == count_onnx(onnx_bytes(predictor.model))


@pytest.mark.parametrize("layers", ["lstm:6,gru:5,rnn:4", "bank:5"])
def test_the_traced_step_is_the_predictor(layers, rng):
    model = model_of(Spec(parse_layers(layers)))
    sizes = model.graph.sizes
    inputs = {name: rng.normal(size=(1, sizes[name])).astype("f4") for name in model.graph.inputs}
    expected = run_step(model, inputs)
    outputs = Step(model)(*map(torch.tensor, inputs.values()))
    for name, output in zip(model.graph.outputs, outputs, strict=True):
        np.testing.assert_allclose(output, expected[name], rtol=1e-4, atol=1e-5)


def test_a_linear_layer_is_two_flop_to_a_mac():
    assert count_module(torch.nn.Linear(7, 3), (torch.zeros(1, 7),)) == (42, 0, 0)


def test_fvcore_does_not_take_a_fused_layer_for_free():
    with pytest.raises(NotImplementedError, match="aten::lstm"):
        count_module(torch.nn.LSTM(3, 4), (torch.zeros(1, 1, 3),))


def test_an_unknown_onnx_operator_is_an_error():
    proto = onnx.load_from_string(onnx_bytes(model_of(Spec())))
    next(node for node in proto.graph.node if node.op_type == "Tanh").op_type = "Erf"
    with pytest.raises(InputError, match="Erf"):
        count_onnx(proto.SerializeToString())
