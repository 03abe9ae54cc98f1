"""What --csi names: files, folders, patterns and arrays, as a list of single recordings."""

import glob
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from prs_edge.errors import InputError
from prs_edge.recordings.readers.contents import listed
from prs_edge.types import AnyPath, Array

Input = AnyPath | Array
Inputs = Input | Sequence[Input]

_NO_RECORDING = re.compile(
    r"(?:readme|licen[cs]e|notes?|thumbs|desktop)(?:\.\w+)?"
    r"|.*\.(?:md|rst|json|ya?ml|toml|xml|html|pdf|png|jpe?g|svg|py|ipynb|m|sh|hdr)",
    re.IGNORECASE,
)


def each_input(sources: Inputs, notes: list[str]) -> list[Input]:
    """Each file once, and each array. The files of a folder or pattern come in order of name."""
    found: dict[object, Input] = {}
    for at, source in enumerate(_as_list(sources)):
        if not isinstance(source, str | PathLike):
            found[at] = source
            continue
        for path in _files(Path(source), notes):
            # The two files of a SigMF recording are one source.
            key = str(path.resolve()).replace(".sigmf-data", ".sigmf-meta")
            if key in found and path.suffix == Path(str(found[key])).suffix:
                notes.append(f"{path.name} was named twice, and was read once.")
            found.setdefault(key, path)
    if not found:
        raise InputError("--csi names no recording: give a file, a folder, a pattern or an array")
    return list(found.values())


def _as_list(sources: Inputs) -> Sequence[Input]:
    """A list of rows of one length is one array (time, links), as it is to NumPy."""
    if isinstance(sources, str | PathLike) or not isinstance(sources, Sequence):
        return [sources]
    if any(isinstance(item, str | PathLike) or getattr(item, "ndim", 0) > 1 for item in sources):
        return sources
    try:
        return [np.asarray(sources)] if len(sources) > 1 else sources
    except ValueError:
        return sources


def _files(path: Path, notes: list[str]) -> list[Path]:
    if path.is_dir():
        entries = [entry for entry in path.iterdir() if not entry.name.startswith(".")]
    elif not path.exists() and re.search(r"[*?\[]", str(path)):
        entries = [Path(name) for name in glob.glob(str(path.expanduser()), recursive=True)]  # noqa: PTH207
    else:
        return [path]
    entries.sort(key=_natural_order)
    files = [
        entry for entry in entries if entry.is_file() and not _NO_RECORDING.fullmatch(entry.name)
    ]
    others = listed([entry.name for entry in sorted(set(entries) - set(files))])
    if not files and not path.is_dir():
        raise InputError(f"no recording matches {path}: check the pattern")
    if not files:
        raise InputError(
            f"the folder {path} holds no recording{others and f', only {others}'}. "
            f"To read the folders within it, give a pattern such as '{path}/**/*.npy'"
        )
    if others:
        notes.append(f"Left out what is no recording: {others}.")
    return files


def _natural_order(path: Path) -> list[str]:
    """run2 comes before run10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), part) for part in path.parts]
