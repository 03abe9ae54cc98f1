"""Predictors by name. A small filter stands in for the weights of `robust`."""

import shutil
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import prs_edge
from prs_edge import Channel, InputError
from prs_edge.evaluation.baselines import fit_baselines
from prs_edge.evaluation.design import rivals_to_ship
from prs_edge.evaluation.mismatches import level_warnings
from prs_edge.models.store import load_predictor, save_predictor
from prs_edge.ready_made import robust
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.training.fit import fit
from prs_edge.training.plan import make_plan
from tests.models import SHIPPED, fading

pytestmark = pytest.mark.needs("cc")


@pytest.fixture(scope="module", autouse=True)
def stored(tmp_path_factory):
    plan, folder = make_plan(layers="wiener", taps=31), tmp_path_factory.mktemp("robust")
    save_predictor(predictor := fit(plan.spec, plan.source), folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("prs_edge.ready_made.ROBUST_FOLDER", folder)
        yield predictor


def test_a_name_opens_the_integer_program_and_a_path_comes_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    named, shipped = prs_edge.load("online"), prs_edge.load(SHIPPED / "online/c/quant")
    assert (forecast_all(named, fading(100)) == forecast_all(shipped, fading(100))).all()
    shutil.copytree(SHIPPED / "default", "online")
    assert prs_edge.load("online").card.spec.stack == "lstm:25,lstm:25"


def test_simulate_makes_them_for_its_channel_and_horizon():
    found = prs_edge.simulate("wiener", doppler=20, sample_rate=250, horizon=2, frames=2000)
    made, schemes = found["predictor"], found["schemes"]
    assert (made["horizon"], made["sample_rate_hz"], made["number_format"]) == (2, 250, "quant")
    assert schemes["prs"]["nmse_db"] == pytest.approx(schemes["wiener"]["nmse_db"], abs=0.3)
    assert found["notes"] == []


def test_robust_takes_any_sample_rate_and_names_the_cure_for_another_horizon():
    assert prs_edge.simulate("robust", doppler=10, sample_rate=100, frames=1000)["notes"] == []
    with pytest.raises(InputError, match="train --layers online,lstm:25,lstm:25 --horizon 5"):
        prs_edge.simulate("robust", horizon=5)


@pytest.mark.parametrize("name", ["online", "robust", "wiener"])
def test_predict_suits_them_to_the_units_of_a_recording(tmp_path, name):
    csi = 3000 * Channel().draw(np.random.default_rng(0), 3000, 3).estimates * [1, 0, 1]
    found = prs_edge.predict(name, csi=csi, out=tmp_path / "out.npy")
    assert found["nmse_db"]["model"] < -10
    assert not any("trained on" in warning for warning in found["warnings"])


def test_magnitudes_go_into_a_complex_robust_and_come_out_as_magnitudes(tmp_path):
    csi = np.abs(Channel(30).draw(np.random.default_rng(0), 3000, 2).estimates)
    found = prs_edge.predict(SHIPPED / "robust/c/quant", csi=csi, out=tmp_path / "out.npy")
    assert (found["features"], np.load(tmp_path / "out.npy").dtype) == ("magnitude", np.float32)
    assert found["nmse_db"]["model"] < found["nmse_db"]["hold"] - 5
    shipped = load_predictor(SHIPPED / "robust")
    assert (source := make_plan(csi=csi).source).takes(shipped.spec)
    assert fit_baselines(source, shipped.spec)["online"].predictor.spec.features == "magnitude"


def test_other_commands_take_a_name():
    costs = (
        prs_edge.complexity(**given, horizon=1, device="c6748")["devices"]
        for given in ({"model": "wiener"}, {"layers": "wiener"})
    )
    assert next(costs) == next(costs)
    assert list(prs_edge.bench("robust", steps=10)["exports"]) == ["robust"]
    with pytest.raises(InputError, match="run --predictor robust --out DIR"):
        prs_edge.export("robust")


def test_robust_is_a_rival_where_it_suits_and_is_not_the_model(stored):
    def is_rival(predictor=None, **options):
        plan = make_plan(layers="ar", taps=1, **{"csi": fading(700, 2)} | options)
        return "robust" in rivals_to_ship(plan, predictor or fit(plan.spec, plan.source))

    assert is_rival()
    assert not is_rival(stored)
    assert not is_rival(horizon=2)
    assert not is_rival(csi=np.abs(fading(700, 2)))


def test_a_scaled_robust_warns_of_the_level_that_it_no_longer_takes(stored):
    strong, usual = (make_plan(csi=gain * fading(700, 2)).source for gain in (1000, 1))
    scaled = robust(strong)
    assert scaled.spec == replace(stored.spec, input_limit=1024 * stored.spec.input_limit)
    assert level_warnings(scaled.model.card, strong) == []
    assert "dB weaker" in level_warnings(scaled.model.card, usual)[0]


@pytest.mark.usefixtures("few_cases", "robust_rival")
def test_robust_is_written_to_its_own_folder_and_is_chosen_again(cli, tmp_path, monkeypatch):
    """The model and the fitted filter have too few taps, and `online` is left out."""
    monkeypatch.setattr(
        "prs_edge.evaluation.design.fit_baselines", partial(fit_baselines, with_online=False)
    )
    monkeypatch.setattr("prs_edge.ready_made.WIENER_LENGTH", 2)
    csi = 1000 * Channel().draw(np.random.default_rng(0), 1000, 1).estimates
    np.save(tmp_path / "csi.npy", csi)
    words = ("--csi", tmp_path / "csi.npy", "--layers", "ar", "--taps", 1, "--device", "c6748")
    ship = cli("run", *words, "--out", tmp_path, "--json").json["ship"]
    assert (ship["choice"], ship["path"]) == ("robust", str(tmp_path / "robust/c/quant"))
    assert "Ship robust" in (tmp_path / "report.html").read_text()
    written = load_predictor(tmp_path / "robust").fingerprint

    again = cli(*ship["instead"]["command"].split()[1:], "--json").json
    assert (again["ship"]["choice"], again["ship"]["path"]) == ("model", ship["path"])
    assert "robust" not in again["stress"]["candidates"]
    assert again["predictor"]["fingerprint"] == written
