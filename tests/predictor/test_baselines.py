import csv

import numpy as np
import pytest

from prs_edge import Channel, InputError
from prs_edge.channel.radio import Reception
from prs_edge.evaluation.baselines import linear_filter
from prs_edge.families.spec import Spec
from prs_edge.relay.network.schemes import Scheme
from prs_edge.runtime import baselines
from prs_edge.runtime.accuracy import aligned, correlation, nmse_db
from prs_edge.runtime.forecaster import forecast_all, stream
from prs_edge.sources.recorded import Recorded

RAMP = np.arange(1.0, 7.0)[:, None]


def test_simple_baselines_on_a_ramp():
    def forecast(forecaster):
        return forecast_all(forecaster, RAMP)[:, 0].tolist()

    assert forecast(baselines.outdated(2)) == [1, 2, 3, 4, 5, 6]
    assert forecast(baselines.Constant(np.array([9.0]), 2)) == [9] * 6
    assert forecast(baselines.Filter(np.full(2, 0.5), 2)) == [0.5, 1.5, 2.5, 3.5, 4.5, 5.5]
    assert Scheme(None).buffered(Reception(RAMP, 0 * RAMP, None, 1), 2).forecast[:, 0].tolist() == [
        3,
        4,
        5,
        6,
    ]


def test_wiener_filters_reach_the_reference_correlations(shared, rng):
    with (shared / "reference" / "prediction.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["horizon"] == "3"]
    assert len(rows) == 12
    for row in rows:
        channel = Channel(float(row["doppler_hz"]), pilot_snr_db=float(row["pilot_snr_db"]))
        truth = channel.fading(rng, 2000, 100)
        forecast = forecast_all(baselines.wiener(channel, 3), channel.estimate(rng, truth))
        error = 1 - correlation(*aligned(forecast, truth, 3, 64)) ** 2
        assert error == pytest.approx(1 - float(row["rho_wiener_64"]) ** 2, rel=0.05)


def test_a_fitted_filter_learns_a_frequency_offset(rng):
    channel = Channel(50)
    truth = channel.fading(rng, 6000, 8) * np.exp(2j * np.pi * 0.13 * np.arange(6000))[:, None]
    seen = channel.estimate(rng, truth)
    fitted = linear_filter(Recorded(seen[:5000], "offset"), Spec()).forecaster
    assert correlation(*aligned(forecast_all(fitted, seen[3000:]), truth[3000:], 3, 64)) > 0.994


def test_steps_and_uneven_blocks_equal_the_whole(rng):
    wiener, csi = baselines.wiener(Channel(), 3), Channel().fading(rng, 100, 3)
    first, state = wiener.step(wiener.reset(3), csi[0])
    middle, state = wiener.run(state, csi[1:38])
    last, _ = wiener.run(state, csi[38:])
    assert np.vstack([first, middle, last]) == pytest.approx(forecast_all(wiener, csi), abs=1e-5)


def test_accuracy_by_hand():
    truth = np.array([[1.0], [3.0]])
    assert nmse_db(truth + np.sqrt(0.05), truth) == pytest.approx(-20)
    assert correlation(np.full((2, 1), 2.0), truth) == 0  # uncentred, it would be 0.89


def test_a_users_step_that_forgets_the_state_is_named():
    class Forgetful:
        def step(self, state, csi):
            return csi

    with pytest.raises(InputError, match=r"Forgetful.step must return \(forecast, state\)"):
        stream(Forgetful(), None, np.ones((4, 2)))
