"""Our equations against PyTorch's own layers, from one cell up to whole trained shapes."""

import numpy as np
import pytest
import torch

import prs_edge
from prs_edge.families.spec import Spec, parse_layers
from prs_edge.models.model import Predictor
from prs_edge.models.store import save_predictor
from prs_edge.predictor.cells import CELLS
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from prs_edge.sources.simulated import Simulated
from prs_edge.training.descent import reproducible_torch
from prs_edge.training.fit import fit
from prs_edge.training.network import Network
from tests.in_torch import TorchRuntime
from tests.models import ENGINES, NETWORKS, fading


def translated(spec, **scaling):
    """PyTorch's own start has two non-zero biases a gate, which a wrong GRU would merge."""
    with reproducible_torch(0):
        network = Network(spec)
    return network, Predictor(spec, network.weights(**scaling), {}, np.zeros(1), np.zeros(1)).model


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("cell", ["lstm", "gru", "rnn"])
def test_one_step_from_a_state_gives_each_named_output(rng, cell, engine):
    network, model = translated(Spec(parse_layers(f"{cell}:3"), taps=0))
    x, hidden, memory = (rng.uniform(-1, 1, (1, 4, n)).astype("f4") for n in (2, 3, 3))
    states = {"hidden": hidden, "cell": memory} if cell == "lstm" else {"hidden": hidden}
    start = tuple(map(torch.tensor, states.values()))
    with torch.no_grad():
        forecast, (end,) = network(torch.tensor(x), [start if cell == "lstm" else start[0]])

    inputs = {f"{cell}1_{name}": value[0] for name, value in states.items()}
    outputs = ENGINES[engine](model).invoke({"csi": x[0], **inputs})
    assert outputs["forecast"] == pytest.approx(forecast[0].numpy(), abs=1e-6)
    for name, value in zip(inputs, end if cell == "lstm" else [end], strict=True):
        assert outputs[f"{name}_next"] == pytest.approx(value[0].numpy(), abs=1e-6)


def test_scaling_is_folded_into_the_weights():
    spec = Spec(parse_layers("gru:4"), features="magnitude", input_limit=256.0)
    network, model = translated(spec, centre=40.0, spread=15.0)
    magnitudes = 50 * np.abs(fading(30, 2))
    padded = np.vstack([np.zeros((spec.taps, 2), "f4"), magnitudes])[..., None]
    with torch.no_grad():
        expected = 40 + 15 * network(torch.tensor((padded - 40) / 15))[0][..., 0].numpy()
    assert forecast_all(NumpyRuntime(model), magnitudes) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("name", NETWORKS)
def test_weights_survive_the_way_back_to_pytorch(name):
    _, model = translated(NETWORKS[name])
    again = Network.from_weights(NETWORKS[name], model.weights).weights()
    assert again.keys() == model.graph.shapes.keys()
    for key, array in again.items():
        assert array == pytest.approx(model.weights[key], abs=1e-7)


def minimal_gated_unit(b, x, width):
    hidden = b.state("hidden", width)
    forget = b.apply("sigmoid", "forget", b.dense("sums", b.concat("joined", x, hidden), width))
    dropped = b.apply("mul", "dropped", forget, hidden)
    candidate = b.apply("tanh", "candidate", b.dense("new", b.concat("both", x, dropped), width))
    kept = b.apply("sub", "kept", hidden, dropped)
    return b.apply("add", "hidden_next", kept, b.apply("mul", "added", forget, candidate))


def test_a_new_cell_needs_only_its_equations(monkeypatch, tmp_path):
    """As docs/development.md says: it then trains, exports and is costed."""
    monkeypatch.setitem(CELLS, "mgu", minimal_gated_unit)
    predictor = fit(Spec(parse_layers("mgu:4"), taps=1), Simulated(prs_edge.Channel()), steps=3)
    csi = fading(30, 2)
    assert forecast_all(NumpyRuntime(predictor.model), csi) == pytest.approx(
        forecast_all(TorchRuntime(predictor), csi), abs=1e-5
    )
    save_predictor(predictor, tmp_path)
    assert prs_edge.export(tmp_path)["exports"]["model.onnx"]["max_error"] < 1e-5
    flops = prs_edge.complexity(tmp_path, device="c6748")["flops"]
    assert flops["network"] == flops["fvcore"] == flops["onnx"] == 2 * (4 * 4 + 2 * 4 * 8 + 2 * 4)
