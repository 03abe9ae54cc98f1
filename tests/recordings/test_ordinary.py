"""Files with what real ones have beside their samples, and formats that are only recognised."""

import io
import json
import struct
import zipfile

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from prs_edge import InputError
from prs_edge.channel.fading import complex_normal
from tests.recordings import writers
from tests.recordings.reading import read_recording
from tests.recordings.writers import save_mat73, table


def save_mat5(path, **values):
    """Takes what `save_mat73` takes."""

    def converted(value):
        if isinstance(value, tuple):
            return np.array([tuple(one.values()) for one in value], [(f, object) for f in value[0]])
        if not isinstance(value, list):
            return value
        cells = np.empty(len(value), object)
        cells[:] = value
        return cells

    scipy.io.savemat(path, {name: converted(value) for name, value in values.items()})


@pytest.fixture(params=[save_mat5, save_mat73])
def workspace(request, tmp_path, in_one_process):
    def save(**values):
        request.param(tmp_path / "a.mat", **values)
        return tmp_path / "a.mat"

    return save


@pytest.mark.usefixtures("in_one_process")
def test_a_workspace_with_objects_in_it(saved, csi):
    def read(**arrays):
        scipy.io.savemat(file := io.BytesIO(), arrays)
        objects = writers.matlab_object("title", "string") + writers.matlab_object("T", "table")
        return read_recording(saved(file.getvalue() + objects, "a.mat"))

    recording = read(h=csi, fs=1000.0)
    assert_array_equal(recording.csi, csi)
    assert (recording.sample_rate_hz, recording.warnings) == (1000, ())
    assert "objects such as tables" in read(weights=abs(csi)).warnings[0]


def test_runs_in_cells_and_struct_arrays(workspace, csi):
    path = workspace(runs=[csi, 2 * csi], snr=abs(csi))
    with pytest.raises(InputError, match=r"runs\{2\} \(60 × 3\).*--variable"):
        read_recording(path)
    assert_array_equal(read_recording(path, variable="runs{2}").csi, 2 * csi)
    times = np.arange(60.0)
    path = workspace(run=({"h": csi, "t": times / 10}, {"h": 2 * csi, "t": times / 20}))
    recording = read_recording(path, variable="run(2).h")
    assert_array_equal(recording.csi, 2 * csi)
    assert recording.sample_rate_hz == 20


@pytest.mark.parametrize(("kind", "first"), [(list, "trace{1}.csi"), (tuple, "trace(1).csi")])
def test_cells_of_packets_are_stacked(workspace, rng, kind, first):
    csi = complex_normal(rng, (12, 1, 3, 30))
    packets = [{"time_us": 1000.0 * at, "rssi": 40.0, "csi": h} for at, h in enumerate(csi)]
    path = workspace(trace=kind([*packets, packets[0] | {"csi": csi[0, :, :2]}]))
    recording = read_recording(path)
    assert_array_equal(recording.csi, csi.reshape(12, 90))
    assert recording.sample_rate_hz == 1000
    with pytest.raises(InputError, match=r"one of 13 packets.*--variable 'trace.:.\.csi'"):
        read_recording(path, variable=first)


@pytest.mark.parametrize(
    "footer",
    [
        "END",
        "Total,4.5,3.5",
        "Mean,1.5,2.5\nMax,2,3",
        "60 rows written",
        "Rows,60",
        "0.6,1.2",
        "END,,",
    ],
)
def test_a_footer(saved, csi, footer):
    rows = np.column_stack([np.arange(60) / 100, abs(csi[:, :2])])
    recording = read_recording(saved(table(rows, "!title\n\nBEGIN CH1\nTime(s),a,b") + footer))
    assert_allclose(recording.csi, abs(csi[:, :2]))
    assert any("from line 65" in note for note in recording.notes)


def test_a_flawed_first_reading_is_no_header(saved):
    rows = [[f"10:00:{at:02}", "lab", 27.5 if at else "about 27"] for at in range(9)]
    with pytest.raises(InputError, match=r"line 2.*about 27"):
        read_recording(saved(table(rows, "time,site,level_db")))


@pytest.mark.parametrize("missing", [1, 3])
@pytest.mark.parametrize("time", ["2024-03-04 10:00:{:02}", "{}"])
@pytest.mark.parametrize("hole", ["", "NA"])
def test_the_first_readings_are_missing(saved, csi, missing, time, hole):
    levels = 20 * np.log10(abs(csi[:, 0])) + 40
    rows = [[time.format(at), "lab", hole if at < missing else dB] for at, dB in enumerate(levels)]
    path = saved(table(rows, "timestamp,site,level_db"))
    with pytest.raises(InputError, match="row 0 of level_db"):
        read_recording(path)
    assert_allclose(read_recording(path, gaps="join").csi, 100 * abs(csi[missing:, :1]), rtol=1e-5)


@pytest.mark.parametrize(
    ("later", "is_even"),
    [("02Z", True), ("03Z", True), ("02.5Z", True), ("04Z", False), ("02.6Z", False)],
)
def test_sigmf_datetimes_are_as_exact_as_their_digits(saved, csi, later, is_even):
    captures = [
        {"core:sample_start": start, "core:datetime": f"2024-01-01T00:00:{second}"}
        for start, second in ((0, "00Z"), (125, later))
    ]
    facts = {"core:datatype": "cf32_le", "core:sample_rate": 50}
    path = saved(json.dumps({"global": facts, "captures": captures}), "a.sigmf-meta")
    saved(csi.tobytes(), "a.sigmf-data")
    assert len(read_recording(path, gaps="longest").csi) == (180 if is_even else 125)


@pytest.mark.parametrize("first_tag", [b"\x07\x07", b"\x09\x07"])
def test_gnu_radios_headers(saved, csi, first_tag):
    def segments(*times_s):
        parts = zip(np.split(csi, len(times_s)), times_s, strict=True)
        return b"".join(writers.gnuradio_segment(h, at, 1000.0, first_tag) for h, at in parts)

    for times_s in ([0], [7, 7.02, 7.04]):
        recording = read_recording(saved(segments(*times_s), "a.cfile"))
        assert_array_equal(recording.csi, csi)
        assert recording.sample_rate_hz == 1000
    with pytest.raises(InputError, match="--gaps"):
        read_recording(saved(segments(0, 0.02, 0.5), "a.cfile"))


def test_an_unknown_header_is_not_read_as_samples(saved, csi):
    with pytest.raises(InputError, match="seems to have a header"):
        read_recording(saved(b"recorded by sdr " + csi.tobytes(), "a.cfile"))


def zipped(name):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, "")
    return file.getvalue()


@pytest.mark.parametrize(
    ("start", "named"),
    [
        (struct.pack("<II", 400, 0x20150315), "PicoScenes.*toolbox"),
        (struct.pack("<I42xBB4xI", 448, 2, 1, 56), "FeitCSI.*CSIKit"),
        (zipped("xl/workbook.xml"), "spreadsheet: save it as CSV"),
        (zipped("csi/data.pkl"), "PyTorch.*torch.load"),
        (b"RIFF", "WAV.*wavfile"),
        (b"TDSm", "npTDMS"),
        (b'[{"rssi": -50}]', "JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named_with_their_conversion(saved, start, named):
    with pytest.raises(InputError, match=named) as refusal:
        read_recording(saved(start + bytes(400), "a.csi"))
    assert "--raw-type" not in str(refusal.value)
