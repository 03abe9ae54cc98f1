"""Layouts, outputs and states; what is refused; and an imported folder in the other commands."""

import pickle
import runpy
import subprocess

import numpy as np
import onnx
import pytest
import torch
from onnx import helper, numpy_helper
from torch import nn

import prs_edge
from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError
from prs_edge.exporters.c import c_files
from prs_edge.importers import layers
from prs_edge.importers.layout import Layout
from prs_edge.models.store import load_predictor
from prs_edge.predictor.operations import Op
from prs_edge.runtime.baselines import wiener
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from tests.importers.styles import WINDOW, import_only, made, write_onnx
from tests.models import ROOT, SHIPPED, fading

CSI = fading(40, 6)
FILTERS = [wiener(Channel(), horizon, WINDOW) for horizon in (1, 2, 3, 4)]


class Filtering(nn.Module):
    """Wiener filters for 1 to 4 samples ahead, on (batch, time, link, part), inside two views."""

    def __init__(self, before, after):
        super().__init__()
        self.before, self.after = before, after
        self.taps = nn.Parameter(torch.tensor(np.array([each.taps for each in FILTERS])).T)

    def forward(self, x):
        return self.after((self.before(x).permute(0, 2, 3, 1) @ self.taps).permute(0, 3, 1, 2))


LAYOUTS = {
    "batch,time,link+part": ((1, 6, 6), lambda x: x.reshape(-1, 6, 3, 2), lambda y: y.flatten(2)),
    "batch,part+link,time": (
        (4, 6, 6),
        lambda x: x.reshape(-1, 2, 3, 6).permute(0, 3, 2, 1),
        lambda y: y[:, 2].transpose(1, 2).flatten(1),
    ),
    "time,batch,part+link": (
        (6, 1, 6),
        lambda x: x.reshape(6, -1, 2, 3).permute(1, 0, 3, 2),
        lambda y: y.permute(0, 3, 2, 1).flatten(1),
    ),
}


def assert_is_the_filter(found, horizon=3):
    forecast = forecast_all(NumpyRuntime(found.predictor.model), CSI)
    assert forecast == pytest.approx(forecast_all(FILTERS[horizon - 1], CSI), abs=1e-4)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_data_tells_the_layout_and_the_output_step(tmp_path, layout):
    shape, before, after = LAYOUTS[layout]
    path = write_onnx(Filtering(before, after), (torch.zeros(shape),), tmp_path / "m.onnx", False)
    found = import_only(path, links=3)
    assert_is_the_filter(found)
    assert "forecasts best" in found.notes[0]
    assert not found.warnings


def test_names_that_share_an_axis_lie_as_in_a_reshape():
    layout = Layout.parse("", "part+link,1,batch,age")
    sizes = layout.sizes((6, 1, None, 5), {"link": 3, "part": 2})
    numbered = np.arange(30).reshape(2, 3, 1, 5).transpose(2, 3, 1, 0)
    assert (layout.places(sizes) == numbered[:, ::-1].reshape(1, 5, 6)).all()


def test_options_overrule_the_data():
    module = Filtering(lambda x: x.flip(1), lambda y: (y[:, 0], y))
    found = import_only(
        module, links=3, window=WINDOW, input_layout="batch, age, link, part",
        output="1", output_layout="batch,time,link,part", output_step=-1,
    )  # fmt: skip
    assert_is_the_filter(found, horizon=4)


def test_a_layout_that_the_data_cannot_tell_is_called_a_guess():
    module, example = made("every_step")
    found = import_only(module, example=example)
    assert found.interface.step == WINDOW - 1
    assert "is a guess" in found.warnings[0]


def test_a_module_in_training_is_imported_as_it_evaluates_and_left_as_it_was():
    module, example = made("residual_mlp")
    before = import_only(module, example=example).predictor
    assert import_only(module.train(), example=example).predictor.fingerprint == before.fingerprint
    assert all(each.training for each in module.modules())


def test_magnitudes_and_open_axes(tmp_path):
    torch.manual_seed(0)
    module = nn.Sequential(nn.Conv1d(1, 4, 3), nn.ReLU(), nn.AdaptiveAvgPool1d(1), nn.Flatten())
    module.append(nn.Linear(4, 1))
    axes = {"input_names": ["x"], "dynamic_axes": {"x": {0: "batch", 2: "time"}}}
    path = write_onnx(module, (torch.zeros(1, 1, 5),), tmp_path / "m.onnx", False, **axes)
    with pytest.raises(InputError, match="--window"):
        import_only(path, "magnitude")
    runtime = NumpyRuntime(import_only(path, "magnitude", window=9).predictor.model)
    values = runtime.encode(CSI[:9])
    expected = module(torch.tensor(values).permute(1, 2, 0)).detach().numpy()
    assert runtime.run_values(runtime.reset_streams(6), values)[0][-1] == pytest.approx(
        expected, abs=1e-5
    )


def test_states_are_paired_by_name_before_order(tmp_path):
    module, example = made("streaming")
    names = {"input_names": ["x", "h0", "c0"], "output_names": ["y", "hn", "cn"]}
    model = onnx.load(write_onnx(module, example, tmp_path / "m.onnx", False, **names))
    model.graph.output.reverse()
    onnx.save(model, tmp_path / "m.onnx")
    roles = import_only(tmp_path / "m.onnx").interface.feed.roles
    assert (roles.output, roles.states) == ("y", {"h0": "hn", "c0": "cn"})
    roles = import_only(tmp_path / "m.onnx", state="h0=cn", output="y").interface.feed.roles
    assert roles.states["h0"] == "cn"


def edited(tmp_path, name, edit):
    model = onnx.load(write_onnx(*made(name), tmp_path / "model.onnx", False))
    edit(model)
    (tmp_path / "model.onnx").write_bytes(model.SerializeToString())
    return tmp_path / "model.onnx"


def test_a_gru_that_resets_before_its_product(tmp_path):
    def reset_before(model):
        for attribute in (x for node in model.graph.node for x in node.attribute):
            attribute.i *= attribute.name != "linear_before_reset"
            if attribute.type != onnx.AttributeProto.INT:
                attribute.ClearField("i")

    before, after = (
        import_only(edited(tmp_path, "every_step", edit)) for edit in (reset_before, lambda _: None)
    )
    forecasts = [forecast_all(NumpyRuntime(x.predictor.model), CSI) for x in (before, after)]
    assert before.difference < 1e-5
    assert np.abs(forecasts[0] - forecasts[1]).max() > 1e-3


class Attention(nn.Module):
    def forward(self, x):
        return ((x @ x.transpose(1, 2)).softmax(-1) @ x)[:, -1]


@pytest.mark.parametrize(
    ("module", "words"),
    [
        (Attention(), "MatMul node '/MatMul'.*attention"),
        (nn.Sequential(nn.Flatten(), nn.LayerNorm(12)), "LayerNormalization node '/1/Layer"),
        (nn.Sequential(nn.Unflatten(1, (1, 6)), nn.Conv2d(1, 1, (6, 1))), "'/1/Conv'.*2-D"),
        (nn.Sequential(nn.Flatten(), nn.Linear(12, 2), nn.ELU()), "Elu node"),
    ],
)
def test_what_is_not_taken_is_refused_by_name(module, words):
    with pytest.raises(InputError, match=f"{words}.*Import takes LSTM"):
        import_only(module, window=WINDOW)


def test_an_import_that_differs_writes_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(layers._ACTIVATIONS, "Sigmoid", Op.TANH)
    path = write_onnx(*made("mlp"), tmp_path / "m.onnx", False)
    outcome = cli(
        "import", path, "--features", "complex", "--horizon", 3, "--out", tmp_path / "out"
    )
    assert (outcome.status, "differs from m.onnx" in outcome.err) == (2, True)
    assert not (tmp_path / "out").exists()


def test_weights_that_the_forecast_does_not_use_are_named(tmp_path):
    spare = numpy_helper.from_array(np.ones(3, "f4"), "spare.weight")
    found = import_only(
        edited(tmp_path, "mlp", lambda model: model.graph.initializer.append(spare))
    )
    assert "'spare.weight'" in found.warnings[0]


def test_no_name_from_the_file_reaches_the_c(tmp_path):
    def rename(model):
        for node in model.graph.node:
            node.name += "*/ #error named\n"

    files = c_files(import_only(edited(tmp_path, "mlp", rename)).predictor.model)
    assert not any("error named" in text for text in files.values())


@pytest.mark.parametrize("name", ["model.pt", "model.onnx"])
def test_a_checkpoint_is_never_unpickled(tmp_path, name):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    (tmp_path / name).write_bytes(pickle.dumps(Trap()))
    with pytest.raises(InputError, match=r"torch\.onnx\.export"):
        import_only(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("location", ["weights", "../weights", "link", "absolute", "missing"])
def test_weights_in_another_file_must_lie_in_the_models_folder(tmp_path, location):
    folder = tmp_path / "inner"
    folder.mkdir()
    (folder / "link").symlink_to(tmp_path / "weights")

    def move_out(model):
        tensor = model.graph.initializer[0]
        for place in (folder, tmp_path):
            (place / "weights").write_bytes(tensor.raw_data)
        tensor.ClearField("raw_data")
        tensor.data_location = onnx.TensorProto.EXTERNAL
        path = str(tmp_path / "weights") if location == "absolute" else location
        tensor.external_data.add(key="location", value=path)

    path = edited(folder, "mlp", move_out)
    if location == "weights":
        assert import_only(path).difference < 1e-5
        return
    with pytest.raises(InputError, match="not there" if location == "missing" else "outside"):
        import_only(path)


def declare_huge(model):
    model.graph.initializer[0].dims[:] = [1 << 20, 1 << 20]


def compute_huge(model):
    graph = model.graph
    graph.initializer.append(numpy_helper.from_array(np.array([1 << 20] * 2), "shape"))
    graph.node.insert(0, helper.make_node("ConstantOfShape", ["shape"], ["huge"]))
    graph.node[-1].input[2] = "huge"


def mistype_weights(model):
    model.graph.initializer[0].data_type = onnx.TensorProto.FLOAT16


def spoil_weights(model):
    tensor = model.graph.initializer[0]
    tensor.raw_data = np.float32("nan").tobytes() + tensor.raw_data[4:]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (declare_huge, "over the limit"),
        (compute_huge, "over the limit"),
        (spoil_weights, "NaN"),
        (mistype_weights, "not valid ONNX"),
    ],
)
def test_bad_sizes_and_weights_are_refused(tmp_path, edit, words):
    with pytest.raises(InputError, match=words):
        import_only(edited(tmp_path, "mlp", edit))


def test_other_mistakes_name_their_cure(tmp_path):
    path = write_onnx(*made("lstm"), tmp_path / "m.onnx", False)
    with pytest.raises(InputError, match=r"\(1, 6, 2\).*--links"):
        import_only(path, links=4)
    with pytest.raises(InputError, match="--input-layout names each axis"):
        import_only(path, input_layout="b,t,c")
    with pytest.raises(InputError, match="export of prs-edge"):
        import_only(SHIPPED / "default/model.onnx")
    with pytest.raises(InputError, match="`prs-edge import` does"):
        prs_edge.train(tmp_path / "out", layers="imported")
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="cut short"):
        import_only(path)


def test_an_imported_folder_is_counted_and_trained_further(cli, tmp_path):
    path, folder = write_onnx(*made("residual_mlp"), tmp_path / "m.onnx", False), tmp_path / "out"
    np.save(tmp_path / "csi.npy", fading(1500, 4))
    data = ("--csi", tmp_path / "csi.npy", "--relays", 2)
    outcome = cli("import", path, "--features", "complex", "--horizon", 3, "--out", folder, *data)
    assert "matches 'm.onnx' in ONNX Runtime" in outcome.out
    assert "no better than the last sample or a constant" in " ".join(outcome.out.split())
    assert cli("complexity", folder).status == 0
    tuned = cli(
        "train", "--init", folder, "--out", tmp_path / "tuned", "--steps", 150, *data, "--json"
    )
    schemes = tuned.json["df"]["schemes"]
    assert schemes["prs"]["nmse_db"] < schemes["start"]["nmse_db"] - 3
    assert load_predictor(tmp_path / "tuned").spec.family.name == "imported"


def test_a_large_loss_to_quantization_is_said(cli, tmp_path):
    """Taps designed for almost clean pilots are large, and cancel each other."""
    module, taps = nn.Conv1d(2, 2, 12, groups=2), wiener(Channel(pilot_snr_db=80), 3, 12).taps
    module.weight.data[:], module.bias.data[:] = torch.tensor(taps), 0
    path = write_onnx(module, (torch.zeros(1, 2, 12),), tmp_path / "m.onnx", False)
    options = ("--features", "complex", "--horizon", 3, "--pilot-snr", 80, "--out", tmp_path)
    assert "That is more than 0.3 dB" in " ".join(cli("import", path, *options).out.split())


@pytest.mark.needs("make", "emulated cortex-m4")
def test_from_pytorch_to_the_emulated_cortex_m4(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = runpy.run_path(str(ROOT / "examples/own_pytorch_model.py"))["found"]
    needs = {name: scheme["required_snr_db"] for name, scheme in found["df"]["schemes"].items()}
    assert needs["prs"] < needs["ors"] - 10
    assert found["quantization_db"]["snr"] == needs["quantized"] - needs["prs"] < 0.3
    command = ["make", "-C", SHIPPED / "cortex-m4", f"MODEL={tmp_path / 'gru/c/quant'}"]
    done = subprocess.run(
        [*command, f"BUILD={tmp_path}"], capture_output=True, text=True, timeout=300
    )
    assert "self-test: PASS" in done.stdout, done.stderr
