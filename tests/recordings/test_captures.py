import base64

import csiread
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from prs_edge import InputError
from tests.recordings import writers
from tests.recordings.reading import read_recording
from tests.recordings.writers import whole_numbers


def by_antenna(csi):
    return csi.transpose(0, 2, 3, 1).reshape(len(csi), -1)


def test_intel_log_across_the_wrap_of_its_clock(saved, rng):
    csi = whole_numbers(rng, (9, 30, 3, 2))
    log = b"".join(writers.intel_record(h, 2**32 - 900 + 250 * at) for at, h in enumerate(csi))
    recording = read_recording(saved(log, "лог.dat"))
    gains = recording.csi / by_antenna(csi)
    assert_allclose(gains, np.broadcast_to(abs(gains[:, :1]), gains.shape), rtol=1e-5)
    assert recording.sample_rate_hz == 4000
    assert recording.link_names[31] == "rx 0 tx 1 subcarrier 1"


def test_intel_log_with_a_cut_end_and_a_stray_packet(saved, rng):
    records = [writers.intel_record(whole_numbers(rng, (30, 2, 1)), 1000 * at) for at in range(9)]
    records.insert(4, writers.intel_record(whole_numbers(rng, (30, 2, 2)), 3500))
    recording = read_recording(saved(b"".join(records)[:-20], "log.dat"))
    assert recording.csi.shape == (8, 60)
    assert "Left out 1 packet with another" in " ".join(recording.notes)
    assert "cut short" in " ".join(recording.notes)


@pytest.mark.parametrize("flaw", ["too long for csiread's buffer", "a fourth antenna"])
def test_records_that_would_crash_csiread_never_reach_it(saved, rng, flaw):
    csi = whole_numbers(rng, (30, 3, 1))
    good = writers.intel_record(csi, 0)
    too_long = b"\x40\x00" + good[2:].ljust(0x4000, b"x")
    bad = too_long if "long" in flaw else writers.intel_record(csi, 0, order=0b110100)
    with pytest.raises(InputError, match=f"record at byte {len(good)}"):
        read_recording(saved(good + bad + good, "log.dat"))


@pytest.mark.parametrize(("order", "mark"), [("<", b""), (">", b""), (">", b"\xff")])
def test_atheros_log(saved, rng, order, mark):
    csi = whole_numbers(rng, (5, 56, 2, 3))
    records = [writers.atheros_record(h, 500 * at, order, bytes(5000)) for at, h in enumerate(csi)]
    recording = read_recording(saved(mark + b"".join(records), "log"))
    assert_array_equal(recording.csi, by_antenna(csi))
    assert recording.sample_rate_hz == 2000


def test_nexmon_packets_of_one_frame_are_one_sample(saved, rng):
    csi = whole_numbers(rng, (6, 2, 64))
    records = [
        writers.nexmon_record(csi[at, core], 10_000 * at + 30 * core, at, core)
        for at, core in np.ndindex(6, 2)
    ]
    records.insert(4, writers.nexmon_record(csi[0, 0], 15_000, 99, sender=b"others"))
    path = saved(writers.PCAP_HEADER + b"".join(records), "a.pcap")
    recording = read_recording(path, select="subcarrier=-26,1:3")
    assert_array_equal(recording.csi, csi[:, :, [-26, 1, 2]].reshape(6, -1))
    assert recording.sample_rate_hz == 100


def test_an_unknown_nexmon_chip_must_be_named(saved, rng):
    csi = whole_numbers(rng, 64)
    path = saved(writers.PCAP_HEADER + writers.nexmon_record(csi, 0, 0, chip=7), "a.pcap")
    with pytest.raises(InputError, match="--chip"):
        read_recording(path)
    assert read_recording(path, chip="4339").csi[0, -1] == csi[26]


def test_esp32_log_among_boot_messages(saved, rng):
    csi = whole_numbers(rng, (5, 64))
    lines = [writers.esp32_line(h, 10_000 * at) for at, h in enumerate(csi)]
    text = "I (312) wifi: start\n" + "".join(lines) + lines[0][:150]
    recording = read_recording(saved(b"\xfe\x80\0boot\n" + text.encode(), "serial.log"))
    assert_array_equal(recording.csi, csi[:, [*range(-26, 0), *range(2, 27)]])
    assert recording.sample_rate_hz == 100
    assert "1 line cut short" in " ".join(recording.notes)


def test_intel_packets_of_two_bandwidths_are_not_mixed(saved, rng):
    csi = whole_numbers(rng, (9, 30, 1, 1))
    records = [
        writers.intel_record(h, 1000 * at, rate=0x901 if at > 5 else 0x101)
        for at, h in enumerate(csi)
    ]
    recording = read_recording(saved(b"".join(records), "log.dat"))
    assert_allclose(np.angle(recording.csi / by_antenna(csi[:6])), 0, atol=1e-5)
    assert "in 20 MHz" in " ".join(recording.notes)


def test_a_cards_clock_that_steps_back(saved, rng):
    times = np.r_[50:53, 0:9] * 1000
    records = [writers.intel_record(whole_numbers(rng, (30, 1, 1)), at) for at in times]
    path = saved(b"".join(records), "log.dat")
    with pytest.raises(InputError, match=r"back at row 3\. Give --gaps split"):
        read_recording(path)
    assert len(read_recording(path, gaps="longest").csi) == 9


def test_the_sender_is_named_and_can_be_chosen(saved, rng):
    csi = whole_numbers(rng, (9, 64))
    senders = [f"0a:00:00:00:00:0{int(at > 5)}" for at in range(9)]
    packets = list(zip(csi, range(0, 9000, 1000), senders, strict=True))
    pcap = [
        writers.nexmon_record(h, at, at, sender=bytes.fromhex(name.replace(":", "")))
        for h, at, name in packets
    ]
    log = "".join(writers.esp32_line(*packet) for packet in packets)
    for path in (saved(log), saved(writers.PCAP_HEADER + b"".join(pcap), "a.pcap")):
        (doubt,) = read_recording(path).warnings
        assert f"6 packets of the sender {senders[0]} were kept" in doubt
        assert f"{senders[-1]} (3). Use --sender" in doubt
        other = read_recording(path, sender=senders[-1].upper())
        assert_array_equal(other.csi[:, 0], csi[6:, -26])
        assert other.warnings == ()


def wide_nexmon_capture(saved, csi):
    records = [writers.nexmon_record(h.round(), 10_000 * at, at) for at, h in enumerate(csi)]
    return saved(writers.PCAP_HEADER + b"".join(records), "a.pcap")


def test_narrow_packets_in_a_wide_nexmon_capture(saved, rng):
    csi = whole_numbers(rng, (20, 256)) / 10
    csi[:, -122:-69] *= 50
    path = wide_nexmon_capture(saved, csi)
    assert read_recording(path).warnings[0].endswith("--select subcarrier=-122:-69.")
    assert read_recording(path, select="subcarrier=-122:-69").warnings == ()


@pytest.mark.parametrize("bins", [128, 256])
def test_nexmons_status_words_are_no_subcarrier(saved, fading, bins):
    csi = 300 * np.fft.fft(fading(20, 4), bins, axis=1)
    assert "subcarrier 2" in read_recording(wide_nexmon_capture(saved, csi)).link_names
    csi[:, :3] = 0x4000 + 7j
    names = read_recording(wide_nexmon_capture(saved, csi)).link_names
    assert {"subcarrier 2", "subcarrier -2", "subcarrier 3"} - set(names) == {"subcarrier 2"}


@pytest.mark.parametrize("form", ["base64", "12 bits", "12 bits, weak", "unsigned", "magnitudes"])
def test_what_esp32_firmware_prints(saved, rng, form):
    csi = whole_numbers(rng, (5, 26))
    csi = {"12 bits": 9 * csi, "12 bits, weak": (csi / 5).round()}.get(form, csi)
    parts = writers.interleaved(csi.imag, csi.real).astype(int)
    lines = ["type,seq,mac,rssi,fft_gain,local_timestamp,len,first_word,data"]
    for at, row in enumerate(parts):
        if "12" in form:
            row = np.append(row % 4096, 0).astype("<u2").view("i1")
        size = len(row)
        row = {"unsigned": row.astype("u1"), "magnitudes": abs(csi[at]).astype(int)}.get(form, row)
        data = f'"{row.tolist()}"'
        if form == "base64":
            data = base64.b64encode(row.astype("i1").tobytes()).decode()
        lines.append(f"CSI_DATA,{at},0a:00:00:00:00:01,-50,{at % 3},{10_000 * at},{size},0,{data}")
    recording = read_recording(saved("\r\n".join(lines)))
    assert_array_equal(recording.csi, abs(csi).astype(int) if form == "magnitudes" else csi)
    assert recording.sample_rate_hz == 100


@pytest.mark.parametrize("extra", ["ff:ff:ff:ff:ff:ff,", "1,2,"])
def test_esp32_fields_of_an_unknown_layout_need_a_header(saved, rng, extra):
    lines = [writers.esp32_line(h, 1000 * at) for at, h in enumerate(whole_numbers(rng, (5, 64)))]
    text = "".join(line.replace(",-40,", f",{extra}-40,", 1) for line in lines)
    with pytest.raises(InputError, match=r"unknown layout\. Put a header line"):
        read_recording(saved(text))
    others = "x," * (14 + extra.count(","))
    header = f"type,id,mac,{others}secondary_channel,local_timestamp,a,b,c,len,first_word,data\n"
    assert read_recording(saved(header + text)).csi.shape == (5, 51)


def test_real_intel_capture_needs_no_option(shared):
    recording = read_recording(shared / "data/intel5300_1khz.dat")
    log = csiread.Intel(str(shared / "data/intel5300_1khz.dat"), 3, 1, if_report=False)
    log.read()
    assert_allclose(recording.csi, by_antenna(log.get_scaled_csi()), rtol=1e-6)
    assert (recording.csi.shape, recording.sample_rate_hz) == ((2998, 90), 1000)
    assert any("jitter: 4 of 2,997" in note for note in recording.notes)


@pytest.mark.parametrize(("name", "shape"), [("atheros.dat", (401, 336)), ("esp32.csv", (13, 52))])
def test_real_captures_with_uneven_timing(shared, name, shape):
    with pytest.raises(InputError, match="--gaps"):
        read_recording(shared / "data" / name)
    assert read_recording(shared / "data" / name, gaps="join").csi.shape == shape


def test_real_esp32_capture_agrees_with_csiread(shared):
    log = csiread.ESP32(str(shared / "data/esp32.csv"), if_report=False)
    log.read()
    recording = read_recording(shared / "data/esp32.csv", gaps="join")
    assert_array_equal(recording.csi, log.csi[:, [*range(6, 32), *range(33, 59)]])


@pytest.mark.parametrize("chip", ["4358", "4366c0"])
def test_real_nexmon_capture_agrees_with_csiread_but_for_its_rescaling(shared, chip):
    log = csiread.Nexmon(str(shared / "data/nexmon.pcap"), chip, 80, if_report=False)
    log.read()
    packets = read_recording(shared / "data/nexmon.pcap", chip=chip).csi.reshape(4, -1)
    for ours, theirs in zip(packets, log.csi[:, [*range(-122, -1), *range(2, 123)]], strict=True):
        scale = 2 ** np.round(np.log2(abs(theirs).max() / abs(ours).max()))
        assert_allclose(ours * scale, theirs, atol=1.5)  # it truncates to whole numbers
