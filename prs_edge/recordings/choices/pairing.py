"""Which two real numbers of a row make a sample, where no names say."""

from collections.abc import Sequence

import numpy as np

from prs_edge.errors import InputError
from prs_edge.options.reading import VALUES
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.readers.contents import counted
from prs_edge.types import Array

_MOST_ROWS = 2048
_LAYOUTS = {
    "neighbours": "Each two neighbouring numbers",
    "halves": "The first and second halves of each row",
}


def paired(
    stored: Array, places: Array, axes: dict[str, Sequence[object]], reading: FileReading
) -> Array:
    """`places` in a row of `stored`, with each link's two on a last axis. `axes` follows suit."""
    names, options = list(axes), reading.options
    if 2 in places.shape and not (options.pairs and places.shape[-1] > 2):
        axis = max(axis for axis, size in enumerate(places.shape) if size == 2)
        reading.note(f"The two numbers along {names[axis]} were taken as {VALUES[options.values]}.")
        del axes[names[axis]]
        return np.moveaxis(places, axis, -1)
    rows = stored[:_MOST_ROWS]
    while rows.ndim > 2:
        rows = rows[:, 0]
    pairs = pairs_in_row(np.asarray(rows), reading)
    axes[names[-1]] = range(len(pairs))
    return np.asarray(places[..., pairs])


def pairs_in_row(rows: Array, reading: FileReading) -> Array:
    """Columns (links, 2) of `rows` (time, numbers): neighbours, or one from each half."""
    options = reading.options
    width, parts = rows.shape[1], VALUES[options.values]
    if width % 2:
        raise InputError(
            f"{parts} come in pairs, and a row has {counted(width, 'number')}: "
            "check --values, --columns, --time-column and --time-axis"
        )
    columns = np.arange(width)
    layouts = {"neighbours": columns.reshape(-1, 2), "halves": columns.reshape(2, -1).T}
    rows = rows[:_MOST_ROWS].astype(float)
    rows = rows[np.isfinite(rows).all(axis=1)]
    misfits = dict.fromkeys(layouts, False)
    if len(rows) and width:
        with np.errstate(all="ignore"):
            misfits = {name: _misfit(rows[:, at], options.values) for name, at in layouts.items()}
    layout = options.pairs or min(layouts, key=misfits.__getitem__)
    change = ". Use --pairs to change that" if width > 2 and not options.pairs else ""
    reading.note(f"{_LAYOUTS[layout]} were taken as {parts}{change}.")
    if misfits[layout] and width > 2:
        finding = f"neither neighbours nor the two halves of a row look like {parts}"
        cure = "Check --values, and give --pairs neighbours or --pairs halves"
        reading.weigh(finding, cure, ["pairs"])
    elif layout == "halves" and options.values == "re-im":  # a channel that hardly moves is skewed
        finding = f"the two halves of each row look more like {parts} than neighbours do"
        reading.weigh(finding, "Confirm it with --pairs halves", ["pairs"])
    return layouts[layout]


def _misfit(pairs: Array, values: str) -> bool:
    """Whether anything shows that `pairs` (time, links, 2) is not `values`."""
    first, second = pairs[..., 0], pairs[..., 1]
    if values == "re-im":
        # The parts of fading are unrelated and equally strong; the real parts of two links are not.
        varying = first + 1j * second - np.mean(first + 1j * second, axis=0)
        skew = np.abs(np.mean(varying**2, axis=0)) / np.mean(np.abs(varying) ** 2, axis=0)
        return bool(np.median(skew) > 0.4 + 2 / len(pairs) ** 0.5)
    half_turn = np.pi if values.endswith("rad") else 180
    is_negative = values.startswith("mag") and (first < 0).any()
    return bool(is_negative or _wraps(first, half_turn).any() or _splits(pairs))


def _wraps(numbers: Array, half_turn: float) -> Array:
    """Which series (time, links) fill just one turn and jump across it, as a phase does."""
    lowest, highest = numbers.min(axis=0), numbers.max(axis=0)
    jumps = np.abs(np.diff(numbers, axis=0)).max(axis=0, initial=0) > 1.5 * half_turn
    is_centred = np.maximum(-lowest, highest) <= 1.001 * half_turn
    return np.asarray(jumps & (is_centred | (lowest >= 0) & (highest <= 2.002 * half_turn)))


def _splits(pairs: Array) -> bool:
    """Whether each of the two parts seems to be of one kind in early links and another in late."""
    means = np.mean(pairs, axis=0)
    early, late = means[: len(means) // 2].ravel(), means[(len(means) + 1) // 2 :].ravel()
    if not early.size:
        return False
    gap = max(early.min() - late.max(), late.min() - early.max())
    return bool(gap > max(np.ptp(early), np.ptp(late)))
