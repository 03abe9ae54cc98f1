import math

import numpy as np
import pytest

from prs_edge.architecture_search.halving import promising
from prs_edge.exporters.loading import read_card
from prs_edge.report.search import pareto_front
from tests.models import fading

QUICK = ["search", "--quick", "--steps", 32, "--workers", 1, "--device", "c6748", "--json"]


def test_the_best_and_the_pareto_front_go_on():
    points = [(1, 30.0), (2, 20.0), (3, 25.0), (4, 20.5), (9, 15.0), (0.5, math.inf)]
    assert promising(points, 4) == [4, 1, 0, 3]
    rows = [{"cycles": cost, "validation_db": db} for cost, db in points[:5]]
    assert [row["cycles"] for row in pareto_front(rows, "cycles")] == [1, 2, 9]


def test_the_cheapest_that_passes_is_exported_and_a_second_search_reuses_the_work(cli, tmp_path):
    quick = [*QUICK[:-1], "--frames", 64_000, "--out", tmp_path]
    found = cli(*quick, "--max-loss", 0.5, "--json").json
    chosen = found["chosen"]
    cheaper = [row for row in found["candidates"] if row["cycles"] < chosen["cycles"]]
    assert cheaper
    assert all(row["loss_db"] > 0.5 for row in cheaper)
    assert 0 < chosen["loss_db"] <= 0.5
    assert chosen["cycles"] <= found["default_cycles"] / 10
    assert chosen["test_db"] == pytest.approx(chosen["validation_db"], abs=0.2)
    assert chosen["test_db"] != chosen["validation_db"]
    assert not all(row["finalist"] for row in found["candidates"])
    assert "online" in {row["layers"] for row in found["candidates"] if row["finalist"]}
    designed, *others = found["stress"]["cases"]
    assert designed["db"]["model"] == chosen["test_db"]
    assert min(case["gain_db"]["model"] for case in others) < 5
    assert "Limits" in (tmp_path / "report.html").read_text()
    spec = read_card(tmp_path / chosen["export"]).spec
    assert (spec.stack, spec.taps) == (chosen["layers"], chosen["taps"])

    jobs = {path: path.stat().st_mtime_ns for path in (tmp_path / "search-jobs").iterdir()}
    model = (tmp_path / "model.safetensors").read_bytes()
    refused = cli(*quick, "--max-loss", 0.1, "--budget", "0.001%")
    assert (refused.status, "The nearest is" in " ".join(refused.out.split())) == (1, True)
    assert {path: path.stat().st_mtime_ns for path in (tmp_path / "search-jobs").iterdir()} == jobs
    assert (tmp_path / "model.safetensors").read_bytes() == model


@pytest.mark.usefixtures("few_cases")
def test_on_a_short_recording_the_choice_never_sees_the_test_part(cli, tmp_path):
    csi, found = fading(2000, 8), []
    for name, array in (("a", csi), ("b", np.vstack([csi[:1600], fading(400, 8, seed=9)]))):
        np.save(tmp_path / "csi.npy", array)
        words = ["--csi", tmp_path / "csi.npy", "--max-loss", 1, "--out", tmp_path / name]
        found.append(cli(*QUICK, *words).json)
    assert found[0]["metric"] == "nmse_db"
    assert found[0]["candidates"] == found[1]["candidates"]
    assert found[0]["chosen"]["test_db"] != found[1]["chosen"]["test_db"]
