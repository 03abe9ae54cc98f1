"""Among a file's named arrays: the channel, its timestamps and its sample rate."""

import re

import numpy as np

from prs_edge.errors import InputError
from prs_edge.recordings.evidence import TONE_COUNTS, FileReading
from prs_edge.recordings.readers.arrays import Stack, Variable, stacks_of
from prs_edge.recordings.readers.contents import Contents, by, listed
from prs_edge.recordings.readers.encoding import CSI
from prs_edge.recordings.readers.names import ParsedName, parse_names, rate_from
from prs_edge.recordings.readers.pairs import find_pairs, named_csi
from prs_edge.recordings.timing import stated_clock


def choose(
    kind: str, variables: dict[str, Variable], reading: FileReading, has_objects: bool = False
) -> Contents:
    """The contents of a file of `kind`, or a refusal that lists what there is to choose from.

    `has_objects` if the file also holds what is not loaded, such as MATLAB's tables.
    """
    options, stacks = reading.options, stacks_of(variables)
    everything = variables | {name: stack.variable for name, stack in stacks.items()}
    arrays = {name: one for name, one in everything.items() if one.size > 1 and one.is_numbers}
    leaves = parse_names([re.split("[/.]", name)[-1] for name in arrays])
    meanings = dict(zip(arrays, leaves, strict=True))
    clocks = [name for name, array in arrays.items() if meanings[name].is_time and array.is_vector]
    offered = _offered(arrays, stacks)
    if options.variable:
        told = options.variable.split(",")
        chosen = [_found("--variable", name, arrays, offered) for name in told]
    else:
        others = [name for name in offered if name not in (*clocks, options.time_column)]
        chosen = _only_channel(others, offered, meanings)
    shapes = {arrays[name].shape for name in chosen}
    are_parts = len(chosen) == 2 and len(shapes) == 1 and all(arrays[n].is_real for n in chosen)
    if len(chosen) > 1 and not are_parts:
        raise InputError("--variable takes one array, or two real ones of the same shape")
    reading.note(f"Read {' and '.join(chosen)}, {by(*shapes)}, from {kind}.")
    parts, names = [arrays[name].load() for name in chosen], [meanings[name] for name in chosen]
    numbers, encoding = parts[0], None
    if are_parts or (names[0].encoding and arrays[chosen[0]].is_real and not options.values):
        numbers, encoding = named_csi(names, parts, options.values, reading.notes), CSI
    stack = stacks.get(chosen[0])
    reading.notes.extend(stack.notes if stack else [])
    clocks = [n for n in clocks if n not in chosen and _is_clock_of(n, chosen[0])]
    clock = None
    if (time := _time_variable(clocks, arrays, options.time_column)) is not None:
        ticks = arrays[time].load().real.reshape(-1)
        clock = stated_clock(ticks, time, meanings[time].time_unit, reading)
    _weigh_packet(chosen[0], arrays[chosen[0]], stacks, reading)
    if arrays[chosen[0]].is_real and not names[0].is_channel:
        _weigh_real(chosen[0], names[0], has_objects, reading)
    rate_hz = _sample_rate(variables, chosen[0], reading.notes)
    used = {*chosen, *clocks, options.time_column, *(stack.members if stack else ())}
    if rest := [name for name in offered if name not in used]:
        reading.note(f"Left out {listed(rest)}. Use --variable to change that.")
    swept = [name for name in rest if meanings[name].may_be_swept and _rises(arrays[name])]
    return Contents(
        numbers,
        clock=clock,
        sample_rate_hz=rate_hz,
        encoding=encoding,
        likely_time_axis=0 if stack and stack.is_of_packets else None,
        sweeps={arrays[name].size: name for name in swept},
    )


def _offered(arrays: dict[str, Variable], stacks: dict[str, Stack]) -> dict[str, Variable]:
    """The arrays that may be the channel, largest first: packets as a stack, and runs singly."""
    hidden = set()
    for name, stack in stacks.items():
        hidden |= stack.members if stack.is_of_packets else {name}
    names = sorted(arrays, key=lambda name: -arrays[name].size)
    return {name: arrays[name] for name in names if name not in hidden}


def _is_clock_of(clock: str, chosen: str) -> bool:
    """A clock within a cell, or a stack of them, times only what lies in the same."""
    owner = re.match(r".*[\d:][})]", clock)
    return owner is None or chosen.startswith(owner[0])


def _weigh_packet(
    chosen: str, array: Variable, stacks: dict[str, Stack], reading: FileReading
) -> None:
    for whole, stack in stacks.items():
        if chosen in stack.members and stack.is_of_packets:
            reading.weigh(
                f"{chosen} seems to be one of {len(stack.members):,} packets, with no time in it",
                f"Stack the cells with --variable '{whole}', or give --time-axis if it has",
                ["time_axis"],
                is_decisive=max(array.shape) in TONE_COUNTS,
            )


def _weigh_real(chosen: str, name: ParsedName, has_objects: bool, reading: FileReading) -> None:
    """Objections to a real array whose name does not say that it is a channel."""
    cure = f"If it is the channel, give --variable '{chosen}'; if not, save that as a plain array"
    if name.kind == "aside" or name.is_snr:
        reading.weigh(f"by its name, {chosen} is no channel", cure, ["variable"])
    elif has_objects:
        finding = f"beside {chosen}, it holds objects such as tables, which are not read"
        reading.weigh(finding, cure, ["variable"])


def _rises(array: Variable) -> bool:
    return array.is_vector and bool((np.diff(array.load().ravel().astype(float)) > 0).all())


def _only_channel(
    candidates: list[str], arrays: dict[str, Variable], meanings: dict[str, ParsedName]
) -> list[str]:
    """The only complex array or pair of parts, or else the only array."""
    if not candidates:
        raise InputError(
            "it holds no array of numbers (objects, tables and pickles are not loaded): "
            "save the samples as a plain array (in MATLAB, table2array makes one of a table)"
        )
    # A number from each cell is a fact about it, unless there is nothing else.
    candidates = [n for n in candidates if not (":" in n and arrays[n].is_vector)] or candidates
    real = [name for name in candidates if arrays[name].is_real]
    pairs = [[real[at] for at in pair] for pair in find_pairs([meanings[name] for name in real])]
    choices = [[name] for name in candidates if name not in real] + pairs
    choices = choices or [[name] for name in real]
    largest = max(arrays[name].size for name in candidates)
    if len(choices) > 1 or arrays[choices[0][0]].size < largest:
        raise InputError(f"it holds several arrays: {_catalogue(arrays)}. Choose with --variable")
    return choices[0]


def _time_variable(clocks: list[str], arrays: dict[str, Variable], told: str | None) -> str | None:
    if told is not None:
        is_named = told != "none" and not told.isdecimal()
        clocks = [_found("--time-column", told, arrays, arrays)] if is_named else []
    if len(clocks) > 1:
        raise InputError(f"{listed(clocks)} may each be the time: choose with --time-column")
    return next(iter(clocks), None)


def _sample_rate(variables: dict[str, Variable], chosen: str, notes: list[str]) -> float | None:
    """From the scalar or attribute with a telling name that lies nearest to the chosen array."""
    arrays = [name for name, variable in variables.items() if variable.size > 1]
    for name in sorted(variables, key=len, reverse=True):
        owner, leaf = re.split(r"[/.@](?=[^/.@]*$)", "/" + name)
        is_scalar = variables[name].size == 1 and variables[name].is_real
        is_another = any(other.startswith(owner[1:]) for other in arrays)
        if is_scalar and (chosen.startswith(owner[1:]) or not is_another):
            rate_hz = rate_from(leaf, float(variables[name].load().item()))
            if rate_hz is not None:
                notes.append(f"Its {name.lstrip('@')} gives the sample rate.")
                return rate_hz
    return None


def _found(
    option: str, name: str, arrays: dict[str, Variable], offered: dict[str, Variable]
) -> str:
    if (name := name.strip().lstrip("/")) not in arrays:
        raise InputError(f"{option} names {name!r}, and its arrays are: {_catalogue(offered)}")
    return name


def _catalogue(arrays: dict[str, Variable]) -> str:
    return listed([f"{name} ({by(array.shape)})" for name, array in arrays.items()], 20) or "none"
