"""SigMF: raw samples beside JSON that describes them, or both in an uncompressed tar archive."""

import json
import re
import tarfile
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from prs_edge.errors import InputError, check_count
from prs_edge.options.reading import RAW_TYPES
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.readers.contents import Clock, Contents, damage_refused, listed
from prs_edge.recordings.readers.mapped import map_samples
from prs_edge.recordings.timing import skipping_clock

_META, _DATA = ".sigmf-meta", ".sigmf-data"
SUFFIXES = (".sigmf", _META, _DATA)
_MAX_META_BYTES = 64 << 20


def read_sigmf(path: Path, reading: FileReading) -> Contents:
    reading.note("The file is SigMF.")
    with damage_refused("SigMF"):
        meta, data, span = _pair(path) if path.suffix.lower() in (_META, _DATA) else _archive(path)
        facts, captures = meta["global"], meta.get("captures") or [{}]
        datatype = re.fullmatch(r"(\w\w\d+)(?:_([lb])e)?", facts["core:datatype"])
        if not datatype or datatype[1] not in RAW_TYPES:
            raise ValueError(f"its datatype is {facts['core:datatype']!r}")
        links = facts.get("core:num_channels", 1)
        check_count("its core:num_channels", links, 1, 1 << 16)
        header, *later_headers = (capture.get("core:header_bytes", 0) for capture in captures)
        if any(later_headers):
            raise InputError("it has headers among its samples: save it as a conforming dataset")
        span = span[header : len(span) - facts.get("core:trailing_bytes", 0)]
        byte_order = "big" if datatype[2] == "b" else "little"
        contents = map_samples(data, datatype[1], byte_order, links, span, reading)
        rate_hz = float(facts["core:sample_rate"]) if "core:sample_rate" in facts else None
        clock = _clock(captures, len(contents.numbers), facts.get("core:offset", 0), rate_hz)
    return replace(contents, sample_rate_hz=rate_hz, clock=clock)


def _pair(path: Path) -> tuple[Any, Path, range]:
    meta_path = _beside(path, path.stem + _META)
    with meta_path.open("rb") as file:
        meta = json.loads(file.read(_MAX_META_BYTES))
    data = _beside(path, meta["global"].get("core:dataset", path.stem + _DATA))
    return meta, data, range(data.stat().st_size)


def _beside(path: Path, name: str) -> Path:
    """The file `name` in the same folder, whatever the case of its extension."""
    for other in (Path(name), Path(name).with_suffix(Path(name).suffix.upper())):
        if (found := path.with_name(other.name)).is_file():
            return found
    raise InputError(f"SigMF comes in two files, and {name} is not beside it: copy that too")


def _archive(path: Path) -> tuple[Any, Path, range]:
    """Nothing is unpacked: the samples are mapped where they lie in the archive."""
    with tarfile.open(path, "r:") as archive:
        files = {entry.name: entry for entry in archive if entry.isreg() and not entry.issparse()}
        metas = [name for name in files if name.endswith(_META)]
        if len(metas) != 1:
            raise InputError(
                f"it holds {len(metas)} recordings ({listed(metas)}): unpack it and name one"
            )
        file = archive.extractfile(files[metas[0]])
        meta = json.loads(file.read(_MAX_META_BYTES) if file else b"")
        data = files[metas[0].removesuffix(_META) + _DATA]
    return meta, path, range(data.offset_data, data.offset_data + data.size)


def _clock(
    captures: list[dict[str, Any]], samples: int, offset: int, rate_hz: float | None
) -> Clock | None:
    """Times in samples, if the captures say that some were skipped between them."""
    if len({capture["core:frequency"] for capture in captures if "core:frequency" in capture}) > 1:
        raise InputError("its captures are at different frequencies: save each as a recording")
    skips = {}
    for before, after in pairwise(captures):
        held = after["core:sample_start"] - before["core:sample_start"]
        if "core:global_index" in after:
            first = before.get("core:global_index", before["core:sample_start"])
            passed = after["core:global_index"] - first
        elif rate_hz and "core:datetime" in before and "core:datetime" in after:
            passed = _passed(before["core:datetime"], after["core:datetime"], held, rate_hz)
        else:
            passed = held
        if passed != held:
            skips[after["core:sample_start"] - offset] = passed - held
    return skipping_clock(samples, skips, rate_hz)


def _passed(start: str, stop: str, held: int, rate_hz: float) -> int:
    """Samples between two datetimes, or `held` if the rounding of their last digit explains it."""
    seconds = (datetime.fromisoformat(stop) - datetime.fromisoformat(start)).total_seconds()
    fractions = ["".join(re.findall(r"[.,](\d{1,6})", text)) for text in (start, stop)]
    passed = round(seconds * rate_hz)
    # Time cannot go back, so a shortfall is put down to the coarser stamp.
    digits = max(map(len, fractions))
    if passed < held:
        digits = min(len(fraction.rstrip("0")) for fraction in fractions)
    return held if abs(passed - held) < rate_hz / 10**digits else passed
