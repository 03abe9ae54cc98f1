"""A user's recording, from any file that we read, as finite and evenly timed CSI."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from prs_edge.errors import InputError, check_range
from prs_edge.options.reading import ReadOptions
from prs_edge.recordings.choices.arrange import arrange
from prs_edge.recordings.choices.axes import time_first
from prs_edge.recordings.choices.samples import weigh_samples
from prs_edge.recordings.choices.tables import table_contents
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.faults import usable
from prs_edge.recordings.inputs import Input
from prs_edge.recordings.links import Links
from prs_edge.recordings.readers.contents import Contents
from prs_edge.recordings.readers.formats import array_contents, read_contents
from prs_edge.recordings.readers.text.table import TextTable
from prs_edge.recordings.timing import UnevenTimingError, even_timing, same_rate
from prs_edge.types import Array


@dataclass(frozen=True)
class OpenRecording:
    """One or more checked sequences, whose samples are read block by block.

    `sample_rate_hz` is None if neither file nor user says. `name` is the file's, without its
    folder. `notes` and `warnings` are those of its FileReading. `waived_refusal` is why its timing
    would have been refused, had it not been opened with `take_uneven`.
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
    reading = FileReading(options)
    try:
        decoded = read_contents(path, reading) if path else array_contents(source, reading)
        links, rate_hz, refusal = _chosen(decoded, sample_rate, reading, keep_nulls, take_uneven)
    except InputError as error:
        raise InputError(f"{path or name}: {error}") from error
    notes, warnings = tuple(reading.notes), tuple(reading.warnings)
    return OpenRecording(links, rate_hz, name, notes, warnings, refusal)


def _chosen(
    decoded: Contents | TextTable,
    told_hz: float | None,
    reading: FileReading,
    keep_nulls: bool,
    take_uneven: bool,
) -> tuple[Links, float | None, str | None]:
    """Choose columns and senders, the time axis, pairs, rows and the sample rate, in that order."""
    contents = table_contents(decoded, reading) if isinstance(decoded, TextTable) else decoded
    contents = time_first(contents, reading)
    links = arrange(contents, reading)
    gaps, refusal = reading.options.gaps, None
    rates_hz = {"--sample-rate": told_hz, "the file's metadata": decoded.sample_rate_hz}
    if clock := contents.clock:
        grid_hz = told_hz or decoded.sample_rate_hz
        try:
            rows, clock_hz = even_timing(clock, grid_hz, gaps, reading)
        except UnevenTimingError as error:
            if not take_uneven:
                raise
            refusal = str(error)  # in place of the note on the timing, but not of its warning
            rows, clock_hz = even_timing(clock, grid_hz, "join", replace(reading, notes=[]))
        rates_hz["the timestamps"] = clock_hz
        if rows is not None:
            links = _retimed(links, rows, gaps == "coast")
    links = usable(links, gaps, keep_nulls, reading.notes)
    weigh_samples(links, contents.is_stream, reading)
    return links, _sample_rate(rates_hz, reading.notes), refusal


def _retimed(links: Links, rows: list[Array], marks_lost: bool) -> Links:
    """These rows of each sequence. With `marks_lost`, a row that is repeated is a lost pilot."""
    sequences = [csi[at] for csi in np.split(links.whole(), links.seams) for at in rows]
    if not marks_lost:
        return links.holding(sequences)
    repeats = np.diff(rows[0], prepend=-1) == 0
    return links.holding(sequences, np.tile(repeats[:, None], (len(sequences), len(links.names))))


def _sample_rate(by_source: dict[str, float | None], notes: list[str]) -> float | None:
    """The first rate that is known. Only the user may overrule another."""
    rates_hz = {source: hz for source, hz in by_source.items() if hz is not None}
    if not rates_hz:
        notes.append("The file does not give its sample rate. Use --sample-rate to set it.")
        return None
    source, rate_hz = next(iter(rates_hz.items()))
    if not 1e-3 <= rate_hz <= 1e12:
        raise InputError(f"its sample rate is {rate_hz:g} Hz by {source}: give --sample-rate")
    others = [
        f"{hz:g} Hz by {other}" for other, hz in rates_hz.items() if not same_rate(hz, rate_hz)
    ]
    if others and source != "--sample-rate":
        raise InputError(
            f"its sample rate is {rate_hz:g} Hz by {source} and {others[0]}: "
            "give --sample-rate or --time-unit"
        )
    overruled = f", and not {' or '.join(others)}" if others else ""
    notes.append(f"The sample rate is {rate_hz:g} Hz by {source}{overruled}.")
    return float(rate_hz)
