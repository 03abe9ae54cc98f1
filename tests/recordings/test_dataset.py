import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from prs_edge import InputError
from prs_edge.channel.fading import complex_normal
from prs_edge.options.reading import ReadOptions
from prs_edge.recordings.dataset import open_dataset
from prs_edge.recordings.seams import seams_within
from prs_edge.recordings.split import split_in_time
from tests.recordings.reading import read_dataset, read_recording
from tests.recordings.writers import table


def assert_sequences(found, expected):
    for one, other in zip(found, expected, strict=True):
        assert_array_equal(one, other)


def test_an_array_is_time_by_links_and_takes_the_options_of_a_file(csi):
    assert_array_equal(read_recording(csi[:2]).csi, csi[:2])
    assert_array_equal(read_recording(csi[:, 0]).csi, csi[:, :1])
    assert_array_equal(read_recording(csi.T, time_axis=1, select="1:3").csi, csi[:, 1:])
    assert_allclose(read_recording(20 * np.log10(abs(csi)), values="db").csi, abs(csi), rtol=1e-5)
    assert_sequences(read_dataset(csi.tolist()).sequences, [csi])
    with pytest.raises(InputError, match="the array: --variable does not apply to an array"):
        read_dataset(csi, variable="h")


def test_a_folder_a_pattern_and_a_list_give_the_same_sequences(tmp_path, csi):
    clips = np.split(csi, [10, 25])
    paths = [tmp_path / f"run{number}.npy" for number in (1, 2, 10)]
    for path, clip in zip(paths, clips, strict=True):
        np.save(path, clip)
    (tmp_path / "README.txt").write_text("Three runs")
    for sources in (tmp_path, f"{tmp_path}/run*.npy", paths, clips, [clips[0], *paths[1:]]):
        assert_sequences(read_dataset(sources).sequences, clips)
    assert_sequences(read_dataset([paths[0], tmp_path]).sequences, clips)
    assert "3 sequences of 10 to 35 samples" in read_dataset(tmp_path).notes[-1]
    with pytest.raises(InputError, match="no recording matches"):
        read_dataset(f"{tmp_path}/*.mat")


def test_links_are_lined_up_by_name_and_dropped_only_if_null_throughout(saved, csi):
    first, second = abs(csi[:30]) * [1, 0, 0], abs(csi[30:]) * [1, 1, 0]
    paths = [saved(table(first, "a,b,c"), "1.csv"), saved(table(second[:, ::-1], "c,b,a"), "2.csv")]
    dataset = read_dataset(paths)
    assert dataset.link_names == ("a", "b")
    assert_allclose(np.stack(dataset.sequences), [first[:, :2], second[:, :2]])


def test_recordings_that_do_not_belong_together(tmp_path, csi):
    for rate_hz in (100, 200):
        np.savez(tmp_path / f"{rate_hz}.npz", h=csi, fs=rate_hz)
    for sources, cause in (
        (tmp_path, "100.npz has a sample rate of 100 Hz and 200.npz of 200"),
        ([csi, csi[:, :2]], "array 1 has 2 links and array 0 has 3"),
        ([csi, abs(csi)], "magnitudes"),
        ([], "no recording"),
    ):
        with pytest.raises(InputError, match=cause):
            read_dataset(sources)
    assert read_dataset(tmp_path, 150).sample_rate_hz == 150


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (2, 1, 0)])
def test_a_sequence_axis(tmp_path, rng, order):
    batch = complex_normal(rng, (50, 20, 2))
    np.save(tmp_path / "h.npy", batch.transpose(order))
    assert_sequences(
        read_dataset(tmp_path / "h.npy", sequence_axis=order.index(0)).sequences, batch
    )


def test_sequences_that_are_padded_with_nan(rng):
    batch = complex_normal(rng, (3, 20, 2))
    batch[0, 15:] = batch[1, :2] = np.nan
    kept = read_dataset(batch, sequence_axis=0, gaps="split").sequences
    assert_sequences(kept, [batch[0, :15], batch[1, 2:], batch[2]])
    assert_array_equal(
        read_dataset(batch, sequence_axis=0, gaps="hold").sequences[1][0], batch[1, 2]
    )


def test_split_cuts_at_gaps_steps_back_and_missing_samples(tmp_path, csi):
    csi[50, 1] = np.nan
    np.savez(tmp_path / "h.npz", h=csi, time_ms=np.r_[0:20, 27:47, 5:25])
    dataset = read_dataset(tmp_path / "h.npz", gaps="split")
    assert_sequences(dataset.sequences, [csi[:20], csi[20:40], csi[40:50], csi[51:]])
    assert dataset.sample_rate_hz == 1000


def test_coast_keeps_the_rows_of_what_is_lost(tmp_path, csi):
    arrived, lost = np.r_[0:20, 23:60], np.zeros(csi.shape, bool)
    lost[20:23] = lost[40, 1] = True
    np.savez(tmp_path / "h.npz", h=np.where(lost, np.nan, csi)[arrived], time_ms=arrived)
    csi[20:23], csi[40, 1] = csi[19], csi[39, 1]
    dataset = read_dataset([tmp_path / "h.npz", csi], gaps="coast")
    assert_sequences(dataset.sequences, [csi, csi])
    assert_sequences(dataset.lost, [lost, np.zeros_like(lost)])


def test_the_mask_comes_block_by_block(rng):
    csi = complex_normal(rng, (70_000, 4))
    lost = rng.random(csi.shape) < 0.05
    links = open_dataset(np.where(lost, np.nan, csi), None, ReadOptions(gaps="coast")).links
    blocks, masks = zip(*links.blocks_with_lost(), strict=True)
    assert len(blocks) > 1
    assert_array_equal(np.concatenate(masks), lost)
    assert_array_equal(np.concatenate(blocks)[~lost], csi[~lost])


@pytest.mark.parametrize(
    ("lengths", "expected"),
    [
        ([100], [[60], [20], [20]]),
        ([10] * 10, [[10] * 6, [10] * 2, [10] * 2]),
        ([30, 30, 30], [[30], [30], [30]]),
        ([25, 30, 28, 17], [[25, 30], [28], [17]]),
        ([50, 50], [[50, 10], [20], [20]]),
        ([96, 2, 2], [[60], [20], [16, 2, 2]]),
    ],
)
def test_the_split_is_by_sequence_where_it_can_be(rng, lengths, expected):
    clips = [complex_normal(rng, (length, 2)) for length in lengths]
    dataset = read_dataset(clips)
    parts = [
        np.split(dataset.csi[rows], seams_within(dataset.seams, rows))
        for rows in split_in_time(len(dataset.csi), dataset.seams)
    ]
    assert [list(map(len, part)) for part in parts] == expected
    rows = np.concatenate([csi for part in parts for csi in part])
    assert_array_equal(rows, np.concatenate(clips))
