"""Files that are arrays on the disk already, and are mapped, not loaded: .npy and raw I/Q."""

import math
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from prs_edge.errors import InputError
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.readers.contents import (
    MAX_MAPPED_BYTES,
    Contents,
    by,
    check_size,
    counted,
    damage_refused,
)
from prs_edge.recordings.readers.encoding import joined_fields
from prs_edge.types import Array

RAW_SUFFIXES = {
    ".cfile": "cf32", ".cf32": "cf32", ".fc32": "cf32", ".cf64": "cf64", ".fc64": "cf64",
    ".ci16": "ci16", ".cs16": "ci16", ".sc16": "ci16", ".ci8": "ci8", ".cs8": "ci8",
    ".sc8": "ci8", ".cu8": "cu8",
}  # fmt: skip
_WIDEST_SPREAD = 1e12  # of the sizes of real floats; misread bytes spread over 1e70


def read_npy(path: Path, reading: FileReading) -> Contents:
    with damage_refused("a .npy file"):
        with path.open("rb") as file:
            shape, dtype = npy_header(file, path.stat().st_size)
        check_size(f"its array ({by(shape)})", math.prod(shape) * dtype.itemsize, MAX_MAPPED_BYTES)
        if dtype.hasobject:
            raise InputError(
                "it holds pickled Python objects, and loading them could run code: "
                "save the samples as a plain array of numbers"
            )
        numbers = np.load(path, mmap_mode="r", allow_pickle=False)
    reading.note(f"Read a NumPy array of {by(shape)}, {dtype.name}.")
    return Contents(joined_fields(numbers))


def npy_header(file: IO[bytes], size_bytes: int) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """Shape and type of the array in a .npy of `size_bytes`, if it holds just what it claims."""
    major, _ = npy.read_magic(file)
    read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    claimed, held = math.prod(shape) * dtype.itemsize, size_bytes - file.tell()
    if claimed != held and not dtype.hasobject:
        cause = "it was cut short" if held < claimed else "more was written after the array"
        raise InputError(
            f"its header claims {by(shape)} values, {claimed:,} bytes, and it holds {held:,}, "
            f"so {cause}: copy it again, or save it again as one array"
        )
    return shape, dtype


def read_raw(path: Path, reading: FileReading) -> Contents:
    options = reading.options
    stated = options.raw_type or RAW_SUFFIXES.get(path.suffix.lower())
    raw_type, byte_order = stated or "cf32", options.byte_order or "little"
    span = range(path.stat().st_size)
    contents = map_samples(path, raw_type, byte_order, options.raw_links or 1, span, reading)
    if "f" in raw_type:
        start = np.asarray(contents.numbers[:4096]).reshape(-1)
        start = start.view(start.real.dtype)
        if not _are_floats(start) or not (stated or (start < 0).any()):
            raise InputError(
                f"its bytes do not look like {byte_order}-endian {raw_type} samples. If they are "
                "raw samples, give --raw-type (cf32, ci16, ci8, cu8, rf32, …) and --byte-order; "
                "if not, give --file-format"
            )
        if wild := _wild_start(start):
            raise InputError(
                f"its first {wild * start.itemsize:,} bytes or so are no samples, so it seems to "
                "have a header. Read it with the tool that wrote it, and save the samples as .npy"
            )
    if not stated:
        reading.note(
            "The file does not state its type: that is GNU Radio's, and its bytes fit it. "
            "Use --raw-type, --raw-links or --byte-order to change that."
        )
    return replace(contents, is_stream=True)


def map_samples(
    path: Path, raw_type: str, byte_order: str, links: int, span: range, reading: FileReading
) -> Contents:
    """The bytes `span` of a file as samples of a SigMF type, one of each link in turn."""
    check_size("the file", len(span), MAX_MAPPED_BYTES)
    is_complex, kind, bits = raw_type[0] == "c", raw_type[1], int(raw_type[2:])
    order = "<" if byte_order == "little" else ">"
    row_bytes = links * (1 + is_complex) * bits // 8
    samples, spare = divmod(len(span), row_bytes)
    if spare or not samples:
        raise InputError(
            f"its {len(span):,} bytes are not a whole number of samples ({raw_type}, "
            f"{counted(links, 'link')}: {row_bytes} bytes each). It was cut short, or it needs "
            "another --raw-type, --raw-links or --file-format"
        )
    in_pairs = is_complex and kind != "f"  # NumPy has no complex integers
    dtype = f"c{bits // 4}" if is_complex and not in_pairs else f"{kind}{bits // 8}"
    shape = (samples, links, 2) if in_pairs else (samples, links)
    zero = 2.0 ** (bits - 1) if in_pairs and kind == "u" else 0.0
    note = f"Read raw {raw_type} samples of {counted(links, 'link')}, {byte_order}-endian"
    if kind != "f":
        note += ", in the file's own counts" + (f" less {zero:g}" if zero else "")
    reading.note(f"{note}.")
    numbers = np.memmap(path, order + dtype, "r", span.start, shape)
    encoding = "re-im" if in_pairs else None
    return Contents(numbers, {"link": range(links)}, encoding=encoding, zero=zero)


def _are_floats(numbers: Array) -> bool:
    """Bytes of another type or order read as floats of wild sizes."""
    with np.errstate(invalid="ignore"):
        sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)]).astype(float)
    if not sizes.size:
        return bool(np.isfinite(numbers).all())
    low, high = np.quantile(sizes, [0.2, 0.95], method="nearest")
    return bool(1e-30 < low <= high < min(1e30, low * _WIDEST_SPREAD))


def _wild_start(numbers: Array) -> int:
    """How many numbers there are up to the last near the start that dwarfs all the later ones."""
    with np.errstate(invalid="ignore"):
        sizes = np.nan_to_num(np.abs(numbers), posinf=0).astype(float)
    first, later = np.split(sizes, [len(sizes) // 4])
    wild = np.flatnonzero(first > _WIDEST_SPREAD**0.5 * later.max())
    return int(wild[-1]) + 1 if wild.size and later.all() else 0
