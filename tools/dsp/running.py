"""What the counters of all cores share."""

import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from prs_edge.types import Array

NOT_IN_A_STEP = (
    "prs_checksum", "prs_reset", "prs_path", "prs_skip", "prs_step_masked", "stand_in",
    "clip_forecast", "input_size",
)  # fmt: skip


class Run(NamedTuple):
    """What each step took, and its outputs (steps, values).

    `code_bytes` is the code that a step needs, and `flash_bytes` all of prs.c with its weights.
    """

    taken: list[int]
    outputs: Array
    code_bytes: int
    flash_bytes: int


@contextmanager
def written(files: Mapping[str, str]) -> Iterator[Path]:
    """A temporary folder with these texts, by name."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        yield Path(folder)


def output_of(*command: str | Path, cwd: Path | None = None) -> str:
    done = subprocess.run(
        command, cwd=cwd, capture_output=True, text=True, timeout=600, check=False
    )
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout
