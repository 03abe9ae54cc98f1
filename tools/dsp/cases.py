"""The predictors that are counted: some to fit the model on, and others to test it."""

from dataclasses import replace

import numpy as np

from prs_edge.errors import InputError
from prs_edge.predictor.card import Card
from prs_edge.predictor.graph import INPUT, OUTPUT, Builder
from prs_edge.predictor.model import Model, random_predictor
from prs_edge.predictor.spec import Spec, parse_layers
from prs_edge.quantize.calibration import quantize

DEFAULT = "lstm:25,lstm:25 taps=4"
# A cell's operations come in fixed proportions, so networks alone cannot tell their costs apart.
# A probe repeats one operation on vectors of one size.
PROBES = tuple(
    f"probe {op} {size}"
    for op in ("tanh", "sigmoid", "softmax", "mul", "add", "concat", "fill", "clip")
    for size in (8, 23, 96)
)
FITTED = (
    *PROBES,
    "lstm:10 taps=2",
    "lstm:20,lstm:20 taps=4",
    "lstm:45 taps=7 features=magnitude",
    "lstm:100 taps=3",
    "gru:9,gru:14 taps=1",
    "gru:35 taps=4 links=4",
    "gru:80 taps=6",
    "rnn:12 taps=0 features=magnitude",
    "rnn:19,rnn:52,rnn:30 taps=5",
    "rnn:120 taps=9",
    "wiener taps=6",
    "wiener taps=20",
    "wiener taps=95",
    "ar taps=11",
    "ar taps=40 features=magnitude",
    "bank:12 taps=24",
    "bank:40 taps=47",
)
HELD_OUT = (
    DEFAULT,
    "lstm:25,lstm:25 taps=4 features=magnitude links=8",
    "lstm:8 taps=4",
    "lstm:64 taps=8",
    "lstm:128,lstm:128 taps=4",
    "gru:8,gru:8 taps=4",
    "gru:27 taps=4 features=magnitude",
    "gru:48,gru:48 taps=4",
    "gru:128 taps=2",
    "rnn:8 taps=4",
    "rnn:33,rnn:33 taps=4",
    "rnn:128 taps=4",
    "lstm:32,gru:17,rnn:11 taps=3",
    "wiener taps=32",
    "wiener taps=63",
    "ar taps=16",
    "bank:24 taps=47",
    "bank:60 taps=63",
)


def spec_of(case: str) -> Spec:
    layers, *settings = case.split()
    options = dict(setting.split("=") for setting in settings)
    return Spec(
        parse_layers(layers),
        int(options["taps"]),
        options.get("features", "complex"),
        int(options.get("links", 1)),
    )


def model_of(case: str, number_format: str) -> Model:
    """The case with random weights. A step's work does not depend on them."""
    if case in PROBES:
        _, op, size = case.split()
        return probe(op, int(size), number_format)
    for seed in range(100):
        predictor = random_predictor(spec_of(case), np.random.default_rng(seed))
        try:
            return quantize(predictor) if number_format == "quant" else predictor.model
        except InputError:  # random weights may be out of scale for 16 bits
            continue
    raise RuntimeError(f"no random {case} could be quantized")


def probe(op: str, size: int, number_format: str) -> Model:
    b = Builder(2)
    x = b.dense("wide", INPUT, size)
    for turn in range(6):
        name = f"turn{turn}"
        match op:
            case "concat":
                x = b.concat(name, x)
            case "clip":
                x = b.clip(name, x, 1.0)
            case "fill":
                x = b.apply("add", name, x, b.slice(f"first{turn}", x, 0, 1))
            case _:
                x = b.apply(op, name, *[x] * (2 if op in ("add", "mul") else 1))
    b.dense(OUTPUT, b.slice("few", x, 0, 8), 2)

    card = Card(Spec(taps=0), {}, "probe")
    counts = {
        name: np.arange(np.prod(shape)).reshape(shape) % 7 - 3
        for name, shape in b.graph.shapes.items()
    }
    if number_format == "float":
        return Model(card, b.graph, {name: (n / 16).astype("f4") for name, n in counts.items()})
    graph = b.graph.without_guards()
    weights = {name: n.astype("i1" if n.ndim == 2 else "i4") for name, n in counts.items()}
    bits = dict.fromkeys([*graph.sizes, *weights], 8)
    return Model(replace(card, input_scale=2.0**-8, output_scale=2.0**-8), graph, weights, bits)
