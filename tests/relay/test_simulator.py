import math
import tracemalloc

import numpy as np
import pytest
from scipy import special

from prs_edge.channel.fading import Channel
from prs_edge.jobs import Pool
from prs_edge.relay.monte_carlo import simulator
from prs_edge.relay.monte_carlo.conditional import pooled_snr_db
from prs_edge.relay.monte_carlo.importance_sampling import faded_runs
from prs_edge.relay.monte_carlo.simulator import compare
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.theory.coverage import outdated_rho
from prs_edge.relay.theory.formulas import Theory
from prs_edge.runtime.baselines import Filter, wiener
from prs_edge.runtime.forecaster import forecast_all

CLEAN = Channel(pilot_snr_db=math.inf)


def misses(result, channel):
    """For each resolved point, how many half-intervals away the theory lies."""
    scenario = result["scenario"]
    rho = outdated_rho(channel, scenario["horizon"])
    model = "df" if scenario["relaying"] == "df" else "af-per-hop"
    theories = {"perfect": (model, 1), "ors": (model, rho), "ostc": ("ostc", rho)}
    for name, scheme in result["schemes"].items():
        theory = Theory(theories[name][0], scenario["relays"], theories[name][1], scenario["rate"])
        for quantity in ("outage", "capacity"):
            ends = (scheme[quantity + end] for end in ("", "_low", "_high"))
            for snr_db, value, low, high in zip(result["snr_db"], *ends, strict=True):
                if value is not None:
                    error = getattr(theory, quantity)(snr_db) - value
                    yield error / ((high if error > 0 else low) - value or 1e-99)


@pytest.mark.parametrize("method", ["count", "pool"])
def test_simulation_falls_within_its_intervals_of_theory(method):
    found = []
    for seed, (relaying, relays, horizon) in enumerate(
        (way, k, horizon) for way in ("df", "af") for k in (1, 2, 8, 24) for horizon in (1, 3)
    ):
        scenario = Scenario(relays, relaying, horizon, af_snr="min", snr_db=(6, 12, 18, 24, 30))
        result = compare(CLEAN, {}, scenario, frames=12_000, seed=seed, method=method)
        found += misses(result, CLEAN)
    assert len(found) > 250
    assert np.mean(np.array(found) <= 1) > 0.88
    assert max(found) < 2.5


@pytest.mark.parametrize(("method", "doppler_hz"), [("count", 100), ("pool", 5)])
def test_intervals_cover_the_truth_95_times_in_100_however_slow_the_fading(method, doppler_hz):
    channel = Channel(doppler_hz, pilot_snr_db=10)
    scenario = Scenario(4, outage=0.2, snr_db=(8, 11, 14))
    truth_db = Theory("df", 4, outdated_rho(channel, 3)).required_snr_db(0.2)
    covered, found = [], []
    for seed in range(30):
        result = compare(channel, {}, scenario, frames=10_000, seed=seed, method=method)
        low, high = result["schemes"]["ors"]["required_snr_interval_db"]
        covered.append(low <= truth_db <= high)
        found += misses(result, channel)
    assert sum(covered) >= 25
    assert 0.88 < np.mean(np.array(found) <= 1) < 0.995
    assert 0.2 < np.median(found) < 0.47  # 0.33 if the intervals are as wide as they should be


@pytest.mark.parametrize(("method", "relaying"), [("pool", "df"), ("pool", "af"), ("plant", "df")])
def test_variance_reduction_agrees_with_plain_counting_where_no_theory_does(method, relaying):
    channel = Channel(80, pilot_snr_db=20, rician_k=2, phase_error_deg=15)
    entrants = {"prs": Filter(np.array([-0.6, 1.4]), 2, magnitudes=True)}
    scenario = Scenario(4, relaying, 2, snr_db=(8, 12, 16))
    counted, reduced = (
        compare(channel, entrants, scenario, frames=frames, seed=seed, method=way)["schemes"]
        for seed, (way, frames) in enumerate([("count", 80_000), (method, 80_000)])
    )
    for name in counted:
        for i in range(3):
            both = [scheme[name] for scheme in (counted, reduced)]
            if counted[name]["outage"][i] is not None:
                width = math.hypot(*(s["outage_high"][i] - s["outage_low"][i] for s in both))
                assert abs(both[0]["outage"][i] - both[1]["outage"][i]) < 0.8 * width
        assert reduced[name]["outage_high"][1] - reduced[name]["outage_low"][1] < (
            counted[name]["outage_high"][1] - counted[name]["outage_low"][1]
        )


def test_importance_sampling_resolves_one_outage_in_a_million():
    channel = Channel()
    result = compare(channel, {}, Scenario(outage=1e-6), frames=200_000)
    assert result["method"] == "plant"
    rho = outdated_rho(channel, 3)
    for name, model, known in (("perfect", "df", 1), ("ors", "df", rho), ("ostc", "ostc", rho)):
        snr_db = result["schemes"][name]["required_snr_db"]
        assert Theory(model, 8, known).outage(snr_db) == pytest.approx(1e-6, rel=0.2)


def test_faded_runs_once_weighted_are_ordinary_fading(rng):
    channel = Channel(rician_k=1)
    runs, weights = faded_runs(channel, rng, 12, 1e-6)
    covariance = (runs * runs[-1].conj()) @ weights
    assert covariance == pytest.approx(channel.autocorrelation(np.arange(12)[::-1]), abs=0.05)
    assert np.mean(np.abs(runs[-1]) ** 2 < 1e-3) > 0.2


def test_no_level_is_claimed_beyond_the_data():
    for relays, method in ((1, "pool"), (8, "pool"), (8, "count")):
        scenario = Scenario(relays, outage=1e-8, snr_db=(45, 60, 90))
        for scheme in compare(CLEAN, {}, scenario, frames=2000, method=method)["schemes"].values():
            assert scheme["outage"] == [None] * 3
            assert scheme["reason"] == "not enough data"


def test_the_wiener_filter_needs_what_its_correlation_says():
    channel = Channel()
    filtered = compare(channel, {"prs": wiener(channel, 3)}, Scenario(), frames=50_000)["schemes"][
        "prs"
    ]
    assert filtered["correlation"] == pytest.approx(0.97024, abs=1e-3)
    assert filtered["nmse_db"] == pytest.approx(10 * math.log10(1 - 0.97024**2), abs=0.1)
    assert filtered["required_snr_db"] == pytest.approx(14.86, abs=0.12)


@pytest.mark.parametrize(("links", "relays"), [(8, 8), (64, 8)])
def test_the_required_snr_from_arrays(rng, links, relays):
    channel = Channel()
    truth = channel.fading(rng, 400_000 // links, links)
    forecast = forecast_all(wiener(channel, 3), channel.estimate(rng, truth))
    assert pooled_snr_db(Scenario(relays), channel, forecast[64:-3], truth[67:]) == pytest.approx(
        14.86, abs=0.25
    )
    assert pooled_snr_db(Scenario(relays), channel, truth, 0 * truth) == math.inf


def test_direct_transmission_and_combining_follow_their_closed_forms():
    scenario = Scenario(1, direct="mrc", direct_db=-3, snr_db=(15,))
    schemes = compare(CLEAN, {}, scenario, frames=200_000)["schemes"]
    snr, direct = 10**1.5, 10**-0.3
    assert schemes["direct"]["outage"][0] == pytest.approx(-math.expm1(-1 / snr / direct), 0.04)
    nats = math.exp(1 / snr / direct) * special.exp1(1 / snr / direct)
    assert schemes["direct"]["capacity"][0] == pytest.approx(nats / math.log(2), 0.01)
    relayed, heard = math.exp(-6 / snr), math.exp(-6 / snr / direct)
    combined = 1 - (relayed - direct * heard) / (1 - direct)
    outage = relayed * combined + (1 - relayed) * (1 - heard)
    assert schemes["ors"]["outage"][0] == pytest.approx(outage, 0.04)


def test_unequal_links_follow_the_product_of_their_paths():
    first, second = (0, -6, 3), (-3, 2, 0)
    scenario = Scenario(3, first_hop_db=first, second_hop_db=second, snr_db=(12,))
    result = compare(CLEAN, {}, scenario, frames=100_000)
    inverse_means = 10 ** (-np.array(first) / 10) + 10 ** (-np.array(second) / 10)
    outage = np.prod(-np.expm1(-6 / 10**1.2 * inverse_means))
    assert result["schemes"]["perfect"]["outage"][0] == pytest.approx(outage, 0.03)


def test_the_seed_alone_decides_wherever_the_jobs_run():
    def run(seed=0, **where):
        return compare(
            CLEAN, {"prs": wiener(CLEAN, 3, 4)}, Scenario(), frames=3000, seed=seed, **where
        )

    assert run() == run(pool=Pool(2))
    assert run()["schemes"] != run(seed=1)["schemes"]


def test_an_interrupted_run_resumes(tmp_path, monkeypatch):
    whole = compare(CLEAN, {}, Scenario(), frames=3000, store=tmp_path)
    min(tmp_path.iterdir()).unlink()
    batches, generator = [], simulator.generator
    monkeypatch.setattr(simulator, "generator", lambda *x: batches.append(x) or generator(*x))
    assert compare(CLEAN, {}, Scenario(), frames=3000, store=tmp_path) == whole
    assert len(batches) == 1


def test_more_frames_take_no_more_memory(monkeypatch):
    monkeypatch.setattr(simulator, "_MOST_JOBS", 3)
    monkeypatch.setattr(simulator, "_BATCH_FRAMES", 256)
    peaks = []
    for frames in (98_304, 393_216):
        tracemalloc.start()
        compare(CLEAN, {}, Scenario(relaying="af"), frames=frames)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.05 * peaks[0]
