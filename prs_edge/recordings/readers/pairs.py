"""Named real arrays that spell a channel, alone or in pairs."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from prs_edge.errors import InputError
from prs_edge.options.reading import VALUES
from prs_edge.recordings.readers.encoding import is_pair, to_csi
from prs_edge.recordings.readers.names import ParsedName
from prs_edge.types import Array

_ROUNDING = 1.001


def find_pairs(names: Sequence[ParsedName]) -> list[tuple[int, int]]:
    """Places of each link's real and imaginary parts or, failing those, magnitude and phase."""
    parts: dict[tuple[str, ...], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for at, name in enumerate(names):
        if name.kind == "link":
            parts[name.stem][name.part if name.part in ("re", "im", "phase") else "size"].append(at)
    pairs: list[tuple[int, int]] = []
    for found in parts.values():
        first, second = ("re", "im") if found["re"] or found["im"] else ("size", "phase")
        if len(found[first]) == len(found[second]):
            pairs += zip(found[first], found[second], strict=True)
    return sorted(pairs)


def named_csi(
    names: Sequence[ParsedName], parts: Sequence[Array], told: str | None, notes: list[str]
) -> Array:
    """CSI from one real array or two, by --values or else by their names. Notes say how, once."""
    label = " and ".join(repr(name.text) for name in names)
    if told and is_pair(told) != (len(parts) == 2):
        raise InputError(f"--values {told} does not fit {label}: leave it out, or choose others")
    encoding = told or _encoding(names, parts, label)
    if encoding.startswith("mag-") and (parts[0] < 0).any():
        raise InputError(
            f"{names[0].text!r} has negative values, so it is no magnitude: "
            "if it is in dB, give --values db-rad or db-deg"
        )
    note = f"The numbers were taken as {VALUES[encoding]}"
    note += "." if told else ". Use --values to change that."
    if note not in notes:
        notes.append(note)
    return to_csi(encoding, parts)


def _encoding(names: Sequence[ParsedName], parts: Sequence[Array], label: str) -> str:
    first, last = names[0], names[-1]
    if len(names) == 1 and first.part not in ("re", "im", "phase"):
        return first.encoding or "magnitude"
    if (first.part, last.part) == ("re", "im"):
        return "re-im"
    is_size = first.unit == "db" or first.part in ("mag", None)
    if len(names) == 2 and is_size and last.part == "phase":
        unit = last.unit if last.unit in ("deg", "rad") else angle_unit(parts[1], last.text)
        return f"{'db' if first.unit == 'db' else 'mag'}-{unit}"
    raise InputError(
        f"the names make no complex sample of {label}: a partner is missing or named otherwise. "
        "Add it, or say what the numbers are with --values (magnitude, db, or neighbours in "
        "pairs: re-im, mag-rad, mag-deg, db-rad, db-deg)"
    )


def angle_unit(angles: Array, name: str) -> str:
    """Angles within one turn of radians are radians. Others must wrap as degrees do."""
    angles = angles[np.isfinite(angles)].astype(float)
    largest = np.abs(angles).max(initial=0)
    if largest <= 2 * np.pi * _ROUNDING:
        return "rad"
    if largest <= 360 and np.ptp(angles) <= 360 and np.abs(np.diff(angles)).max(initial=0) > 180:
        return "deg"
    raise InputError(
        f"the phases in {name!r} may be degrees or unwrapped radians: "
        "give --values mag-deg, mag-rad, db-deg or db-rad"
    )
