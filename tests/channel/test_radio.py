"""Each impairment and each kind of propagation against its definition."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from prs_edge import Channel, InputError
from prs_edge.options.channel import ChannelOptions, channel_fields
from prs_edge.options.declare import checked

CLEAN = {"pilot_snr_db": math.inf}
EVERYTHING = {
    "doppler_hz": (10, 120),
    "pilot_snr_db": (20, 40),
    "rician_k": (0, 2),
    "phase_error_deg": 5,
    "frequency_offset_hz": 50,
    "phase_noise_deg": (1, 2),
    "lost_pilots": 0.05,
    "level_range_db": (-10, -10),
    "propagation": "clusters:3",
    "los_doppler_hz": (-30, 70),
    "loss_burst": (1, 8),
    "loss_threshold_db": 15,
    "interference": (0, 0.02),
    "interference_level_db": -3,
    "phase_jumps": 0.01,
    "gain_jitter_db": 0.5,
    "rssi_step_db": (0, 2),
}


def is_even(values, low, high):
    return stats.kstest(values, stats.uniform(low, high - low).cdf).pvalue > 0.001


def turn_of(samples, links, **impairment):
    """What an impairment multiplies the fading of the same seed by."""
    impaired, plain = (
        channel.fading(np.random.default_rng(1), samples, links)
        for channel in (Channel(**impairment), Channel())
    )
    return impaired / plain


def spectrum(h):
    """Frequencies in Hz at 1 kHz, and each link's share of power at each."""
    power = np.abs(np.fft.fft(h * np.hanning(len(h))[:, None], axis=0)) ** 2
    return np.fft.fftfreq(len(h), 1e-3), power / power.sum(axis=0)


@pytest.mark.parametrize(("given", "ends"), [(50, (-50, 50)), ((100, 300), (100, 300))])
def test_each_link_turns_at_its_own_steady_rate(given, ends):
    turn = turn_of(40, 500, frequency_offset_hz=given)
    hz = np.angle(turn[1:] / turn[:-1]) / (2 * np.pi) * 1000
    assert np.abs(turn) == pytest.approx(1, abs=1e-5)
    assert np.ptp(hz, axis=0).max() < 1e-3
    assert is_even(hz[0], *ends)


def test_phase_noise_is_a_random_walk_with_steps_of_the_given_rms():
    turn = turn_of(200, 200, phase_noise_deg=10)
    steps = np.angle(turn[1:] / turn[:-1], deg=True)
    assert stats.kstest(steps.ravel(), stats.norm(0, 10).cdf).pvalue > 0.001
    assert abs(np.mean(steps[1:] * steps[:-1])) < 2
    assert abs(np.mean(steps[:, 1:] * steps[:, :-1])) < 2


def test_lost_pilots_are_independent_and_tell_nothing_of_the_truth(rng):
    truth, estimates, lost, _ = Channel(lost_pilots=0.2, **CLEAN).draw(rng, 1000, 100)
    assert lost.mean() == pytest.approx(0.2, abs=0.005)
    assert (lost[1:] & lost[:-1]).mean() == pytest.approx(0.04, abs=0.003)
    assert (lost[:, 1:] & lost[:, :-1]).mean() == pytest.approx(0.04, abs=0.003)
    assert (estimates[~lost] == truth[~lost]).all()
    assert (estimates[lost] == np.vstack([np.zeros(100), estimates[:-1]])[lost]).all()
    assert Channel().draw(rng, 5, 2).lost is None


@pytest.mark.parametrize(("share", "burst"), [(0.05, 5), (0.5, 20)])
def test_bursts_keep_the_share_of_lost_pilots_and_have_their_length(rng, share, burst):
    lost = Channel(lost_pilots=share, loss_burst=burst).draw(rng, 4000, 50).lost
    edges = np.diff(lost.T.astype(int), prepend=0, append=0)
    (_, starts), (_, stops) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    runs = (stops - starts)[stops < len(lost)].tolist()
    assert lost.mean() == pytest.approx(share, rel=0.05)
    assert {length % burst for length in runs} == {0}
    assert runs.count(burst) > 0.93 * len(runs)  # the others are bursts that met
    assert (lost[:, 1:] & lost[:, :-1]).mean() == pytest.approx(share**2, rel=0.25)


def test_a_pilot_is_lost_where_its_own_link_is_in_a_fade(rng):
    channel, rms = Channel(loss_threshold_db=10, level_range_db=20), np.geomspace(1, 100, 50)
    fading = channel.fading(rng, 2000, 50)
    _, estimates, lost, _ = channel.receive(rng, fading * rms, rms)
    assert (lost == (np.abs(fading) ** 2 < 0.1)).mean() > 0.9999
    assert lost.mean() == pytest.approx(1 - math.exp(-0.1), abs=0.005)
    assert (estimates[1:] == estimates[:-1])[lost[1:]].all()


def test_interference_is_unmarked_gaussian_noise_at_its_level_against_each_link(rng):
    channel = Channel(interference=0.1, interference_level_db=-6, **CLEAN)
    rms = np.geomspace(1, 100, 50)
    truth, estimates, lost, _ = channel.receive(rng, channel.fading(rng, 1000, 50) * rms, rms)
    power = np.abs((estimates - truth) / rms) ** 2
    assert lost is None
    assert (power > 0).mean() == pytest.approx(0.1, abs=0.005)
    assert (power[1:] * power[:-1] > 0).mean() == pytest.approx(0.01, abs=0.002)
    assert stats.kstest(power[power > 0], stats.expon(0, 10**-0.6).cdf).pvalue > 0.001


def test_the_phase_jumps_by_an_even_angle_and_stays():
    turn = turn_of(400, 100, phase_jumps=0.05)
    steps = np.angle(turn[1:] / turn[:-1])
    jumps = steps[np.abs(steps) > 1e-4]
    assert np.abs(turn) == pytest.approx(1, abs=1e-5)
    assert jumps.size / steps.size == pytest.approx(0.05, abs=0.004)
    assert is_even(jumps, -np.pi, np.pi)


def test_gain_jitter_is_gaussian_in_db_and_new_for_each_estimate(rng):
    truth, estimates, *_ = Channel(gain_jitter_db=2, **CLEAN).draw(rng, 200, 100)
    db = 20 * np.log10(np.abs(estimates / truth))
    assert np.abs(np.angle(estimates / truth)).max() < 1e-5
    assert stats.kstest(db.ravel(), stats.norm(0, 2).cdf).pvalue > 0.001
    assert abs(np.mean(db[1:] * db[:-1])) < 0.1


def test_levels_are_rounded_to_the_nearest_step_after_the_receivers_gain(rng):
    channel = Channel(rssi_step_db=3, level_range_db=10, lost_pilots=0.3, **CLEAN)
    truth, estimates, lost, level = channel.draw(rng, 200, 50)
    steps, turn = 20 * np.log10(np.abs(estimates[~lost])) / 3, (estimates / truth / level)[~lost]
    assert steps == pytest.approx(steps.round(), abs=1e-4)
    assert is_even(20 * np.log10(np.abs(turn)), -1.5, 1.5)
    assert np.abs(np.angle(turn)).max() < 1e-5


@pytest.mark.parametrize(
    "fields",
    [
        {"interference": 0.1, "interference_level_db": -3},
        {"gain_jitter_db": 3},
        {"rssi_step_db": 4},
    ],
)
def test_the_noise_power_is_what_no_gain_on_the_truth_explains(rng, fields):
    channel = Channel(pilot_snr_db=20, **fields)
    truth, estimates, *_ = channel.draw(rng, 2000, 100)
    signal = truth * np.vdot(truth, estimates) / np.vdot(truth, truth)
    ratio = np.var(estimates - signal) / np.var(signal)
    assert channel.noise_power == pytest.approx(ratio, rel=0.05)


def test_a_radio_replaces_the_impairments_and_other_options_change_its_fields():
    def fields(**given):
        return Channel(**channel_fields(checked(ChannelOptions, given)))

    real = Channel(frequency_offset_hz=100, phase_noise_deg=1, lost_pilots=0.01, level_range_db=10)
    crowded = replace(real, lost_pilots=0.05, loss_burst=5, interference=0.01, phase_jumps=0.002)
    assert fields(radio="real", channel=Channel(gain_jitter_db=1)) == real
    assert fields(radio="crowded") == crowded
    assert fields(radio="crowded", lost_pilots=0) == replace(crowded, lost_pilots=0, loss_burst=1)
    assert fields(radio="real", sample_rate=250).frequency_offset_hz == 25
    assert fields(radio="rssi", rssi_step=2) == Channel(
        phase_error_deg=180, rssi_step_db=2, lost_pilots=0.01, level_range_db=10
    )


def test_the_level_scales_signal_and_noise_alike_and_leaves_the_truth():
    plain, scaled = (
        Channel(level_range_db=db).draw(np.random.default_rng(1), 20, 500) for db in (0, 20)
    )
    assert (scaled.truth == plain.truth).all()
    assert scaled.estimates == pytest.approx(plain.estimates * scaled.level)
    assert scaled.at_nominal_level(scaled.estimates) == pytest.approx(plain.estimates, rel=1e-5)
    assert is_even(20 * np.log10(scaled.level), -20, 20)


def test_a_range_with_equal_ends_is_that_exact_offset_or_level(rng):
    assert Channel(level_range_db=(-20, -20)).draw(rng, 2, 3).level == pytest.approx(0.1)
    turn = turn_of(3, 4, frequency_offset_hz=(-250, -250))
    assert turn[1] == pytest.approx(-1j, abs=1e-5)


def test_a_moving_line_of_sight_is_one_spectral_line_with_its_share_of_power(rng):
    h = Channel(rician_k=4, los_doppler_hz=70).fading(rng, 4000, 50)
    line = np.mean(h * np.exp(-2j * np.pi * 0.07 * np.arange(4000))[:, None], axis=0)
    assert np.mean(np.abs(line) ** 2) == pytest.approx(0.8, abs=0.01)
    assert np.abs(h.mean(axis=0)).max() < 0.06


def test_one_cluster_has_five_degrees_of_spread_around_an_even_direction(rng):
    hz, power = spectrum(Channel(propagation="clusters:1").fading(rng, 4000, 300))
    assert power[np.abs(hz) > 101].sum(axis=0).max() < 1e-4
    angles = np.degrees(np.arccos(np.clip(hz / 100, -1, 1)))
    centre = angles @ power
    spread = np.sqrt(angles**2 @ power - centre**2)
    assert is_even(centre, 0, 180)
    assert spread[np.abs(centre - 90) < 70].mean() == pytest.approx(5, abs=0.2)


def test_three_clusters_make_up_to_three_peaks_and_a_rayleigh_envelope(rng):
    h = Channel(propagation="clusters:3").fading(rng, 2000, 1000)
    assert stats.kstest(np.abs(h[-1]) ** 2, "expon").pvalue > 0.001
    # For shares drawn evenly from the simplex, the sum of their squares has the mean 2 / (N + 1).
    hz, power = spectrum(h)
    assert np.mean((hz / 100 @ power) ** 2) == pytest.approx(0.5 * 2 / (3 + 1), abs=0.025)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"propagation": "clusters:4"}, lambda lag, j0: j0),
        ({"frequency_offset_hz": 30}, lambda lag, j0: j0 * np.sinc(0.06 * lag)),
        ({"phase_noise_deg": 20}, lambda lag, j0: j0 * np.exp(-0.0609 * lag)),
        ({"phase_jumps": 0.1}, lambda lag, j0: j0 * 0.9**lag),
        (
            {"rician_k": 1, "los_doppler_hz": -70},
            lambda lag, j0: (j0 + np.exp(-0.14j * np.pi * lag)) / 2,
        ),
        (
            {"doppler_hz": (1e-9, 100)},
            lambda lag, _: special.itj0y0(0.2 * np.pi * lag)[0] / (0.2 * np.pi * lag),
        ),
    ],
)
def test_the_autocorrelation_is_the_formula_and_the_fading_has_it(rng, fields, expected):
    channel, lags = Channel(**fields), np.arange(1, 12)
    formula = expected(lags, special.j0(0.2 * np.pi * lags))
    h = channel.fading(rng, 400, 1000)
    assert channel.autocorrelation(lags) == pytest.approx(formula, abs=1e-3)
    assert [np.mean(h[lag:] * h[:-lag].conj()) for lag in lags] == pytest.approx(formula, abs=0.05)


def test_each_link_draws_its_own_value_from_a_range(rng):
    truth, estimates, *_ = Channel(pilot_snr_db=(10, 40)).draw(rng, 2000, 200)
    assert is_even(-10 * np.log10(np.mean(np.abs(estimates - truth) ** 2, axis=0)), 10, 40)
    hz, power = spectrum(Channel(doppler_hz=(50, 200)).fading(rng, 2000, 200))
    assert is_even(np.sqrt(2 * hz**2 @ power), 50, 200)


def test_the_nominal_channel_keeps_the_spread_of_its_links():
    channel = Channel(doppler_hz=[10, 120], frequency_offset_hz=(0, 50), level_range_db=20)
    assert channel.is_range
    assert channel.nominal == Channel(65, frequency_offset_hz=(0, 50), level_range_db=20)
    assert not channel.nominal.is_range


@pytest.mark.parametrize("fields", [{}, CLEAN, EVERYTHING])
def test_both_records_of_a_channel_read_back(fields):
    channel = Channel(sample_rate_hz=2000, **fields)
    result, stored = json.loads(json.dumps([channel.to_json(), channel.describe()]))
    assert Channel.from_json(result) == channel
    assert Channel.from_json(stored, sample_rate_hz=2000) == channel


def test_a_source_of_format_1_is_read_and_written_as_it_was():
    record = {"kind": "simulated", "doppler_hz": [9.0, 9.0], "pilot_snr_db": None, "rician_k": 0.0}
    assert Channel.from_json(record) == Channel(9.0, **CLEAN)
    assert json.dumps(Channel(9.0, **CLEAN).describe()) == json.dumps(record)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"frequency_offset_hz": 501}, "half the sample rate"),
        ({"frequency_offset_hz": -5}, "-5:-5"),
        ({"lost_pilots": 1}, "--lost-pilots"),
        ({"phase_noise_deg": -1}, "--phase-noise"),
        ({"doppler_hz": (120, 10)}, "range"),
        ({"doppler_hz": "fast"}, "--doppler"),
        ({"los_doppler_hz": 10}, "--rician-k"),
        ({"loss_burst": 5, "loss_threshold_db": 10}, "--loss-burst .* give --lost-pilots"),
        ({"interference_level_db": -10}, "--interference-level .* give --interference"),
        ({"loss_threshold_db": (10, math.inf)}, "--loss-threshold needs two finite ends"),
        ({"propagation": "clusters:0"}, "clusters:N"),
        ({"propagation": "cdl-a", "rician_k": 1}, "its own line of sight"),
    ],
)
def test_an_impossible_radio_is_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        Channel(**fields)
