"""One command at a time in a folder, and changes to it that are made all together or not at all.

A change is listed in a journal, and each file is drafted beside its place. Renaming the journal
decides it. Whoever next has the folder completes a decided change, and drops any other.
"""

import json
import os
import signal
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from prs_edge.errors import InputError
from prs_edge.ownership import RECORD, UNREADABLE, digest
from prs_edge.progress import say

_LOCK, _PLANNED, _DECIDED = ".prs-edge.lock", ".prs-edge.planned", ".prs-edge.decided"
_POLL_SECONDS = 0.05
_DEEPEST = 3  # an export lies this far inside an output folder, as online/c/quant does


@contextmanager
def turn(folder: Path) -> Iterator[None]:
    """Have a folder, once no other command has it, and repaired. A thread may take it again."""
    check_writable(folder / _LOCK)
    repair(folder)
    with ExitStack() as stack:
        for attempt in count():
            with suppress(Timeout):
                stack.enter_context(_locked(folder))
                break
            if not attempt:
                say(f"Waiting for another command to finish with {folder}")
            time.sleep(_POLL_SECONDS)
        yield


def repair(path: Path) -> None:
    """Before `path` is read, see to the end any change that was begun in it or around it."""
    for start in (path.absolute(), target_of(path)):
        for folder in (start, *start.parents[:_DEEPEST]):
            while (folder / _PLANNED).exists() or (folder / _DECIDED).exists():
                with suppress(Timeout), _locked(folder):
                    break
                time.sleep(_POLL_SECONDS)


def commit(folder: Path, changes: Mapping[Path, bytes | None]) -> None:
    """Write these files of `folder` or, for None, delete them, whoever they belong to."""
    with turn(folder):
        journal = [
            (path.relative_to(folder).as_posix(), _state(path), content is None)
            for path, content in changes.items()
        ]
        try:
            with drafting(folder / _PLANNED, folder) as file:
                file.write_text(json.dumps(journal))
            for path, content in changes.items():
                with drafting(_draft_of(path), path) as file:
                    file.write_bytes(content or b"")
            (folder / _PLANNED).replace(folder / _DECIDED)
        finally:
            _settle(folder)


@contextmanager
def drafting(draft: Path, path: Path) -> Iterator[Path]:
    """Let a new file be written, and then put it on the disk. An error names `path` for it."""
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        draft.unlink(missing_ok=True)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename = str(path)
        raise


def target_of(path: Path) -> Path:
    """Where a write to `path` lands: through any symlink, but for one in our record's place."""
    return target_of(path.parent) / RECORD if path.name == RECORD else Path(os.path.realpath(path))


def check_writable(path: Path) -> None:
    """Refuse a file path whose folder cannot be made or written to."""
    folder = next(parent for parent in target_of(path).parents if parent.exists())
    if not folder.is_dir():
        raise InputError(f"{folder} is a file, so it cannot hold results: choose a folder")
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder} cannot be written to: choose another folder")


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Lock a folder or raise Timeout. The lock's file, and a folder made just for it, go after."""
    folder = target_of(folder)
    made = [x for x in (folder, *folder.parents) if not x.exists()]
    try:
        with FileLock(folder / _LOCK, blocking=False, is_singleton=True) as lock:
            try:
                _settle(folder)
                yield
            finally:
                if lock.lock_counter == 1:
                    with suppress(OSError):  # Windows deletes it only on release
                        (folder / _LOCK).unlink()
    finally:
        _remove_empty(made)


def _settle(folder: Path) -> None:
    """Complete a decided change, but for files that were edited since, or drop a planned one.

    Only a file with a draft beside it is touched, so a forged journal cannot reach others.
    """
    for journal in filter(Path.exists, (folder / _DECIDED, folder / _PLANNED)):
        entries = []
        with suppress(*UNREADABLE):
            listed = json.loads(journal.read_bytes())
            entries = [(target_of(folder / name), old, goes) for name, old, goes in listed]
        with _undisturbed():
            for path, old, goes in entries:
                draft = _draft_of(path)
                if journal.name == _DECIDED and draft.exists() and _state(path) in (old, None):
                    if goes:
                        path.unlink(missing_ok=True)
                    else:
                        draft.replace(path)
                draft.unlink(missing_ok=True)
                _remove_empty(x for x in path.parents if target_of(folder) in x.parents)
            journal.unlink()


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Put off Ctrl-C and SIGTERM until the block ends."""
    with ExitStack() as after, ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                usual = signal.signal(number, lambda x, _: after.callback(signal.raise_signal, x))
                handlers.callback(signal.signal, number, usual)
        yield


def _draft_of(path: Path) -> Path:
    target = target_of(path)
    return target.with_name(f".{target.name}.prs-edge.part")


def _state(path: Path) -> str | None:
    return digest(path.read_bytes()) if path.is_file() else None


def _remove_empty(folders: Iterable[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()
