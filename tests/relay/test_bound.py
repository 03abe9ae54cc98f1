"""Selection ranks by a predictor's bound, and accuracy is still that of its forecast."""

from dataclasses import replace

import numpy as np
import pytest

import prs_edge
from prs_edge import InputError
from prs_edge.channel.radio import Reception
from prs_edge.models.store import save_predictor
from prs_edge.relay.network.schemes import Scheme
from prs_edge.report.simulate import view
from tests.models import fading
from tests.predictor.test_ports import predictor_with

CHANNEL = {"doppler": 30, "level_range": 20, "frames": 2000, "snr": (5, 10)}
RECORDING = {"csi": fading(1500, 8) * np.geomspace(1, 100, 8)}


class Hold:
    horizon, warmup = 1, 1

    def reset(self, links):
        return None

    def step(self, state, csi):
        return csi, csi


class Misleading(Hold):
    """Its forecast is stale, and its bound is the newest estimate."""

    def reset(self, links):
        return np.zeros(links, complex)

    def step(self, previous, csi):
        return previous, csi

    def bound(self, state):
        return np.abs(state)


class Cautious(Hold):
    def bound(self, state):
        return np.abs(state) / 2


@pytest.fixture(scope="module")
def with_bound(tmp_path_factory):
    save_predictor(predictor_with("bound", "oldest"), folder := tmp_path_factory.mktemp("bound"))
    return folder


@pytest.mark.parametrize(
    "options",
    [
        CHANNEL | {"method": "count"},
        CHANNEL | {"method": "pool"},
        CHANNEL | {"method": "plant", "frames": 1000},
        CHANNEL | {"relaying": "af"},
        CHANNEL | {"window": 1},
        RECORDING | {"relays": 4},
    ],
    ids=["count", "pool", "plant", "af", "timers", "recording"],
)
def test_every_way_of_scoring_ranks_by_the_bound(options):
    schemes = prs_edge.simulate(Misleading(), **options)["schemes"]
    prs, ors = schemes["prs"], schemes["ors"]
    assert prs["capacity"] == pytest.approx(ors["capacity"], rel=1e-4)
    outage = "outage_seen" if "csi" in options else "outage"
    assert prs[outage] == pytest.approx(ors[outage], rel=1e-3)
    assert prs["nmse_db"] > ors["nmse_db"] + 3
    assert prs["below_bound"] == pytest.approx(0.5, abs=0.05)
    ranked_by = {name: schemes[name]["ranked_by"] for name in ("perfect", "ors", "prs", "wiener")}
    assert list(ranked_by.values()) == ["truth", "forecast", "bound", "forecast"]


def test_relays_that_join_are_ranked_by_the_bound():
    found = prs_edge.simulate(Misleading(), relays=2, change="20:4", **CHANNEL)["changes"]
    assert found["phases"]["prs"] == found["phases"]["ors"]


def test_ranking_by_the_forecast_changes_selection_alone():
    bound, forecast = (
        prs_edge.simulate(Misleading(), rank_by=by, **CHANNEL) for by in ("bound", "forecast")
    )
    assert any("ranked by the forecast" in getattr(x, "text", "") for x in view(forecast))
    bound, forecast = bound["schemes"]["prs"], forecast["schemes"]["prs"]
    assert forecast["capacity"][1] < bound["capacity"][1]
    assert [forecast[x] for x in ("nmse_db", "below_bound")] == [
        bound[x] for x in ("nmse_db", "below_bound")
    ]


def test_the_share_below_the_bound_is_that_of_the_magnitudes():
    truth = np.abs(RECORDING["csi"])
    found = prs_edge.simulate(Cautious(), **RECORDING)["schemes"]
    assert found["prs"]["below_bound"] == pytest.approx(np.mean(truth[1200:] < truth[1199:-1] / 2))
    assert "below_bound" not in found["ors"]


def test_a_late_bound_gives_way_to_the_newest_estimate():
    slow = Scheme(Cautious(), latency_frames=2)
    held = slow.buffered(Reception.exact(np.arange(2, 10.0)[:, None] * 1j), 2)
    assert slow.ranks(held)[:, 0].tolist() == [1, 3, 2, 5, 3, 7]
    assert replace(slow, rank_by="forecast").ranks(held)[:, 0].tolist() == [2, 3, 4, 5, 6, 7]


def test_a_models_bound_port_ranks_and_is_saved(with_bound, tmp_path):
    found = prs_edge.simulate(with_bound, frames=1000)["schemes"]["prs"]
    assert (found["ranked_by"], 0 < found["below_bound"] < 1) == ("bound", True)
    model, csi, out = prs_edge.load(with_bound), fading(200, 4), tmp_path / "out.npy"
    plain = prs_edge.predict(with_bound, csi=csi, out=out, gain=20)
    saved = prs_edge.predict(with_bound, csi=csi, out=out, gain=20, bound=True)
    expected = model.run_outputs(model.reset(4), 10 * csi)[0]["bound"] / 10
    assert (np.load(out).dtype, saved["nmse_db"]) == (np.float32, plain["nmse_db"])
    assert np.load(out) == pytest.approx(expected)


def test_a_bound_that_is_missing_or_malformed_is_refused(tmp_path):
    class Malformed(Hold):
        def bound(self, state):
            return state

    with pytest.raises(InputError, match="Hold gives no bound"):
        prs_edge.simulate([Cautious(), Hold()], rank_by="bound")
    with pytest.raises(InputError, match="needs a --predictor"):
        prs_edge.simulate(rank_by="bound")
    with pytest.raises(InputError, match="one real magnitude"):
        prs_edge.simulate(Malformed(), frames=1000)
    with pytest.raises(InputError, match="wiener gives no bound"):
        prs_edge.predict("wiener", csi=fading(200), out=tmp_path / "out.npy", bound=True)
