"""Gain control and the marks of lost pilots: in training, in fine-tuning and in the exports."""

from dataclasses import replace

import numpy as np
import pytest

from prs_edge import Channel
from prs_edge.families import front_end
from prs_edge.families.spec import Spec, parse_layers
from prs_edge.models.store import load_predictor
from prs_edge.predictor.graph import INPUT, LOST, next_name
from prs_edge.quantize.calibration import quantize
from prs_edge.quantize.reference import run_step
from prs_edge.runtime.accuracy import aligned, nmse_db
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from prs_edge.training.fine_tuning import behind_front_end
from prs_edge.training.fit import fit
from prs_edge.training.plan import make_plan
from tests.in_torch import TorchRuntime
from tests.models import ENGINES, SHIPPED, compiled, fading, predictor_of


@pytest.fixture(scope="module")
def robust():
    plan = make_plan(layers="lstm:12", horizon=2, level_range=20, lost_pilots=0.1)
    return fit(plan.spec, plan.source, steps=450, quantization_aware=False)


@pytest.fixture(scope="module")
def quantized(robust):
    return quantize(robust)


def error_db(runtime, **fields):
    received = Channel(**fields).draw(np.random.default_rng(3), 500, 12)
    forecast = forecast_all(runtime, received.estimates, received.lost) / received.level
    return nmse_db(*aligned(forecast, received.truth, runtime.horizon, 250))


@pytest.mark.parametrize("engine", [*ENGINES.values(), compiled], ids=[*ENGINES, "c"])
def test_every_export_does_as_well_at_each_level(robust, quantized, engine):
    nominal_db = error_db(NumpyRuntime(robust.model), lost_pilots=0.05)
    assert nominal_db < -11  # the newest estimate gives -1.5 dB
    for runtime in map(engine, (robust.model, quantized)):
        for level_db in (-20, 20):
            found_db = error_db(runtime, lost_pilots=0.05, level_range_db=(level_db, level_db))
            assert found_db == pytest.approx(nominal_db, abs=0.2)


def test_a_network_learns_what_the_marks_mean(robust, quantized):
    unmarked = robust.weights | {"input_mark": np.zeros(1, "f4")}
    blind_db = error_db(NumpyRuntime(replace(robust, weights=unmarked).model), lost_pilots=0.1)
    assert error_db(NumpyRuntime(quantized), lost_pilots=0.1) < blind_db - 1


def test_the_graph_and_the_front_end_of_training_agree(rng):
    predictor = predictor_of("front_end")
    csi, lost = fading(300) * np.geomspace(0.03, 10, 6, dtype="f4"), rng.random((300, 6)) < 0.2
    ours, theirs = (
        forecast_all(runtime, csi, lost)
        for runtime in (NumpyRuntime(predictor.model), TorchRuntime(predictor))
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-4 * np.abs(theirs).max())


def test_the_gain_holds_the_set_point_and_lost_pilots_do_not_raise_it(robust):
    model, links = robust.model, 8
    state = {name: np.zeros((links, model.graph.sizes[name]), "f4") for name in model.graph.states}
    steady = np.geomspace(0.1, 10, links, dtype="f4")[:, None] * np.float32([0.6, 0.8])
    for lost in [0] * 600 + [1] * 300 + [0]:
        inputs = {INPUT: steady * (1 - lost), LOST: np.full((links, 1), lost, "f4"), **state}
        values = run_step(model, inputs)
        state = {name: values[next_name(name)] for name in state}
    sizes = np.linalg.norm(values["level_values"], axis=1)
    np.testing.assert_allclose(sizes, front_end.set_point(robust.spec), rtol=0.01)
    np.testing.assert_allclose(values["level_gain"] * values["level_inverse"], 1, rtol=1e-3)


@pytest.mark.parametrize("integers", [False, True], ids=["float", "quant"])
def test_the_gain_recovers_within_two_seconds(robust, quantized, integers):
    runtime = NumpyRuntime(quantized if integers else robust.model)
    upsets, csi = np.tile(np.complex64([0, 1e9, np.nan]), (600, 2)), 0.1 * fading(2400, 6)
    forecast = forecast_all(runtime, np.vstack([upsets, csi]))[600:]
    assert np.isfinite(forecast).all()
    for upset in range(3):
        assert nmse_db(*aligned(forecast[:, upset::3], csi[:, upset::3], 2, 2000)) < -11


def test_only_networks_on_such_channels_get_a_front_end():
    def parts(**options):
        spec = make_plan(**options).spec
        return spec.gain_control, spec.bridges_gaps

    assert parts(frequency_offset=50) == (False, False)
    assert parts(level_range="-10:-10") == (True, False)
    assert parts(lost_pilots="0:0.1", mode="centralized") == (False, True)
    assert parts(lost_pilots=0.1, level_range=5, layers="ar") == (False, False)
    assert parts(init=SHIPPED / "default", lost_pilots=0.1, level_range=5) == (True, True)
    assert "gain_control" not in Spec(parse_layers("gru:4")).to_json()


def test_fine_tuning_starts_from_the_same_forecasts_behind_a_new_front_end(robust):
    default = load_predictor(SHIPPED / "default")
    marked = behind_front_end(default, replace(default.spec, bridges_gaps=True))
    assert error_db(NumpyRuntime(marked)) == pytest.approx(error_db(NumpyRuntime(default.model)))
    levelled = behind_front_end(default, replace(default.spec, gain_control=True))
    assert error_db(NumpyRuntime(levelled), level_range_db=15) < -9

    louder = behind_front_end(robust, replace(robust.spec, input_limit=128.0))
    before_db = error_db(NumpyRuntime(robust.model), lost_pilots=0.1)
    after_db = error_db(NumpyRuntime(louder), lost_pilots=0.1, level_range_db=(12, 12))
    assert after_db == pytest.approx(before_db, abs=0.05)
