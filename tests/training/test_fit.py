from dataclasses import replace

import numpy as np
import pytest

from prs_edge import Channel
from prs_edge.families.spec import Spec, parse_layers
from prs_edge.families.taps import fit_taps
from prs_edge.models.store import load_predictor, save_predictor
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.accuracy import aligned, nmse_db
from prs_edge.runtime.baselines import Filter, wiener
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from prs_edge.sources.recorded import Recorded
from prs_edge.sources.simulated import Simulated
from prs_edge.training import descent
from prs_edge.training.fit import fit
from prs_edge.training.plan import make_plan
from tests.models import fading

SMALL = Spec(parse_layers("gru:8"), horizon=2)


def fresh_error_db(model, scale=1.0):
    truth = scale * fading(600, 24, seed=77)
    forecast = forecast_all(NumpyRuntime(model), truth)
    return nmse_db(*aligned(forecast, truth, model.card.spec.horizon, 64))


@pytest.mark.parametrize(
    ("spec", "most_db"),  # holding the last sample gives -1.5 dB, or -5.6 dB on magnitudes
    [
        (SMALL, -10),
        (replace(SMALL, layers=parse_layers("rnn:8,lstm:8"), links=2), -6),
        (replace(SMALL, features="magnitude"), -8),
        (Spec(parse_layers("wiener"), taps=31, horizon=2), -17),
        (Spec(parse_layers("ar"), taps=31, horizon=2), -17),
        (Spec(parse_layers("ar"), taps=7, horizon=2, features="magnitude"), -7),
    ],
    ids=lambda value: getattr(value, "stack", ""),
)
def test_each_kind_learns_and_survives_quantization(spec, most_db):
    predictor = fit(spec, Simulated(Channel()), steps=300)
    assert fresh_error_db(predictor.model) < most_db
    assert fresh_error_db(quantize(predictor)) < fresh_error_db(predictor.model) + 0.3


@pytest.mark.parametrize("layers", ["gru:8", "ar"])
@pytest.mark.parametrize("scale", [1e-9, 3e7])
def test_a_recordings_scale_does_not_matter(layers, scale):
    spec, csi = replace(SMALL, layers=parse_layers(layers)), fading(3000)
    csi = Channel().estimate(np.random.default_rng(0), csi)
    plain, scaled = (quantize(fit(spec, Recorded(s * csi, "x"), steps=100)) for s in (1, scale))
    assert fresh_error_db(scaled, scale) == pytest.approx(fresh_error_db(plain), abs=0.3)


def test_a_network_that_int8_harms_is_tuned_and_the_tuning_is_stored(monkeypatch, tmp_path):
    train = descent.Trainer.train

    def with_an_outlier(trainer, *arguments):
        train(trainer, *arguments)
        trainer.network.stack[0].weight_hh_l0.data[0, 0] = 100
        return trainer.network.weights(trainer.centre, trainer.spread)

    monkeypatch.setattr(descent.Trainer, "train", with_an_outlier)
    save_predictor(fit(SMALL, Simulated(Channel()), steps=300), tmp_path)
    tuned = load_predictor(tmp_path)
    untuned = replace(tuned, tuned_weights={})
    assert fresh_error_db(quantize(tuned)) < min(-10, fresh_error_db(quantize(untuned)) - 1)


def test_the_test_part_is_never_read():
    csi = fading(1000)
    spoilt = np.vstack([csi[:800], np.full((200, 6), np.nan, "c8")])
    first, second = (fit(SMALL, Recorded(x, "x"), steps=5) for x in (csi, spoilt))
    assert first.fingerprint == second.fingerprint


def test_an_interrupted_training_resumes_to_the_same_weights(tmp_path, monkeypatch, capsys):
    source, checkpoint = Recorded(fading(1000), "x"), tmp_path / "checkpoint"
    unbroken = fit(SMALL, source, steps=150)
    descend, calls = descent.Descent._descend, []

    def interrupted(*arguments):
        calls.append(None)
        if len(calls) == 120:
            raise KeyboardInterrupt
        return descend(*arguments)

    monkeypatch.setattr(descent.Descent, "_descend", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fit(SMALL, source, steps=150, checkpoint=checkpoint)
    assert fit(SMALL, source, steps=150, checkpoint=checkpoint).fingerprint == unbroken.fingerprint
    assert len(calls) == 120 + 50

    assert fit(SMALL, source, 1, 150, checkpoint).fingerprint != unbroken.fingerprint
    checkpoint.write_bytes(checkpoint.read_bytes()[:500])
    assert fit(SMALL, source, steps=150, checkpoint=checkpoint).fingerprint == unbroken.fingerprint
    assert capsys.readouterr().err.count("starts afresh") == 2


def test_auto_features_follow_the_phase(tmp_path, rng):
    csi = fading(1000)
    jumping = csi * np.exp(2j * np.pi * rng.random((1000, 1)))
    for array, features in ((csi, "complex"), (jumping, "magnitude"), (abs(csi), "magnitude")):
        np.save(tmp_path / "csi.npy", array)
        plan = make_plan(csi=tmp_path / "csi.npy")
        assert plan.spec.features == features
        assert plan.notes[-1].startswith(f"Features: {features}")


def test_defaults_presets_and_ranges():
    assert make_plan().spec == Spec(parse_layers("lstm:25,lstm:25"), 4, "complex", 1, 3, 1000)
    paper = make_plan(preset="paper")
    assert (paper.spec.values * (paper.spec.taps + 1), paper.source.channel.noise_power) == (40, 0)
    assert make_plan(preset="paper", pilot_snr=25).source.channel.pilot_snr_db == 25
    assert make_plan(doppler="10:120").spec.family.name == "bank"
    assert make_plan(doppler=(10, 120), layers="gru:8").spec.taps == 4


def test_the_defaults_and_the_notes_follow_the_radio():
    assert make_plan(doppler="10:120", level_range=20).spec.family.name == "bank"
    for radio in ({"lost_pilots": "0:0.1"}, {"doppler": "10:120", "frequency_offset": 50}):
        assert make_plan(**radio).spec.family.name == "network"
    assert make_plan(phase_noise=5).spec.features == "complex"
    assert make_plan(phase_error=180).spec.features == "magnitude"
    assert make_plan(phase_error=180, layers="online").spec.features == "complex"
    assert "few bits" in make_plan(level_range=30).notes[-1]
    assert "within ±20 dB" in make_plan(level_range=30, layers="online").notes[-1]


@pytest.mark.parametrize(
    "fields",
    [{"frequency_offset_hz": (50, 50)}, {"rician_k": 4, "los_doppler_hz": 70}],
    ids=["offset", "line of sight"],
)
def test_designed_filters_hold_on_a_spectrum_that_leans_to_one_side(fields, rng):
    channel = Channel(**fields)
    truth, estimates, *_ = channel.draw(rng, 2000, 16)

    def error_db(forecaster):
        return nmse_db(*aligned(forecast_all(forecaster, estimates), truth, 3, 64))

    fitted = Filter(fit_taps(estimates, truth, 16, 3)[0], 3)
    assert error_db(wiener(channel, 3, 16)) == pytest.approx(error_db(fitted), abs=0.2)

    plan = make_plan(layers="wiener", taps=15, channel=channel)
    assert "leans to one side" in plan.notes[-1]
    parts = (np.hstack([x.real, x.imag]) for x in (estimates, truth))
    real = Filter(fit_taps(*parts, 16, 3)[0], 3)
    designed = NumpyRuntime(fit(plan.spec, plan.source).model)
    assert error_db(designed) == pytest.approx(error_db(real), abs=0.2)


@pytest.mark.parametrize(
    "options",
    [{"doppler": "10:499"}, {"pilot_snr": "10:40"}, {"doppler": "9:99", "pilot_snr": "inf"}],
)
def test_a_bank_can_be_designed_for_any_range(options):
    plan = make_plan(layers="bank:12", taps=15, horizon=1, **options)
    assert fresh_error_db(quantize(fit(plan.spec, plan.source))) < -7
