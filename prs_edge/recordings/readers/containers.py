"""Files of named arrays: .npz, MATLAB's .mat, and HDF5, which .mat 7.3 is."""

import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from prs_edge.errors import InputError
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.readers.arrays import Variable
from prs_edge.recordings.readers.contents import (
    MAX_LOADED_BYTES,
    Contents,
    by,
    check_loadable,
    check_size,
    damage_refused,
)
from prs_edge.recordings.readers.isolation import isolated
from prs_edge.recordings.readers.mapped import npy_header
from prs_edge.recordings.readers.variables import choose
from prs_edge.types import Array

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MAT_HEADER_BYTES, _MAT_COMPRESSED = 128, 15
_DEEPEST_STRUCT = 8


def read_npz(path: Path, reading: FileReading) -> Contents:
    def load(name: str) -> Array:
        with archive.open(name) as file:
            return np.asarray(npy.read_array(file, allow_pickle=False))

    with damage_refused("a .npz file"), zipfile.ZipFile(path) as archive:
        variables = {}
        for entry in archive.infolist():
            if (name := entry.filename).endswith(".npy"):
                with archive.open(entry) as file:
                    shape, dtype = npy_header(file, entry.file_size)
                variables[name.removesuffix(".npy")] = Variable(shape, dtype, partial(load, name))
        if not variables:
            raise InputError(f"it is {_zipped(archive.namelist())}")
        return choose("a NumPy archive", variables, reading)


def _zipped(names: list[str]) -> str:
    """What a zip archive with no NumPy array in it is, and how to convert it."""
    if {"xl/workbook.xml", "content.xml"} & set(names):
        return "a spreadsheet: save it as CSV"
    if any(name.endswith("/data.pkl") for name in names):
        return (
            "a PyTorch file, which is a pickle and could run code: convert it with "
            'np.save("csi.npy", torch.load(FILE, weights_only=True).numpy())'
        )
    return "a zip archive with no NumPy array in it: unpack it first"


def read_mat(path: Path, reading: FileReading) -> Contents:
    with damage_refused("a MATLAB file"), path.open("rb") as file:
        if file.read(520).endswith(HDF5_SIGNATURE):
            return read_hdf5(path, reading)
        check_size("its data", _unpacked_bytes(path), MAX_LOADED_BYTES)
    return isolated(_read_old_mat, path, reading)  # one wrong byte can crash SciPy


def _read_old_mat(path: Path, reading: FileReading) -> Contents:
    from scipy.io import loadmat

    with damage_refused("a MATLAB file"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # of a variable that is there twice
        # SciPy gives every object, such as a string or a datetime, the name None.
        warnings.filterwarnings("ignore", 'Duplicate variable name "None"')
        loaded = loadmat(file)
    variables = {
        name: _at_hand(array)
        for top, value in loaded.items()
        if not top.startswith("__")
        for name, array in _matlab_arrays(top, value)
    }
    has_objects = any(type(value).__name__ == "MatlabOpaque" for value in loaded.values())
    return choose("a MATLAB file", variables, reading, has_objects)


def _unpacked_bytes(path: Path) -> int:
    """What the variables of a .mat say that they take, from the first bytes of each."""
    total, size_bytes = 0, path.stat().st_size
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(_MAT_HEADER_BYTES)[-2:])
        while order and (tag := file.read(8)):
            kind, length = struct.unpack(order + "II", tag)
            if (end := file.tell() + length) > size_bytes:
                raise ValueError("a variable claims more bytes than the file holds")
            if kind == _MAT_COMPRESSED:
                tag = zlib.decompressobj().decompress(file.read(min(length, 4096)), 8)
            total += struct.unpack(order + "II", tag)[1]
            file.seek(end)
    return total if order else size_bytes


def _matlab_arrays(name: str, value: Any, depth: int = 0) -> Iterator[tuple[str, Array]]:
    """The arrays in a variable, named as MATLAB would reach them: h, run.h, runs{2}."""
    if type(value) is not np.ndarray or depth > _DEEPEST_STRUCT:
        return  # sparse, a function, or an object such as a table
    if not (value.dtype.names or value.dtype.hasobject):
        yield name, value
        return
    for number, item in enumerate(value.ravel(order="F"), 1):
        for field in value.dtype.names or ():
            index = f"({number})" if value.size > 1 else ""
            yield from _matlab_arrays(f"{name}{index}.{field}", item[field], depth + 1)
        if not value.dtype.names:
            yield from _matlab_arrays(f"{name}{{{number}}}", item, depth + 1)


def read_hdf5(path: Path, reading: FileReading) -> Contents:
    import h5py

    def visit(name: str, item: Any) -> None:  # links to other files are not followed
        if name.startswith("#"):
            return  # MATLAB's own tables
        if "MATLAB_class" in item.attrs and "/" not in name:
            objects.append("MATLAB_object_decode" in item.attrs)
            variables.update(_hdf5_matlab_arrays(name, item, set()))
        if "MATLAB_class" in file[name.split("/")[0] or "/"].attrs:
            return  # it was reached from its variable
        if isinstance(item, h5py.Dataset) and _is_own_array(item):
            variables[name] = Variable(item.shape, item.dtype, partial(_load_dataset, item, False))
        for key in item.attrs:
            if (kind := item.attrs.get_id(key)).dtype.kind in "iuf" and kind.shape in ((), (1,)):
                variables[f"{name}@{key}"] = _at_hand(np.asarray(item.attrs[key]))

    variables: dict[str, Variable] = {}
    objects: list[bool] = []
    with damage_refused("HDF5"), path.open("rb") as stream, h5py.File(stream, "r") as file:
        visit("", file)
        file.visititems(visit)
        return choose("an HDF5 file", variables, reading, any(objects))


def _hdf5_matlab_arrays(
    name: str, item: Any, seen: set[Any], depth: int = 0
) -> Iterator[tuple[str, Variable]]:
    """As `_matlab_arrays`, in a 7.3 file. Cells and struct arrays refer to their elements."""
    import h5py

    def within(suffix: str, element: Any) -> Iterator[tuple[str, Variable]]:
        return _hdf5_matlab_arrays(name + suffix, element, seen, depth + 1)

    def elements(references: Any) -> Iterator[tuple[int, Any]]:
        check_loadable(name, references.shape, 64)
        found = enumerate(_load_dataset(references, False).ravel(), 1)
        return ((number, item.file[reference]) for number, reference in found if reference)

    is_group = isinstance(item, h5py.Group)
    if not (is_group or _is_own_array(item)):
        return
    if not (is_group or item.dtype.hasobject):
        yield name, Variable(item.shape[::-1], item.dtype, partial(_load_dataset, item, True))
        return
    is_other = {"MATLAB_sparse", "MATLAB_object_decode"} & set(item.attrs)
    if is_other or depth > _DEEPEST_STRUCT or item.id in seen:
        return
    seen.add(item.id)  # references may run in circles
    if not is_group:
        for number, element in elements(item):
            yield from within(f"{{{number}}}", element)
        return
    for field in item:
        if not isinstance(item.get(field, getlink=True), h5py.HardLink):
            continue
        member = item[field]
        is_array = isinstance(member, h5py.Dataset) and "MATLAB_class" not in member.attrs
        if not (is_array and member.dtype.hasobject and _is_own_array(member)):
            yield from within(f".{field}", member)
            continue
        for number, element in elements(member):
            yield from within(f"({number}).{field}" if member.size > 1 else f".{field}", element)


def _is_own_array(dataset: Any) -> bool:
    """Whether it is an array of numbers that this file holds, and not another that it names."""
    is_text = dataset.attrs.get("MATLAB_class") in (b"char", b"logical", "char", "logical")
    is_stand_in = "MATLAB_empty" in dataset.attrs or "MATLAB_object_decode" in dataset.attrs
    is_elsewhere = dataset.is_virtual or dataset.external
    return not (dataset.shape is None or is_text or is_stand_in or is_elsewhere)


def _load_dataset(dataset: Any, is_matlab: bool) -> Array:
    if dataset.chunks:
        sizes = zip(dataset.shape, dataset.chunks, strict=True)
        chunks = math.prod(-(-size // part) for size, part in sizes)
        is_whole = dataset.id.get_num_chunks() >= chunks
    else:
        is_whole = dataset.id.get_storage_size() >= dataset.nbytes
    if not is_whole:
        raise InputError(
            f"{dataset.name} claims {by(dataset.shape)} values, and not all were ever written: "
            "save the part that was recorded"
        )
    array = np.asarray(dataset[()])
    return array.T if is_matlab else array  # so that axes are numbered in MATLAB's order


def _at_hand(array: Array) -> Variable:
    return Variable(array.shape, array.dtype, lambda: array)
