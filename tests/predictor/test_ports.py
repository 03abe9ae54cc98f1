"""An extra output is one line in a graph, and every file and runtime then has it."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import prs_edge
from prs_edge import InputError
from prs_edge.cost.work import step_work
from prs_edge.exporters import onnx_file
from prs_edge.exporters.c import c_files
from prs_edge.exporters.loading import EXPORTS, can_run
from prs_edge.families.spec import Spec
from prs_edge.families.windows import delay_line, guarded_input
from prs_edge.models.card import Card
from prs_edge.models.model import random_predictor
from prs_edge.models.store import save_predictor
from prs_edge.predictor.cells import gru
from prs_edge.predictor.graph import OUTPUT, Builder
from prs_edge.predictor.operations import Op
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.in_numpy import NumpyRuntime
from tests.c.targets import PORTABLE
from tests.models import fading
from tests.needs import need

CSI = fading(40, 4)
LOST = np.random.default_rng(0).random(CSI.shape) < 0.1


def predictor_with(*extras, recurrent=True):
    """Two links. The first extra has a scale of its own, and the second points into a state."""
    b, spec = Builder(4), Spec(taps=2, links=2)
    x = b.dense("sums", delay_line(b, guarded_input(b, spec.input_limit), spec.taps), 5)
    b.layer = "cell"
    x = gru(b, b.apply("tanh", "features", x), 5) if recurrent else x
    b.dense(OUTPUT, x, 4, "out")
    if extras:
        b.apply("sigmoid", b.output(extras[0]), b.dense("margins", x, 2))
        b.slice(b.output(extras[1]), "input_delay", 0, 3)
    return random_predictor(spec.with_graph(b.graph), np.random.default_rng(0))


PREDICTOR = predictor_with("bound", "oldest")


def outputs_of(runtime, lost=LOST):
    return runtime.run_outputs(runtime.reset(4), CSI, lost)[0]


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    save_predictor(PREDICTOR, folder := tmp_path_factory.mktemp("ports"))
    prs_edge.export(folder)
    return folder


@pytest.mark.parametrize("recurrent", [True, False], ids=["in turn", "side by side"])
def test_numpy_gives_each_output_in_the_inputs_units(recurrent):
    predictor = predictor_with("bound", "oldest", recurrent=recurrent)
    exact, rounded = (
        outputs_of(NumpyRuntime(model), None) for model in (predictor.model, quantize(predictor))
    )
    assert (exact["oldest"][2:] == CSI[:-2].astype("c8").view("f4")[:, [0, 1, 2, 4, 5, 6]]).all()
    assert exact["bound"].shape == CSI.shape
    for name in (OUTPUT, "bound", "oldest"):
        assert rounded[name] == pytest.approx(exact[name], abs=0.05)


@pytest.mark.parametrize("name", [".", *EXPORTS])
def test_every_export_gives_each_output(exported, name):
    if not can_run(exported / name):
        need("cc")
    model = quantize(PREDICTOR) if "quant" in name else PREDICTOR.model
    expected, found = map(outputs_of, (NumpyRuntime(model), prs_edge.load(exported / name)))
    tolerance = 0 if name == "c/quant" else 0.01 if "quant" in name else 1e-5
    assert list(found) == [OUTPUT, "bound", "oldest"]
    for port in found:
        assert found[port] == pytest.approx(expected[port], abs=tolerance)


def test_tflite_has_the_extras_after_the_states(exported):
    interpreter = prs_edge.load(exported / "model.quant.tflite").interpreter
    header = (exported / "model.quant.tflite.h").read_text()
    macros = dict(re.findall(r"#define PRS_TFLITE_(\w+) (.+)", header))
    bound = interpreter.get_output_details()[int(macros["INDEX_BOUND"])]
    assert (macros["STATES"], macros["INDEX_BOUND"], macros["BOUND_VALUES"]) == ("2", "3", "2")
    assert bound["name"] == "bound"
    assert bound["quantization"][0] == np.float32(macros["BOUND_SCALE"].rstrip("f")) == 2**-15


@pytest.mark.needs("gcc")
@pytest.mark.parametrize("number_format", ["float", "quant"])
def test_the_self_test_checks_the_extras(exported, number_format, tmp_path):
    texts = {x: (exported / "c" / number_format / x).read_text() for x in ("prs.c", "selftest.c")}
    texts["prs.h"] = (exported / "c" / number_format / "prs.h").read_text()
    broken = texts | {"prs.c": texts["prs.c"].replace("bound, bound, 2)", "bound, bound, 1)")}
    for verdict, files in (("PASS", texts), ("FAIL", broken)):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        PORTABLE.build(tmp_path, "prs.c", "selftest.c")
        assert f"self-test: {verdict}" in PORTABLE.run(tmp_path, check=False).stdout


def test_a_wrong_extra_stops_the_export(tmp_path, monkeypatch):
    save_predictor(predictor_with("bound", "oldest", recurrent=False), tmp_path)
    monkeypatch.setitem(onnx_file.OPERATORS, Op.SIGMOID, onnx_file.OPERATORS[Op.TANH])
    with pytest.raises(InputError, match=r"model\.onnx failed its check .* its bound"):
        prs_edge.export(tmp_path)


def test_the_cost_model_counts_the_extras(exported):
    plain, more = (step_work(x.spec, "quant") for x in (predictor_with(), PREDICTOR))
    assert more.state_bytes - plain.state_bytes == pytest.approx(2 * 5, abs=2)  # and padding
    assert f"{more.state_bytes} bytes of state" in (exported / "c/quant/README.md").read_text()


def test_only_a_card_with_extras_needs_the_newer_version(tmp_path):
    plain, more = (quantize(x).card for x in (predictor_with(), PREDICTOR))
    assert [json.loads(card.dumps())["version"] for card in (plain, more)] == [2, 3]
    assert Card.loads(more.dumps(), tmp_path).ports == more.ports
    with pytest.raises(InputError, match="scales are not those of its outputs"):
        Card.loads(replace(more, extra_scales={"bound": 1.0}).dumps(), tmp_path)


@pytest.mark.parametrize("name", ["csi", "forecast", "oldest", "two_words", "x[0]"])
def test_a_name_that_is_taken_or_no_word_is_refused(name):
    with pytest.raises(ValueError, match="cannot name an output"):
        predictor_with("oldest", name)


def test_a_name_that_the_c_uses_is_refused():
    with pytest.raises(NotImplementedError, match="expected"):
        c_files(predictor_with("expected", "oldest").model)
