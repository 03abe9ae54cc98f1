"""Progress and remarks on standard error, which leaves standard output to results."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")
_SECONDS_BETWEEN_LOG_LINES = 10.0
_busy = False


def say(message: str) -> None:
    """Tell the user something that is not a result."""
    print(message, file=sys.stderr, flush=True)


def progress(items: Iterable[T], label: str, total: int) -> Iterator[T]:
    """Yield `items` under a bar in a terminal, or with a line now and then in a log.

    Only the outermost of nested loops is shown.
    """
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import track

    global _busy
    if _busy:
        yield from items
        return
    _busy = True
    try:
        console = Console(stderr=True)
        if console.is_terminal:
            yield from track(items, escape(label), total, console=console, transient=True)
        else:
            yield from _logged(items, label, total)
    finally:
        _busy = False


def silence_bars() -> None:
    """Show no progress from this process: for workers, whose parent shows it."""
    global _busy
    _busy = True


def _logged(items: Iterable[T], label: str, total: int) -> Iterator[T]:
    last = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() - last > _SECONDS_BETWEEN_LOG_LINES:
            say(f"{label}: {done:,} of {total:,}")
            last = time.monotonic()
