from dataclasses import replace
from pathlib import Path

import pytest
from safetensors import safe_open

import prs_edge
from prs_edge.cost.board import retired_warnings
from prs_edge.cost.calibration import calibration_path
from prs_edge.cost.cycles import estimate
from prs_edge.cost.devices import SHIPPED, load_device
from prs_edge.exporters.c import c_files
from prs_edge.exporters.onnx_file import onnx_bytes
from prs_edge.families.spec import Spec, parse_layers
from prs_edge.models.card import Card
from prs_edge.models.model import random_predictor
from prs_edge.models.store import save_predictor
from prs_edge.quantize.calibration import quantize
from prs_edge.report.complexity import verdicts
from prs_edge.report.words import percent
from tests.models import ROOT

SPEC = Spec(parse_layers("gru:6"))
SMALL = ("complexity", "--layers", "wiener", "--device", "c6748")


@pytest.fixture(autouse=True)
def own_calibrations(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))


@pytest.fixture
def folder(tmp_path, rng):
    predictor, folder = random_predictor(SPEC, rng), tmp_path / "model"
    save_predictor(predictor, folder)
    (folder / "model.onnx").write_bytes(onnx_bytes(predictor.model))
    for model in (predictor.model, quantize(predictor)):
        (c_folder := folder / "c" / model.card.number_format).mkdir(parents=True)
        for name, text in c_files(model).items():
            (c_folder / name).write_text(text)
    return folder


def test_the_papers_figures(cli, tmp_path):
    result = cli("complexity", "--preset", "paper", "--json", "--out", tmp_path).json
    assert result["flops"] == {"paper": 25_400, "network": 22_400, "fvcore": 22_400, "onnx": 22_400}
    assert result["mflops"] == 25.4
    c6678, c6748 = (result["devices"][name] for name in ("c6678", "c6748"))
    assert c6678["share_of_chip_peak"] == pytest.approx(25.4 / 179_200)
    assert c6678["share_of_core_peak"] == pytest.approx(25.4 / 22_400)
    assert c6748["share_of_chip_peak"] == pytest.approx(25.4 / 2746, rel=1e-4)
    assert [len(c6748[key]) for key in ("clocks", "implementations")] == [4, 9]
    assert [block.tone for block in verdicts(result)] == ["good", "bad"]
    assert (tmp_path / "complexity.html").read_text().count("<figure") == 2


def test_each_kind_of_model_is_costed_as_itself(folder):
    def cost(path):
        return prs_edge.complexity(path, device="c6748")

    quant, floating = (estimate(SPEC, load_device("c6748"), f).cycles for f in ("quant", "float"))
    expected = {"": quant, "c/quant": quant, "c/float": floating, "model.onnx": floating}
    for name, cycles in expected.items():
        result = cost(folder / name)
        assert result["devices"]["c6748"]["cycles"] == cycles
        assert result["onnx_file"] == (None if "c/" in name else str(folder / "model.onnx"))


def test_the_budget_sets_the_exit_status(cli):
    assert cli(*SMALL, "--budget", "5%").status == 0
    over = cli(*SMALL, "--budget", "0.0001")
    assert over.status == 1
    assert over.out.startswith("Over a 0.01 % budget")
    assert cli(*SMALL, "--rate", "1e6").status == 0


def test_rate_protocol_and_clock_scale_the_load(cli):
    def load(*options):
        return cli(*SMALL, "--json", *options).json["devices"]["c6748"]["load"]

    scaled = load("--rate", 2000, "--protocol", "central", "--relays", 3, "--clock", 228)
    assert scaled == pytest.approx(12 * load())


def test_a_calibration_is_kept_used_and_named(cli, folder):
    on_board = ("complexity", folder / "c/quant", "--device", "c6748", "--json")
    modelled, other = (cli(*a).json["devices"]["c6748"] for a in (on_board, (*SMALL, "--json")))
    measured = 2 * modelled["cycles"]
    assert cli(*on_board, "--calibrate", measured).json["devices"]["c6748"]["cycles"] == measured

    later = cli(*SMALL, "--json").json["devices"]["c6748"]
    assert later["cycles"] == pytest.approx(2 * other["cycles"], rel=0.01)
    assert later["label"] == "calibrated"
    assert f"{measured:,} cycles of gru:6 on your board" in cli(*SMALL).out.replace("\n", "")
    assert estimate(SPEC, load_device("c6748"), "float").label == "modelled"
    assert estimate(SPEC, load_device("c6678")).label == "modelled"

    assert cli(*on_board, "--forget-calibration").json["devices"]["c6748"] == modelled


def test_a_calibration_names_the_implementation_for_later(cli):
    assert cli(*SMALL, "--calibrate", 900, "--implementation", "intrinsics").status == 0
    step = estimate(Spec(parse_layers("wiener"), 63), load_device("c6748"))
    assert (step.implementation, step.cycles) == ("intrinsics", 900)


def test_a_damaged_calibration_is_refused(cli):
    calibration_path("c6748").parent.mkdir(parents=True)
    calibration_path("c6748").write_text("[")
    assert "delete it" in cli(*SMALL).err


def test_devices_without_an_implementation_are_left_out():
    result = prs_edge.complexity(layers="wiener", implementation="library")
    assert list(result["devices"]) == ["c6678", "c6748"]


@pytest.mark.draws
def test_a_users_title_stays_text(cli, tmp_path):
    (tmp_path / "a.toml").write_text('like = "cortex-m4"\ntitle = "<b>$x^$"')
    page = tmp_path / "a.html"
    assert cli(*SMALL[:3], "--device", tmp_path / "a.toml", "--out", page).status == 0
    assert "&lt;b&gt;$x^$" in page.read_text()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--budget", "5"], "0.05 or 5%"),
        (["--budget", "nan"], "--budget"),
        (["--budget", "lots"], "--budget"),
        (["--rate", "0"], "--rate"),
        (["--clock", "-1"], "--clock"),
        (["--relays", "0"], "--relays"),
        (["--taps", "-1"], "--taps"),
        (["--format", "int4"], "--format"),
        (["--protocol", "mesh"], "--protocol"),
        (["--cache", "hot"], "--cache"),
        (["--implementation", "best"], "--implementation"),
        (["--device", "c9999"], "c6678, c6748, cortex-m4"),
        (["--assume", "luck=1"], "l1d_miss_cycles"),
        (["--assume", "l1d_miss_cycles"], "--assume"),
        (["--assume", "l1d_line_bytes=0"], "above 0"),
        (["--calibrate", "1"], "--calibrate"),
        (["--calibrate", "nan"], "--calibrate"),
        (["--calibrate", "900", "--device", "c6678"], "one --device"),
    ],
)
def test_a_bad_option_is_named(cli, options, named):
    outcome = cli(*SMALL, *options)
    assert outcome.status == 2
    assert named in outcome.err
    assert not calibration_path("c6748").exists()


def test_a_model_is_given_once(cli, folder):
    assert "give a MODEL" in cli("complexity").err
    assert "either MODEL or --layers" in cli("complexity", folder, "--layers", "gru:4").err
    assert "--format" in cli("complexity", folder / "c/float", "--format", "quant").err


def test_a_users_page_is_left_alone(cli, tmp_path):
    (tmp_path / "mine.html").write_text("mine")
    assert cli(*SMALL, "--out", tmp_path / "mine.html").status == 2
    assert (tmp_path / "mine.html").read_text() == "mine"


def test_a_folder_keeps_a_record_of_its_page_and_a_single_page_has_none(cli, tmp_path):
    assert cli(*SMALL, "--out", tmp_path / "single" / "cost.html").status == 0
    assert [path.name for path in (tmp_path / "single").iterdir()] == ["cost.html"]

    page = tmp_path / "folder" / "complexity.html"
    for rate, out in enumerate((page.parent, page, page.parent), 1):
        assert cli(*SMALL, "--rate", rate, "--out", out).status == 0
    edited = page.read_bytes() + b"<p>My remark</p>"
    page.write_bytes(edited)
    refused = cli(*SMALL, "--out", page.parent)
    assert (refused.status, "was changed since" in refused.err) == (2, True)
    assert page.read_bytes() == edited


def test_online_costs_less_at_a_shorter_horizon(cli):
    online = ("complexity", "--layers", "online", "--device", "cortex-m4", "--json")
    near, usual = (cli(*online, *more).json for more in (("--horizon", 1), ()))
    assert [result["predictor"]["horizon"] for result in (near, usual)] == [1, 3]
    near_load, usual_load = (result["devices"]["cortex-m4"]["load"] for result in (near, usual))
    assert near_load < usual_load
    between = ("--budget", (near_load + usual_load) / 2)
    assert cli(*online, *between, "--horizon", 1).status == 0
    assert cli(*online, *between).status == 1


def test_a_model_keeps_its_own_horizon(cli, folder):
    refused = cli("complexity", folder, "--horizon", 1)
    assert (refused.status, "either MODEL or --horizon" in refused.err) == (2, True)


def test_a_clock_above_the_fastest_gets_a_warning(cli):
    both = (*SMALL, "--device", "c6678")
    assert cli(*both, "--clock", 456, "--json").json["warnings"] == []
    (warning,) = cli(*both, "--clock", 500, "--json").json["warnings"]
    assert "C6748, which runs at 456 MHz" in warning
    assert "--clock 500 MHz is above the fastest" in cli(*both, "--clock", 500).out


def test_relays_headline_the_whole_load(cli):
    one = cli(*SMALL, "--json").json["devices"]["c6748"]["load"]
    result = cli(*SMALL, "--relays", 52, "--json").json
    assert result["devices"]["c6748"]["load"] == pytest.approx(52 * one, rel=0.05)
    assert "central node of 52 links" in verdicts(result)[0].text
    at_a_relay = cli(*SMALL, "--relays", 52, "--node", "df", "--json").json
    assert at_a_relay["devices"]["c6748"]["load"] == one


def test_online_is_costed_on_every_device(cli):
    options = ("--layers", "online", "--device", "all", "--json")
    result = cli("complexity", *options).json
    assert result["gates"]["network"] == result["gates"]["fvcore"] == result["gates"]["onnx"]
    devices = result["devices"]
    assert list(devices) == list(SHIPPED)
    for device in devices.values():
        assert 0 < device["share_of_core_peak"] < device["load"] > device["floor_load"] > 0


def test_the_assembly_stands_beside_the_portable_c(cli):
    options = ("complexity", "--layers", "gru:16", "--json")
    result = cli(*options).json
    alone = cli(*options, "--implementation", "assembly").json["devices"]
    assert list(alone) == ["c6678", "c6748"]
    assert 3 * alone["c6748"]["cycles"] < result["devices"]["c6748"]["cycles"]
    assert f"or {percent(alone['c6748']['load'])} in assembly" in verdicts(result)[0].text
    refused = cli(*options, "--implementation", "assembly", "--format", "float")
    assert (refused.status, "no float code" in refused.err) == (2, True)


def test_a_calibration_of_the_first_release_still_scales(cli):
    modelled = cli(*SMALL, "--json").json["devices"]["c6748"]["cycles"]
    calibration_path("c6748").parent.mkdir(parents=True)
    calibration_path("c6748").write_text(
        '{"format": "prs-edge", "version": 1, "calibrations": {"quant": '
        '{"implementation": "generated", "cycles": 42060.0, "ratio": 2.0, "predictor": "lstm:25"}}}'
    )
    assert cli(*SMALL, "--json").json["devices"]["c6748"]["cycles"] == pytest.approx(
        2 * modelled, abs=1
    )


def test_a_folder_of_the_first_release_is_counted_and_costed():
    folder = Path(__file__).parents[1] / "exports" / "format-1" / "network"
    result = prs_edge.complexity(folder, device="c6748")
    assert result["onnx_file"] == str(folder / "model.onnx")
    assert result["flops"]["onnx"] == result["flops"]["network"] > 0
    assert result["warnings"] == []
    (warning,) = prs_edge.complexity(folder / "c" / "quant", device="c6748")["warnings"]
    assert "export the model again" in warning


def test_an_export_of_the_earlier_online_gets_a_warning():
    with safe_open(ROOT / "tests/exports/format-2/online/model.safetensors", "np") as file:
        (text,) = file.metadata().values()
    earlier = Card.loads(text, Path("earlier"))
    todays = replace(earlier, spec=replace(earlier.spec))
    assert retired_warnings([todays]) == []
    assert "costed as today's online" in retired_warnings([todays, earlier])[0]
