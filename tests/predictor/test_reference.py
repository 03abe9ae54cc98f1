import pytest

from prs_edge import Channel
from prs_edge.relay.theory.coverage import outdated_rho
from prs_edge.relay.theory.formulas import Theory
from prs_edge.runtime import baselines
from prs_edge.runtime.accuracy import aligned, correlation
from prs_edge.runtime.forecaster import forecast_all

# Computed apart from this package: Doppler in Hz, horizon and pilot SNR in dB, then the correlation
# with the truth of the outdated estimate and of a 64-tap Wiener filter, and the SNR in dB that
# each needs for DF outage 1e-3 with 8 relays.
REFERENCE = [
    (25, 1, 20, 0.98891, 0.99734, 13.90, 13.52),
    (25, 3, 20, 0.94056, 0.99401, 16.72, 13.67),
    (25, 3, 30, 0.94478, 0.99889, 16.43, 13.45),
    (25, 3, 40, 0.94520, 0.99980, 16.40, 13.42),
    (25, 4, 30, 0.90326, 0.99822, 19.58, 13.48),
    (50, 3, 20, 0.78604, 0.98040, 28.05, 14.32),
    (50, 3, 30, 0.78957, 0.99535, 27.87, 13.61),
    (50, 3, 40, 0.78992, 0.99898, 27.85, 13.45),
    (100, 3, 20, 0.28912, 0.91415, 37.11, 18.70),
    (100, 3, 30, 0.29042, 0.97024, 37.10, 14.86),
    (100, 3, 40, 0.29055, 0.99065, 37.10, 13.82),
    (150, 2, 30, 0.29042, 0.96870, 37.10, 14.95),
    (150, 3, 20, 0.19518, 0.79106, 37.49, 27.79),
    (150, 3, 30, 0.19605, 0.90027, 37.48, 19.83),
    (150, 3, 40, 0.19614, 0.95753, 37.48, 15.61),
]


@pytest.mark.parametrize("row", REFERENCE)
def test_baselines_reach_the_reference_figures(row, rng):
    doppler_hz, horizon, pilot_snr_db, outdated, filtered, *needed_db = row
    channel = Channel(doppler_hz, pilot_snr_db=pilot_snr_db)
    truth, estimates, *_ = channel.draw(rng, 2000, 100)
    forecast = forecast_all(baselines.wiener(channel, horizon), estimates)
    found = correlation(*aligned(forecast, truth, horizon, 64))
    assert 1 - found**2 == pytest.approx(1 - filtered**2, rel=0.05)
    rho = outdated_rho(channel, horizon)
    assert abs(rho) == pytest.approx(outdated, abs=1e-5)
    needs_db = [Theory("df", 8, x).required_snr_db(1e-3) for x in (rho, filtered)]
    assert needs_db == pytest.approx(needed_db, abs=0.011)
