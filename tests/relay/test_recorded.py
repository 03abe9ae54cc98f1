import math

import numpy as np
import pytest

import prs_edge
from prs_edge import Channel, InputError
from prs_edge.relay.monte_carlo import recorded
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.theory.formulas import Theory
from prs_edge.sources.recorded import Recorded
from tests.models import SHIPPED

CHANNEL = Channel(pilot_snr_db=math.inf)


def compare_recorded(csi, entrants, scenario):
    return recorded.compare_recorded(Recorded(csi, "the array"), entrants, scenario)


@pytest.fixture(scope="module")
def csi():
    return CHANNEL.fading(np.random.default_rng(5), 40_000, 12)


@pytest.mark.parametrize("columns", [12, 3])
def test_recorded_fading_gives_the_theory_whatever_the_units(csi, columns):
    scaled = csi[:, :columns] * np.geomspace(1e-3, 50, columns, dtype=np.float32)
    result = compare_recorded(scaled, {}, Scenario(3, horizon=1, outage=0.02))
    assert (result["source"]["first_hop_columns"] is None) == (columns == 3)
    for name, rho in (("perfect", 1), ("ors", float(CHANNEL.autocorrelation(1)))):
        low, high = result["schemes"][name]["required_snr_interval_db"]
        assert low - 0.15 < Theory("df", 3, rho).required_snr_db(0.02) < high + 0.15
        assert high - low < 1.5


def test_only_the_test_part_is_scored(csi):
    changed = csi.copy()
    changed[24_000:31_900] = 0  # the validation part, but for the warm-up
    scenario = Scenario(3)
    assert compare_recorded(changed, {}, scenario) == compare_recorded(csi, {}, scenario)


def test_copies_of_a_column_do_not_pass_for_more_data(csi):
    copies = np.repeat(csi[:3000, :2], 40, axis=1)
    ors = compare_recorded(copies, {}, Scenario(1))["schemes"]["ors"]
    assert ors["reason"] == "not enough data"
    assert ors["lowest_resolved_outage"] > 10 / 600


def test_a_channel_that_hardly_moves_resolves_nothing(rng):
    for still in (Channel(0.5).fading(rng, 3000, 16), np.ones((3000, 16))):
        result = prs_edge.simulate(csi=still, outage=0.1)
        assert {s["lowest_resolved_outage"] for s in result["schemes"].values()} == {None}


def test_a_centralized_model_gets_neighbouring_columns(csi):
    wide = np.hstack([csi[:2000], csi[2000:4000], csi[4000:6000]])
    source = prs_edge.simulate(SHIPPED / "paper" / "model.onnx", csi=wide)["source"]
    assert source["first_hop_columns"] == [list(range(8)), list(range(8, 16))]


def test_the_intel_capture_is_too_short_to_resolve_outage(cli, shared, tmp_path):
    arguments = ("simulate", "--csi", shared / "data" / "intel5300_1khz.dat")
    result = cli(*arguments, "--json").json
    assert result["source"]["test_samples"] in (600, 601)
    assert result["accuracy_of"] == "magnitudes"
    assert {scheme["reason"] for scheme in result["schemes"].values()} == {"not enough data"}
    text = " ".join(cli(*arguments, "--out", tmp_path).out.split())
    assert "90 columns make 5 networks" in text


@pytest.mark.parametrize(
    ("array", "options", "words"),
    [
        (np.ones(500), {}, "lower --relays"),
        (np.full((500, 8), "a"), {}, "not numbers"),
        (np.full((500, 8), np.nan), {}, "non-finite"),
        (-np.ones((500, 8)), {}, "negative"),
        (np.ones((50, 8)), {}, "too short"),
        (np.ones((500, 4)), {}, "lower --relays"),
        (np.ones((500, 8)), {"relaying": "af"}, "need 16"),
        (np.arange(4000).reshape(500, 8) // 3000 + np.arange(8), {}, "column 0"),
        (np.ones((500, 8)), {"doppler": 50}, "--doppler"),
        (np.ones((500, 8)), {"frames": 5000}, "--frames"),
        (np.ones((500, 8)), {"direct": "mrc"}, "no direct link"),
        (np.ones((500, 8)), {"select": "0:4"}, "array"),
        (np.ones((500, 8)), {"predictor": SHIPPED / "default"}, "complex samples"),
    ],
)
def test_an_unusable_array_is_refused(array, options, words):
    with pytest.raises(InputError, match=words):
        prs_edge.simulate(csi=array, **options)
