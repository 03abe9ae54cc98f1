"""The whole predictors that are counted: a few for the fit, and the others to test it."""

from functools import cache

import numpy as np

from prs_edge.errors import InputError
from prs_edge.families.family import WIDE_INPUT_LIMIT
from prs_edge.families.spec import IMPORTED, Layer, Spec, parse_layers
from prs_edge.families.windows import guarded_input
from prs_edge.models.model import Model, Predictor, random_predictor
from prs_edge.predictor.graph import OUTPUT, Builder
from prs_edge.quantize.calibration import quantize

DEFAULT = "lstm:25,lstm:25 taps=4"
ONLINE = "online taps=63"
ROBUST = "online,lstm:25,lstm:25 taps=63"
RECTIFIERS = "rectifiers"  # only imported models have them
# Single calls set the kernels' terms (probes.py). These name the kernels to call, and set what a
# step adds to its calls, and the sizes of code.
FITTED = (
    "lstm:10 taps=2",
    "gru:9,gru:14 taps=1",
    "rnn:5 taps=1 features=magnitude",
    "wiener taps=2",
    "wiener taps=6",
    "ar taps=2",
    "ar taps=2 features=magnitude",
    "ar taps=20 features=magnitude",
    "bank:12 taps=24",
    "online taps=40 horizon=2",
    "online,gru:5 taps=30 horizon=4",
    RECTIFIERS,
)
HELD_OUT = (
    DEFAULT,
    "lstm:25,lstm:25 taps=4 features=magnitude links=8",
    "lstm:3 taps=0",
    "lstm:8 taps=4",
    "lstm:64 taps=8",
    "lstm:128,lstm:128 taps=4",
    "gru:2 taps=1 features=magnitude",
    "gru:16 taps=4",
    "gru:48,gru:48 taps=4",
    "rnn:1 taps=0",
    "rnn:33,rnn:33 taps=4",
    "lstm:32,gru:17,rnn:11 taps=3",
    "lstm:25,lstm:25 taps=4 features=magnitude gain_control",
    "gru:6 taps=2 gain_control bridges_gaps",
    "wiener taps=3",
    "wiener taps=63",
    "ar taps=7",
    "ar taps=16",
    "bank:3 taps=7",
    "bank:60 taps=63",
    ONLINE,
    "online taps=23 horizon=6 features=magnitude",
    "online taps=15 horizon=1 features=magnitude",
    ROBUST,
    "online,lstm:8 taps=95 horizon=2 features=magnitude",
    *(
        f"{IMPORTED.name} {style}"
        for style in ("lstm", "gru_head", "residual_mlp", "causal", "streaming")
    ),
)


@cache
def spec_of(case: str) -> Spec:
    """A case is --layers, then fields of Spec: name=value, or the name of a switch.

    An imported one names a PyTorch model of tests/importers/styles.py.
    """
    if case == RECTIFIERS:
        return _rectifiers()
    layers, *settings = case.split()
    if layers == IMPORTED.name:
        from tests.importers.styles import imported_style  # it needs PyTorch

        predictor: Predictor = imported_style(*settings)  # type: ignore[no-untyped-call]
        return predictor.spec
    fields = dict([*setting.split("="), "1"][:2] for setting in settings)
    return Spec(
        parse_layers(layers),
        features=fields.pop("features", "complex"),
        input_limit=WIDE_INPUT_LIMIT if layers.startswith("online") else Spec.input_limit,
        **{name: int(value) for name, value in fields.items()},  # type: ignore[arg-type]
    )


@cache
def model_of(case: str, number_format: str) -> Model:
    """The case with random weights. A step's work does not depend on them."""
    for seed in range(100):
        predictor = _predictor_of(case, seed)
        try:
            return quantize(predictor) if number_format == "quant" else predictor.model
        except InputError:  # random weights may be out of scale for 16 bits
            continue
    raise RuntimeError(f"no random {case} could be quantized")


def _rectifiers() -> Spec:
    spec = Spec((Layer(IMPORTED.name),), taps=0)
    b = Builder(spec.values)
    x = b.apply("relu", "rectified", b.dense("first", guarded_input(b, spec.input_limit), 20))
    b.dense(OUTPUT, b.apply("leaky_relu", "leaked", b.dense("second", x, 9), slope=0.1), 2)
    return spec.with_graph(b.graph)


def _predictor_of(case: str, seed: int) -> Predictor:
    return random_predictor(spec_of(case), np.random.default_rng(seed))
