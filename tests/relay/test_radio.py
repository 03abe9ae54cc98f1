"""The simulator, its Monte Carlo methods and the theory on channels that are not ideal."""

import math
from importlib.util import find_spec

import numpy as np
import pytest

import prs_edge
from prs_edge import Channel, InputError
from prs_edge.channel.words import in_words
from prs_edge.relay.monte_carlo.importance_sampling import faded_runs
from prs_edge.relay.monte_carlo.simulator import compare
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.theory.coverage import theory_of
from prs_edge.runtime.baselines import Filter

LINE = {"prs": Filter(np.array([-0.7, 1.5]), 2)}  # complex, so that the phase matters to it
SCENARIO = Scenario(4, horizon=2, snr_db=(9, 15))
OSCILLATORS = {"frequency_offset_hz": 60, "phase_noise_deg": 8, "level_range_db": 20}
MOVING = {"rician_k": 3, "los_doppler_hz": 120}
FAULTS = {"loss_threshold_db": 10, "interference": 0.1, "phase_jumps": 0.05}
needs_sionna = pytest.mark.skipif(not find_spec("sionna"), reason="needs sionna-no-rt")


def gap(scheme, point, outage, width=0.0):
    """How far `outage` lies from a scheme's, in widths of the two intervals together."""
    own = scheme["outage_high"][point] - scheme["outage_low"][point]
    return abs(scheme["outage"][point] - outage) / math.hypot(own, width)


@pytest.mark.parametrize(
    ("method", "fields"),
    [
        ("plant", OSCILLATORS | MOVING),
        ("plant", {"gain_jitter_db": 1, "rssi_step_db": 6}),
        ("pool", OSCILLATORS | MOVING | FAULTS | {"lost_pilots": 0.2, "loss_burst": 3}),
        ("pool", {"propagation": "clusters:2", "doppler_hz": (20, 120), "rician_k": (0, 6)}),
        pytest.param("pool", {"propagation": "cdl-d", "doppler_hz": 30}, marks=needs_sionna),
    ],
)
def test_variance_reduction_agrees_with_plain_counting(method, fields):
    counted, reduced = (
        compare(Channel(**fields), LINE, SCENARIO, frames=12_000, seed=seed, method=way)["schemes"]
        for seed, way in enumerate(["count", method])
    )
    gaps = [
        gap(reduced[name], i, outage, scheme["outage_high"][i] - scheme["outage_low"][i])
        for name, scheme in counted.items()
        for i, outage in enumerate(scheme["outage"])
        if outage is not None
    ]
    assert len(gaps) >= 4
    assert max(gaps) < 0.8


@pytest.mark.parametrize("field", FAULTS)
def test_importance_sampling_is_refused_where_rare_faults_cause_the_outage(field):
    with pytest.raises(InputError, match=f"does not hold with --{field[:4]}"):
        compare(Channel(**{field: FAULTS[field]}), LINE, SCENARIO, method="plant")


@pytest.mark.parametrize("field", ["loss_threshold_db", "interference"])
def test_a_fault_is_set_against_the_links_own_power(field):
    channel = Channel(pilot_snr_db=math.inf, **{field: FAULTS[field]})
    usual, weak = (
        prs_edge.simulate(channel=channel, second_hop_power=db, frames=1000)["schemes"]["ors"]
        for db in (0, -20)
    )
    assert weak["nmse_db"] == pytest.approx(usual["nmse_db"], abs=0.01)


def test_faded_runs_keep_a_moving_line_of_sight_and_the_oscillators(rng):
    channel = Channel(**MOVING, frequency_offset_hz=(10, 40), phase_noise_deg=8)
    runs, weights = faded_runs(channel, rng, 12, 1e-6)
    covariance = (runs[-1] * runs.conj()) @ weights
    assert covariance == pytest.approx(channel.autocorrelation(np.arange(12)[::-1]), abs=0.05)


@pytest.mark.parametrize(
    "fields", [{"lost_pilots": 0.01}, {"propagation": "clusters:3"}, {"doppler_hz": (9, 99)}]
)
def test_importance_sampling_is_not_chosen_where_it_does_not_hold(fields):
    channel, rare = Channel(**fields), Scenario(outage=1e-6)
    assert compare(channel, {}, rare, frames=1000)["method"] == "pool"
    with pytest.raises(InputError, match="does not hold with"):
        compare(channel, {}, rare, frames=1000, method="plant")


@pytest.mark.parametrize(
    ("fields", "covered"),
    [
        ({}, {"perfect", "ors", "ostc", "prs"}),
        (OSCILLATORS, {"perfect", "ors", "ostc"}),
        ({"lost_pilots": 0.3}, {"perfect"}),
        ({"propagation": "clusters:1"}, {"perfect"}),
        ({"doppler_hz": (10, 120)}, {"perfect"}),
        (MOVING, set()),
    ],
)
def test_theory_is_offered_only_where_it_holds(fields, covered):
    result = compare(Channel(**fields), LINE, SCENARIO, frames=30_000)
    theories = {name: theory_of(result, name) for name in result["schemes"]}
    assert {name for name, theory in theories.items() if theory} == covered
    for name in covered:
        assert gap(result["schemes"][name], 1, theories[name].outage(15)) < 0.8


def test_a_forecast_that_is_not_gaussian_has_no_theory():
    class Erratic(Listener):
        def step(self, state, csi):
            return np.where(abs(csi) < 0.15, 2 * csi / abs(csi), csi), state

    result = compare(Channel(10), {"prs": Erratic()}, SCENARIO, frames=10_000)
    assert theory_of(result, "ors")
    assert theory_of(result, "prs") is None


class Listener:
    """Repeats the newest estimate, and keeps what it is given."""

    def __init__(self):
        self.estimates = []

    def reset(self, links):
        return None

    def step(self, state, csi):
        self.estimates.append(csi)
        return csi, state


def test_a_predictor_sees_the_level_and_selection_undoes_it():
    listener, common = Listener(), {"frames": 1000, "change": ["20:6"], "change_snr": 8}
    plain = prs_edge.simulate(Listener(), **common)
    louder = prs_edge.simulate(listener, level_range=(20, 20), **common)
    assert np.mean(np.abs(np.concatenate(listener.estimates)) ** 2) == pytest.approx(100, rel=0.1)
    spread = prs_edge.simulate(Listener(), level_range=20, frames=20_000)["schemes"]["prs"]
    assert spread["correlation"] == pytest.approx(0.29, abs=0.03)
    for name in ("ors", "prs"):
        ours, theirs = (result["schemes"][name] for result in (louder, plain))
        assert ours["nmse_db"] == pytest.approx(theirs["nmse_db"], abs=1e-3)
        ours, theirs = (result["changes"]["phases"][name] for result in (louder, plain))
        assert ours["outage"] == pytest.approx(theirs["outage"], rel=0.01)


def test_the_timeline_meets_the_radio_too():
    def outage(**radio):
        result = prs_edge.simulate(LINE["prs"], doppler=20, frames=40_000, change=["50:8"], **radio)
        return np.mean(result["changes"]["phases"]["prs"]["outage"])

    ideal = outage()
    assert outage(level_range=20) == pytest.approx(ideal, rel=0.2)
    assert outage(lost_pilots=0.8) > 1.5 * ideal
    assert outage(phase_noise=90) > 1.5 * ideal


def test_speed_and_carrier_give_the_doppler(cli):
    result = cli("simulate", "--speed", 108, "--carrier", 1, "--frames", 1000, "--json").json
    assert result["source"]["doppler_hz"] == pytest.approx(100.069, abs=1e-3)


def test_a_report_names_every_impairment():
    assert in_words(Channel()) == "Rayleigh fading at 100 Hz with pilots at 30 dB"
    radio = Channel((10, 120), propagation="uma", lost_pilots=0.01, level_range_db=20)
    assert in_words(radio) == (
        "3GPP UMa fading at 10 to 120 Hz with pilots at 30 dB, 1 % of pilots lost and levels "
        "within ±20 dB"
    )
