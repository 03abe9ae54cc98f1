"""Running a reader in a process of its own, for libraries that a damaged file can crash."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from prs_edge.errors import InputError
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.readers.contents import Contents

Reader = Callable[[Path, FileReading], Contents]
_PATIENCE_S, _SLOWEST_BYTES_A_SECOND = 60, 1 << 19


def isolated(reader: Reader, path: Path, reading: FileReading) -> Contents:
    """What `reader` gives, with a crash or a hang turned into a refusal.

    The pickles pass between two processes of ours. Of the file they hold only arrays and text.
    """
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=pickle.dumps((reader, path, reading.options)),
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            timeout=_PATIENCE_S + path.stat().st_size / _SLOWEST_BYTES_A_SECOND,
            check=True,
        )
    except (subprocess.CalledProcessError, subprocess.TimeoutExpired) as error:
        said = (error.stderr or b"").decode(errors="replace").splitlines()
        cause = said[-1][:200] if said else "its reader crashed or hung"
        raise InputError(f"it is damaged ({cause}): copy or save it again") from error
    answer: tuple[Contents, FileReading] | InputError = pickle.loads(child.stdout)
    if isinstance(answer, InputError):
        raise answer
    contents, theirs = answer
    reading.notes.extend(theirs.notes)
    reading.warnings.extend(theirs.warnings)
    return contents


def _serve() -> None:
    reader, path, options = pickle.load(sys.stdin.buffer)
    reading = FileReading(options)
    try:
        answer: object = reader(path, reading), reading
    except InputError as refusal:
        answer = refusal
    pickle.dump(answer, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)


if __name__ == "__main__":
    _serve()
