"""What is inside the ONNX and TFLite files, and the runtimes of small targets."""

import subprocess
import sys

import numpy as np
import onnx
import pytest
from ai_edge_litert import schema_py_generated as schema

from prs_edge.exporters.onnx_file import onnx_bytes
from prs_edge.exporters.tflite_file import tflite_bytes
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.accuracy import nmse_db
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from tests.exports.models import IMPORTED, predictor_named
from tests.models import ENGINES, ROOT, SPECS, fading, predictor_of
from tests.needs import need

OLD_PYTHON = ROOT / ".venv-tflite" / "bin" / "python"
IN_A_CHILD = """
import sys, pathlib, numpy
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_tflite import TfliteRuntime

for path in pathlib.Path(sys.argv[1]).glob("*.tflite"):
    runtime = TfliteRuntime(path.read_bytes(), path)
    numpy.save(path.with_suffix(".npy"), forecast_all(runtime, numpy.load(path.parent / "in.npy")))
print(runtime.engine)
"""
IN_AN_OLD_ONNX_RUNTIME = """
import sys, numpy, onnxruntime

for path in sys.argv[1:]:
    session = onnxruntime.InferenceSession(path)
    state = {x.name: numpy.zeros((1, x.shape[1]), "f4") for x in session.get_inputs()}
    forecasts = []
    for state["csi"] in numpy.load(path + ".in.npy"):
        found = dict(zip((x.name for x in session.get_outputs()), session.run(None, state)))
        state.update({x: found[x + "_next"] for x in state if x + "_next" in found})
        forecasts.append(found["forecast"])
    numpy.save(path + ".out.npy", forecasts)
print(onnxruntime.__version__)
"""
MOST_ERROR_DB = {"float": -100, "quant": -45}


@pytest.fixture(params=[(name, form) for name in SPECS for form in MOST_ERROR_DB], ids="-".join)
def model(request):
    predictor = predictor_of(request.param[0])
    return quantize(predictor) if request.param[1] == "quant" else predictor.model


def assert_follows_numpy(model, csi, forecast):
    error_db = nmse_db(forecast, forecast_all(NumpyRuntime(model), csi))
    assert error_db < MOST_ERROR_DB[model.card.number_format]


def names_in(enumeration):
    return {code: name for name, code in vars(enumeration).items() if name.isupper()}


@pytest.mark.parametrize("name", [*SPECS, *IMPORTED, "online"])
def test_every_operator_is_in_the_manual(name):
    manual, predictor = (ROOT / "docs" / "exports.md").read_text(), predictor_named(name)
    used = set()
    for model in predictor.model, quantize(predictor):
        used |= {node.op_type for node in onnx.load_from_string(onnx_bytes(model)).graph.node}
        if name != "online" or not model.is_quantized:
            codes = schema.ModelT.InitFromPackedBuf(tflite_bytes(model)).operatorCodes
            used |= {names_in(schema.BuiltinOperator)[code.builtinCode] for code in codes}
    assert [name for name in used if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("name", SPECS)
def test_quantized_tflite_is_integer_throughout_and_aligned(name):
    content = tflite_bytes(quantize(predictor_of(name)))
    flat = schema.ModelT.InitFromPackedBuf(content)
    start = np.frombuffer(content, np.uint8).ctypes.data
    for tensor in flat.subgraphs[0].tensors:
        element, label = names_in(schema.TensorType)[tensor.type], tensor.name.decode()
        if label.startswith(("from_", "take_")):
            assert element == "INT32"
        else:
            assert element == {"weight": "INT8", "bias": "INT64"}.get(
                label.partition(".")[2], "INT16"
            )
            assert list(tensor.quantization.zeroPoint) == [0]
        if tensor.buffer:
            assert (flat.buffers[tensor.buffer].data.ctypes.data - start) % 16 == 0


def test_quantized_onnx_has_int8_weights_and_int16_state():
    graph = onnx.load_from_string(onnx_bytes(quantize(predictor_of("lstm")))).graph
    ends = {value.type.tensor_type.elem_type for value in (*graph.input, *graph.output)}
    matrices = {tensor.data_type for tensor in graph.initializer if len(tensor.dims) == 2}
    assert (ends, matrices) == ({onnx.TensorProto.INT16}, {onnx.TensorProto.INT8})


@pytest.mark.parametrize("engine", ["tflite-runtime", "LiteRT"])
def test_tflite_in_a_process_of_its_own(engine, tmp_path):
    if engine == "tflite-runtime":
        need(engine)
    csi, models = fading(200), {}
    np.save(tmp_path / "in.npy", csi)
    for name in SPECS:
        predictor = predictor_of(name)
        models |= {f"{name}-float": predictor.model, f"{name}-quant": quantize(predictor)}
    for name, model in models.items():
        (tmp_path / f"{name}.tflite").write_bytes(tflite_bytes(model))
    python = OLD_PYTHON if engine == "tflite-runtime" else sys.executable
    command = [python, "-c", IN_A_CHILD, tmp_path]
    child = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert child.stdout.strip() == engine, child.stderr
    for name, model in models.items():
        assert_follows_numpy(model, csi, np.load(tmp_path / f"{name}.npy"))


def test_float_onnx_gives_the_same_in_onnx_runtime_1_17(tmp_path):
    need("ONNX Runtime 1.17")
    newest = {}
    for name in [*SPECS, *IMPORTED, "online", "default", "paper", "adaptive"]:
        predictor = predictor_named(name)
        runtime, csi = ENGINES["onnx"](predictor.model), fading(200, predictor.spec.links)
        csi[50], csi[60] = np.nan, np.inf
        (tmp_path / name).write_bytes(onnx_bytes(predictor.model))
        np.save(tmp_path / f"{name}.in.npy", values := runtime.encode(csi))
        newest[name] = runtime.run_values(runtime.reset_streams(1), values)[0][
            ..., : values.shape[2]
        ]
    command = [ROOT / ".venv-onnx" / "bin" / "python", "-c", IN_AN_OLD_ONNX_RUNTIME, *newest]
    child = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert child.stdout.startswith("1.17."), child.stderr
    for name, expected in newest.items():
        assert np.abs(np.load(tmp_path / f"{name}.out.npy") - expected).max() < 1e-5, name
