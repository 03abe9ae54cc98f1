import csv
import pickle
import re
import shutil
import threading
from types import SimpleNamespace

import numpy as np
import pytest

import prs_edge
from prs_edge import InputError
from prs_edge.channel.fading import Channel
from prs_edge.cost.devices import load_device
from prs_edge.exporters.loading import EXPORTS, can_run, pack
from prs_edge.families.spec import Spec, parse_layers
from prs_edge.models.store import save_predictor
from prs_edge.relay.network.device import Processor
from prs_edge.relay.network.protocol import Protocol
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.schemes import Scheme
from prs_edge.sources.simulated import Simulated
from prs_edge.training.fit import fit
from tests.models import ROOT, SHIPPED, fading
from tests.needs import need

DEFAULT, PAPER = SHIPPED / "default", SHIPPED / "paper"


@pytest.fixture(scope="module")
def fast(tmp_path_factory):
    """A model that costs next to nothing to run."""
    folder = tmp_path_factory.mktemp("filter")
    save_predictor(fit(Spec(parse_layers("wiener"), taps=15), Simulated(Channel())), folder)
    return folder


class Hold:
    def reset(self, links):
        return None

    def step(self, state, csi):
        return csi, None


@pytest.mark.parametrize("export", ["", *EXPORTS])
def test_the_trained_folder_and_every_export_drive_the_simulator(cli, export):
    if not can_run(DEFAULT / export):
        need("cc")
    result = cli("simulate", "--predictor", DEFAULT / export, "--frames", 8000, "--json").json
    assert list(result["schemes"]) == ["perfect", "ors", "ostc", "prs", "wiener"]
    assert 14.7 < result["schemes"]["prs"]["required_snr_db"] < 15.5


def test_the_channel_is_the_models_own_unless_told_otherwise():
    own = prs_edge.simulate(PAPER / "model.onnx", frames=2000)
    assert (own["source"]["pilot_snr_db"], own["notes"]) == (None, [])
    assert own["scenario"]["protocol"]["kind"] == "centralized"


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"doppler": 140}, "trained at 100 Hz, not 140 Hz"),
        ({"horizon": 5}, "forecasts 3 frames ahead, and is used at 5"),
        ({"pilot_snr": 15}, ""),
        ({"phase_error": 20}, ""),
    ],
)
def test_an_impairment_costs_the_predictor(fast, options, note):
    result = prs_edge.simulate(fast, frames=5000, outage=0.01, **options)
    assert result["schemes"]["prs"]["required_snr_db"] > 14  # under 13 on its own channel
    assert note in " ".join(result["notes"])


def test_a_users_object_that_holds_equals_ors_on_the_same_fading():
    schemes = prs_edge.simulate(predictor=Hold(), frames=5000, relaying="af")["schemes"]
    assert schemes["prs"] == schemes["ors"]


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda state, csi: csi, r"must return \(forecast, state\)"),
        (lambda state, csi: (csi * np.nan, None), "not a finite number"),
        (None, "reset.*and step"),
    ],
)
def test_a_faulty_object_is_named(step, words):
    faulty = Hold()
    faulty.step = step
    with pytest.raises(InputError, match=words):
        prs_edge.simulate(faulty, frames=1000)


def test_a_device_that_keeps_up_costs_nothing_and_one_that_never_does_gives_ors(fast):
    options = {"frames": 10_000, "outage": 0.01, "snr": 12}
    free = prs_edge.simulate(fast, **options)["schemes"]
    starved = prs_edge.simulate(fast, device="c6748", clock=300, share=1e-6, **options)
    device, shares = starved["device"], starved["device"]["shares"]
    assert device["least_share"] == pytest.approx(device["cycles"] * 1000 / 300e6)
    assert starved["schemes"]["prs"]["outage"] == starved["schemes"]["ors"]["outage"]
    assert [entry["frames_in_time"] for entry in shares] == pytest.approx(
        [0, 0.6, 0.8, 0.9, 0.97, 0.99, 1], abs=1e-3
    )
    needed = [entry["required_snr_db"] for entry in shares]
    assert needed[-1] == pytest.approx(free["prs"]["required_snr_db"], abs=0.5)
    assert needed[-1] < needed[-2] < needed[-4]


def test_on_a_device_accuracy_and_cycles_are_of_one_program(fast, tmp_path, monkeypatch):
    folder = shutil.copytree(fast, tmp_path / "model")
    prs_edge.export(folder)

    def on_device(model):
        found = prs_edge.simulate(model, device="c6748", frames=1000, snr=12)
        assert found["predictor"]["number_format"] == found["device"]["number_format"]
        return found["schemes"]["prs"]["nmse_db"], found["device"]["cycles"]

    integer, real = on_device(folder), on_device(folder / "model.onnx")
    assert integer != pytest.approx(real)
    assert on_device(prs_edge.load(folder)) == pytest.approx(real, abs=1e-3)
    if can_run(folder / "c/quant"):
        assert on_device(folder / "c/quant") == integer
    monkeypatch.setattr("prs_edge.exporters.loading.find_compiler", lambda: None)
    assert pack(folder, quantized=True).load().card.number_format == "quant"


@pytest.mark.parametrize("name", ["", *EXPORTS])
def test_a_loaded_model_can_be_copied_to_another_process(name):
    if not can_run(DEFAULT / name):
        need("cc")
    model, csi = prs_edge.load(DEFAULT / name), fading(20, 2)
    copy = pickle.loads(pickle.dumps(model))
    assert np.array_equal(copy.run(copy.reset(2), csi)[0], model.run(model.reset(2), csi)[0])


def test_workers_take_loaded_c_and_refuse_an_object_that_cannot_travel():
    if not can_run(DEFAULT / "c/quant"):
        need("cc")
    model = prs_edge.load(DEFAULT / "c/quant")
    here, there = (prs_edge.simulate(model, frames=2000, workers=n)["schemes"] for n in (1, 2))
    assert here == there
    locked = SimpleNamespace(reset=model.reset, step=model.step, lock=threading.Lock())
    with pytest.raises(InputError, match="cannot be sent to another process"):
        prs_edge.simulate(locked, frames=2000, workers=2)


@pytest.mark.parametrize(
    ("model", "options", "steps"),
    [
        (DEFAULT, {"relaying": "af"}, 2),
        (DEFAULT, {"protocol": Protocol("centralized"), "relays": 6}, 6),
        (PAPER, {"protocol": Protocol("centralized"), "relaying": "af"}, 2),
    ],
)
def test_a_device_runs_a_step_for_each_link_or_group_that_it_forecasts(model, options, steps):
    processor = Processor(load_device("c6748"), None, 0.5, Scenario(**options))
    scheme = Scheme(prs_edge.load(model / "model.quant.onnx"))
    work = processor.work(scheme)
    assert (work["steps_per_frame"], work["number_format"]) == (steps, "quant")
    latency_frames = steps * work["cycles"] / 456e3 / 0.5
    assert processor.slowed(scheme).latency_frames == pytest.approx(latency_frames)


def test_every_view_is_written_and_a_second_run_resumes(cli, fast, tmp_path):
    arguments = (
        "simulate",
        "--predictor",
        fast,
        "--relays",
        32,
        "--frames",
        1000,
        "--out",
        tmp_path,
    )
    arguments += ("--window", 0.1, "--device", "c6748", "--change", "20:4", "--outage", 0.1)
    first = cli(*arguments)
    for words in ("PRS needs", "Collided", "Forecasts in time", "as the network changes"):
        assert words in first.out
        assert words in (tmp_path / "simulate.html").read_text()
    rows = list(csv.DictReader((tmp_path / "simulate.csv").read_text().splitlines()))
    assert len(rows) == 2 * 5 * 21
    jobs = {file: file.stat().st_mtime_ns for file in (tmp_path / "jobs").iterdir()}
    again = cli(*arguments, "--json").json
    assert jobs == {file: file.stat().st_mtime_ns for file in (tmp_path / "jobs").iterdir()}
    assert float(rows[0]["y"]) == again["schemes"]["perfect"]["outage"][0]
    assert (tmp_path / "shares.png").exists()
    cli("simulate", "--frames", 1000, "--out", tmp_path)
    assert {path.stem for path in tmp_path.glob("[!.]*")} == {"simulate", "jobs"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--frames 10", "--frames"),
        ("--relays 0", "--relays"),
        ("--horizon 0", "--horizon"),
        ("--doppler 600", "--doppler"),
        ("--seed -1", "--seed"),
        ("--outage 0", "--outage"),
        ("--snr 0,nan", "--snr"),
        ("--first-hop-power 0,1", "one for each of the 8"),
        ("--window 900", "half a frame"),
        ("--window nan", "--window"),
        ("--window 1 --protocol centralized", "need --selection distributed"),
        ("--nack-time 1 --protocol distributed", "need --selection centralized"),
        ("--window 1 --method pool", "--method count"),
        ("--relaying af --method plant", "--method conditional"),
        ("--share 0.1", "--device"),
        ("--device c6748", "--predictor MODEL"),
        ("--change 5", "FRAME:RELAYS"),
        ("--change 9:4 --change 5:2", "must rise"),
        ("--change 9:4 --change-snr 200", "--change-snr"),
        ("--select 0:4", "--csi"),
        ("--csi missing.npy", "missing.npy"),
        ("--predictor missing", "missing"),
        ("--predictor PAPER --relays 4", "serves 8 relays"),
        ("--predictor PAPER --protocol distributed", "--selection centralized"),
        ("--predictor PAPER --device c6748 --share 2", "--share"),
    ],
)
def test_a_mistake_is_named(cli, arguments, words):
    outcome = cli("simulate", *(PAPER if x == "PAPER" else x for x in arguments.split()))
    assert outcome.status == 2
    assert words in outcome.err


def test_the_examples_in_the_docs_run(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/relay.md").read_text(), re.DOTALL)
    assert len(examples) >= 3
    for example in examples:
        exec(example, {})
        assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*  # (.*)", example)
