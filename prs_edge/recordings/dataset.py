"""Many separate sequences of the same links, from any number of recordings."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from prs_edge.errors import InputError
from prs_edge.options.reading import ReadOptions
from prs_edge.progress import progress
from prs_edge.recordings.faults import usable
from prs_edge.recordings.inputs import Inputs, each_input
from prs_edge.recordings.links import Links
from prs_edge.recordings.readers.contents import counted, listed
from prs_edge.recordings.recording import OpenRecording, open_recording
from prs_edge.recordings.split import split_in_time
from prs_edge.recordings.timing import same_rate

_MOST_REMARKS = 12


def open_dataset(
    sources: Inputs,
    sample_rate: float | None,
    options: ReadOptions,
    keep_nulls: bool = False,
    take_uneven: bool = False,
) -> OpenRecording:
    """`open_recording` for a path, folder, pattern or array, or a list of them.

    One file may stay on the disk; several are loaded.
    """
    notes: list[str] = []
    found = each_input(sources, notes)
    if len(found) == 1:
        opened = open_recording(found[0], sample_rate, options, keep_nulls, take_uneven)
        return replace(opened, notes=(*notes, *opened.notes, *_lengths(opened.links)))
    recordings: list[OpenRecording] = []
    for at, source in enumerate(progress(found, "Reading", len(found))):
        one = open_recording(source, sample_rate, options, True, take_uneven)
        one = replace(one, name=f"array {at}") if one.name == "the array" else one
        links = _lined_up(one, recordings[0] if recordings else one)
        # A copy, because each memory map holds its file open.
        sequences = np.split(np.array(links.whole()), links.seams)
        recordings.append(replace(one, links=links.holding(sequences, links.lost)))
    notes.append(f"Read {len(found):,} recordings: {listed([one.name for one in recordings], 3)}.")
    notes += _remarks((one.name, one.notes) for one in recordings[:1])
    shared = set(recordings[0].notes)
    notes += _remarks(
        (one.name, [note for note in one.notes if note not in shared and note[:4] != "Read"])
        for one in recordings
    )
    rate_hz = _shared_rate(recordings, notes)
    links = usable(_joined([one.links for one in recordings]), None, keep_nulls, notes)
    waived = (f"{one.name}: {one.waived_refusal}" for one in recordings if one.waived_refusal)
    return OpenRecording(
        links,
        rate_hz,
        f"{recordings[0].name} and {len(found) - 1:,} more",
        (*notes, *_lengths(links)),
        tuple(_remarks((one.name, one.warnings) for one in recordings)),
        next(waived, None),
    )


def _lined_up(one: OpenRecording, first: OpenRecording) -> Links:
    """The links of `one` in the order of the first's: by name if both have the same names."""
    links, names = one.links, first.links.names
    if len(links.names) != len(names):
        raise InputError(
            f"{one.name} has {counted(len(links.names), 'link')} and {first.name} has "
            f"{len(names):,}, but a data set needs the same links throughout. Choose them with "
            "--select, check --time-axis, or choose the files with a pattern"
        )
    if np.iscomplexobj(links.rows(0, 1)) != np.iscomplexobj(first.links.rows(0, 1)):
        raise InputError(
            f"of {first.name} and {one.name}, one is complex and the other holds magnitudes: "
            "choose files of one kind with a pattern"
        )
    places = {name: at for at, name in enumerate(links.names)}
    if len(places) == len(names) and places.keys() == set(names):
        return links.only(np.array([places[name] for name in names]))
    return links


def _joined(parts: Sequence[Links]) -> Links:
    sequences = [csi for links in parts for csi in np.split(links.stored, links.seams)]
    if all(links.lost is None for links in parts):
        return parts[0].holding(sequences)
    masks = [np.zeros(one.stored.shape, bool) if one.lost is None else one.lost for one in parts]
    return parts[0].holding(sequences, np.concatenate(masks))


def _shared_rate(recordings: Sequence[OpenRecording], notes: list[str]) -> float | None:
    rates_hz = [(one.sample_rate_hz, one.name) for one in recordings if one.sample_rate_hz]
    if not rates_hz:
        return None
    (low_hz, slowest), (high_hz, fastest) = min(rates_hz), max(rates_hz)
    rate_hz, _ = sorted(rates_hz)[len(rates_hz) // 2]
    if not (same_rate(low_hz, rate_hz) and same_rate(high_hz, rate_hz)):
        raise InputError(
            f"{slowest} has a sample rate of {low_hz:g} Hz and {fastest} of {high_hz:g} Hz. "
            "Choose files of one rate, or give --sample-rate to take them as alike"
        )
    if len(rates_hz) < len(recordings):
        notes.append(f"Those that give no sample rate were taken to have {rate_hz:g} Hz too.")
    return rate_hz


def _remarks(by_file: Iterable[tuple[str, Sequence[str]]]) -> list[str]:
    """Each different remark once, with the files that it is about."""
    files = defaultdict(list)
    for name, remarks in by_file:
        for remark in remarks:
            files[remark].append(name)
    said = [f"{listed(names, 2)}: {remark}" for remark, names in files.items()]
    if len(said) > _MOST_REMARKS:
        said[_MOST_REMARKS:] = [f"{len(said) - _MOST_REMARKS:,} more remarks are not shown."]
    return said


def _lengths(links: Links) -> list[str]:
    """A note on the sequences and their split, if there are several."""
    if not links.seams:
        return []
    lengths = np.diff([0, *links.seams, len(links)])
    span = " to ".join(f"{length:,}" for length in dict.fromkeys((min(lengths), max(lengths))))
    middle = split_in_time(len(links), links.seams).validation
    how = "in time, since they are too few or too unequal to split by sequence"
    if {middle.start, middle.stop} <= set(links.seams):
        how = "by sequence"
    return [
        f"There are {len(lengths):,} sequences of {span} samples. "
        f"Training, validation and test are split {how}."
    ]
