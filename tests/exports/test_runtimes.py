"""What holds for every model in every runtime."""

import numpy as np
import pytest

from prs_edge import InputError, load
from prs_edge.exporters.loading import EXPORTS, pack
from prs_edge.models.store import load_predictor
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.accuracy import nmse_db
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from tests.in_torch import TorchRuntime
from tests.models import ENGINES, NETWORKS, SHIPPED, SPECS, fading, predictor_of
from tests.needs import need

every_engine = pytest.mark.parametrize("engine", ENGINES)


def shipped(name, export):
    if export.startswith("c/"):
        need("cc")
    return load(SHIPPED / name / export)


@every_engine
@pytest.mark.parametrize("name", NETWORKS)
def test_float_equals_pytorch(name, engine):
    predictor, csi = predictor_of(name), fading(200)
    forecast = forecast_all(ENGINES[engine](predictor.model), csi)
    assert np.abs(forecast - forecast_all(TorchRuntime(predictor), csi)).max() < 1e-5


@pytest.mark.parametrize("engine", ["onnx", "tflite"])
@pytest.mark.parametrize("name", SPECS)
def test_exports_follow_numpy(name, engine):
    predictor, csi = predictor_of(name), fading(200)
    for model, most_db in ((predictor.model, -100), (quantize(predictor), -45)):
        forecast = forecast_all(ENGINES[engine](model), csi)
        assert nmse_db(forecast, forecast_all(NumpyRuntime(model), csi)) < most_db


@every_engine
@pytest.mark.parametrize("quantized", [False, True])
def test_the_state_is_the_callers(engine, quantized):
    predictor = predictor_of("lstm")
    runtime = ENGINES[engine](quantize(predictor) if quantized else predictor.model)
    a, b = fading(40, 2, seed=1), fading(40, 3, seed=2)
    whole_a, whole_b = forecast_all(runtime, a), forecast_all(runtime, b)
    assert (forecast_all(runtime, a) == whole_a).all()

    state_a, state_b = runtime.reset(2), runtime.reset(3)
    for time in range(40):
        forecast_a, state_a = runtime.step(state_a, a[time])
        forecast_b, state_b = runtime.step(state_b, b[time])
        assert (forecast_a == whole_a[time]).all()
        assert (forecast_b == whole_b[time]).all()
    assert np.abs(runtime.step(runtime.reset(2), a[-1])[0] - whole_a[-1]).min() > 1e-3


@every_engine
def test_a_links_integers_do_not_depend_on_its_neighbours(engine):
    runtime = ENGINES[engine](quantize(predictor_of("gru")))
    csi = fading(100, 3) * np.array([1, 1000, 0.001], "f4")
    assert (forecast_all(runtime, csi)[:, :1] == forecast_all(runtime, csi[:, :1])).all()


@pytest.mark.parametrize("export", ["model.onnx", "model.tflite", "c/float"])
@pytest.mark.parametrize("name", ["default", "paper"])
def test_shipped_floats_equal_pytorch_over_10_000_steps(name, export):
    csi, reference = fading(10_000, 8), TorchRuntime(load_predictor(SHIPPED / name))
    assert (
        np.abs(forecast_all(shipped(name, export), csi) - forecast_all(reference, csi)).max() < 1e-4
    )


@pytest.mark.parametrize(
    "export",
    [
        pytest.param("model.quant.onnx", marks=pytest.mark.long),
        pytest.param("model.quant.tflite", marks=pytest.mark.long),
        "c/quant",
    ],
)
def test_quantized_exports_do_not_drift_over_a_million_steps(export):
    """The same stretch comes round a hundred times, and its error must not grow."""
    stretch, runtime = fading(10_000, 1), shipped("default", export)
    exact = forecast_all(TorchRuntime(load_predictor(SHIPPED / "default")), stretch)
    state, errors_db = runtime.reset(1), []
    for _ in range(100):
        forecast, state = runtime.run(state, stretch)
        errors_db.append(nmse_db(forecast[200:], exact[200:]))
    assert max(errors_db) < -30
    assert np.mean(errors_db[-20:]) == pytest.approx(np.mean(errors_db[:20]), abs=0.1)


@pytest.mark.parametrize("export", [".", *EXPORTS])
@pytest.mark.parametrize("name", ["default", "paper", "adaptive"])
def test_a_dead_link_a_burst_or_a_nan_is_forgotten(name, export):
    runtime, clean = shipped(name, export), fading(2000, 8)
    hurt = clean.copy()
    hurt[100:700, 0] = 0
    hurt[300:700, 1] *= 100
    hurt[300:700, 2] = np.nan
    hurt[699, 3:5] = np.inf, complex(3e38, -np.inf)
    forecast = forecast_all(runtime, hurt)
    assert np.isfinite(forecast).all()
    assert nmse_db(forecast[-400:], forecast_all(runtime, clean)[-400:]) < -25


@pytest.mark.parametrize("export", [".", *EXPORTS])
def test_a_packed_model_is_the_same_model(export):
    runtime, csi = shipped("default", export), fading(20)
    packed = pack(SHIPPED / "default" / export)
    assert (forecast_all(packed.load(), csi) == forecast_all(runtime, csi)).all()


def test_input_of_the_wrong_kind_is_refused():
    with pytest.raises(InputError, match="needs complex samples"):
        forecast_all(NumpyRuntime(predictor_of("lstm").model), np.ones((5, 2)))
    with pytest.raises(InputError, match="groups of 3"):
        NumpyRuntime(predictor_of("mixed").model).reset(4)
