"""Where a predictor's gain ends, and what the verdict makes of it."""

import shlex
import shutil
from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest

import prs_edge
from prs_edge import Channel, InputError
from prs_edge.api.judging import judge
from prs_edge.cost.board import Board
from prs_edge.cost.devices import load_devices
from prs_edge.evaluation.baselines import as_shipped
from prs_edge.evaluation.design import as_designed, rivals
from prs_edge.evaluation.shipping import best_of, command_for, what_to_ship
from prs_edge.evaluation.stress import stress_cases
from prs_edge.evaluation.table import Trial, score_row
from prs_edge.models.store import load_predictor
from prs_edge.options.commands import RunOptions
from prs_edge.options.declare import checked, pick
from prs_edge.options.training import PlanOptions
from prs_edge.report import stress as words
from prs_edge.report.answer import answer
from prs_edge.training.fit import fit
from prs_edge.training.plan import make_plan
from tests.models import SHIPPED

pytestmark = pytest.mark.needs("cc")
OUT = Path("out")


def set_up(**given):
    options = checked(RunOptions, given)
    plan = make_plan(**pick(PlanOptions, options))
    return plan, Board.of(load_devices(["c6678", "cortex-m4"]), options, plan.spec, 8), options


def judged(**given):
    """What `run` finds, without its files."""
    plan, board, options = set_up(**given)
    predictor = fit(plan.spec, plan.source)
    candidates = {"c/quant": as_shipped(predictor), **rivals(plan, predictor)}
    trial = Trial(options["frames"] or 1000)
    design = score_row(candidates, as_designed(plan), trial)
    stress, ship, _ = judge(plan, design, candidates, "c/quant", trial, board, OUT, options)
    return {"stress": stress, "ship": ship, "df": design.comparison, "warnings": []}


@pytest.fixture(scope="module")
def wiener():
    return judged(layers="wiener", taps=63, prefix="up", frames=64_000)


def by_name(stressed):
    return {case["name"].partition(",")[0]: case for case in stressed["cases"]}


def said(found, **changes):
    blocks = answer(found | changes, found["df"]["source"], found["df"])
    return " ".join(block.text for block in blocks[:2])


def with_budget(found, fits):
    """The same table, in which only these candidates fit a device."""
    candidates = {
        name: facts | {"devices": [x | {"fits": name in fits} for x in facts["devices"]]}
        for name, facts in found["stress"]["candidates"].items()
    }
    stress = found["stress"] | {"candidates": candidates}
    return found | {"stress": stress, "ship": what_to_ship(stress, OUT, {"online": "make it"})}


def unlike_links(samples):
    """Each link has a narrow spectrum and a level of its own, so no one filter serves them."""
    rng = np.random.default_rng(0)
    channel = Channel(60, frequency_offset_hz=450, level_range_db=25)
    return 3000 * channel.draw(rng, samples, 16).estimates


def test_a_filter_fails_where_online_holds(wiener):
    db = {name: case["db"] for name, case in by_name(wiener["stress"]).items()}
    assert db["As designed"]["model"] == pytest.approx(14.9, abs=0.3)
    assert db["As designed"]["online"] == pytest.approx(14.9, abs=0.6)
    assert db["Doppler 5 % higher"]["model"] > 21
    plan = make_plan(layers="wiener")  # at the nominal level, on a stress case's fading
    model = {"model": as_shipped(fit(plan.spec, plan.source))}
    nominal_db = score_row(model, as_designed(plan), Trial(16_000)).db("model")
    assert db["Level 10 dB lower"]["model"] == pytest.approx(nominal_db, abs=0.05)
    assert db["5 % of pilots lost"]["model"] > db["As designed"]["model"] + 1
    for hz in (10, 50, 200):
        assert db[f"Offset of {hz} Hz"]["model"] > 28
        assert db[f"Offset of {hz} Hz"]["online"] == pytest.approx(
            db["As designed"]["online"], abs=0.3
        )


def test_a_baseline_is_the_program_that_train_and_export_would_make(wiener):
    for case in wiener["stress"]["cases"]:
        assert case["db"]["wiener"] == case["db"]["model"]


def test_the_options_of_a_case_give_its_figure_in_simulate(cli, wiener):
    case = by_name(wiener["stress"])["Doppler 20 % lower"]
    options = [case["options"], by_name(wiener["stress"])["Level 10 dB lower"]["options"]]
    found = cli("simulate", *shlex.split(" ".join(options)), "--frames", 20_000, "--json").json
    assert (found["source"]["doppler_hz"], found["source"]["level_range_db"]) == (80, [-10, -10])
    assert found["schemes"]["prs"]["required_snr_db"] == pytest.approx(
        case["db"]["online"], abs=0.4
    )


def test_a_rician_radio_has_the_figure_that_simulate_gives():
    plan = make_plan(layers="wiener", rician_k=3, doppler=40)
    case = next(x for x in stress_cases(plan, as_designed(plan)) if x.kind == "level")
    model = {"model": as_shipped(fit(plan.spec, plan.source))}
    counted = prs_edge.simulate(rician_k=3, doppler=40, method="count", frames=400_000, workers=1)
    assert score_row(model, case, Trial(80_000)).db("model") == pytest.approx(
        counted["schemes"]["prs"]["required_snr_db"], abs=0.3
    )


def test_the_verdict_names_the_limits_and_the_command_that_makes_online(wiener):
    (limits,) = words.limits(wiener["stress"])
    gone, _, shrunk = limits.text.partition("It gives up")
    assert (limits.tone, "an offset of" in gone, "level" in limits.text) == ("bad", True, False)
    assert "the Doppler 5 % higher" in shrunk
    ship = wiener["ship"]
    assert (ship["choice"], ship["path"]) == ("online", "out/online/c/quant")
    command = "prs-edge run --layers online --prefix up --frames 64000 --out out/online"
    assert ship["instead"]["command"] == command
    assert ship["misses"] == []
    assert all(x in said(wiener) for x in ("Ship online", "over OSTC"))


def test_where_two_baselines_draw_the_answer_says_what_decided(wiener):
    stress = deepcopy(wiener["stress"])
    assert "dB ahead of" not in said(wiener)
    stress["candidates"]["rival"] = stress["candidates"]["online"] | {"name": "ar"}
    for case in stress["cases"]:
        case["gain_db"]["rival"] = case["gain_db"]["online"] - 6 * (case["kind"] == "rssi_radio")
        for cells in (case["db"], case["interval_db"]):
            cells["rival"] = cells["online"]
    assert "With an RSSI radio it is 6 dB ahead of ar, but behind OSTC" in said(
        wiener, stress=stress
    )


def test_where_the_choice_is_over_budget_the_answer_names_one_that_fits(wiener):
    stress, title = deepcopy(wiener["stress"]), "Cortex-M4F (STM32F407)"
    stress["candidates"]["online"]["devices"][-1]["fits"] = False
    changed = wiener | {"ship": wiener["ship"] | {"misses": [title]}}
    assert f"over budget on the {title}." in said(changed, stress=stress)
    for case in stress["cases"]:
        case["gain_db"]["model"] = 12
    assert f"{title}, where your Wiener filter fits and gains 12 dB" in said(changed, stress=stress)


def test_the_mildest_failure_is_named_even_where_a_harsher_one_leaves_more(wiener):
    def left(case):
        gain_db = {"Offset of 10 Hz": -1, "Offset of 200 Hz": 0.5}.get(case["name"])
        return case if gain_db is None else case | {"gain_db": case["gain_db"] | {"model": gain_db}}

    stress = wiener["stress"] | {"cases": list(map(left, wiener["stress"]["cases"]))}
    assert "loses 1 dB with an offset of 10 Hz" in said(wiener, stress=stress)


def test_a_cost_that_may_be_chance_is_not_named(wiener):
    def unsure(case):
        return case | {"interval_db": case["interval_db"] | {"model": [10, 50]}}

    stress = wiener["stress"] | {"cases": list(map(unsure, wiener["stress"]["cases"]))}
    assert words.limits(stress) == []


def test_nothing_is_shipped_over_the_budget(wiener):
    found = with_budget(wiener, {"model", "wiener"})
    assert (found["ship"]["choice"], found["ship"]["path"]) == ("model", "out/c/quant")
    assert "online does better, but is over budget" in said(found)
    found = with_budget(wiener, {"wiener"})  # which is told the channel, and so is no choice
    assert (found["ship"]["choice"], found["ship"]["reason"]) == (None, "over budget")
    assert "over the budget of 10 %" in said(found)


def test_the_answer_says_where_ostc_wins(wiener):
    assert "OSTC, which needs no predictor, is 1" in said(with_budget(wiener, {"model"}))
    assert "needs no predictor" not in said(wiener)


def test_the_command_keeps_what_a_preset_had_set():
    plan, board, options = set_up(preset="paper")
    given = set(
        shlex.split(command_for("online", plan.spec.reshaped("online"), plan, board, OUT, options))
    )
    assert {"magnitude", "--pilot-snr", "inf", "central"} <= given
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
    assert best_of(["model", "online"], cases) == choice


@pytest.mark.parametrize(
    ("lead_db", "fits", "choice"),
    [(0.2, True, "online"), (0.5, True, "robust"), (5, False, "online")],
)
def test_robust_ships_only_if_it_is_ahead_of_the_cheaper_online_and_fits(lead_db, fits, choice):
    def facts(name, cycles, fits=True):
        return {"name": name, "devices": [{"cycles": cycles, "fits": fits}]}

    candidates = {"online": facts("online", 1), "robust": facts("robust", 2, fits)}
    cases = [{"gain_db": {"online": 20, "robust": 20 + lead_db}}]
    ship = what_to_ship({"candidates": candidates, "cases": cases}, OUT, candidates)
    assert (ship["choice"], ship["path"]) == (choice, f"out/{choice}/c/quant")


def test_a_baseline_that_is_chosen_is_chosen_again_once_it_is_the_model(rng):
    names, chosen = ["model", "online", "wiener"], []
    for gains_db in rng.uniform(0, 4, (500, 3, 3)):
        cases = [{"gain_db": dict(zip(names, row, strict=True))} for row in gains_db]
        if (best := best_of(names, cases)) not in (None, "model"):
            made = [{"gain_db": x["gain_db"] | {"model": x["gain_db"][best]}} for x in cases]
            chosen.append(best_of(names, made))
    assert set(chosen) == {"model"}


def test_a_fitted_filter_is_shipped_where_it_clearly_wins():
    """On sequences this short `online` cannot learn, and two taps are too few."""
    sequences = Channel(50).draw(np.random.default_rng(0), 20, 200).estimates.T[..., None]
    found = judged(csi=sequences, sequence_axis=0, layers="ar", taps=1)
    ship, cases = found["ship"], found["stress"]["cases"]
    assert (ship["choice"], ship["path"]) == ("ar", "out/ar/c/quant")
    assert "--layers ar --taps 8 --csi FILE" in ship["instead"]["command"]
    assert "ar has little or no gain left with an offset" in said(found)
    assert best_of(cases[0]["gain_db"], cases, allowance_db=20) == "model"


def test_a_long_recording_is_stressed_on_its_end_against_the_same_samples(monkeypatch):
    monkeypatch.setattr("prs_edge.evaluation.stress._RECORDED_VALUES", 1)
    noise = Channel(pilot_snr_db=-20).draw(np.random.default_rng(0), 3000, 6).estimates
    found = judged(csi=np.geomspace(1, 4, 6) * np.abs(100 + noise), layers="ar", taps=3)
    whole, excerpt, *_ = found["stress"]["cases"]
    assert (excerpt["name"], excerpt["db"] != whole["db"]) == ("Its last 500 samples", True)
    for name in ("constant", "wiener", "online"):
        assert excerpt["db"][name] == pytest.approx(excerpt["db"]["outdated"] - 3, abs=0.7)
    assert found["ship"]["reason"] == "no gain"


def test_online_is_a_rival_of_itself_only_where_it_was_made_for_another_level():
    plan = make_plan(csi=unlike_links(1000), layers="online")
    assert "online" not in rivals(plan, fit(plan.spec, plan.source))
    assert "online" in rivals(plan, load_predictor(SHIPPED / "online"))


def case_options(**options):
    plan = make_plan(layers="ar", **options)
    return {case.name: case.options for case in stress_cases(plan, as_designed(plan))}


def test_cases_go_beyond_a_range_and_stay_within_the_sample_rate():
    assert list(case_options(doppler=(2, 45), sample_rate=100).values())[:4] == [
        "--doppler 47.25",
        "--doppler 1.9",
        "--doppler 1.6",
        "--frequency-offset 1:1",
    ]


def test_a_case_adds_to_the_impairments_of_the_design():
    found = case_options(frequency_offset=400, lost_pilots=0.1, level_range=5, phase_noise=24)
    assert found["Offset of 10 Hz"] == "--frequency-offset -390:410"
    assert found["1 % of pilots lost"] == "--lost-pilots 0.109"
    assert found["Level 10 dB lower"] == "--level-range -15:-5"
    assert found["Phase noise of 10°"] == "--phase-noise 26"
    assert found["5 % of pilots lost in bursts of 5"] == "--lost-pilots 0.145 --loss-burst 5"
    assert "--lost-pilots 0.109 --level-range 15" in found["An RSSI radio"]
    assert "Offset of 200 Hz" not in found  # it would pass half the sample rate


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
    shutil.copytree(SHIPPED / "paper", out)
    found = prs_edge.run(out, predictor=model, csi=tmp_path / "csi.npy", device="c6678")
    assert found["predictor"]["fingerprint"] == prs_edge.load(model).card.fingerprint
    assert "trained on simulated fading" in found["warnings"][0]
    assert found["warnings"][1] == f"This replaced the model that was in {out}."
    cases = by_name(found["stress"])
    recorded, schemes = cases["As recorded"]["db"], found["df"]["schemes"]
    assert recorded["model"] == schemes[found["shipped"]]["nmse_db"]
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
