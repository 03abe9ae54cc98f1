import numpy as np
import pytest

import prs_edge
from prs_edge.channel.fading import Channel, complex_normal
from prs_edge.recordings.statistics import has_coherent_phase
from tests.recordings.writers import table


@pytest.fixture
def inspect(tmp_path):
    def run(csi, **options):
        np.save(tmp_path / "h.npy", csi)
        return prs_edge.inspect(tmp_path / "h.npy", **{"sample_rate": 1000} | options)

    return run


def estimates(rng, samples=12_000, links=4, **channel):
    channel = Channel(**channel)
    return channel.estimate(rng, channel.fading(rng, samples, links))


@pytest.mark.parametrize("phase", ["kept", "dropped", "scrambled"])
@pytest.mark.parametrize(("doppler", "snr_db", "k"), [(100, 30, 0), (20, 15, 0), (50, 25, 5)])
def test_estimates_on_channels_whose_truth_is_known(inspect, rng, doppler, snr_db, k, phase):
    csi = 1e-4 * estimates(rng, doppler_hz=doppler, pilot_snr_db=snr_db, rician_k=k)
    turns = np.exp(2j * np.pi * rng.random((len(csi), 1)))
    found = inspect({"kept": csi, "dropped": abs(csi), "scrambled": csi * turns}[phase])
    assert found["features"] == ("complex" if phase == "kept" else "magnitude")
    assert found["mean_power"] == pytest.approx(np.mean(abs(csi.astype(complex)) ** 2), rel=1e-5)
    assert found["doppler_spread_hz"] == pytest.approx(
        doppler, rel=0.02 if phase == "kept" else 0.1
    )
    assert found["coherence_time_s"] == pytest.approx(1.5211 / (2 * np.pi * doppler), rel=0.1)  # J0
    assert found["noise_floor_db"] == pytest.approx(-snr_db, abs=0.5)
    assert found["rician_k"] == pytest.approx(k, abs=0.35, rel=0.1)


@pytest.mark.parametrize(("noise", "verdict"), [(1.5, "nothing to predict"), (0.1, "predictable")])
def test_tones_in_magnitudes_count_only_where_they_are_clear(inspect, rng, noise, verdict):
    time, cycles = np.arange(400)[:, None, None], rng.uniform(0.02, 0.5, (16, 12))
    tones = np.cos(2 * np.pi * (cycles * time + rng.random(cycles.shape))).sum(axis=2)
    found = inspect(1 + 0.05 * (tones + noise * rng.standard_normal(tones.shape)))
    assert found["verdict"] == verdict
    assert "online" in found["summary"]


def test_a_frequency_offset_is_no_doppler_spread(inspect, rng):
    csi = estimates(rng, doppler_hz=60) * np.exp(2j * np.pi * 0.47 * np.arange(12_000))[:, None]
    found = inspect(csi)
    assert found["doppler_spread_hz"] == pytest.approx(60, rel=0.03)
    assert found["doppler_shift_hz"] == pytest.approx(470, abs=2)


@pytest.mark.parametrize(("doppler", "snr_db"), [(150, 20), (383, 30), (5, 10), (100, np.inf)])
def test_fading_has_a_coherent_phase(rng, doppler, snr_db):
    assert has_coherent_phase(estimates(rng, 2000, doppler_hz=doppler, pilot_snr_db=snr_db))


def test_baselines_match_theory(inspect, rng):
    channel = Channel()
    found = inspect(estimates(rng, links=8))
    row = next(row for row in found["baselines"] if row["horizon"] == 3)
    correlation = channel.autocorrelation(np.arange(67))
    covariance = correlation[abs(np.subtract.outer(range(64), range(64)))] + 1e-3 * np.eye(64)
    least_error = 1.001 - correlation[3:] @ np.linalg.solve(covariance, correlation[3:])
    assert row["constant_db"] == pytest.approx(0, abs=0.1)
    assert row["hold_db"] == pytest.approx(10 * np.log10(2 - 2 * correlation[3]), abs=0.2)
    assert row["wiener_db"] == pytest.approx(10 * np.log10(least_error), abs=0.4)
    assert (found["verdict"], found["warnings"]) == ("predictable", [])


def test_baselines_are_scored_on_the_test_part(inspect, rng):
    csi = estimates(rng, 3000)
    csi[2400:] = complex_normal(rng, (600, 4))
    assert inspect(csi)["verdict"] == "nothing to predict"


def test_a_gain_over_hold_is_not_taken_for_predictability(inspect, rng):
    found = inspect(1 + 0.3 * complex_normal(rng, (3000, 4)))
    assert found["baselines"][2]["hold_db"] - found["baselines"][2]["wiener_db"] > 2.5
    assert "nothing to predict" in found["warnings"][0]
    assert found["doppler_spread_hz"] is None


def test_smooth_magnitudes_are_not_written_off(inspect, rng):
    assert inspect(abs(estimates(rng, 4000)), horizon=20)["verdict"] == "not by a linear filter"


def test_a_long_recording_is_sampled_but_its_power_is_not(inspect, rng):
    csi = estimates(rng, 9000, 256)
    csi[2100:2200] *= 10
    found = inspect(csi)
    assert found["mean_power"] == pytest.approx(np.mean(abs(csi) ** 2, dtype=float), rel=1e-5)


@pytest.mark.parametrize("samples", [1, 2, 5, 64, 130])
@pytest.mark.parametrize("kind", ["noise", "steady", "tone", "one spike"])
def test_any_recording_gives_valid_json(cli, tmp_path, rng, samples, kind):
    csi = {
        "noise": complex_normal(rng, (samples, 2)),
        "steady": np.full((samples, 2), 3.0),
        "tone": np.exp(0.3j * np.arange(samples))[:, None],
        "one spike": np.eye(samples, 1, dtype=complex),
    }[kind]
    np.save(tmp_path / "h.npy", csi)
    assert cli("inspect", tmp_path / "h.npy", "--time-axis", 0, "--json").json["samples"] == samples
    assert cli("inspect", tmp_path / "h.npy", "--time-axis", 0).status == 0


@pytest.mark.draws
def test_names_stay_text_in_the_page_and_the_terminal(cli, saved, tmp_path, rng):
    header = "<script>x</script>,$\\bad{$,[bold]\x1b[2J"
    path = saved(table(abs(estimates(rng, 300, 3)), header), "<b>&.csv")
    outcome = cli("inspect", path, "--out", tmp_path / "page.html")
    html = (tmp_path / "page.html").read_text()
    assert "&lt;script&gt;x" in html
    assert "&lt;b&gt;&amp;.csv" in html
    assert "<script" not in html
    assert "data:image/png" in html
    assert "[bold]?[2J" in outcome.out


def test_a_users_own_file_is_not_overwritten(cli, saved, csi):
    mine = saved("mine", "plot.png")
    assert cli("inspect", saved(table(csi)), "--out", mine).status == 2
    assert mine.read_text() == "mine"


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "is not there"), ("", "empty"), ("1.5\nnan\n", "non-finite")]
)
def test_bad_files_get_status_2(cli, saved, tmp_path, content, cause):
    outcome = cli("inspect", tmp_path / "none" if content is None else saved(content), "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


def test_the_intel_capture_has_little_to_predict(shared):
    found = prs_edge.inspect(shared / "data/intel5300_1khz.dat")
    assert (found["features"], found["verdict"]) == ("magnitude", "little to predict")
    assert found["gain_over_simple_db"] < 0.3


def test_uneven_timing_is_reported_where_other_commands_refuse(shared):
    found = prs_edge.inspect(shared / "data/atheros.dat")
    assert found["samples"] == 401
    assert any("--gaps hold" in warning for warning in found["warnings"])
