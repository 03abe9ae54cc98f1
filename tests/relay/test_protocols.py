import numpy as np
import pytest

from prs_edge.channel.fading import Channel
from prs_edge.channel.radio import Reception
from prs_edge.relay import grid
from prs_edge.relay.monte_carlo.simulator import compare
from prs_edge.relay.network.networks import Networks, belief
from prs_edge.relay.network.protocol import Protocol
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.schemes import Scheme, served
from prs_edge.relay.network.selection import select
from prs_edge.runtime.baselines import wiener
from tests.relay import algorithms

SNR_DB = (3.0, 9.5, 17.0)
FORECASTER = wiener(Channel(), 3, length=8)
TIMERS = Protocol(window_us=4, timer_us=150, timer_cap_us=200)
SCENARIOS = {
    "algorithm 1": {"protocol": TIMERS},
    "algorithm 1, timers that outlast the frame": {"protocol": Protocol(timer_us=480)},
    "algorithm 2": {"relaying": "af", "protocol": TIMERS},
    "algorithm 2, min bound": {"relaying": "af", "af_snr": "min", "protocol": TIMERS},
    "algorithm 3": {"protocol": Protocol("centralized", nack_us=150)},
    "algorithm 3, one more try": {"protocol": Protocol("centralized", reselections=1, nack_us=9)},
    "algorithm 3, termination": {"protocol": Protocol("centralized", reselections=0)},
    "centralized AF": {"relaying": "af", "protocol": Protocol("centralized")},
    "DF with a direct link": {"direct": "mrc", "direct_db": -6, "protocol": TIMERS},
    "AF with a direct link": {"relaying": "af", "direct": "mrc", "protocol": TIMERS},
    "unequal links": {"first_hop_db": (0, -3, 5, -9), "second_hop_db": (-4,), "rate": 0.7},
    "one DF relay": {"relays": 1, "protocol": TIMERS},
    "one AF relay": {"relays": 1, "relaying": "af", "protocol": TIMERS},
}


def draw(frames=400, **fields):
    scenario = Scenario(**{"relays": 4} | fields)
    return scenario, Networks.draw(Channel(), scenario, np.random.default_rng(3), frames + 3, 2)


def play(scenario, links, pair=False):
    frames, relays = len(links.received.truth) - 3, scenario.relays
    believed = belief(
        np.abs(links.buffered(Scheme(FORECASTER), 3, frames).forecast[:, :, :1]), relays
    )
    return select(scenario, links.gains(slice(3, None), slice(1), relays), believed, pair)


@pytest.mark.parametrize(
    ("name", "pair"), [*((name, False) for name in SCENARIOS), ("unequal links", True)]
)
def test_one_pass_equals_the_algorithm_run_frame_by_frame_at_each_snr(name, pair):
    scenario, links = draw(**SCENARIOS[name])
    played = play(scenario, links, pair)
    for column, snr_db in enumerate(SNR_DB):
        expected = algorithms.run(scenario, FORECASTER, links, snr_db, pair)
        assert played.at(SNR_DB)["capacity"][:, column] == pytest.approx(expected, abs=1e-5)
        assert played.outage()[grid.nearest(snr_db)] == np.mean(expected < scenario.rate)


@pytest.mark.parametrize("relaying", ["df", "af"])
@pytest.mark.parametrize("protocol", [Protocol(), Protocol(timer_us=90), Protocol("centralized")])
def test_with_no_window_a_protocol_picks_what_ideal_selection_picks(relaying, protocol):
    scenario, links = draw(relaying=relaying, protocol=protocol)
    first, second = links.powers.first[3:, 0], links.powers.second[3:, 0]
    believed = np.abs(links.buffered(Scheme(FORECASTER), 3, 400).forecast).min(axis=1)[:, 0]
    best = second[np.arange(400), believed.argmax(axis=1)]
    assert first.min() > 0  # so that all decode in the last case
    assert np.array_equal(play(scenario, links).second[:, -1], best)


def test_collisions_follow_the_gap_between_two_timers():
    protocol = Protocol(window_us=5, timer_us=50, timer_cap_us=100)
    result = compare(Channel(), {}, Scenario(2, protocol=protocol, snr_db=(80,)), frames=100_000)
    timers = np.minimum(50 / np.random.default_rng(0).rayleigh(0.5**0.5, (2, 400_000)), 100)
    perfect = result["schemes"]["perfect"]
    collisions = np.mean(abs(timers[0] - timers[1]) < 5)
    assert perfect["collisions"][0] == pytest.approx(collisions, rel=0.06)
    assert perfect["outage"][0] == pytest.approx(collisions, rel=0.03)
    assert perfect["time_lost"][0] == pytest.approx((timers.min(axis=0).mean() + 5) / 1000, 0.02)
    assert perfect["reason"] == "not reached by 100 dB"


@pytest.mark.parametrize(
    ("latency", "horizon", "taken", "in_time"),
    [
        (0.4, 1, [0, 1, 2, 3, 4, 5], [1] * 6),
        (1.5, 2, [0, 1, 3, 4], [1, 1, 1, 1]),
        (1.75, 2, [0, 1, 3, 5], [1, 0, 0, 1]),
        (1.5, 1, [0, 1, 3, 4], [0, 0, 0, 0]),
    ],
)
def test_a_slow_device_skips_samples_and_misses_frames(latency, horizon, taken, in_time):
    assert [x.tolist() for x in served(6, latency, horizon)] == [taken, in_time]


def test_a_late_forecast_gives_way_to_the_newest_estimate():
    class Negated:
        def reset(self, links):
            return None

        def step(self, state, csi):
            return -csi, None

    estimates = np.arange(1, 9)[:, None] + 0j
    held = Scheme(Negated(), latency_frames=1.75).buffered(Reception.exact(estimates), 2).forecast
    assert held[:, 0].tolist() == [-1, 2, 3, 4, 5, -6]
