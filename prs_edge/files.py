"""Writing results so that no file of the user's is lost, and none of ours is left half written."""

import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import platformdirs

from prs_edge.errors import InputError
from prs_edge.ownership import MANIFEST, RECORD, digest, record_after, recorded
from prs_edge.ownership import is_ours as is_ours
from prs_edge.turns import check_writable as check_writable
from prs_edge.turns import commit, drafting, target_of
from prs_edge.turns import turn as turn

_README, _CMAKE = "README.md", "CMakeLists.txt"  # a user may take these over, and they then stay


def replace_files(
    folder: Path, files: Mapping[str, bytes | str], remove: Iterable[str] = ()
) -> list[str]:
    """Write `files` and delete the others of `remove`, all together, by their paths in `folder`.

    Only our own, unchanged files are replaced or deleted. Returns a sentence on each that stays.
    """
    changes: dict[Path, bytes | None] = {}
    notes = []
    with turn(folder):
        claim(folder / name for name in files)
        for name, content in files.items():
            path, content = folder / name, _encoded(content)
            if not path.exists() or is_ours(path) or _holds(path, content):
                changes[path] = content
            elif path.name == _README:
                notes.append(
                    f"{path} was edited or cannot be verified, so it stays, and may describe an "
                    "earlier model. Delete it, and the next export writes a new one."
                )
        for path in (folder / name for name in sorted({*remove} - files.keys())):
            if is_ours(path) and not path.is_symlink():
                changes[path] = None
            elif path.exists():
                notes.append(f"{path} is yours, so it stays. It is not part of the new results.")
        for parent in {path.parent for path in changes}:
            beside = {path.name: x for path, x in changes.items() if path.parent == parent}
            if MANIFEST not in beside:
                changes[parent / RECORD] = record_after(parent, beside)
        commit(folder, changes)
    return notes


def claim(paths: Iterable[Path]) -> None:
    """Refuse, before any long work, to write where we cannot or over a file that is not ours."""
    for path in paths:
        if path.exists() and path.name not in (_README, _CMAKE) and not is_ours(path):
            cause = "was not written by prs-edge, or has been edited"
            if path.name in recorded(path.parent):
                cause = "was changed since prs-edge wrote it"
            raise InputError(
                f"{path} is in the way and {cause}: move or delete it, or choose another folder"
            )
        check_writable(path)


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Give a path to write to, which takes the place of `path` if the block ends well."""
    target = target_of(path)
    draft = target.with_name(f".{target.name[:64]}.{secrets.token_hex(4)}.part")
    try:
        with drafting(draft, path):
            yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_files(contents: Mapping[Path, bytes | str]) -> None:
    """Write caches and single files, with no record. None is replaced until all are written."""
    with ExitStack() as stack:
        for path, content in contents.items():
            stack.enter_context(staged(path)).write_bytes(_encoded(content))


def cache_folder() -> Path:
    """Where this user's compiled code is kept."""
    return platformdirs.user_cache_path("prs-edge", appauthor=False)


def config_file(name: str) -> Path:
    """Where one of this user's settings is kept, such as `calibrations/c6748.json`.

    Version 0.1.0 used Linux's folder on every system, so a file that is there stays in use.
    """
    linux = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "prs-edge" / name
    if linux.exists():
        return linux
    return platformdirs.user_config_path("prs-edge", appauthor=False) / name


def _encoded(content: bytes | str) -> bytes:
    return content.encode(errors="replace") if isinstance(content, str) else content


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and digest(path.read_bytes()) == digest(content)
