import csv
from importlib import import_module

import pytest

import prs_edge
from prs_edge.api.paper import EXPERIMENTS
from prs_edge.experiments import evaluations, predictors
from prs_edge.experiments.evaluations import Effort
from prs_edge.models.model import random_predictor
from prs_edge.options.commands import PaperOptions
from prs_edge.options.declare import declared

TINY = Effort(2, 2, 2, (20, 80, 150), 1000, slow_readings=False, export="onnx")


@pytest.fixture
def tiny(monkeypatch):
    monkeypatch.setattr(import_module("prs_edge.api.paper"), "QUICK", TINY)


def test_every_experiment_reaches_the_page(tiny, monkeypatch, rng, tmp_path, cli):
    """Random weights stand in for training, which has tests of its own."""
    monkeypatch.setattr(predictors, "_fitted", lambda job: random_predictor(job.spec, rng))
    monkeypatch.setattr(evaluations, "_ACCURACY_FRAMES", 1000)
    monkeypatch.setattr("prs_edge.relay.monte_carlo.simulator._LEAST_BATCHES", 1)
    monkeypatch.setattr("prs_edge.report.figures.render", lambda *_: b"prs-edge")
    monkeypatch.setattr("prs_edge.report.page.render", lambda *_: b"")
    result = cli("paper", "--quick", "--workers", 1, "--out", tmp_path, "--json").json
    assert list(result["experiments"]) == list(EXPERIMENTS)
    claims = [entry for found in result["experiments"].values() for entry in found["claims"]]
    assert sum(result["verdicts"].values()) == len(claims)
    learnt = [c["verdict"] for c in claims if c["claim"] == "ρ of the forecast at 3 ms"]
    assert learnt == ["differs"] * 3
    page = (tmp_path / "paper.html").read_text()
    assert page.count("<img") == len(list(tmp_path.glob("*.pdf"))) == 10
    assert {file.stem for file in tmp_path.glob("*.png")} <= {*EXPERIMENTS, "forecasts"}


def test_one_experiment_runs_alone_and_resumes_with_the_same_result(tiny, tmp_path):
    first = prs_edge.paper(tmp_path, only="analysis", quick=True, workers=1)
    kept = sorted((tmp_path / "jobs").iterdir())
    assert len(kept) == 3  # one training, and its DF and AF evaluations
    (lost,) = [file for file in kept if file.name.startswith("train")]
    lost.unlink()
    times = [file.stat().st_mtime_ns for file in kept if file != lost]
    assert prs_edge.paper(tmp_path, only=["analysis"], quick=True, workers=1) == first
    assert times == [file.stat().st_mtime_ns for file in kept if file != lost]
    assert not (tmp_path / "paper.html").exists()


def test_a_cluster_gives_the_same_findings(tiny, cluster, tmp_path):
    here, there = (
        prs_edge.paper(tmp_path / name, only="analysis", quick=True, **where)["experiments"]
        for name, where in (("here", {"workers": 1}), ("there", {"cluster": cluster[0]}))
    )
    assert here == there


def test_the_papers_count_follows_its_formula_but_not_its_network(cli, tmp_path):
    assert "22,400" in cli("paper", "--only", "complexity", "--out", tmp_path).out
    rows = list(csv.DictReader((tmp_path / "paper-complexity.csv").read_text().splitlines()))
    assert [(float(row["value"]), row["verdict"]) for row in rows[:2]] == [
        (25_400, "reproduced"),
        (22_400, "differs"),
    ]


def test_mistakes_are_refused_before_any_work(cli, tmp_path):
    assert "capacity" in cli("paper", "--only", "fig9", "--out", tmp_path).err
    (tmp_path / "df.png").write_text("mine")
    assert cli("paper", "--out", tmp_path).status == 2
    assert [file.name for file in tmp_path.iterdir()] == ["df.png"]


def test_the_help_lists_every_experiment():
    assert ", ".join(EXPERIMENTS) in declared(PaperOptions)["only"].option.help
