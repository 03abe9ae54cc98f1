"""The main job, from the command line to the page."""

import html
import os
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest

import prs_edge
from prs_edge.channel.fading import complex_normal
from prs_edge.exporters.loading import EXPORTS, read_card
from prs_edge.report.blocks import opening
from prs_edge.report.run import view
from prs_edge.runtime.forecaster import forecast_all
from tests.models import ROOT, fading
from tests.report.browser import DESKTOP, measure

HOSTILE = "<img src=x onerror=alert(1)> $a$ [red].npy"


def page_text(folder):
    return html.unescape(
        re.sub(r"<style>.*</style>|<[^>]*>", " ", (folder / "report.html").read_text(), flags=re.S)
    )


@pytest.fixture(scope="module")
def small_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    (folder / "notes.txt").write_text("mine")
    return folder, prs_edge.run(folder, layers="lstm:12", steps=400, frames=50_000)


def test_run_leaves_exports_and_a_page_with_the_verdict_first(small_run):
    folder, result = small_run
    assert {read_card(folder / name).fingerprint for name in EXPORTS} == {
        result["predictor"]["fingerprint"]
    }
    assert (folder / "notes.txt").read_text() == "mine"
    assert not (folder / "checkpoint.safetensors").exists()
    needs = {name: scheme["required_snr_db"] for name, scheme in result["df"]["schemes"].items()}
    assert needs["perfect"] < needs["wiener"] < needs["model.quant.tflite"] < needs["ors"] - 10
    assert needs["online"] == pytest.approx(needs["wiener"], abs=0.3)
    text = page_text(folder)
    assert "is nearly or wholly gone with" in text
    assert result["ship"]["instead"]["command"] in text
    order = ["Ship online", "Your LSTM gains", "Real radio", "Contents", "Limits"]
    order += ["Gains", "Fits a"]
    assert sorted(order, key=text.index) == order
    assert f"prs-edge run --layers lstm:12 --steps 400 --frames 50000 --out {folder}" in text

    trace = {name: np.array(x) for name, x in result["trace"].items()}
    assert np.std(trace["forecast"] - trace["truth"]) < 0.6 * np.std(
        trace["outdated"] - trace["truth"]
    )


def test_the_answer_is_two_sentences_and_a_table_with_one_figure_for_a_radio(small_run):
    folder, result = small_run
    ship, model, table, legend, _ = opening(view(result))
    assert f"Ship online: {folder / 'online/c/quant'}" in ship.text
    assert " with an offset of" in model.text
    assert all(x in legend.text for x in ("8 DF relays", "3 ms ahead", "one DF relay", "1 link"))
    rows = {row[0]: row[1:] for row in table.rows}
    for label, key in (("Your LSTM", "c/quant"), ("online", "online"), ("OSTC", "ostc")):
        assert rows[label][0] == f"{result['df']['schemes'][key]['required_snr_db']:.1f} dB"
    assert rows["online"][-1] == "7.1 %"


def test_the_export_that_is_named_is_there_and_needs_what_was_promised(small_run):
    result = small_run[1]
    (real_radio,) = (x for x in result["stress"]["cases"] if x["kind"] == "real_radio")
    made = prs_edge.simulate(result["ship"]["path"], frames=50_000, seed=1, radio="real")
    low, high = real_radio["interval_db"]["online"]
    assert low - 0.1 < made["schemes"]["prs"]["required_snr_db"] < high + 0.1


@pytest.mark.usefixtures("few_cases")
def test_advice_on_links_that_span_70_db_holds_when_it_is_followed(cli, tmp_path):
    run = prs_edge.Channel(50).draw(np.random.default_rng(0), 3000, 4)
    csi = run.estimates * np.geomspace(1, 10**3.5, 4, dtype=np.float32)
    np.save(tmp_path / "csi.npy", csi)
    board = ("--device", "c6748", "--clock", 500, "--node", "af", "--cache", "cold")
    words = ("--csi", tmp_path / "csi.npy", "--layers", "ar", "--taps", 3, *board)
    first = cli("run", *words, "--budget", "50%", "--out", tmp_path, "--json").json
    ship, warnings = first["ship"], " ".join(first["warnings"])
    promised_db = first["stress"]["cases"][0]["db"][ship["candidate"]]
    assert all(x in warnings for x in ("span 70 dB", "above the fastest"))

    error = forecast_all(prs_edge.load(ship["path"]), csi)[2397:-3] - csi[2400:]
    power = np.mean(abs(csi[:1800]) ** 2, axis=0)
    nmse = np.mean(abs(error) ** 2 / power) / np.mean(abs(csi[2400:]) ** 2 / power)
    assert 10 * np.log10(nmse) == pytest.approx(promised_db, abs=0.1)

    made = cli(*shlex.split(ship["instead"]["command"])[1:], "--json").json
    assert (made["ship"]["choice"], made["ship"]["path"]) == ("model", ship["path"])
    assert made["stress"]["cases"][0]["db"]["model"] == promised_db
    (load,) = made["stress"]["candidates"]["model"]["devices"]
    assert load == ship["instead"]["devices"][0]
    assert load["load"] == made["complexity"]["devices"]["c6748"]["load"]
    assert load["load"] == pytest.approx(2 * load["cycles"] * 1000 / 500e6)
    assert load["cycles"] == made["complexity"]["devices"]["c6748"]["cold_cycles"]


def test_the_page_reads_on_a_desktop_and_on_a_phone(small_run, tmp_path):
    content = (small_run[0] / "report.html").read_text()
    assert not re.search(r'<script|<link|(src|srcset|href)="(?!data:|#)', content)
    assert "The page is" not in content
    desktop, phone = measure(content, tmp_path)
    assert desktop["answer_bottom"] < DESKTOP[1]
    assert desktop["folded_height"] < 3 * DESKTOP[1]
    for seen in (desktop, phone):
        assert seen["faults"] == []
        assert len(seen["plot_widths"]) >= 4
    assert (
        500 < min(phone["plot_widths"]) <= max(phone["plot_widths"]) < min(desktop["plot_widths"])
    )


def test_bench_times_each_export(cli, small_run):
    exports = cli("bench", small_run[0], "--steps", 50, "--json").json["exports"]
    assert set(exports) >= set(EXPORTS[:4])
    assert all(0 < x["median_us"] <= x["p99_us"] <= x["worst_us"] for x in exports.values())
    hurried = cli("bench", small_run[0] / "model.onnx", "--steps", 50, "--rate", 1e11, "--json")
    assert [timing["missed"] for timing in hurried.json["exports"].values()] == [50]
    assert "paced" in cli("bench", small_run[0], "--steps", 10, "--paced").out


def test_another_prefix_replaces_our_c_and_keeps_the_users(cli, small_run, tmp_path):
    folder = shutil.copytree(small_run[0], tmp_path / "copy")
    (folder / "c/quant/board.c").write_text("mine")
    outcome = cli("export", folder, "--prefix", "uplink")
    assert (outcome.status, "LSB" in outcome.out) == (0, True)
    names = {path.name for path in (folder / "c/quant").iterdir()}
    assert {"uplink.h", "board.c"} <= names
    assert not [name for name in names if name.startswith("prs")]


def test_training_over_a_run_removes_its_page_and_says_so(cli, small_run, tmp_path):
    folder = shutil.copytree(small_run[0], tmp_path / "copy")
    words = ("train", "--layers", "wiener", "--taps", 3, "--frames", 1000, "--json")
    words += ("--out", folder)
    outcome = cli(*words)
    assert "holds a model" in outcome.err
    (warning,) = outcome.json["warnings"]
    assert all(x in warning for x in ("replaced", "report.html", "still the old model's"))
    assert not (folder / "report.html").exists()
    assert cli(*words).json["warnings"] == []  # the same model again replaces nothing
    (folder / "report.html").write_text("mine")
    assert "report.html" not in cli(*words, "--taps", 4).json["warnings"][0]
    assert (folder / "report.html").read_text() == "mine"


@pytest.mark.draws
@pytest.mark.usefixtures("few_cases")
def test_without_a_compiler_run_goes_on_and_names_stay_text(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    np.save(tmp_path / HOSTILE, abs(fading(600, 3)))
    words = ("--layers", "ar", "--taps", 7, "--horizon", 1, "--device", "c6748", "--budget", "1%")
    outcome = cli("run", "--csi", tmp_path / HOSTILE, *words, "--out", tmp_path / "out")
    assert outcome.status == 0, outcome.err
    assert "no C compiler" in outcome.out
    assert "This recording can be predicted" in page_text(tmp_path / "out")
    assert "<img src=x" not in (tmp_path / "out" / "report.html").read_text()
    assert HOSTILE in page_text(tmp_path / "out")


@pytest.mark.usefixtures("few_cases")
def test_online_has_a_page_though_it_has_no_weights(cli, tmp_path):
    np.save(tmp_path / "csi.npy", fading(3000, 2))
    words = ("--csi", tmp_path / "csi.npy", "--layers", "online", "--taps", 15, "--horizon", 1)
    found = cli("run", *words, "--device", "c6748", "--out", tmp_path, "--json").json
    assert found["df"]["schemes"][found["shipped"]]["nmse_db"] < -15
    assert "model.quant.tflite is left out" in page_text(tmp_path)


def test_noise_on_a_strong_line_of_sight_is_not_called_predictable(cli, tmp_path, rng):
    np.save(tmp_path / "steady.npy", 10 + complex_normal(rng, (3000, 8)))
    outcome = cli("train", "--csi", tmp_path / "steady.npy", "--layers", "ar", "--out", tmp_path)
    assert "Features: complex" in outcome.err
    assert "Little here can be predicted" in outcome.out


@pytest.mark.usefixtures("few_cases")
def test_a_range_gets_a_map_and_recovery(cli, tmp_path):
    options = ["--pilot-snr", "20:40", "--layers", "bank:4", "--taps", 31, "--relays", 4]
    options += ["--device", "c6748", "--budget", "1%", "--frames", 40_000]
    found = cli("run", *options, "--out", tmp_path, "--json").json["adaptation"]
    assert np.shape(found["loss_db"]) == (5, 1)
    assert 0 < found["mean_loss_db"] < found["worst_loss_db"] < 2
    assert "Across the range" in page_text(tmp_path)


def test_from_a_wheel_the_page_is_true_about_the_intel_capture(shared, tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    build = ["wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, ROOT]
    subprocess.run([*pip, *build], check=True)
    wheel, site = next(tmp_path.glob("*.whl")), tmp_path / "site"
    subprocess.run([*pip, "install", "--no-deps", "--target", site, wheel], check=True)
    script = "import prs_edge.cli as cli; assert '/site/' in cli.__file__; cli.main()"
    capture = shared / "data" / "intel5300_1khz.dat"
    words = ["run", "--csi", capture, "--steps", "200", "--out", "out"]
    environment = os.environ | {"PYTHONPATH": str(site)}
    subprocess.run(
        [sys.executable, "-c", script, *words], cwd=tmp_path, env=environment, check=True
    )
    text = page_text(tmp_path / "out")
    for truth in ("Little here can be predicted", "not enough data", "the phase jumps"):
        assert truth in text
    assert "Gains" not in text
    assert all((tmp_path / "out" / name).exists() for name in EXPORTS)
