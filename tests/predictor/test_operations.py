"""Every back end and every cost table has every operation, and stored graphs are checked."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import torch

from prs_edge.cost.counts.onnx_walk import count_onnx
from prs_edge.cost.counts.traced import count_model
from prs_edge.cost.cycles import call_cycles, estimate
from prs_edge.cost.devices import SHIPPED, load_device
from prs_edge.cost.profile import Timing
from prs_edge.cost.work import Call
from prs_edge.errors import InputError
from prs_edge.exporters import onnx_file, tflite_file
from prs_edge.exporters.c import step
from prs_edge.families.spec import Spec
from prs_edge.models.card import Card
from prs_edge.models.model import random_predictor
from prs_edge.models.store import load_predictor, save_predictor
from prs_edge.predictor import graph_json, in_torch
from prs_edge.predictor.graph import INPUT, OUTPUT, Builder
from prs_edge.predictor.operations import STORED_OPS, Cost, Group, Op
from prs_edge.quantize.calibration import quantize
from prs_edge.quantize.reference import INTEGER_RULES, run_step
from prs_edge.runtime.compiler import find_compiler
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from tests.models import ENGINES, ROOT, compiled, fading, predictor_of

BASIC_CLASSES = {"dense", "tanh", "sigmoid", "softmax", "mul", "add", "move", "fill", "guard"}
SIZE = 37
# How to apply each operation that takes more than one vector of SIZE.
USES = {
    Op.DENSE: lambda b, x: b.dense("tried", x, 5),
    Op.CONSTANT: lambda b, x: b.apply(Op.MUL, "tried", x, b.constant("factors", SIZE)),
    Op.ADD: lambda b, x: b.apply(Op.ADD, "tried", x, b.dense("other", INPUT, 1)),
    Op.SUB: lambda b, x: b.apply(Op.SUB, "tried", x, b.dense("other", INPUT, SIZE)),
    Op.MUL: lambda b, x: b.apply(Op.MUL, "tried", x, b.dense("other", INPUT, SIZE)),
    Op.LEAKY_RELU: lambda b, x: b.apply(Op.LEAKY_RELU, "tried", x, slope=0.3),
    Op.CONCAT: lambda b, x: b.concat("tried", x, b.dense("other", INPUT, 3)),
    Op.SLICE: lambda b, x: b.slice("tried", x, 3, 20),
    Op.CLIP: lambda b, x: b.clip("tried", x, 0.5),
}
# An operation that keeps its own state belongs to one predictor, whose tests compare it.
BASIC_OPS = [op for op in STORED_OPS if not op.is_in(Group.UPDATES_STATE | Group.RETIRED)]
RETIRED = {op for op in Op if op.is_in(Group.RETIRED)}


def predictor_with(op):
    b = Builder(2)
    use = USES.get(op, lambda b, x: b.apply(op, "tried", x))
    b.dense(OUTPUT, use(b, b.dense("wide", b.clip("newest", INPUT, 16), SIZE)), 2, "sums")
    return random_predictor(Spec(taps=0).with_graph(b.graph), np.random.default_rng(0))


@pytest.mark.parametrize(
    "table", [INTEGER_RULES, in_torch.FUNCTIONS, onnx_file.OPERATORS, tflite_file.OPERATORS]
)
def test_each_back_end_has_every_operation(table):
    assert set(table) == set(STORED_OPS) - RETIRED


def test_the_c_has_every_operation():
    assert set(step.KERNELS) == set(Op) - RETIRED


@pytest.mark.parametrize("op", BASIC_OPS)
def test_the_back_ends_agree_on_an_operation(op):
    predictor, csi = predictor_with(op), fading(20)
    model, quantized = predictor.model, quantize(predictor)
    expected = forecast_all(NumpyRuntime(model), csi)
    for engine in ENGINES.values():
        assert forecast_all(engine(model), csi) == pytest.approx(expected, abs=1e-5)
        assert forecast_all(engine(quantized), csi) == pytest.approx(expected, abs=0.06)
    if find_compiler():
        assert forecast_all(compiled(model), csi) == pytest.approx(expected, abs=1e-5)
        reference = forecast_all(NumpyRuntime(quantized), csi)
        assert (forecast_all(compiled(quantized), csi) == reference).all()
    newest = np.float32([[0.3, -1.2]])
    weights = {name: torch.tensor(array) for name, array in model.weights.items()}
    traced = in_torch.run_graph(model.graph, weights, {INPUT: torch.tensor(newest)})[OUTPUT]
    assert traced.numpy() == pytest.approx(run_step(model, {INPUT: newest})[OUTPUT], abs=1e-5)
    assert count_model(model) == count_onnx(onnx_file.onnx_bytes(model))


@pytest.mark.parametrize("op", Op)
def test_an_operation_has_a_cost_that_old_profiles_can_give(op):
    assert (op.rule.cost is None) == op.is_in(Group.IN_PLACE | Group.RETIRED)
    assert op.rule.cost in {None, *BASIC_CLASSES} or op.rule.parts


def test_profiles_time_every_cost_class_and_need_only_the_basic_ones():
    assert set(Cost) <= Timing.model_fields.keys()
    assert not any(Timing.model_fields[cost].is_required() for cost in set(Cost) - BASIC_CLASSES)
    for device in map(load_device, SHIPPED):
        figures = {name: figure.value for name, figure in device.figures.items()}
        for code in device.code.values():
            for number_format, timing in code.timings.items():
                for cost in set(Cost) - ({Cost.GUARD} if number_format == "quant" else set()):
                    call = Call(cost, "", 64, 8, (Call(Cost.MUL, "", 64),))
                    assert sum(call_cycles(call, timing, figures).values()) > 0


def test_a_stored_model_runs_and_costs_by_its_own_graph(tmp_path):
    predictor, device = predictor_with(Op.TANH), load_device("c6748")
    save_predictor(predictor, tmp_path)
    loaded = load_predictor(tmp_path)
    assert loaded.model.graph.nodes == predictor.model.graph.nodes
    assert loaded.spec == Spec(taps=0)  # whose own graph is two LSTM layers
    assert estimate(loaded.spec, device).cycles < estimate(Spec(taps=0), device).cycles / 5
    assert replace(loaded.spec, taps=1).stored_graph is None


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("gru1_joined", "x); system(0"),
        ("gru1_joined", "int"),
        ("gru1_joined", "gru1_gates"),
        ('"gru1"', '"*/ int x; /*"'),
        ('"gru1_past", {', '"a[0]", {'),
        ('"gru1_past", {', '"gru1_sums", {'),
        ('"tanh"', '"erf"'),
        ('"tanh"', '"save"'),
        ('"tanh"', '"add"'),
        ('"start": 6', '"start": 600'),
        ('"start": 6', '"start": -1'),
        ('"start": 6', '"start": "6"'),
        ('"rows": 12', '"rows": 1000000000'),
        ('"limit": 16.0', '"limit": NaN'),
        ('"sample"', '"wide"'),
        ('"forecast"', '"output_result"'),
        ("gru1_hidden_next", "gru1_hidden_later"),
    ],
)
def test_a_graph_that_was_tampered_with_is_refused(old, new):
    fields = json.loads(predictor_of("gru").model.card.dumps())
    assert old in json.dumps(fields["graph"])
    graph = fields["graph"] = json.loads(json.dumps(fields["graph"]).replace(old, new))
    with pytest.raises(InputError, match="checksum"):
        Card.loads(json.dumps(fields), Path("model"))
    graph["checksum"] = graph_json._checksum(graph)
    with pytest.raises(InputError, match="damaged"):
        Card.loads(json.dumps(fields), Path("model"))


@pytest.mark.parametrize("name", ["model.onnx", "model.quant.onnx"])
def test_a_released_onnx_file_is_still_counted(name):
    folder = ROOT / "tests/exports/format-1/network"
    assert count_onnx((folder / name).read_bytes()) == count_model(load_predictor(folder).model)


def test_a_new_field_of_spec_changes_no_old_fingerprint_or_checkpoint_key():
    @dataclass(frozen=True, repr=False)
    class Later(Spec):
        novelty: bool = False

    assert repr(Later()) == (  # as the released version wrote it into checkpoints' keys
        "Spec(layers=(Layer(kind='lstm', width=25), Layer(kind='lstm', width=25)), taps=4, "
        "features='complex', links=1, horizon=3, sample_rate_hz=1000.0, input_limit=16.0, "
        "tanh_output=False)"
    )
    assert Later().to_json() == Spec().to_json() != Later(novelty=True).to_json()
