"""Files of GNU Radio's File Meta Sink: runs of raw samples, each behind a header of its own."""

import struct
from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from prs_edge.errors import InputError
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.readers.contents import Contents, check_loadable, counted, damage_refused
from prs_edge.recordings.readers.mapped import map_samples
from prs_edge.recordings.timing import skipping_clock

_HEADER_BYTES = 149  # of the part that every header has: a serialized dictionary
_TYPES = {0: "i8", 1: "i16", 2: "i32", 5: "f32", 6: "f64"}
_LAYOUTS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q", 0x0C: ">5xQxd"}  # by a value's tag


class _Segment(NamedTuple):
    kind: tuple[str, int, float]  # raw type, links and sample rate in Hz
    time_s: tuple[int, float]
    span: range


def is_gnuradio(start: bytes) -> bool:
    return start[:1] in (b"\x07", b"\x09") and _key("rx_rate") in start[:_HEADER_BYTES]


def read_gnuradio(path: Path, reading: FileReading) -> Contents:
    if path.suffix.lower() == ".hdr":
        raise InputError(f"it holds only GNU Radio's headers: give the samples, {path.stem}")
    segments, at, size_bytes = [], 0, path.stat().st_size
    with damage_refused("a file of GNU Radio's File Meta Sink"), path.open("rb") as file:
        while at + _HEADER_BYTES < size_bytes:
            file.seek(at)
            segments.append(_segment(file, size_bytes))
            at = segments[-1].span.stop
        segments = [segment for segment in segments if segment.span]
        if len({segment.kind for segment in segments}) > 1:
            raise InputError("its sample rate or type changes on the way: record one at a time")
        raw_type, links, rate_hz = segments[0].kind
        reading.note(f"The file is GNU Radio's, with {counted(len(segments), 'header')}.")
        contents = map_samples(path, raw_type, "little", links, segments[0].span, reading)
        row_bytes = contents.numbers[0].nbytes
        lengths = [len(segment.span) // row_bytes for segment in segments]
        skips = {}
        rows = zip(pairwise(segments), lengths, accumulate(lengths), strict=False)
        for (before, after), held, row in rows:
            seconds = after.time_s[0] - before.time_s[0] + after.time_s[1] - before.time_s[1]
            if seconds and (skipped := round(seconds * rate_hz) - held):
                skips[row] = skipped
        if len(segments) > 1:
            check_loadable("the recording", (sum(lengths),), row_bytes)
            data = np.memmap(path, np.uint8, "r")
            joined = np.concatenate([data[one.span.start : one.span.stop] for one in segments])
            numbers = joined.view(contents.numbers.dtype).reshape(-1, *contents.numbers.shape[1:])
            contents = replace(contents, numbers=numbers)
        clock = skipping_clock(sum(lengths), skips, rate_hz)
    return replace(contents, sample_rate_hz=rate_hz, clock=clock)


def _segment(file: IO[bytes], size_bytes: int) -> _Segment:
    """From the header at which `file` stands."""
    at, header = file.tell(), file.read(_HEADER_BYTES)

    def value(name: str) -> Any:
        start = header.index(_key(name)) + len(_key(name))
        if header[start] < 2:
            return header[start] == 0  # the tags of true and false
        numbers = struct.unpack_from(_LAYOUTS[header[start]], header, start + 1)
        return numbers if len(numbers) > 1 else numbers[0]

    number, is_complex = _TYPES[value("type")], value("cplx")
    links, spare = divmod(8 * value("size"), int(number[1:]) * (1 + is_complex))
    if spare or links < 1 or value("strt") < _HEADER_BYTES or value("bytes") < 0:
        raise ValueError(f"the header at byte {at:,} contradicts itself")
    start = at + value("strt")
    # A flow graph that was killed leaves the length of its last segment at 0.
    file.seek(min(start, size_bytes))
    is_open = not (value("bytes") or is_gnuradio(file.read(_HEADER_BYTES)))
    held = max(0, size_bytes - start) // value("size") * value("size")
    stop = start + (held if is_open else min(held, value("bytes")))
    kind = ("rc"[is_complex] + number, links, float(value("rx_rate")))
    return _Segment(kind, value("rx_time"), range(start, stop))


def _key(name: str) -> bytes:
    return b"\x02" + len(name).to_bytes(2) + name.encode()
