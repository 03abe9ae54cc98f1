"""Building a C folder into a library for this machine, once."""

import hashlib
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from ctypes import CDLL
from functools import cache
from importlib.resources import files
from pathlib import Path

from prs_edge.errors import InputError
from prs_edge.files import cache_folder, write_files
from prs_edge.progress import say
from prs_edge.runtime.c_folder import CFolder

_DRIVER = "prs-edge-driver.c"  # no prefix can give this name

Command = tuple[str, ...]


def find_compiler() -> Command | None:
    """The command of a C compiler for this machine: $CC, or else cc, gcc or clang.

    $CC may have arguments, as in `ccache gcc`. One that cannot build for this machine is passed
    over, such as a cross compiler or one that lacks its C library.
    """
    if named := os.environ.get("CC", "").strip():
        command = _command(named)
        if command is None or _builds_for_this_machine(command):
            return command
    installed = filter(None, map(_command, ("cc", "gcc", "clang")))
    return next(filter(_builds_for_this_machine, installed), None)


def _command(text: str) -> Command | None:
    words = [text]  # a path may have spaces in it
    if not shutil.which(text):
        with suppress(ValueError):
            words = shlex.split(text)
    found = shutil.which(words[0])
    return (str(Path(found).absolute()), *words[1:]) if found else None


@cache
def _builds_for_this_machine(compiler: Command) -> bool:
    with tempfile.TemporaryDirectory(prefix="prs-edge-") as scratch:
        command, source = [*compiler, "-shared", "-fPIC", "probe.c"], b"int probe;\n"
        with suppress(InputError, OSError):
            CDLL(str(_build(command, {"probe.c": source}, Path(scratch) / "probe.so")))
            return True
    say(f"{shlex.join(compiler)} does not build for this machine, so it is not used to run C here.")
    return False


def load_library(source: CFolder, flags: Sequence[str] | None = None) -> CDLL:
    """The folder with driver.c, built with `flags`, or for speed on this processor."""
    compiler = find_compiler()
    if compiler is None:
        raise InputError(
            "a C folder needs a C compiler, and none was found: install gcc or clang, "
            "name one in CC, or use an ONNX or TFLite export"
        )
    flags = _native_flags(compiler) if flags is None else tuple(flags)
    contents = source.contents | {_DRIVER: (files("prs_edge.runtime") / "driver.c").read_bytes()}
    command = [
        *compiler,
        *("-std=gnu99", "-shared", "-fPIC", "-fvisibility=hidden", *flags),
        f'-DMODEL_SOURCE="{source.prefix}.c"',
        f"-DMODEL(name)={source.prefix}_##name",
        f"-DHAS_SKIP={source.has_skip:d}",
        _DRIVER,
    ]
    digest = hashlib.sha256(repr((command, _predefined(compiler, flags))).encode())
    for name in sorted(contents):
        digest.update(hashlib.sha256(contents[name]).digest())
    cached = cache_folder() / "c" / f"{digest.hexdigest()[:32]}.so"
    # A cache that is read-only, full or not executable only costs time.
    with suppress(OSError):
        if _is_whole(cached.read_bytes()):
            return CDLL(str(cached))
    with tempfile.TemporaryDirectory(prefix="prs-edge-") as scratch:
        built = _build(command, contents, Path(scratch) / cached.name)
        with suppress(OSError):
            library = built.read_bytes()
            write_files({cached: library + hashlib.sha256(library).digest()})
            return CDLL(str(cached))
        return CDLL(str(built))


def _is_whole(library: bytes) -> bool:
    """Each cached library ends in its own digest: loading a truncated one kills the process."""
    return hashlib.sha256(library[:-32]).digest() == library[-32:]


def _build(command: list[str], contents: dict[str, bytes], library: Path) -> Path:
    for name, content in contents.items():
        (library.parent / name).write_bytes(content)
    done = _run([*command, "-o", library.name], library.parent)
    if done.returncode or not library.is_file():
        raise InputError(
            f"{command[0]} could not build the C folder: name gcc or clang in CC. "
            f"It said:\n{done.stderr[-2000:]}"
        )
    return library


def _native_flags(compiler: Command) -> tuple[str, ...]:
    choices = (("-O3", "-march=native"), ("-O3", "-mcpu=native"))
    return next((flags for flags in choices if _predefined(compiler, flags)), ("-O3",))


@cache
def _predefined(compiler: Command, flags: tuple[str, ...]) -> str:
    """The compiler's own macros, which spell out its version and the processor's features."""
    done = _run([*compiler, *flags, "-dM", "-E", "-x", "c", os.devnull])
    return "" if done.returncode else "\n".join(sorted(done.stdout.splitlines()))


def _run(command: list[str], folder: Path | None = None) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
