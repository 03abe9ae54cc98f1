"""Small random models of every kind, and each runtime that can run them."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from prs_edge.channel.fading import Channel
from prs_edge.exporters.c import c_files
from prs_edge.exporters.onnx_file import onnx_bytes
from prs_edge.exporters.tflite_file import tflite_bytes
from prs_edge.families.family import WIDE_INPUT_LIMIT
from prs_edge.families.spec import Spec, parse_layers
from prs_edge.models.model import random_predictor
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.c_folder import CFolder
from prs_edge.runtime.compiled import CompiledRuntime
from prs_edge.runtime.in_numpy import NumpyRuntime
from prs_edge.runtime.in_onnx import OnnxRuntime
from prs_edge.runtime.in_tflite import TfliteRuntime
from tests.needs import need

ROOT = Path(__file__).parent.parent
SHIPPED = ROOT / "firmware_models"

NETWORKS = {
    "lstm": Spec(parse_layers("lstm:7,lstm:5")),
    "gru": Spec(parse_layers("gru:6,gru:9"), taps=2),
    "rnn": Spec(parse_layers("rnn:5"), taps=0, features="magnitude"),
    "mixed": Spec(parse_layers("rnn:4,gru:7,lstm:3"), taps=1, links=3),
    "tanh": Spec(parse_layers("lstm:6"), features="magnitude", links=2, tanh_output=True),
    "front_end": Spec(parse_layers("gru:5"), 2, links=2, gain_control=True, bridges_gaps=True),
}
SPECS = NETWORKS | {
    "wiener": Spec(parse_layers("wiener"), taps=11),
    "ar": Spec(parse_layers("ar"), taps=6),
    "bank": Spec(parse_layers("bank:5"), taps=7),
}
ENGINES = {
    "numpy": NumpyRuntime,
    "onnx": lambda model: OnnxRuntime(onnx_bytes(model), Path("model.onnx")),
    "tflite": lambda model: TfliteRuntime(tflite_bytes(model), Path("model.tflite")),
}


def predictor_of(name):
    predictor = random_predictor(SPECS[name], np.random.default_rng(1))
    if SPECS[name].tanh_output:  # with the gain as drawn, every forecast is clipped to 0
        predictor.weights["output_gain"][:] = 1
    return predictor


def fading(samples, links=6, seed=2):
    return Channel().fading(np.random.default_rng(seed), samples, links)


def compiled(model):
    """The model's C, built for this machine."""
    need("cc")
    contents = {name: text.encode() for name, text in c_files(model).items()}
    return CompiledRuntime(CFolder(model.card, "prs", contents))


@cache
def online_forecaster(features="complex"):
    """`online` as its integer C, for links within 20 dB of unit power."""
    spec = replace(Spec(features=features).reshaped("online"), input_limit=WIDE_INPUT_LIMIT)
    return compiled(quantize(random_predictor(spec, np.random.default_rng(0))))
