"""Which reader a file needs. Its first bytes count for more than its name."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from prs_edge.errors import InputError
from prs_edge.options.declare import flag
from prs_edge.options.reading import FILE_FORMATS, ReadOptions
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.readers import containers, gnuradio, mapped, sigmf
from prs_edge.recordings.readers.contents import Contents, by
from prs_edge.recordings.readers.encoding import is_pair
from prs_edge.recordings.readers.foreign import foreign_format
from prs_edge.recordings.readers.text.lines import looks_like_text
from prs_edge.recordings.readers.text.reader import read_text
from prs_edge.recordings.readers.text.table import TextTable
from prs_edge.recordings.readers.wifi import cards, esp32, nexmon

_READERS: dict[str, Callable[[Path, FileReading], Contents | TextTable]] = {
    "npy": mapped.read_npy,
    "npz": containers.read_npz,
    "mat": containers.read_mat,
    "hdf5": containers.read_hdf5,
    "sigmf": sigmf.read_sigmf,
    "raw": mapped.read_raw,
    "gnuradio": gnuradio.read_gnuradio,
    "text": read_text,
    "intel": cards.read_intel,
    "atheros": cards.read_atheros,
    "nexmon": nexmon.read_nexmon,
    "esp32": esp32.read_esp32,
}
_ARRAYS = ("array", "npy", "npz", "mat", "hdf5", "text")
_APPLIES_TO = {
    "file_format": FILE_FORMATS,
    "variable": ("npz", "mat", "hdf5"),
    "columns": ("text",),
    "values": (*_ARRAYS, "raw", "sigmf", "gnuradio"),
    "pairs": (*_ARRAYS, "raw", "sigmf", "gnuradio"),
    "sender": ("text", "nexmon", "esp32"),
    "time_axis": _ARRAYS,
    "sequence_axis": _ARRAYS,
    "time_column": _ARRAYS,
    "time_unit": _ARRAYS,
    "decimal": ("text",),
    "encoding": ("text", "esp32"),
    "raw_type": ("raw",),
    "raw_links": ("raw",),
    "byte_order": ("raw",),
    "chip": ("nexmon",),
}
_SIGNATURES = {
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "npz",
    b"MATLAB 5.0 MAT": "mat",
    b"MATLAB 7.3 MAT": "mat",
    containers.HDF5_SIGNATURE: "hdf5",
    **dict.fromkeys(nexmon.PCAP_SIGNATURES, "nexmon"),
}
_SUFFIXES = {
    ".npy": "npy", ".npz": "npz", ".mat": "mat", ".h5": "hdf5", ".hdf5": "hdf5",
    ".pcap": "nexmon", ".csv": "text", ".tsv": "text", ".txt": "text",
}  # fmt: skip


def read_contents(path: Path, reading: FileReading) -> Contents | TextTable:
    """Read a file with the reader that the options or its own bytes ask for."""
    options = reading.options
    with path.open("rb") as file:
        start = file.read(1 << 16)
    if not start:
        raise InputError("it is empty: record or copy it again")
    file_format = options.file_format or _detected(path.suffix.lower(), start, options)
    _check_options(file_format, options)
    return _READERS[file_format](path, reading)


def array_contents(array: object, reading: FileReading) -> Contents:
    """A user's array. With one or two axes it is (time, links), unless options say otherwise."""
    options = reading.options
    _check_options("array", options)
    try:
        numbers = np.asarray(array)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"it is no array of numbers ({str(error)[:200]})") from error
    reading.note(f"Read an array of {by(numbers.shape)}, {numbers.dtype.name}.")
    is_told = (options.time_axis, options.sequence_axis, options.time_column) != (None,) * 3
    if numbers.ndim == 2 and not is_told:
        return Contents(numbers, {"link": range(numbers.shape[1])})
    return Contents(numbers)


def _check_options(file_format: str, options: ReadOptions) -> None:
    if options.pairs and not is_pair(options.values):
        raise InputError("--pairs needs --values to say what the pairs are, such as re-im")
    for name, formats in _APPLIES_TO.items():
        if getattr(options, name) is None or file_format in formats:
            continue
        if file_format == "array":
            raise InputError(f"{flag(name)} does not apply to an array: leave it out")
        raise InputError(
            f"{flag(name)} does not apply to the format {file_format}: leave it out, "
            f"or give --file-format ({', '.join(FILE_FORMATS)})"
        )


def _detected(suffix: str, start: bytes, options: ReadOptions) -> str:
    if suffix in sigmf.SUFFIXES and not options.raw_type:
        return "sigmf"
    for signature, file_format in _SIGNATURES.items():
        if start.startswith(signature):
            return file_format
    if gnuradio.is_gnuradio(start):
        return "gnuradio"
    if options.raw_type or suffix in mapped.RAW_SUFFIXES:
        return "raw"
    if kind := foreign_format(suffix, start):
        raise InputError(f"it is {kind}")
    if esp32.is_esp32(start):
        return "esp32"
    if looks_like_text(start) and suffix not in (".npy", ".npz"):
        return "text"
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    if cards.is_intel(start):
        return "intel"
    return "atheros" if cards.atheros_layout(start) else "raw"
