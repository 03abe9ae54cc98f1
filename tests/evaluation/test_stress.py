"""Where a predictor's gain ends, and what the verdict makes of it."""

import shlex
from pathlib import Path

import numpy as np
import pytest

import prs_edge
from prs_edge import Channel, InputError
from prs_edge.cost.devices import load_device
from prs_edge.evaluation.baselines import fit_baselines
from prs_edge.evaluation.shipping import better_predictor, what_to_ship
from prs_edge.evaluation.stress import stress
from prs_edge.options.commands import RunOptions
from prs_edge.options.declare import checked
from prs_edge.report import stress as words
from prs_edge.runtime.baselines import wiener
from prs_edge.runtime.in_numpy import NumpyRuntime
from prs_edge.training.fit import fit
from prs_edge.training.options import make_plan
from tests.models import SHIPPED


@pytest.fixture(scope="module")
def stressed_filter():
    plan = make_plan(layers="wiener")
    baselines = fit_baselines(plan.source, plan.spec)
    return plan, stress(plan, "c/quant", wiener(plan.source, 3), baselines)


def by_name(stressed):
    return {case["name"].partition(",")[0]: case for case in stressed["cases"]}


def said(blocks):
    return " ".join(block.text for block in blocks)


def shipping(plan, stressed, **options):
    options = checked(RunOptions, options)
    return what_to_ship(plan, stressed, Path("out"), [load_device("c6678")], options)


def unlike_links(samples):
    """Each link has a narrow spectrum and a level of its own, so no one filter serves them."""
    rng = np.random.default_rng(0)
    channel = Channel(60, frequency_offset_hz=450, level_range_db=25)
    return 3000 * channel.draw(rng, samples, 16).estimates


def test_a_filter_fails_where_online_holds(stressed_filter):
    db = {name: case["db"] for name, case in by_name(stressed_filter[1]).items()}
    assert db["As designed"]["model"] == pytest.approx(14.9, abs=0.3)
    assert db["As designed"]["online"] == pytest.approx(14.9, abs=0.6)
    assert db["Doppler 5 % higher"]["model"] > 21
    assert db["Level 10 dB lower"]["model"] == pytest.approx(db["As designed"]["model"], abs=0.05)
    assert db["5 % of pilots lost"]["model"] > db["As designed"]["model"] + 1
    for hz in (10, 50, 200):
        assert db[f"Offset of {hz} Hz"]["model"] > 28
        assert db[f"Offset of {hz} Hz"]["online"] == pytest.approx(
            db["As designed"]["online"], abs=0.3
        )


def test_the_options_of_a_case_give_its_figure_in_simulate(cli, stressed_filter):
    case = by_name(stressed_filter[1])["Doppler 20 % lower"]
    options = [case["options"], by_name(stressed_filter[1])["Level 10 dB lower"]["options"]]
    found = cli("simulate", *shlex.split(" ".join(options)), "--frames", 20_000, "--json").json
    assert (found["source"]["doppler_hz"], found["source"]["level_range_db"]) == (80, [-10, -10])
    assert found["schemes"]["prs"]["required_snr_db"] == pytest.approx(
        case["db"]["online"], abs=0.4
    )


def test_the_verdict_names_the_limits_and_the_command_that_makes_online(stressed_filter):
    plan, stressed = stressed_filter
    (limits,) = words.limits(stressed)
    gone, _, shrunk = limits.text.partition("It gives up")
    assert (limits.tone, "an offset of" in gone, "level" in limits.text) == ("bad", True, False)
    assert "the Doppler 5 % higher" in shrunk
    ship = shipping(plan, stressed, layers="wiener", taps=63, prefix="up")
    assert (ship["choice"], ship["path"]) == ("online", "out/online/c/quant")
    command = "prs-edge run --layers online --prefix up --out out/online"
    assert said(words.to_ship({"ship": ship, "stress": stressed}, "wiener")).endswith(command)


def test_online_is_not_shipped_over_the_budget(stressed_filter):
    plan, stressed = stressed_filter
    ship = shipping(plan, stressed, budget=0.001)
    assert (ship["choice"], ship["path"]) == ("model", "out/c/quant")
    verdict = said(words.to_ship({"ship": ship, "stress": stressed}, "wiener"))
    assert all(x in verdict for x in ("only within its limits", "(over budget)"))


def test_the_command_keeps_what_a_preset_had_set(stressed_filter):
    ship = shipping(make_plan(preset="paper"), stressed_filter[1], preset="paper")
    given = set(shlex.split(ship["instead"]["command"]))
    assert {"magnitude", "--pilot-snr", "inf"} <= given
    assert "--preset" not in given


@pytest.mark.parametrize(
    ("gains_db", "choice"),
    [
        ([(22, 22), (2, 22)], "online"),
        ([(22, 22), (22, 21)], "model"),
        ([(15, 9), (0, 9), (0, 9)], "model"),  # a network on magnitudes: its lead decides
        ([(3, 9), (9, 0), (9, 0)], "online"),
        ([(0.5, 0.9), (0, 9)], None),
    ],
)
def test_the_better_predictor(gains_db, choice):
    cases = [{"gain_db": {"model": model, "online": online}} for model, online in gains_db]
    assert better_predictor(cases) == choice


def test_a_fitted_filter_is_shipped_where_it_clearly_wins():
    """On sequences this short `online` cannot learn, and two taps are too few."""
    sequences = Channel(50).draw(np.random.default_rng(0), 20, 200).estimates.T[..., None]
    plan = make_plan(csi=sequences, sequence_axis=0, layers="ar", taps=1)
    model = NumpyRuntime(fit(plan.spec, plan.source).model)
    stressed = stress(plan, "c/quant", model, fit_baselines(plan.source, plan.spec))
    ship = shipping(plan, stressed, csi="clips", layers="ar", taps=1)
    assert (ship["choice"], ship["path"]) == ("ar", "out/ar/c/quant")
    assert "--layers ar --taps 8 --csi clips" in ship["instead"]["command"]
    assert "no gain left with an offset" in said(
        words.to_ship({"ship": ship, "stress": stressed}, "")
    )
    assert better_predictor(stressed["cases"], allowance_db=20) == "model"


def test_baselines_keep_each_links_level_where_only_some_links_are_stressed():
    noise = Channel(pilot_snr_db=-20).draw(np.random.default_rng(0), 600, 50).estimates
    plan = make_plan(csi=np.geomspace(1, 100, 50) * np.abs(100 + noise), layers="ar", taps=3)
    baselines = fit_baselines(plan.source, plan.spec)
    recorded = stress(plan, "", baselines["outdated"], baselines)["cases"][0]["db"]
    for name in ("constant", "wiener", "online"):
        assert recorded[name] == pytest.approx(recorded["outdated"] - 3, abs=0.7)


def test_cases_go_beyond_a_range_and_stay_within_the_sample_rate():
    plan = make_plan(layers="ar", doppler=(2, 45), sample_rate=100, relays=2)
    simple = {"outdated": wiener(plan.source, 3, 1)}
    options = [x["options"] for x in stress(plan, "", wiener(plan.source, 3, 4), simple)["cases"]]
    assert options[1:5] == [
        "--doppler 1.6",
        "--doppler 1.9",
        "--doppler 47.25",
        "--frequency-offset 1:1",
    ]


def test_inspect_finds_what_only_online_can_predict():
    found = prs_edge.inspect(unlike_links(4000), sample_rate=1000)
    (row,) = (row for row in found["baselines"] if "online_db" in row)
    assert (found["verdict"], row["horizon"]) == ("predictable", 3)
    assert row["online_db"] < -15 < -8 < row["wiener_db"]
    assert "--layers online" in found["summary"]


def test_run_takes_a_finished_model_and_stresses_it_on_a_recording(tmp_path):
    csi = Channel(frequency_offset_hz=100).draw(np.random.default_rng(0), 3000, 4).estimates
    np.save(tmp_path / "csi.npy", csi)
    model, out = SHIPPED / "default", tmp_path / "out"
    found = prs_edge.run(out, predictor=model, csi=tmp_path / "csi.npy", device="c6678")
    assert found["predictor"]["fingerprint"] == prs_edge.load(model).card.fingerprint
    assert "trained on simulated fading" in found["warnings"][0]
    cases = by_name(found["stress"])
    recorded, schemes = cases["As recorded"]["db"], found["df"]["schemes"]
    assert recorded["model"] == pytest.approx(schemes[found["shipped"]]["nmse_db"], abs=0.01)
    assert cases["Offset of 200 Hz"]["db"]["online"] == pytest.approx(recorded["online"], abs=0.3)
    assert cases["Phase noise of 10°"]["db"]["online"] > recorded["online"] + 2
    assert found["ship"]["choice"] == "online"
    assert f"--csi {tmp_path / 'csi.npy'}" in found["ship"]["instead"]["command"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"predictor": SHIPPED / "default" / "model.onnx"}, "is an export"),
        ({"predictor": SHIPPED / "default", "layers": "gru:8"}, "--layers is set by"),
        ({"predictor": SHIPPED / "default", "steps": 10}, "trains nothing"),
        ({"predictor": SHIPPED / "default", "csi": np.arange(900.0) % 7}, "no phase"),
    ],
)
def test_a_finished_model_that_does_not_fit_is_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        prs_edge.run(tmp_path, **options)
