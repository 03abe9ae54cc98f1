"""Lost estimates: every runtime takes the same step, and it beats holding the last estimate."""

from dataclasses import replace

import numpy as np
import pytest

import prs_edge
from prs_edge.channel.fading import Channel
from prs_edge.channel.radio import held
from prs_edge.errors import InputError
from prs_edge.families.spec import Spec, parse_layers
from prs_edge.families.taps import design_taps
from prs_edge.models.model import random_predictor
from prs_edge.models.store import load_predictor
from prs_edge.predictor.graph import INPUT, OUTPUT, Builder
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.accuracy import aligned, nmse_db
from prs_edge.runtime.baselines import Constant, outdated, wiener
from prs_edge.runtime.compiler import find_compiler
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from tests.models import ENGINES, ROOT, SHIPPED, compiled, fading, predictor_of

CLEAN = Channel(pilot_snr_db=np.inf)
CSI = fading(60)
LOST = np.random.default_rng(5).random(CSI.shape) < 0.2
LOST[30:38, :4] = True
WITH_HOLES = np.where(LOST, np.nan, CSI)


def told_predictor():
    """Two links, whose forecast depends on the flags and on what the lost links are given."""
    b = Builder(4)
    flags = b.dense("flags", b.apply("mul", "marks", b.lost(2), b.constant("mark", 2)), 5)
    sums = b.apply("add", "sums", b.dense("values", b.clip("newest", INPUT, 16), 5), flags)
    b.dense(OUTPUT, b.apply("tanh", "features", sums), 4, "out")
    return random_predictor(Spec(taps=0, links=2).with_graph(b.graph), np.random.default_rng(0))


@pytest.mark.parametrize("name", ["lstm", "magnitudes", "told"])
def test_every_runtime_takes_the_same_step(name):
    magnitudes = Spec(parse_layers("gru:6"), features="magnitude", links=3, horizon=5)
    predictor = {
        "lstm": predictor_of("lstm"),
        "magnitudes": random_predictor(magnitudes, np.random.default_rng(1)),
        "told": told_predictor(),
    }[name]
    model, quantized = predictor.model, quantize(predictor)
    expected, reference = (forecast_all(NumpyRuntime(m), CSI, LOST) for m in (model, quantized))
    assert np.abs(expected - forecast_all(NumpyRuntime(model), CSI * ~LOST)).max() > 0.01
    assert reference == pytest.approx(expected, abs=0.05)
    for engine in ENGINES.values():
        assert forecast_all(engine(model), WITH_HOLES, LOST) == pytest.approx(expected, abs=1e-5)
        assert forecast_all(engine(quantized), CSI, LOST) == pytest.approx(expected, abs=0.05)
    if find_compiler():
        assert forecast_all(compiled(model), WITH_HOLES, LOST) == pytest.approx(expected, abs=1e-5)
        assert (forecast_all(compiled(quantized), WITH_HOLES, LOST) == reference).all()


@pytest.mark.needs("cc")
def test_online_coasts_alike_in_c_and_numpy():
    spec = Spec(parse_layers("online"), taps=23, input_limit=32)
    model = quantize(random_predictor(spec, np.random.default_rng(0)))
    reference = forecast_all(NumpyRuntime(model), CSI, LOST)
    assert (forecast_all(compiled(model), WITH_HOLES, LOST) == reference).all()
    assert (reference != forecast_all(compiled(model), CSI * ~LOST)).any()


@pytest.mark.parametrize(
    "forecaster",
    [NumpyRuntime(predictor_of("gru").model), wiener(Channel(), 3, 8), outdated(3), Constant(1, 3)],
)
def test_steps_and_skips_equal_one_run(forecaster):
    lost = LOST.copy()
    lost[[9, 20, 21]] = True
    state, rows = forecaster.reset(6), []
    for newest, flags in zip(WITH_HOLES, lost, strict=True):
        row, state = (
            forecaster.skip(state) if flags.all() else forecaster.step(state, newest, flags)
        )
        rows.append(row)
    assert np.array(rows) == pytest.approx(forecast_all(forecaster, CSI, lost), abs=1e-5)


def test_outdated_csi_holds_the_last_estimate():
    assert (forecast_all(outdated(3), WITH_HOLES, LOST) == held(CSI, LOST)).all()


def test_the_stand_in_wins_back_most_of_the_error_of_holding():
    model = prs_edge.load(SHIPPED / "default")
    truth, estimates, lost, _ = Channel(lost_pilots=0.05).draw(np.random.default_rng(0), 400, 64)
    bridged, holding = (
        nmse_db(*aligned(forecast_all(model, estimates, flags), truth, 3, 100))
        for flags in (lost, None)
    )
    assert bridged < holding - 3


def clean_wiener(horizon):
    """A filter for no noise has the largest taps, and magnifies a stand-in's error most."""
    spec = Spec(parse_layers("wiener"), 63, horizon=horizon, input_limit=8)
    taps = design_taps([CLEAN], 64, horizon)[None].astype("f4")
    weights = {"filter_taps.weight": taps, "filter_taps.bias": np.zeros(1, "f4")}
    predictor = random_predictor(spec, np.random.default_rng(0))
    return replace(predictor, weights=weights, calibration=fading(200))


def error_db(forecaster, channel, share):
    truth, estimates, lost, _ = replace(channel, lost_pilots=share).draw(
        np.random.default_rng(0), 350, 16
    )
    return nmse_db(
        *aligned(forecast_all(forecaster, estimates, lost), truth, forecaster.horizon, 99)
    )


@pytest.mark.parametrize("share", [0.5, 0.9])
@pytest.mark.parametrize("name", ["default", "paper", "adaptive", "online", 1, 6])
def test_no_predictor_blows_up_when_most_pilots_are_lost(name, share):
    """Outdated CSI has +2.7 dB at 50 %. A number is the horizon of a filter."""
    if isinstance(name, int):
        predictor = clean_wiener(name)
        forms = [NumpyRuntime(predictor.model), NumpyRuntime(quantize(predictor))]
        forms.append(wiener(CLEAN, name))
    else:
        forms = [prs_edge.load(SHIPPED / name / x) for x in ("model.onnx", "model.quant.onnx")]
    assert max(error_db(form, CLEAN, share) for form in forms) < 4


@pytest.mark.parametrize("share", [0.01, 0.05])
def test_the_clip_costs_nothing_when_few_pilots_are_lost(share, monkeypatch):
    clipped_db = error_db(wiener(Channel(), 3), Channel(), share)
    monkeypatch.setattr("prs_edge.runtime.stand_in.WATCHED_STEPS", 0)
    assert clipped_db < error_db(wiener(Channel(), 3), Channel(), share) + 0.05


@pytest.mark.needs("cc")
@pytest.mark.parametrize("gain", [2**-10, 1, 2**7])
def test_the_c_clips_as_the_reference_does(gain):
    """At any ratio of the output's scale to the input's, and until the last loss is forgotten."""
    predictor, csi = clean_wiener(3), fading(450)
    predictor.weights["filter_taps.weight"] *= gain
    lost = np.random.default_rng(0).random(csi.shape) < 0.3
    lost[100:300, :4] = False
    csi[[40, 299], 0] = 1e6, np.nan
    quantized = quantize(predictor)
    reference = forecast_all(NumpyRuntime(quantized), csi, lost)
    assert (forecast_all(compiled(quantized), csi, lost) == reference).all()


@pytest.mark.parametrize("length", [16, 64])
def test_the_forecast_dies_away_in_a_long_gap(length):
    csi, lost = fading(400, 32), np.arange(400).repeat(32).reshape(400, 32) >= 200
    forecast = forecast_all(wiener(Channel(), 3, length), csi, lost)
    assert np.abs(forecast[-50:]).max() < 0.01


@pytest.mark.needs("cc")
def test_a_released_c_folder_gets_the_same_stand_in():
    folder = ROOT / "tests/exports/format-1/network"
    old = prs_edge.load(folder / "c/quant")
    reference = NumpyRuntime(quantize(load_predictor(folder)))
    assert not old.handles_loss
    assert (forecast_all(old, WITH_HOLES, LOST) == forecast_all(reference, CSI, LOST)).all()


@pytest.mark.needs("cc")
def test_a_c_folder_that_does_not_clip_says_so():
    old = prs_edge.load(ROOT / "tests/exports/format-2/wiener/c/quant")
    new = prs_edge.load(SHIPPED / "default/c/quant")
    assert error_db(old, Channel(), 0.5) > 6 > error_db(new, Channel(), 0.5)
    assert "Export the model again" in old.loss_warning
    assert not new.loss_warning


def test_a_users_forecaster_is_told_only_if_it_asks():
    class Deaf:
        def reset(self, links):
            return None

        def step(self, state, csi):
            return csi, state

    class Told(Deaf):
        def step(self, state, csi, lost=None):
            return csi * ~lost, state

    assert (forecast_all(Deaf(), CSI, LOST) == CSI).all()
    assert (forecast_all(Told(), CSI, LOST) == CSI * ~LOST).all()


def test_flags_of_another_shape_are_refused():
    with pytest.raises(InputError, match="one flag for each estimate"):
        forecast_all(outdated(3), CSI, LOST[:, 0])
