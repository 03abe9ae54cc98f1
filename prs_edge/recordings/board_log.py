"""A board's log of the int16 that its predictor took and gave.

Nothing in it is scaled, mended or guessed at, as it is to be checked bit for bit. A record is one
call of `prs_step` or `prs_skip`. The streams take turns, and all start from a reset.
"""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from prs_edge.errors import InputError
from prs_edge.options.reading import ReadOptions
from prs_edge.recordings.inputs import Input
from prs_edge.types import Array

_FORMATS = ("npy", "raw", "text")
_SEPARATORS = re.compile(r"[\s,;]+")
_INTEGERS = re.compile(r"[-+]?[0-9]{1,18}(?: [-+]?[0-9]{1,18})*")
_INT16 = (-32768, 32767)
_HEAD_BYTES = 4096
_LEAST_SHARE_OF_TEXT = 0.9  # a serial port may start with a few bytes of noise


@dataclass(frozen=True)
class BoardLog:
    """`inputs` and `outputs` are (steps, streams, values). `lost` is (steps, streams, links)."""

    name: str
    inputs: Array
    outputs: Array | None
    lost: Array | None
    notes: list[str]


def read_board_log(
    source: Input, fields: Sequence[str], values: int, links: int, options: ReadOptions
) -> BoardLog:
    """Read records of these `fields`, for a model whose step takes `values` for `links` links.

    `in` and `out` are `values` numbers each, and `lost` is `links`. `_` is one, to pass over.
    """
    notes: list[str] = []
    if isinstance(source, str | PathLike):
        name, numbers = str(source), _numbers(Path(source), options, notes)
    else:
        name, numbers = "the array", np.asarray(source)
    sizes = [{"in": values, "out": values, "lost": links, "_": 1}[field] for field in fields]
    record = f"a record of {','.join(fields)} has {sum(sizes)} numbers for this model"
    if numbers.dtype.kind not in "iu" or numbers.ndim == 0:
        raise InputError(f"--int16 needs an array of integers, and {name} holds {numbers.dtype}")
    in_a_row = int(np.prod(numbers.shape[1:]))
    if in_a_row > 1 and in_a_row % sum(sizes):
        raise InputError(
            f"{name} has {in_a_row} numbers in a row, and {record}: "
            "name each field in --int16, with _ for a number to pass over"
        )
    if options.raw_links and options.raw_links % links:
        raise InputError(f"--raw-links must be a multiple of this model's {links} links")
    streams = options.raw_links // links if options.raw_links else max(in_a_row // sum(sizes), 1)
    steps, left_over = divmod(numbers.size, streams * sum(sizes))
    if not steps:
        raise InputError(f"{name} does not hold one whole step: {record}")
    if left_over:
        notes.append(f"The last step is cut short, so its {left_over} numbers were left out.")
    records = numbers.reshape(-1)[: numbers.size - left_over].reshape(steps, streams, -1)
    parts = dict(zip(fields, np.split(records, np.cumsum(sizes)[:-1], axis=2), strict=True))
    for field, (low, high) in {"lost": (0, 1), "in": _INT16, "out": _INT16}.items():
        if field in parts and not low <= parts[field].min() <= parts[field].max() <= high:
            wrong = tuple(np.argwhere((parts[field] < low) | (parts[field] > high))[0])
            raise InputError(
                f"`{field}` must be from {low} to {high}, and is {parts[field][wrong]} at step "
                f"{wrong[0]} of {name}: check the order of the fields in --int16"
            )
    return BoardLog(name, parts["in"], parts.get("out"), parts.get("lost"), notes)


def _numbers(path: Path, options: ReadOptions, notes: list[str]) -> Array:
    if not path.is_file():
        raise InputError(f"{path} is not a file: --int16 reads one log")
    if options.file_format not in (None, *_FORMATS):
        raise InputError(f"--int16 reads {', '.join(_FORMATS)}, and not {options.file_format}")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    is_utf16 = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    encoding = "utf-16" if is_utf16 else "utf-8-sig"
    match options.file_format or _format_of(head, encoding):
        case "npy":
            try:
                return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))
            except (ValueError, EOFError) as error:
                raise InputError(f"{path} cannot be read as a .npy file: {error}") from error
        case "text":
            return _text_rows(path, encoding, notes)
    dtype, count = ">i2" if options.byte_order == "big" else "<i2", path.stat().st_size // 2
    return np.memmap(path, dtype, "r", shape=count) if count else np.zeros(0, dtype)


def _format_of(head: bytes, encoding: str) -> str:
    if head.startswith(np.lib.format.MAGIC_PREFIX):
        return "npy"
    text = head.decode(encoding, "replace")
    printable = len(re.findall(r"[ -~\t\r\n]", text))
    return "text" if printable > _LEAST_SHARE_OF_TEXT * len(text) else "raw"


def _text_rows(path: Path, encoding: str, notes: list[str]) -> Array:
    """Rows of decimal integers. Other lines may stand before and after them, but not between."""
    rows: list[Array] = []
    others: dict[int, int] = {}  # since the last row: each other line's count of integers
    left_out = 0

    def like_rows(width: int) -> list[int]:
        return [number for number, integers in others.items() if integers > width / 2]

    def damaged(number: int, width: int) -> InputError:
        return InputError(
            f"line {number} of {path} is not {width} integers, as other rows are. "
            "No step may be missing: mend it, or start a remark with #"
        )

    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(file, 1):
            if not (line := _SEPARATORS.sub(" ", line.partition("#")[0]).strip()):
                continue
            words = line.split()
            if not _INTEGERS.fullmatch(line) or (rows and len(words) != len(rows[0])):
                others[number] = sum(bool(_INTEGERS.fullmatch(word)) for word in words)
                left_out += 1
            elif in_the_way := (list(others) if rows else like_rows(len(words))):
                raise damaged(in_the_way[0], len(words))
            else:
                rows.append(np.array(words, np.int64))
                others.clear()
    if not rows:
        raise InputError(f"{path} has no line of decimal integers")
    if len(after := like_rows(len(rows[0]))) > 1:  # one may be where the capture was stopped
        raise damaged(after[0], len(rows[0]))
    if left_out:
        notes.append(f"Lines left out before the first row or after the last: {left_out}.")
    return np.array(rows)
