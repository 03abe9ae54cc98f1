import numpy as np
import pytest
from numpy.testing import assert_array_equal

from prs_edge import InputError
from tests.recordings.reading import read_recording


@pytest.fixture
def timed(tmp_path, csi):
    def read(times_ms, **options):
        np.savez(tmp_path / "h.npz", h=csi, time_ms=times_ms)
        return read_recording(tmp_path / "h.npz", **options)

    return read


def test_jitter_is_noted_and_changes_no_sample(timed, csi, rng):
    recording = timed(np.arange(60) + rng.uniform(-0.1, 0.1, 60) + (np.arange(60) > 30))
    assert_array_equal(recording.csi, csi)
    assert recording.sample_rate_hz == 1000
    assert any("jitter: 1 of 59" in note for note in recording.notes)


@pytest.mark.parametrize(
    ("gaps", "rows"),
    [
        ("hold", [*range(20), *[19] * 7, *range(20, 60)]),
        ("longest", range(20, 60)),
        ("join", range(60)),
    ],
)
def test_a_gap_is_refused_until_a_rule_is_named(timed, csi, gaps, rows):
    times_ms = np.r_[0:20, 27:67]
    with pytest.raises(InputError, match=f"8 ms.*row 20.*--gaps {gaps}"):
        timed(times_ms)
    recording = timed(times_ms, gaps=gaps)
    assert_array_equal(recording.csi, csi[rows])
    assert recording.sample_rate_hz == 1000
    assert any("uneven" in note for note in recording.notes)


def test_hold_follows_the_rate_that_is_given(timed, csi):
    recording = timed(np.r_[0:20, 28:68], gaps="hold", sample_rate=250)
    assert_array_equal(recording.csi[:7], csi[[1, 5, 9, 13, 17, 19, 19]])
    assert recording.sample_rate_hz == 250


@pytest.mark.parametrize(
    ("times_ms", "gaps", "cause"),
    [
        (np.arange(60)[::-1], None, "goes back at row 1"),
        (np.r_[0:30, 0:30], "hold", "goes back at row 30"),
        (np.arange(60) // 10, None, "time of the row before"),
        (np.cumsum(1 + (np.arange(60) % 5 == 0)), None, "11 of 59"),
        (np.r_[0:59, 10**12], "hold", "--gaps longest"),
        (np.r_[0:59, np.nan], None, "row 59"),
    ],
)
def test_timing_that_is_refused(timed, times_ms, gaps, cause):
    with pytest.raises(InputError, match=cause):
        timed(times_ms, gaps=gaps)


def test_rounded_timestamps_give_the_true_rate(timed):
    assert timed((np.arange(60) * 1000 / 300).round()).sample_rate_hz == 300


def test_the_user_overrules_the_file_and_is_told(timed):
    recording = timed(np.arange(60), sample_rate=500)
    assert recording.sample_rate_hz == 500
    assert "not 1000 Hz" in recording.notes[-1]


@pytest.mark.parametrize("flaw", [np.nan, np.inf])
@pytest.mark.parametrize("gaps", ["hold", "longest", "join"])
def test_samples_that_are_not_finite(tmp_path, csi, flaw, gaps):
    flawed, held = csi.copy(), csi.copy()
    flawed[10:12, 1], held[10:12, 1] = flaw, csi[9, 1]
    np.save(tmp_path / "h.npy", np.column_stack([flawed, np.full(60, np.nan)]))
    with pytest.raises(InputError, match=f"62 missing or non-finite.*--gaps {gaps}"):
        read_recording(tmp_path / "h.npy")
    expected = {"hold": held, "longest": csi[12:], "join": np.delete(csi, [10, 11], axis=0)}
    recording = read_recording(tmp_path / "h.npy", gaps=gaps)
    assert_array_equal(recording.csi, expected[gaps])
    assert any("2 samples missing" in note for note in recording.notes)
