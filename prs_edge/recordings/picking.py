"""What --select, --columns and --sender pick: by name, by number, or along named axes."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from prs_edge.errors import InputError
from prs_edge.recordings.readers.contents import listed
from prs_edge.types import Array

ALL_SENDERS = "all"
_NUMBER = r"-?[0-9]{1,9}"


def selected(text: str, axes: Mapping[str, Sequence[object]], names: Sequence[str]) -> Array:
    """Numbers of the links that `text` picks: `0:8`, `h1,h3` or `rx=0,subcarrier=2,4,10:20:5`."""
    items = [item.strip() for item in text.split(",")]
    if "=" not in items[0] or items[0] in names:
        return np.array(picked("--select", items, names))
    wanted: dict[str, list[str]] = {}
    for item in items:
        if "=" in item:
            axis, item = (word.strip() for word in item.split("=", 1))
        if axis not in axes:
            raise InputError(f"--select names {axis!r}, and the axes are: {listed(list(axes))}")
        wanted.setdefault(axis, []).append(item)
    numbers = np.arange(len(names)).reshape([len(labels) for labels in axes.values()])
    for position, (axis, labels) in enumerate(axes.items()):
        if axis in wanted:
            numbers = numbers.take(picked(f"--select {axis}", wanted[axis], labels), position)
    return numbers.reshape(-1)


def picked(option: str, items: Sequence[str], labels: Sequence[object]) -> list[int]:
    """Places in `labels` of each item: a label, a number, or start:stop:step without its stop.

    Numbers are the labels themselves where those are numbers, and else places from 0.
    """
    by_number = all(isinstance(label, int) for label in labels)
    numbers = [
        label if by_number and isinstance(label, int) else at for at, label in enumerate(labels)
    ]
    known = {str(number): at for at, number in enumerate(numbers)}
    known |= {str(label): at for at, label in enumerate(labels)}
    places: list[int] = []
    for item in items:
        found = [known[item]] if item in known else []
        span = re.fullmatch(f"({_NUMBER})?:({_NUMBER})?(?::([1-9][0-9]{{0,8}}))?", item)
        if span and not found:
            start, stop = int(span[1] or min(numbers)), int(span[2] or max(numbers) + 1)
            if min(numbers) <= start and stop <= max(numbers) + 1:
                wanted = range(start, stop, int(span[3] or 1))
                found = [at for at, number in enumerate(numbers) if number in wanted]
        if not found:
            names = "" if by_number else f", or {listed(labels)}"
            raise InputError(
                f"{option} has {item!r}, and there are {min(numbers)} to {max(numbers)}{names}"
            )
        places += found
    return list(dict.fromkeys(places))


def named_sender(wanted: str, senders: Iterable[str]) -> str:
    """The one of `senders` that --sender names, in any case and with or without colons."""
    known = sorted(set(senders))
    plain = {re.sub("[:-]", "", sender).lower(): sender for sender in known}
    found = wanted if wanted in known else plain.get(re.sub("[:-]", "", wanted).lower())
    if found is None:
        raise InputError(f"--sender is {wanted!r}, and its senders are: {listed(known)}")
    return found
