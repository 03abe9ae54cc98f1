"""Which reader a file needs. Its first bytes count for more than its name."""

from collections.abc import Callable
from pathlib import Path

from prs_edge.channel.readers import mapped, wifi
from prs_edge.channel.readers.contents import Contents
from prs_edge.channel.readers.options import ReadOptions

_READERS: dict[str, Callable[[Path, ReadOptions], Contents]] = {
    "npy": mapped.read_npy,
    "intel": wifi.read_intel,
}


def read_contents(path: Path, options: ReadOptions) -> Contents:
    with path.open("rb") as file:
        start = file.read(1 << 16)
    return _READERS["intel" if wifi.is_intel(start) else "npy"](path, options)
