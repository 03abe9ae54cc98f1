"""Which columns of a table are the channel: by their names first, then by their numbers."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from prs_edge.errors import InputError
from prs_edge.recordings.choices.pairing import pairs_in_row
from prs_edge.recordings.evidence import FileReading, looks_like_fading
from prs_edge.recordings.readers.contents import listed
from prs_edge.recordings.readers.encoding import is_pair, to_csi
from prs_edge.recordings.readers.pairs import angle_unit, find_pairs, named_csi
from prs_edge.recordings.readers.text.cells import is_number
from prs_edge.recordings.readers.text.table import Column
from prs_edge.types import Array

_STEADY_ROWS = 20  # for each change
_PACKED = re.compile(r"[\w+/]{64,}=*")


def channel_columns(columns: list[Column], reading: FileReading) -> list[list[Column]]:
    """The one or two columns of each link: the complex ones and pairs or, failing those, reals."""
    options = reading.options
    real = [column for column in columns if column.is_real]
    levels = [] if options.columns else _levels(real)
    if not options.columns:
        real = [column for column in real if not _is_aside(column)] or levels or real
    phases = [column for column in real if column.name.part == "phase" and not column.name.unit]
    if phases and not options.values:  # one unit for all: a steady link alone would not tell
        unit = angle_unit(np.concatenate([column.values for column in phases]), phases[0].label)
        for column in phases:
            column.name = replace(column.name, unit=unit)
    groups = [[column] for column in columns if column.values.dtype.kind == "c"]
    if groups and options.values:
        raise InputError("its numbers are complex already: leave out --values")
    pairs = [[real[at] for at in pair] for pair in find_pairs([column.name for column in real])]
    paired = {column.name.stem for pair in pairs for column in pair}
    single = [column for column in real if column.name.stem not in paired]
    halves = [column for column in single if column.name.part in ("re", "im", "phase")]
    if is_pair(options.values) and (halves or not pairs) and real:
        rows = np.stack([column.values for column in real], axis=1)
        groups = [[real[at] for at in pair] for pair in pairs_in_row(rows, reading)]
    elif (groups or pairs) and not halves:
        groups = sorted(groups + pairs, key=lambda group: columns.index(group[0]))
    elif groups or pairs:
        groups = [[column] for column in halves]
    else:
        real = real if any(map(_may_be_channel, real)) or not levels else levels
        _weigh_reals(real, levels, columns, reading)
        groups = [[column] for column in real]
    if not groups:
        raise InputError(
            "it has no column of samples, only times and labels: check --columns and --time-column"
        )
    used = {column for group in groups for column in group}
    if unused := [column.label for column in columns if column not in used]:
        reading.note(f"Left out as no link: {listed(unused)}. Use --columns to change that.")
    return groups


def links_of(
    groups: list[list[Column]], is_named: bool, reading: FileReading
) -> tuple[list[str], Array]:
    """The name of each group of columns, and their CSI (rows, links)."""
    units = {group[0].name.encoding == "db" for group in groups if len(group) == 1}
    told = reading.options.values
    if len(units) > 1 and not told:
        raise InputError("some columns are in dB and some are not: choose with --columns")
    csi = [
        named_csi([c.name for c in group], [c.values for c in group], told, reading.notes)
        if group[0].is_real
        else group[0].values
        for group in groups
    ]
    names = [_link_name(group) if is_named else "" for group in groups]
    return [name or f"link {at}" for at, name in enumerate(names)], np.stack(csi, axis=1)


def _levels(real: list[Column]) -> list[Column]:
    """The columns of RSSI or, failing those, of SNR: the channel, where there is no better."""
    levels = [column for column in real if column.name.kind == "level"]
    return [column for column in levels if not column.name.is_snr] or levels


def _may_be_channel(column: Column) -> bool:
    """Beside an RSSI: x, y and z are where it was measured, and what is steady is a setting."""
    name = column.name
    is_place = not name.is_channel and not {"x", "y", "z"}.isdisjoint(name.stem)
    return not (_is_aside(column) or is_place or _is_steady(column))


def _weigh_reals(
    chosen: list[Column], levels: list[Column], columns: list[Column], reading: FileReading
) -> None:
    """Objections to real columns whose names do not say that they are a channel."""

    def weigh(finding: str, better: list[Column], is_decisive: bool) -> None:
        example = ",".join(column.label for column in better[:4])
        cure = "Say which columns are the channel with --columns"
        cure += f", such as --columns {example!r}" if example else ""
        reading.weigh(finding, cure, ["columns"], is_decisive)

    def names(some: list[Column]) -> str:
        return listed([repr(column.label) for column in some], 4)

    def fades(column: Column) -> bool:
        return looks_like_fading(to_csi(reading.options.values, [column.values]))

    if packed := [c for c in columns if c.is_words and _PACKED.fullmatch(c.values[0])]:
        finding = f"{names(packed)} seems to hold packed samples, in a form that is not read"
        cure = "Unpack them into an array or, if other columns are the channel, give --columns"
        reading.weigh(finding, cure, ["columns"], not any(c.name.is_channel for c in chosen))
    bare = [column for column in chosen if not column.name.text and column.values.any()]
    whole = [c for c in bare if np.array_equal(c.values, c.values.round(), equal_nan=True)]
    if whole and len(whole) < len(bare) and len(bare[0].values) >= _STEADY_ROWS:
        finding = f"its columns seem to be different quantities: only {names(whole)} holds whole"
        weigh(finding + " numbers", [], False)
    is_named = [column for column in chosen if column.name.stem and not is_number(column.label)]
    unknown = [c for c in is_named if not c.name.is_channel and c.name.kind != "level"]
    if unknown and all(column.name.kind == "aside" for column in unknown):
        finding = f"by their names, none of its columns is a channel: {names(unknown)}"
        weigh(finding, [], not all(map(fades, unknown)))
        return
    # A letter, or a name that others share but for a number, is how people label links.
    stems = {c: tuple(word for word in c.name.stem if not word.isdecimal()) for c in unknown}
    counts = Counter(stems.values())
    odd = [c for c, stem in stems.items() if counts[stem] == 1 and len("".join(stem)) > 1]
    odd = [column for column in odd if not fades(column)]
    rssi = [column for column in levels if not column.name.is_snr]
    if unknown and (rssi or (levels and odd)) and unknown == chosen:
        finding = f"nothing says that {names(unknown)} is the channel, and not {names(levels)}"
        weigh(finding, levels, bool(odd))
    elif odd := [c for c in odd if len(c.values) >= _STEADY_ROWS and not _has_peer(c, chosen)]:
        better = [column for column in chosen if column.name.is_channel or fades(column)]
        finding = f"neither the name nor the numbers of {names(odd)} fit a channel"
        weigh(finding, better, False)
    if snr := [column for column in chosen if column.name.is_snr and not column.name.unit]:
        finding = f"{names(snr)} has no unit, and was taken to be in dB"
        reading.weigh(finding, "Give --values db or --values power", ["values"])


def _has_peer(column: Column, columns: list[Column]) -> bool:
    """Whether another column has much the same level and spread, as links of one run have."""

    def sizes(one: Column) -> Array:
        finite = one.values[np.isfinite(one.values)]
        return np.array([finite.mean(), finite.std()] if finite.size else [0, 0])

    with np.errstate(all="ignore"):
        own, others = sizes(column), (sizes(other) for other in columns if other is not column)
        return any((np.abs(np.log(own / other)) < np.log(3)).all() for other in others)


def _is_aside(column: Column) -> bool:
    """A fact about the run, such as its SNR: so named, or whole numbers that hardly change."""
    name = column.name
    if name.kind in ("aside", "level"):
        return True
    if name.kind == "count" and len(name.text) > 1 and "sample" not in name.text.lower():
        return column.is_whole  # an id, or a count that wraps
    is_unexplained = name.text and not (name.part or name.unit or is_number(name.text))
    return bool(is_unexplained and _is_steady(column))


def _is_steady(column: Column) -> bool:
    values = column.values
    is_steady = _STEADY_ROWS * (1 + np.count_nonzero(values[1:] != values[:-1])) <= len(values)
    return bool(is_steady and values.any() and column.is_whole)


def _link_name(group: list[Column]) -> str:
    """A column's name or, for a pair, what is left of it without the part and unit."""
    text, stem = group[0].name.text, group[0].name.stem
    if len(group) == 1 or not stem:
        return text if len(group) == 1 else ""
    found = re.search(r"[\W_]*".join(map(re.escape, stem)), text, re.IGNORECASE)
    is_same_link = stem == group[1].name.stem
    return found[0] if found and is_same_link else f"{text}/{group[1].name.text}"
