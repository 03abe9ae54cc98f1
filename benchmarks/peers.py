"""One network in every runtime that we compare."""

import io
import subprocess
import sys
import tempfile
import timeit
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
import torch

from prs_edge.exporters.c import c_files
from prs_edge.exporters.onnx_file import onnx_bytes
from prs_edge.exporters.tflite_file import tflite_bytes
from prs_edge.predictor.graph import INPUT
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.base import NamedRuntime
from prs_edge.runtime.c_folder import CFolder
from prs_edge.runtime.compiled import CompiledRuntime
from prs_edge.runtime.compiler import find_compiler
from prs_edge.runtime.in_onnx import OnnxRuntime
from prs_edge.runtime.in_tflite import TfliteRuntime
from prs_edge.training.network import Network
from tests.in_torch import TorchRuntime

HERE = Path(__file__).parent
EMX_OPTIONS = (
    "--model-name model --input-dim batch=1 --restrict-arrays --fp32-accumulation-strategy simple "
    "--large-temp-threshold 0 --large-weight-threshold 0"
)
# libmvec has the vector tanh and exp. Start files would turn on flush-to-zero for all of Python.
EMX_FLAGS = "-O3 -march=native -ffast-math -fno-plt -nostartfiles -Wl,--no-as-needed -lmvec -lm"
EMX_TUNINGS = ("-mprefer-vector-width=256", "-mprefer-vector-width=512", "-funroll-loops")


class MicroRuntime(NamedRuntime):
    engine = "TFLite Micro"

    def __init__(self, model):
        super().__init__(model.card)
        micro = pytest.importorskip("tflite_micro").runtime
        self.interpreter = micro.Interpreter.from_bytes(tflite_bytes(model))

    def invoke(self, inputs):
        for index, name in enumerate(self.graph.inputs):
            self.interpreter.set_input(inputs[name], index)
        self.interpreter.invoke()
        return {name: self.interpreter.get_output(n) for n, name in enumerate(self.graph.outputs)}


class TorchStep(torch.nn.Module):
    """A step of a two-layer LSTM, as one would export it from PyTorch without prs-edge."""

    def __init__(self, predictor):
        super().__init__()
        self.network = Network.from_weights(predictor.spec, predictor.weights)

    def forward(self, newest, delay, *states):
        window = torch.cat([delay, newest], 1)
        x, after = torch.tanh(self.network.input(window))[None], []
        for layer, hidden, cell in zip(self.network.stack, states[::2], states[1::2], strict=True):
            x, memory = layer(x, (hidden[None], cell[None]))
            after += [part[0] for part in memory]
        return self.network.output(x[0]), window[:, newest.shape[1] :], *after


def ours(model):
    need_compiler()
    contents = {name: text.encode() for name, text in c_files(model).items()}
    return CompiledRuntime(CFolder(model.card, "prs", contents))


def emx_from_our_file(predictor):
    return _emx(predictor, onnx_bytes(predictor.model), EMX_OPTIONS)


def emx_from_pytorchs_file(predictor):
    """PyTorch writes ONNX's LSTM operator, where we write the products and gates."""
    graph, file = predictor.model.graph, io.BytesIO()
    example = tuple(torch.zeros(1, graph.sizes[name]) for name in graph.inputs)
    with warnings.catch_warnings(action="ignore"):  # of tracing, and of the old exporter
        torch.onnx.export(TorchStep(predictor), example, file, dynamo=False)
    return _emx(predictor, file.getvalue(), EMX_OPTIONS.replace("--input-dim batch=1", ""))


def _emx(predictor, onnx_content, options):
    """The fastest of several builds."""
    pytest.importorskip("emx_onnx_cgen")
    need_compiler()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.onnx").write_bytes(onnx_content)
        command = [Path(sys.executable).with_name("emx-onnx-cgen"), "compile", "model.onnx"]
        subprocess.run([*command, *options.split()], cwd=folder, check=True, capture_output=True)
        contents = {"emx_model.c": Path(folder, "model.c").read_bytes()}
    contents["emx.c"] = (HERE / "emx_adapter.c").read_bytes()
    source = CFolder(predictor.model.card, "emx", contents)
    builds = {x: CompiledRuntime(source, [*EMX_FLAGS.split(), x]) for x in EMX_TUNINGS}
    taken = fastest_s({x: many_steps(build, 200) for x, build in builds.items()})
    return builds[min(taken, key=taken.get)]


def need_compiler():
    if not find_compiler():
        pytest.skip("there is no C compiler")


def _in_both_formats(name, make):
    return {
        f"{name} float": lambda predictor: make(predictor.model),
        f"{name} quant": lambda predictor: make(quantize(predictor)),
    }


COMPILED = _in_both_formats("C", ours) | {
    "emx": emx_from_our_file,
    "emx, PyTorch's file": emx_from_pytorchs_file,
}
INTERPRETED = (
    _in_both_formats("ONNX Runtime", lambda model: OnnxRuntime(onnx_bytes(model), Path()))
    | _in_both_formats("LiteRT", lambda model: TfliteRuntime(tflite_bytes(model), Path()))
    | _in_both_formats("TFLite Micro", MicroRuntime)
)
PEERS = COMPILED | INTERPRETED | {"PyTorch": TorchRuntime}


@cache
def estimates(links, steps):
    noise = np.random.default_rng(1).normal(0, 0.7, (steps, links, 2)).astype(np.float32)
    return noise.view(np.complex64)[..., 0]


def many_steps(runtime, steps):
    """A call that makes `steps` steps of one stream."""
    values = runtime.encode(estimates(runtime.card.spec.links, steps))
    return partial(runtime.run_values, runtime.reset_streams(1), values)


def bare_call(runtime):
    """A call that makes one step of an interpreter, with no tensor passed in or out."""
    newest = runtime.encode(estimates(runtime.card.spec.links, 1))[0]
    inputs = {INPUT: newest, **runtime.reset_streams(1)}
    runtime.invoke(inputs)
    if not isinstance(runtime, OnnxRuntime):
        return runtime.interpreter.invoke
    binding = runtime.session.io_binding()
    for name, tensor in inputs.items():
        binding.bind_cpu_input(name, tensor)
    for name in runtime.graph.outputs:
        binding.bind_output(name)
    return partial(runtime.session.run_with_iobinding, binding)


def fastest_s(calls, rounds=40):
    """Each call's best time. They take turns, so all meet the same spells of a busy machine."""
    times = [
        [min(timeit.repeat(x, number=1, repeat=5)) for x in calls.values()] for _ in range(rounds)
    ]
    return dict(zip(calls, np.min(times, axis=0).tolist(), strict=True))
