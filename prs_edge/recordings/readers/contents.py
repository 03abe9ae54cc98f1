"""What every reader hands back, and the limits that all of them keep."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from prs_edge.errors import InputError
from prs_edge.types import Array

# docs/recordings.md states these.
MAX_LINKS = 1 << 16
MAX_PARSED_BYTES = 1 << 30  # text and Wi-Fi captures
MAX_LOADED_BYTES = 1 << 32  # an array that has to be held in memory
MAX_MAPPED_BYTES = 1 << 38  # .npy, raw and SigMF, which stay on the disk


class Clock(NamedTuple):
    """When each sample was taken: `ticks` (time,), and a tick in seconds if that is known."""

    ticks: Array
    tick_s: float | None


@dataclass(frozen=True)
class Contents:
    """The numbers of a file, and what the file says of them.

    A reader that knows the layout puts time first and gives `axes`: the name of each other axis,
    and a label for each place along it. `encoding` is a key of options.VALUES, if the reader knows
    it. `zero` is the stored number that stands for 0. The rows are `sequences` separate
    sequences of one length, end to end, and `clock` is the time within each.

    Of a bare array, `likely_time_axis` is what its layout in the file suggests, and `sweeps` has
    the length and name of each vector of frequencies beside it. `is_stream` marks raw samples, of
    which nothing says how many links they interleave.
    """

    numbers: Array
    axes: Mapping[str, Sequence[object]] | None = None
    clock: Clock | None = None
    sample_rate_hz: float | None = None
    encoding: str | None = None
    zero: float = 0.0
    sequences: int = 1
    likely_time_axis: int | None = None
    sweeps: dict[int, str] = field(default_factory=dict)
    is_stream: bool = False


def check_size(what: str, size_bytes: int, limit_bytes: int) -> None:
    """Refuse `what` if it is over a limit."""
    if size_bytes > limit_bytes:
        raise InputError(
            f"{what} takes {size_bytes / 2**30:,.1f} GiB, over the limit of "
            f"{limit_bytes >> 30} GiB: save a part of it"
        )


def check_loadable(what: str, shape: Sequence[int], item_bytes: int) -> None:
    """Refuse an array that is too large to hold, before any of it is read."""
    check_size(f"{what} ({by(shape)})", math.prod(shape) * item_bytes, MAX_LOADED_BYTES)


def read_whole(path: Path) -> bytes:
    """The bytes of a file that has to be parsed."""
    check_size("the file", path.stat().st_size, MAX_PARSED_BYTES)
    return path.read_bytes()


@contextmanager
def damage_refused(kind: str) -> Iterator[None]:
    """Around a library's parser, which may raise anything at all on a damaged file."""
    try:
        yield
    except (InputError, PermissionError):
        raise
    except Exception as error:
        raise InputError(
            f"it is damaged, cut short or not {kind} ({str(error)[:200] or type(error).__name__}): "
            "copy or save it again"
        ) from error


def by(shape: Sequence[int]) -> str:
    """A shape in words: 2,000 × 8."""
    return " × ".join(f"{size:,}" for size in shape) or "1"


def counted(count: int, noun: str) -> str:
    """1 link, 2 links."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[object], most: int = 8) -> str:
    """The first few of a list, each cut to a length that fits a message."""
    shown = ", ".join(str(name)[:60] for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")
