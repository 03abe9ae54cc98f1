"""What `online` gains. tools/online.py has the whole grid, and tests/c/test_online.py its bits."""

from dataclasses import replace

import numpy as np
import pytest

import prs_edge
from prs_edge.channel.fading import Channel, Reception
from prs_edge.errors import InputError
from prs_edge.runtime.accuracy import aligned, nmse_db
from prs_edge.runtime.forecaster import forecast_all
from tests.models import online_forecaster
from tools.online import RADIO, by_online, in_hindsight, needed_db

pytestmark = pytest.mark.needs("cc")
LATE = slice(2000, None)


def error_db(forecast, truth, start):
    return nmse_db(*aligned(forecast, truth, 3, start))


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"doppler_hz": 5, "pilot_snr_db": 20},
        {"propagation": "clusters:3", "pilot_snr_db": 40},
        {"rician_k": 4, "los_doppler_hz": 70},
    ],
)
def test_it_is_near_each_links_best_filter_at_any_offset_and_level(rng, fields):
    channel = replace(RADIO, **fields)
    run = channel.draw(rng, 4000, 16)
    best = needed_db(channel, in_hindsight(run), run.truth, LATE)
    assert needed_db(channel, by_online(run), run.truth, LATE) < best + 0.3


def test_lost_pilots_cost_little_even_in_fast_fading(rng):
    """Without the correction of the stand-in they cost 2.5 dB here."""
    run = Channel(140, pilot_snr_db=40).draw(rng, 4000, 24)
    lost = rng.random(run.truth.shape) < 0.05
    whole, coasting = (
        needed_db(RADIO, by_online(run, flags), run.truth, LATE) for flags in (None, lost)
    )
    assert whole < coasting < whole + 1


@pytest.mark.parametrize("features", ["complex", "magnitude"])
def test_it_does_without_the_phase(rng, features):
    run = Channel(50, phase_error_deg=180).draw(rng, 4000, 16)
    forecast = forecast_all(online_forecaster(features), run.estimates)
    assert needed_db(RADIO, forecast, run.truth, LATE) < 16.2


def test_it_falls_back_to_the_newest_estimate(rng):
    """Nothing forecasts a random walk better than its newest value does."""
    walk = np.abs(3 + np.cumsum(rng.normal(0, 0.02, (3000, 8)), axis=0))
    forecast = forecast_all(online_forecaster("magnitude"), walk)
    assert error_db(forecast, walk, 1000) < error_db(walk, walk, 1000) + 0.2


@pytest.mark.parametrize("upset", ["jump", "silence", "tone", "clipping", "bursts", "outage"])
def test_it_recovers_within_a_second(rng, upset):
    run, steps = Channel(frequency_offset_hz=300).draw(rng, 1200, 8), 3000
    slow = Channel(20, frequency_offset_hz=300).draw(rng, steps, 8).estimates
    before = {
        "silence": 0 * slow,
        "tone": np.exp(0.3j * np.arange(steps))[:, None] * np.geomspace(0.01, 30, 8),
        "clipping": 1000 * slow,
        "bursts": slow * np.where(np.arange(steps) % 200 > 190, 100, 1)[:, None],
    }.get(upset, slow)
    joined = Reception.exact(np.vstack([before, run.estimates]))
    lost = np.zeros(joined.truth.shape, bool)
    lost[1000:steps] = upset == "outage"
    after = error_db(by_online(joined, lost)[steps:], run.truth, 1000)
    assert after < error_db(by_online(run), run.truth, 1000) + 1 < -10


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"taps": 4}, "online's --taps"),
        ({"horizon": 65}, "online's --horizon"),
        ({"mode": "centralized"}, "one link at a time"),
        ({"layers": "online,lstm:4"}, "give it alone"),
    ],
)
def test_what_it_cannot_be(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        prs_edge.train(tmp_path, **{"layers": "online"} | options)
