import io
import json
import pickle
import struct
import subprocess
import sys
import tarfile
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from prs_edge import InputError
from prs_edge.channel.fading import complex_normal
from tests.recordings.reading import read_recording
from tests.recordings.writers import save_mat73


def save_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update({f"run/{name}": array for name, array in arrays.items()})


def opened(save):
    def write(path, **arrays):
        with path.open("wb") as file:
            save(file, arrays)

    return write


CONTAINERS = {
    "npz": opened(lambda file, arrays: np.savez_compressed(file, **arrays)),
    "mat": opened(lambda file, arrays: scipy.io.savemat(file, arrays, do_compression=True)),
    "mat struct": opened(lambda file, arrays: scipy.io.savemat(file, {"run": arrays})),
    "mat 7.3": save_mat73,
    "hdf5": save_hdf5,
}
WRITERS = CONTAINERS | {"npy": opened(lambda file, arrays: np.save(file, *arrays.values()))}


@pytest.mark.usefixtures("in_one_process")
@pytest.mark.parametrize("writer", WRITERS)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    others=st.lists(st.integers(1, 4), max_size=3),
    axis=st.integers(0, 3),
    dtype=st.sampled_from(["<c8", "<c16", ">c16", "<f4", ">f8"]),
    scale=st.sampled_from([1e-12, 1.0, 1e9]),
    order=st.sampled_from("CF"),
)
def test_arrays_come_back_whatever_their_shape(tmp_path, writer, others, axis, dtype, scale, order):
    csi = scale * complex_normal(np.random.default_rng(axis), (20, *others))
    csi = (csi if "c" in dtype else abs(csi)).astype(dtype)
    path = tmp_path / "Messung №1.DAT"
    WRITERS[writer](path, h=np.moveaxis(csi, 0, axis % csi.ndim).copy(order))
    assert_array_equal(read_recording(path).csi, csi.reshape(20, -1))


@pytest.mark.usefixtures("in_one_process")
@pytest.mark.parametrize("writer", CONTAINERS)
def test_variables_are_told_apart(tmp_path, csi, writer):
    def read(options=None, **arrays):
        CONTAINERS[writer](tmp_path / "file", **arrays)
        return read_recording(tmp_path / "file", **options or {})

    prefix = {"mat struct": "run.", "hdf5": "run/"}.get(writer, "")
    assert read(h=csi, Fs=2000.0, freq=np.arange(3.0)).sample_rate_hz == 2000
    assert read(h=csi, Ts=0.004).sample_rate_hz == 250
    assert read(h=csi, time_ms=np.arange(60.0)).sample_rate_hz == 1000
    assert read(h=csi[:2], t=np.arange(2) / 10).csi.shape == (2, 3)
    assert_array_equal(read(h_imag=csi.imag, h_real=csi.real).csi, csi)
    assert_allclose(read(gain_dB=20 * np.log10(abs(csi))).csi, abs(csi), rtol=1e-5)
    with pytest.raises(InputError, match=r"a \(60 × 3\).*b \(60 × 3\).*--variable"):
        read(a=csi, b=2 * csi)
    assert_array_equal(read({"variable": f"{prefix}b"}, a=csi, b=2 * csi).csi, 2 * csi)
    pair = {"variable": f"{prefix}y,{prefix}x", "values": "re-im"}
    assert_array_equal(read(pair, x=csi.imag, y=csi.real).csi, csi)
    with pytest.raises(InputError, match="1000 Hz by the timestamps"):
        read(h=csi, fs=2000.0, t=np.arange(60) / 1000)


def test_matlab_4_and_matlab_cells(tmp_path, csi):
    scipy.io.savemat(tmp_path / "old.mat", {"h": csi}, format="4")
    assert_array_equal(read_recording(tmp_path / "old.mat").csi, csi)
    cells = np.empty(2, object)
    cells[:] = csi, 2 * csi
    scipy.io.savemat(tmp_path / "cells.mat", {"runs": cells, "note": "words"})
    assert_array_equal(read_recording(tmp_path / "cells.mat", variable="runs{2}").csi, 2 * csi)


def test_a_matlab_file_that_crashes_scipy_is_refused(tmp_path, saved, csi):
    scipy.io.savemat(tmp_path / "h.mat", {"h": csi})
    data = bytearray((tmp_path / "h.mat").read_bytes())
    data[data.index(struct.pack("<II", 7, csi.real.nbytes))] = 0  # the type of the real parts
    with pytest.raises(InputError, match="damaged"):
        read_recording(saved(data, "h.mat"))


def test_an_attribute_gives_the_rate_of_its_own_dataset(tmp_path, csi):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.attrs["sample_rate"] = 100
        file.create_dataset("a", data=csi).attrs["sample_rate"] = 200
        file["b"] = csi
    rates = [read_recording(tmp_path / "h.h5", variable=name).sample_rate_hz for name in "ab"]
    assert rates == [200, 100]


def test_axes_and_links_can_be_chosen(npy, rng):
    csi = complex_normal(rng, (4, 3, 8))
    path = npy(csi)
    recording = read_recording(path, time_axis=0, select="axis1=2,axis2=0,4:8:2")
    assert_array_equal(recording.csi, csi[:, 2, [0, 4, 6]])
    assert recording.link_names[1] == "axis1 2 axis2 4"
    assert_array_equal(read_recording(path, select="1:3").csi, csi[0, 1:3].T)
    for select in ("axis9=0", "axis1=3", "0:99", "", "axis1="):
        with pytest.raises(InputError, match="--select"):
            read_recording(path, select=select)


def test_parts_on_an_axis_of_their_own(npy, csi):
    path = npy(np.stack([csi.real, csi.imag], axis=-1))
    with pytest.raises(InputError, match="--values"):
        read_recording(path)
    assert_array_equal(read_recording(path, values="re-im").csi, csi)


def test_a_time_column_in_an_array(npy, csi):
    recording = read_recording(npy(np.column_stack([np.arange(60) / 250, csi])))
    assert_array_equal(recording.csi, csi)
    assert recording.sample_rate_hz == 250


def test_null_subcarriers_are_left_out_and_named(npy, csi):
    recording = read_recording(npy(csi * [1, 0, 1]))
    assert recording.link_names == ("link 0", "link 2")
    assert_array_equal(recording.csi, csi[:, ::2])
    assert any("no signal: link 1" in note for note in recording.notes)


@pytest.mark.parametrize(
    ("name", "dtype", "options"),
    [
        ("a.cfile", "<f4", {}),
        ("a.bin", "<f4", {}),
        ("a.bin", ">f4", {"byte_order": "big"}),
        ("a.iq", "<f8", {"raw_type": "cf64"}),
        ("a.iq", "<i2", {"raw_type": "ci16"}),
        ("a.SC16", ">i2", {"byte_order": "big"}),
        ("a.cs8", "i1", {}),
        ("a.cu8", "u1", {}),
    ],
)
def test_raw_samples(saved, csi, name, dtype, options):
    csi = csi if "f" in dtype else (30 * csi).round()
    path = saved((csi.view("f4") + 128 * ("u" in dtype)).astype(dtype).tobytes(), name)
    assert_array_equal(read_recording(path, raw_links=3, **options).csi, csi)
    if options and name != "a.SC16":
        with pytest.raises(InputError, match="--raw-type"):
            read_recording(path)


def test_raw_samples_cut_short(saved, csi):
    with pytest.raises(InputError, match="not a whole number of samples"):
        read_recording(saved(csi.tobytes()[:-3], "a.cfile"))


@pytest.mark.parametrize(("datatype", "dtype"), [("cf32_le", "<f4"), ("ci16_be", ">i2")])
def test_sigmf_as_its_own_library_writes_it(tmp_path, csi, datatype, dtype):
    import sigmf

    csi = (1000 * csi).round()
    csi.view("f4").astype(dtype).tofile(tmp_path / "a.sigmf-data")
    facts = {"core:datatype": datatype, "core:sample_rate": 2000, "core:num_channels": 3}
    file = sigmf.SigMFFile(data_file=tmp_path / "a.sigmf-data", global_info=facts)
    file.add_capture(0)
    file.tofile(tmp_path / "a.sigmf-meta")
    file.archive(str(tmp_path / "b.sigmf"))
    assert tarfile.is_tarfile(tmp_path / "b.sigmf")
    for name in ("a.sigmf-meta", "a.sigmf-data", "b.sigmf"):
        recording = read_recording(tmp_path / name)
        assert_array_equal(recording.csi, csi)
        assert recording.sample_rate_hz == 2000


def test_sigmf_captures_with_a_gap_between_them(saved, csi):
    captures = [{"core:sample_start": 0}, {"core:sample_start": 50, "core:global_index": 90}]
    path = saved(
        json.dumps({"global": {"core:datatype": "cf32_le"}, "captures": captures}), "a.sigmf-meta"
    )
    with pytest.raises(InputError, match=r"a\.sigmf-data is not beside it"):
        read_recording(path)
    saved(csi.tobytes(), "a.sigmf-data")
    with pytest.raises(InputError, match="--gaps"):
        read_recording(path)
    assert_array_equal(read_recording(path, gaps="longest").csi[:, 0], csi.ravel()[50:])


class Touch:
    """Makes a file when it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_loading_runs_no_code(tmp_path):
    mark = tmp_path / "ran"
    objects = np.array([Touch(mark)] * 4)
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "b.npz", h=objects)
    for name in ("c.pkl", "d.npy", "e.npz", "f.mat"):
        (tmp_path / name).write_bytes(pickle.dumps(objects))
    for path in list(tmp_path.iterdir()):
        with pytest.raises(InputError, match="pickle"):
            read_recording(path)
    assert not mark.exists()
    np.load(tmp_path / "a.npy", allow_pickle=True)
    assert mark.exists()


def test_hdf5_reads_no_other_file(tmp_path, csi):
    save_hdf5(tmp_path / "other.h5", h=csi)
    csi.tofile(tmp_path / "other.bin")
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["link"] = h5py.ExternalLink(tmp_path / "other.h5", "run/h")
        file.create_dataset("h", csi.shape, csi.dtype, external=tmp_path / "other.bin")
    with pytest.raises(InputError, match="no array"):
        read_recording(tmp_path / "h.h5")


def npy_claiming(shape):
    file = io.BytesIO()
    header = {"descr": "<c8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue() + bytes(64)


CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (600 << 20, 600 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
from prs_edge.options.reading import ReadOptions
from prs_edge.recordings.recording import open_recording
for path in sys.argv[1:]:
    try:
        open_recording(path, None, ReadOptions()).links.whole()
    except ValueError as refusal:
        print(refusal)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_what_is_too_large_is_refused_under_a_cap_on_memory_and_time(tmp_path, saved):
    causes = {saved(npy_claiming((10**12, 8)), "a.npy"): "header claims"}
    with zipfile.ZipFile(tmp_path / "b.npz", "w") as archive:
        archive.writestr("h.npy", npy_claiming((10**8, 2)))
    causes[tmp_path / "b.npz"] = "header claims"
    for rows, cause in ((10**7, "not all were ever written"), (10**11, "over the limit")):
        with h5py.File(tmp_path / f"{rows}.h5", "w") as file:
            file.create_dataset("h", (rows, 8), "c8", chunks=(100, 8))[:100] = 1
        causes[tmp_path / f"{rows}.h5"] = cause
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8) + bytes(100))
    variables = 2 * (struct.pack("<II", 15, len(packed)) + packed)
    causes[saved(b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + variables, "c.mat")] = "the limit"
    with saved("1.5,2.5\n" * 10_000).open("ab") as file:
        file.truncate(2**30 + 1)
    causes[tmp_path / "recording.csv"] = "over the limit of 1 GiB"
    said = subprocess.check_output([sys.executable, "-c", CAPPED, *causes], text=True).splitlines()
    for line, cause in zip(said, causes.values(), strict=True):
        assert cause in line


def test_too_many_links(npy):
    with pytest.raises(InputError, match="65,536 links"):
        read_recording(npy(np.ones((2, 70_000), "f4")), time_axis=0)


@pytest.mark.parametrize(
    ("array", "options", "cause"),
    [
        (np.zeros((0, 3)), {}, "no series"),
        (np.float64(3), {}, "no series"),
        (np.array(["a", "b"]), {}, "not numbers"),
        (np.zeros((9, 3)), {}, "every sample is zero"),
        (np.full((9, 3), 1e200), {}, "scale it"),
        (np.ones((9, 3), complex), {"values": "db"}, "complex already"),
        (np.ones((9, 3)), {"values": "re-im"}, "come in pairs"),
        (np.ones((9, 3)), {"time_axis": 2}, "--time-axis"),
        (np.ones((9, 3)), {"variable": "h"}, "--variable does not apply"),
        (np.ones((9, 3)), {"gaps": "fill"}, "--gaps must be one of"),
        (np.ones((9, 3)), {"sample_rate": -1}, "--sample-rate"),
    ],
)
def test_refusals_name_their_cause(npy, array, options, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(npy(array), **options)


def test_two_arrays_saved_into_one_npy_are_not_taken_for_one(tmp_path, csi):
    with (tmp_path / "a.npy").open("wb") as file:
        np.save(file, csi)
        np.save(file, csi)
    with pytest.raises(InputError, match="more was written"):
        read_recording(tmp_path / "a.npy")
