"""`export` checks before it publishes, and leaves out what a format cannot express."""

import numpy as np
import pytest

import prs_edge
from prs_edge.exporters import onnx_file
from prs_edge.exporters.c import texts
from prs_edge.exporters.everything import files_in
from prs_edge.families.spec import Spec, parse_layers
from prs_edge.models.model import random_predictor
from prs_edge.models.store import save_predictor
from prs_edge.predictor.operations import Op
from prs_edge.runtime.compiler import find_compiler
from tests.models import predictor_of
from tests.needs import need


@pytest.fixture
def exported(tmp_path):
    save_predictor(predictor_of("rnn"), tmp_path)
    prs_edge.export(tmp_path)
    return tmp_path


def tanh_as_sigmoid(patch, in_integers=False):
    right, wrong = (onnx_file.OPERATORS[op] for op in (Op.TANH, Op.SIGMOID))

    def write(writer, node):
        (wrong if writer.model.is_quantized == in_integers else right)(writer, node)

    patch.setitem(onnx_file.OPERATORS, Op.TANH, write)


def edit_c(patch, old, new):
    need("cc")
    filled = texts._filled
    patch.setattr(texts, "_filled", lambda *given: filled(*given).replace(old, new))


@pytest.mark.parametrize(
    ("name", "harm"),
    [
        ("model.onnx", tanh_as_sigmoid),
        ("model.quant.onnx", lambda patch: tanh_as_sigmoid(patch, in_integers=True)),
        ("c/quant", lambda patch: edit_c(patch, "saturate((sum + ", "saturate((sum - ")),
        ("c/float", lambda patch: edit_c(patch, "apply_tanh(input", "apply_sigmoid(input")),
    ],
)
def test_a_wrong_export_stops_the_command_and_replaces_nothing(
    cli, exported, monkeypatch, name, harm
):
    before = files_in(exported)
    harm(monkeypatch)
    outcome = cli("export", exported)
    assert outcome.status == 2
    assert f"{name} failed its check" in outcome.err
    assert files_in(exported) == before


def test_a_file_that_cannot_be_written_is_named_and_its_old_version_goes(cli, exported):
    spec = Spec(parse_layers("online"), taps=15)
    save_predictor(random_predictor(spec, np.random.default_rng(0)), exported)
    outcome = cli("export", exported)
    assert outcome.status == 0
    assert "model.quant.tflite is left out" in outcome.out
    assert not list(exported.glob("model.quant.tflite*"))
    assert len(prs_edge.bench(exported, steps=10)["exports"]) == (5 if find_compiler() else 3)
