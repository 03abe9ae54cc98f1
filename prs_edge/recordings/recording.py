"""A user's recording, from any file that we read, as finite and evenly timed CSI."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from prs_edge.errors import InputError, check_range
from prs_edge.options.reading import ReadOptions
from prs_edge.recordings.choices.choose import choose
from prs_edge.recordings.evidence import Doubt
from prs_edge.recordings.links import Links
from prs_edge.recordings.readers.formats import array_contents, read_contents
from prs_edge.types import AnyPath, Array

Input = AnyPath | Array


@dataclass(frozen=True)
class OpenRecording:
    """One or more checked sequences, whose samples are read block by block.

    `sample_rate_hz` is None if neither file nor user says. `name` is the file's, without its
    folder. `notes` say in sentences what was read and how, and `warnings` why that may be wrong.
    """

    links: Links
    sample_rate_hz: float | None
    name: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    waived_refusal: str | None


def open_recording(
    source: Input,
    sample_rate: float | None,
    options: ReadOptions,
    keep_nulls: bool = False,
    take_uneven: bool = False,
) -> OpenRecording:
    """Check a whole file, or an array, without holding it. `sample_rate` in Hz overrides its own.

    `keep_nulls` keeps links that are zero throughout. `take_uneven` takes rows as evenly timed
    where their timing would be refused.
    """
    if sample_rate is not None:
        check_range("--sample-rate", sample_rate, 1e-3, 1e12, "Hz")
    path = Path(source) if isinstance(source, str | PathLike) else None
    if path and not path.is_file():
        state = "is not a file" if path.exists() else "is not there"
        raise InputError(f"{path} {state}: give the path of a recording")
    # A file's name need not be valid Unicode.
    name = path.name.encode(errors="replace").decode() if path else "the array"
    try:
        if isinstance(source, str | PathLike):
            decoded = read_contents(Path(source), options)
        else:
            decoded = array_contents(source, options)
        links, rate_hz, notes, waived = choose(
            decoded, sample_rate, options, keep_nulls, take_uneven
        )
    except InputError as error:
        raise InputError(f"{path or name}: {error}") from error
    doubts = tuple(str(note) for note in notes if isinstance(note, Doubt))
    facts = tuple(note for note in notes if not isinstance(note, Doubt))
    return OpenRecording(links, rate_hz, name, facts, doubts, waived)
