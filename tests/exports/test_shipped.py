"""The ready-made models in firmware_models/ load, predict, and meet their targets."""

import re

import numpy as np
import onnx
import pytest
from ai_edge_litert import schema_py_generated as schema

from prs_edge import Channel, load
from prs_edge.cost.cycles import estimate
from prs_edge.cost.devices import load_device
from prs_edge.evaluation.adaptation import at_level, needed_db
from prs_edge.evaluation.table import Trial
from prs_edge.exporters.c import c_files
from prs_edge.exporters.loading import EXPORTS, can_run
from prs_edge.families.spec import PAPER_SPEC
from prs_edge.models.store import MODEL_FILE, load_predictor
from prs_edge.quantize.calibration import quantize
from prs_edge.ready_made import ROBUST_FOLDER
from prs_edge.relay.monte_carlo.recovery import recovery
from prs_edge.relay.monte_carlo.simulator import compare
from prs_edge.relay.network.scenario import Scenario
from prs_edge.runtime.c_folder import read_c_folder
from prs_edge.runtime.forecaster import forecast_all
from tests.models import SHIPPED, fading


def needs_db(name, channel, frames):
    paths = {export: SHIPPED / name / export for export in EXPORTS}
    runtimes = {export: load(path) for export, path in paths.items() if can_run(path)}
    schemes = compare(channel, runtimes, Scenario(), frames=frames, seed=11)["schemes"]
    return {key: scheme["required_snr_db"] for key, scheme in schemes.items()}


@pytest.fixture(scope="module")
def adaptive():
    path = SHIPPED / "adaptive" / "c" / "quant"
    return load(path if can_run(path) else SHIPPED / "adaptive" / "model.quant.onnx")


def test_the_default_model_meets_its_targets():
    needs = needs_db("default", Channel(), 100_000)
    assert needs.pop("perfect") == pytest.approx(13.4, abs=0.1)
    assert needs.pop("ors") == pytest.approx(37.1, abs=1)
    del needs["ostc"]
    for export, db in needs.items():
        assert 14.5 < db <= (needs["model.onnx"] + 0.3 if "quant" in export else 15.2), export


def test_the_papers_model_has_its_shape_and_gains():
    spec = load_predictor(SHIPPED / "paper").spec
    assert (spec.layers, spec.taps, spec.values) == (PAPER_SPEC.layers, 4, 8)
    needs = needs_db("paper", Channel(pilot_snr_db=np.inf), 100_000)
    assert all(db < 21.5 for name, db in needs.items() if name in EXPORTS)


def short_name(path):
    return str(path.relative_to(SHIPPED))


def code_of(text):
    """Without weights and test vectors, which may differ in a last bit with the machine's BLAS."""
    return re.sub(r"(?s)= \{\n.*?\n\};", "", text)


@pytest.mark.parametrize("name", ["default", "paper", "adaptive", "online", "robust"])
def test_the_shipped_c_is_what_export_writes_today(name):
    predictor = load_predictor(SHIPPED / name)
    for model in (predictor.model, quantize(predictor)):
        fresh = c_files(model)
        shipped = read_c_folder(SHIPPED / name / "c" / model.card.number_format).contents
        assert [x for x in shipped if code_of(shipped[x].decode()) != code_of(fresh[x])] == []


def test_the_package_holds_the_shipped_robust():
    assert (ROBUST_FOLDER / MODEL_FILE).read_bytes() == (
        SHIPPED / "robust" / MODEL_FILE
    ).read_bytes()


@pytest.mark.parametrize("path", sorted(SHIPPED.glob("*/model*.tflite")), ids=short_name)
def test_the_shipped_tflite_keeps_its_inputs_from_micros_outputs(path):
    (step,) = schema.ModelT.InitFromPackedBuf(path.read_bytes()).subgraphs
    assert set(step.inputs) < set(step.outputs)


@pytest.mark.parametrize("path", sorted(SHIPPED.glob("*/model.onnx")), ids=short_name)
def test_the_shipped_onnx_suits_old_runtimes(path):
    model = onnx.load(path)
    read = {x for node in model.graph.node for x in node.input} | {
        x.name for x in model.graph.output
    }
    assert (model.ir_version, model.opset_import[0].version) == (7, 13)
    assert all(node.output[0] in read for node in model.graph.node)


def test_the_adaptive_model_keeps_up_with_a_filter_that_is_told_the_channel(adaptive):
    points = [(hz, db) for hz in (20, 50, 80, 100, 120) for db in (20, 30, 40)]
    points += [(35, 25), (65, 22), (91, 35), (107, 20), (114, 24)]
    channels, trial = [Channel(hz, pilot_snr_db=db) for hz, db in points], Trial(160_000)
    found = needed_db(adaptive, channels, 8, trial)
    loss_db = found["model"] - found["wiener"]
    assert 0 < np.mean(loss_db) <= 0.5
    assert max(loss_db) <= 1.5
    assert max(found["model"] - found["outdated"]) <= 0.1
    for db in (-20, 20):
        moved = needed_db(adaptive, [at_level(x, db) for x in channels], 8, trial, False)
        assert max(moved["model"] - found["model"]) <= 0.5


@pytest.mark.parametrize(("before_hz", "after_hz"), [(20, 120), (120, 20), (50, 100), (120, 80)])
@pytest.mark.parametrize("pilot_snr_db", [20, 40])
def test_the_adaptive_model_recovers_in_half_a_second(adaptive, before_hz, after_hz, pilot_snr_db):
    before, after = (Channel(hz, pilot_snr_db=pilot_snr_db) for hz in (before_hz, after_hz))
    assert recovery(adaptive, before, after, 8, 6400)["within_1_db_s"] <= 0.5


def test_the_adaptive_model_fits_a_tenth_of_a_c6748(adaptive):
    assert estimate(adaptive.card.spec, load_device("c6748")).cycles <= 45_600


def test_a_rotated_input_gives_the_bank_a_rotated_forecast():
    bank, csi, turn = load(SHIPPED / "adaptive"), fading(900), np.exp(0.7j)
    plain, turned = (forecast_all(bank, x)[bank.warmup :] for x in (csi, csi * turn))
    assert turned == pytest.approx(turn * plain, abs=2e-3)
