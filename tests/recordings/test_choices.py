"""What is the channel and what is time: evidence decides, and a doubt is never silent."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import prs_edge
from prs_edge import InputError
from prs_edge.channel.fading import Channel, complex_normal
from tests.recordings.reading import read_dataset, read_recording
from tests.recordings.writers import interleaved, table

ADDRESSES = [f"02:00:00:00:00:0{last}" for last in "123"]


@pytest.fixture
def rssi(fading):
    """(300, 3) in whole dBm, around -50, -60 and -70."""
    return (20 * np.log10(abs(fading(300, 3))) - [50, 60, 70]).round()


@pytest.fixture
def height():
    return (290 + 3 * np.sin(np.arange(300) / 20)).round(1)


def linear(decibels):
    return 10 ** (decibels / 20)


def tones(rng, packets, count):
    """Packets that are unrelated to each other, each smooth across its subcarriers."""
    taps = complex_normal(rng, (packets, 4))
    return np.fft.fft(taps, round(1.25 * count), axis=1)[:, :count].astype(np.complex64)


def in_turns(rssi, labels, stagger_s=0.0):
    return [
        [f"{row / 10 + link * stagger_s:.4f}", labels[link], level]
        for (row, link), level in np.ndenumerate(rssi)
    ]


@pytest.mark.parametrize("other", ["Altitude", "height (m)", "Humidity", "x", "tx_power", "snr"])
def test_rssi_is_the_channel_where_nothing_better_is(saved, rssi, height, other):
    rows = np.column_stack([np.arange(300), height, rssi[:, :2]])
    recording = read_recording(saved(table(rows, f"time_s,{other},Uplink RSSI,Downlink RSSI")))
    assert_allclose(recording.csi, linear(rssi[:, :2]))
    assert recording.warnings == ()


def test_a_column_of_unknown_meaning_is_not_preferred_to_rssi(saved, rssi, height):
    path = saved(table(np.column_stack([height, rssi[:, 0]]), "Höhe,RSSI"))
    with pytest.raises(InputError, match=r"'Höhe'.*--columns 'RSSI'"):
        read_recording(path)
    assert_allclose(read_recording(path, columns="RSSI").csi, linear(rssi[:, :1]))


@pytest.mark.parametrize(("header", "doubts"), [("h1,h2,rssi", 0), ("north,south,rssi", 1)])
def test_fading_beside_rssi_stays_the_channel(saved, fading, rssi, header, doubts):
    sizes = abs(fading(300, 2))
    recording = read_recording(saved(table(np.column_stack([sizes, rssi[:, 0]]), header)))
    assert_allclose(recording.csi, sizes)
    assert len(recording.warnings) == doubts


@pytest.mark.parametrize("rician_k", [0, 30])
@pytest.mark.parametrize("header", ["walk,car,train", "ch_bw20,ch_bw40,h", "x,y,z", "sc1,sc2,sc3"])
def test_links_may_have_any_names(saved, rng, header, rician_k):
    sizes = abs(Channel(doppler_hz=20, rician_k=rician_k).fading(rng, 300, 3))
    recording = read_recording(saved(table(sizes, header)))
    assert_allclose(recording.csi, sizes, rtol=1e-6)
    assert recording.warnings == ()


def test_columns_that_are_no_channel(saved, fading, rssi, height):
    with pytest.raises(InputError, match=r"none of its columns is a channel.*--columns"):
        read_recording(saved(table(np.column_stack([height, height]), "altitude,pressure")))
    mixed = read_recording(saved(table(np.column_stack([height, abs(fading(300, 1))]), "Höhe,h")))
    assert "numbers of 'Höhe' fit a channel" in mixed.warnings[0]
    bare = read_recording(saved(table(np.column_stack([height / 99, rssi]))), values="db")
    assert "different quantities" in bare.warnings[0]


@pytest.mark.parametrize("stagger_s", [0, 0.0333])
@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("time,mac,rssi", ADDRESSES),
        ("time,who,rssi", ["door", "desk", "Max"]),
        ("time,beacon,rssi", [7, 12, 40]),
        ("time,which,rssi", [7, 12, 40]),
        ("time,node,rssi", ["1", "2", "2b"]),
        ("time,freq (GHz),rssi", [2.402, 2.426, 2.48]),
        (None, ["000000000101", "b827eb917e19", "1e05"]),
        (None, [1, 2, 3]),
    ],
)
def test_senders_that_take_turns_are_links(saved, rssi, header, labels, stagger_s):
    path = saved(table(in_turns(rssi, labels, stagger_s), header))
    recording = read_recording(path, values="db")
    assert_allclose(recording.csi, linear(rssi))
    assert recording.sample_rate_hz == 10
    one = read_recording(path, values="db", sender=str(labels[1]))
    assert_allclose(one.csi, linear(rssi[:, 1:2]))


def test_senders_merge_only_when_that_is_asked_for(saved, rssi):
    path = saved(table(in_turns(rssi, ADDRESSES, 0.0333), "time,mac,rssi"))
    assert read_recording(path, columns="rssi").csi.shape == (300, 3)
    merged = read_recording(path, sender="all")
    assert (merged.csi.shape, round(merged.sample_rate_hz)) == ((900, 1), 30)
    with pytest.raises(InputError, match=f"its senders are: {ADDRESSES[0]}"):
        read_recording(path, sender="nobody")


def test_labels_that_are_no_senders(saved, rssi, rng):
    for labels in (rng.choice(["ok", "retry"], 300), np.where(rssi[:, 0] > -52, "good", "poor")):
        path = saved(table(zip(labels, rssi[:, 0], strict=True), "result,rssi"))
        assert_allclose(read_recording(path).csi, linear(rssi[:, :1]))


@pytest.mark.parametrize("stagger_s", [0, 0.0333])
@pytest.mark.parametrize("lost", [[300], [451], [452], [30, 301, 602]])
def test_a_lost_packet_is_a_missing_sample(saved, rssi, lost, stagger_s):
    rows = np.delete(in_turns(rssi, "ABC", stagger_s), lost, axis=0)
    path = saved(table(rows, "time,node,rssi_dbm"))
    with pytest.raises(InputError, match="--gaps hold"):
        read_recording(path)
    for row, link in (divmod(at, 3) for at in lost):
        rssi[row, link] = rssi[row - 1, link]
    recording = read_recording(path, gaps="hold")
    assert_allclose(recording.csi, linear(rssi))
    assert recording.sample_rate_hz == 10


def test_senders_whose_clock_steps_back(saved, rssi):
    rows = in_turns(rssi[:100], "ABC") + in_turns(rssi[100:], "ABC")
    path = saved(table(rows[:50] + rows[51:], "time,node,rssi"))
    assert_allclose(read_recording(path, gaps="longest").csi, linear(rssi[100:]))


def test_a_log_that_ends_within_a_round(saved, rssi):
    recording = read_recording(saved(table(in_turns(rssi, "ABC")[:-1], "time,node,rssi")))
    assert_allclose(recording.csi, linear(rssi[:-1]))


def test_senders_that_keep_their_own_times(saved, rssi):
    rows = [
        [at * step, name, rssi[at, 0]] for name, step in (("A", 10), ("B", 13)) for at in range(300)
    ]
    path = saved(table(sorted(rows), "time_ms,beacon,rssi"))
    with pytest.raises(InputError, match=r"not sampled together.*--sender.*--gaps hold"):
        read_recording(path)
    assert read_recording(path, sender="B").csi.shape == (300, 1)
    assert read_recording(path, gaps="hold").csi.shape[1] == 2


@pytest.mark.parametrize(
    ("above", "first"),
    [
        ("! swept\n# GHz S RI R 50\n!freq ReS21 ImS21", 2.4),
        ("Freq(Hz),re,im", 2.4e9),
        ("Stimulus [MHz],re,im", 2400),
        ("f,re,im", 2.4),
        ("subcarrier,re,im", 1),
        (None, 5.18e9),
    ],
)
def test_a_frequency_sweep_is_refused(saved, csi, above, first):
    rows = np.column_stack([first * (1 + np.arange(60) / 1000), csi[:, 0].real, csi[:, 0].imag])
    path = saved(table(rows, above, " " if "!" in (above or "") else ","))
    with pytest.raises(InputError, match=r"(step through frequency|frequency of a sweep).*--time"):
        read_recording(path, values="re-im")
    told = {"file_format": "text", "time_column": "0", "gaps": "join", "sample_rate": 1}
    assert_allclose(read_recording(path, values="re-im", **told).csi, csi[:, :1])


def test_an_axis_as_long_as_the_frequencies_is_not_time(tmp_path, fading):
    csi, frequencies = fading(40, 90), np.linspace(2.4e9, 2.5e9, 90)
    np.savez(tmp_path / "a.npz", h=csi, freq=frequencies)
    assert_array_equal(read_recording(tmp_path / "a.npz").csi, csi)
    np.savez(tmp_path / "a.npz", h=csi[0], freq=frequencies)
    with pytest.raises(InputError, match="step through frequency"):
        read_recording(tmp_path / "a.npz")


@pytest.mark.parametrize("order", [(1, 0, 2), (1, 2, 0), (0, 1, 2)])
def test_a_batch_of_short_sequences(npy, fading, order):
    clips = fading(20, 300).reshape(20, 150, 2)
    dataset = read_dataset(npy(clips.transpose(order)))
    assert_array_equal(dataset.sequences, clips.transpose(1, 0, 2))
    assert f"--sequence-axis {order.index(1)} --time-axis {order.index(0)}" in dataset.warnings[0]


def test_a_batch_with_its_parts_on_an_axis(npy, fading):
    clips = fading(16, 200).T
    path = npy(np.stack([clips.real, clips.imag], axis=-1))
    dataset = read_dataset(path, values="re-im")
    assert_array_equal(dataset.sequences, clips[..., None])


def test_an_axis_in_doubt_keeps_its_reading_and_is_named(npy, saved, fading, rng):
    across = np.fft.fft(fading(100, 4), 320, axis=1)[:, :256]
    for array in (fading(20, 150).T, tones(rng, 130, 52), across):
        recording = read_recording(npy(array))
        assert len(recording.csi) == max(array.shape)
        assert "--time-axis" in recording.warnings[0]
        assert read_recording(npy(array), time_axis=0).warnings == ()
    assert "--time-axis" in read_recording(saved(table(abs(across)))).warnings[0]


@pytest.mark.parametrize("doppler_hz", [2, 50, 250, 383])
@pytest.mark.parametrize("shape", [(1,), (8,), (24, 2), (52,)])
def test_fading_raises_no_doubt(npy, saved, rng, doppler_hz, shape):
    taps = Channel(doppler_hz=doppler_hz).fading(rng, 1500, 4)
    csi = np.fft.fft(taps, 64, axis=1)[:, : np.prod(shape)] + 0.05 * complex_normal(rng, (1500, 1))
    csi = csi.reshape(-1, *shape).astype(np.complex64)
    for path in (npy(csi), saved(csi.reshape(1500, -1)[:, 0].tobytes(), "a.cfile")):
        assert read_recording(path).warnings == ()


@pytest.mark.parametrize("count", [12, 52, 114])
def test_packets_of_tones_in_a_raw_file(saved, rng, count):
    path = saved(tones(rng, 100, count).tobytes(), "a.dat")
    assert f"--raw-links {count};" in read_recording(path).warnings[0]
    assert read_recording(path, raw_links=1).warnings == ()


def test_links_that_are_interleaved_without_a_label(saved, fading, rssi):
    assert "--raw-links 4;" in read_recording(saved(fading(500, 4).tobytes(), "a.dat")).warnings[0]
    recording = read_recording(saved(table(rssi.reshape(-1, 1), "rssi")))
    assert "every 3 samples" in recording.warnings[0]


@pytest.mark.parametrize("layout", ["neighbours", "halves"])
@pytest.mark.parametrize("values", ["db-rad", "db-deg", "mag-rad", "mag-deg", "re-im"])
def test_pairs_lie_side_by_side_or_in_halves(npy, saved, fading, values, layout):
    csi = 10 * np.fft.fft(fading(400, 4).astype(complex), 64, axis=1)[:, :6]
    size, angle = values.split("-")
    first = {"db": 20 * np.log10(abs(csi)), "mag": abs(csi), "re": csi.real}[size]
    second = csi.imag if angle == "im" else np.angle(csi, deg=angle == "deg")
    rows = np.hstack([first, second]) if layout == "halves" else interleaved(first, second)
    for path in (npy(rows), saved(table(rows))):
        for told in (None, layout):
            recording = read_recording(path, values=values, pairs=told)
            assert_allclose(recording.csi, csi)
            assert any(layout[:5] in note for note in recording.notes)


def test_bursts_have_their_mean_rate(tmp_path, fading):
    times_s = np.arange(200) // 4 * 0.1 + np.arange(200) % 4 * 3e-4
    np.savez(tmp_path / "a.npz", h=fading(200, 2), t=times_s)
    found = prs_edge.inspect(tmp_path / "a.npz")
    assert found["sample_rate_hz"] == pytest.approx(199 / times_s[-1], rel=0.011)
    assert "in doubt" in found["summary"]
    assert "0.3 ms" not in str(found)
    within = read_dataset(tmp_path / "a.npz", gaps="split")
    assert within.sample_rate_hz == pytest.approx(1 / 3e-4)


def test_links_that_are_only_noise(npy, fading, rng):
    weak = 0.02 * fading(300, 3)
    assert read_recording(npy(np.hstack([fading(300, 3), weak]))).warnings == ()
    noisy = read_recording(npy(np.hstack([fading(300, 3), 0.02 * complex_normal(rng, (300, 3))])))
    assert "3 of its 6 links seem to hold only noise" in noisy.warnings[0]


def test_a_doubt_is_in_each_verdict_and_in_the_warnings(cli, npy, tmp_path, fading, rng):
    path = npy(np.hstack([fading(1500, 2), 0.02 * complex_normal(rng, (1500, 1))]))
    model, csi = tmp_path / "model", ("--csi", path)
    for command in (
        ("inspect", path),
        ("train", *csi, "--layers", "ar", "--relays", 2, "--out", model),
        ("simulate", *csi, "--predictor", model, "--relays", 2),
    ):
        said = " ".join(cli(*command).out.split())
        assert "in doubt, and so is this" in said
        assert "only noise" in said
    found = prs_edge.predict(model, csi=path, out=tmp_path / "forecast.npy")
    assert "only noise" in found["warnings"][0]
