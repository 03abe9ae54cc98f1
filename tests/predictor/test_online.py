"""What `online` and `robust` gain. tools/online.py has the full runs, and tests/c/ their bits."""

from dataclasses import replace

import numpy as np
import pytest

import prs_edge
from prs_edge.channel.fading import Channel, Reception, complex_normal
from prs_edge.errors import InputError
from prs_edge.models.store import load_predictor
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.accuracy import aligned, nmse_db
from prs_edge.runtime.forecaster import forecast_all
from tests.models import ROOT, SHIPPED, compiled, online_forecaster
from tools.online import (
    RADIO,
    behind_newest_db,
    by_first_online_db,
    by_online,
    in_hindsight,
    needed_db,
    on_radio,
    outputs,
)
from tools.radios import RADIOS, TRACES

pytestmark = pytest.mark.needs("cc")
LATE = slice(2000, None)
both = pytest.mark.parametrize("name", ["online", "robust"])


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


@pytest.mark.parametrize("radio", RADIOS)
def test_both_hold_on_faulty_radios_and_their_bounds_are_honest(rng, radio):
    """A run this short is good to about 0.3 dB near 15 dB, and to 1 dB over 20."""
    draw, *most_db, alike = RADIOS[radio]
    run = draw(rng, 3500, 24)
    for name, target_db, least in zip(("online", "robust"), most_db, (0.3, 1), strict=True):
        needed, below = on_radio(run, name, alike, 1500)
        assert needed < (
            target_db + (target_db > 20) if target_db else by_first_online_db(run, 1500)
        )
        assert least < below < 4


@both
@pytest.mark.parametrize("trace", TRACES)
def test_neither_is_worse_than_the_newest_reading(rng, trace, name):
    assert behind_newest_db(TRACES[trace](rng, (3000, 4)), name) < 0.3


@both
def test_neither_overshoots_a_step_or_follows_a_bad_sample(rng, name):
    steps = np.repeat([1, 1.26, 1.58], [1500, 2, 200])[:, None] + 0j
    assert np.abs(outputs(Reception.exact(steps), name)["forecast"]).max() < 2
    truth = Channel(30).fading(rng, 3000, 4)
    spoilt = truth + 0.01 * complex_normal(rng, truth.shape)
    spoilt[1500::400] = 3
    forecast = outputs(Reception.exact(spoilt), name)["forecast"]
    assert error_db(forecast, truth, 1000) < error_db(truth, truth, 1000) - 12


@both
def test_the_shared_forecasts_come_out_right(name):
    if not (cases := ROOT.parent / "shared" / "cases").exists():
        pytest.skip("../shared/cases is absent")
    steps, spoilt, stairs = (
        np.load(cases / f"online_{case}.npy").reshape(-1, 1)
        for case in ("two_steps", "one_bad_sample", "stairs")
    )
    by_steps, by_spoilt = (outputs(Reception.exact(x), name)["forecast"] for x in (steps, spoilt))
    assert np.abs(by_steps).max() < 2
    assert np.abs(by_spoilt).max() < 4
    assert error_db(by_spoilt, spoilt, 0) < error_db(spoilt, spoilt, 0) - 12
    assert behind_newest_db(stairs, name) < 0.3


def test_the_status_says_what_it_has_found(rng):
    model, run = online_forecaster(), Channel().draw(rng, 1500, 2)
    csi = run.estimates * [0.2, 3]
    csi[1400] = [2, 40]
    found, _ = model.run_outputs(model.reset(2), csi)
    settled, clipping, holding = found["flags"].reshape(-1, 2, 3).transpose(2, 0, 1)
    errors = np.abs(np.abs(found["forecast"][1000:1390]) - np.abs(csi[1003:1393]))
    assert found["level"][1390] == pytest.approx([0.2, 3], rel=0.15)
    assert found["error"][1390] == pytest.approx(errors.mean(axis=0), rel=0.2)
    assert not settled[:499].any()
    assert settled[500:].all()
    assert holding[1400].all()
    assert holding.mean() < 0.005
    assert (np.argwhere(clipping) == [(row, 1) for row in range(1400, 1464)]).all()


def test_the_network_loses_its_say_where_it_does_harm(rng):
    """With its output turned round, its corrections are as wrong as they can be."""
    shipped = load_predictor(SHIPPED / "robust")
    turned = {name: -x if name.startswith("output") else x for name, x in shipped.weights.items()}
    run = Channel(phase_error_deg=180).draw(rng, 1500, 8)
    harmed = forecast_all(compiled(quantize(replace(shipped, weights=turned))), run.estimates)
    alone, helped = (outputs(run, name)["forecast"] for name in ("online", "robust"))
    sizes = (np.abs(x) for x in (helped, alone, harmed))
    helped_db, alone_db, harmed_db = (error_db(x, np.abs(run.truth), 500) for x in sizes)
    assert helped_db + 1 < alone_db > harmed_db - 0.3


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
    after = error_db(outputs(joined._replace(lost=lost))["forecast"][steps:], run.truth, 1000)
    assert after < error_db(outputs(run)["forecast"], run.truth, 1000) + 1 < -10


def test_a_tail_that_runs_away_without_an_alarm_is_cleared(rng):
    """Its coefficients are pushed off little by little, so that no sample is a surprise."""
    model, run = online_forecaster(), Channel().draw(rng, 5000, 16)
    _, state = model.run(model.reset(16), run.estimates[:2000])
    tail = slice(-2 * (48 + 15), -2 * 15)  # 48 pairs, before 15 words of promises
    push = rng.integers(-1000, 1000, (16, 2 * 48), dtype="i2")
    for block in np.split(run.estimates[2000:4000], 80):
        state.memory.view("i2")[:, tail] += push
        _, state = model.run(state, block)
    assert error_db(model.run(state, run.estimates[4000:])[0], run.truth[4000:], 500) < -8


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"taps": 4}, "online's --taps"),
        ({"horizon": 65}, "online's --horizon"),
        ({"mode": "centralized"}, "one link at a time"),
        ({"layers": "lstm:4,online"}, "online comes first"),
        ({"layers": "online,ar"}, "only recurrent layers may follow"),
    ],
)
def test_what_it_cannot_be(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        prs_edge.train(tmp_path, **{"layers": "online"} | options)
