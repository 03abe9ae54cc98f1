"""From a file's numbers, of any shape and encoding, to named links over time."""

import itertools
from collections.abc import Sequence

import numpy as np

from prs_edge.errors import InputError
from prs_edge.options.reading import VALUES
from prs_edge.recordings.choices.pairing import paired
from prs_edge.recordings.evidence import FileReading
from prs_edge.recordings.links import Links
from prs_edge.recordings.picking import selected
from prs_edge.recordings.readers.contents import MAX_LINKS, Contents, by, counted, listed
from prs_edge.recordings.readers.encoding import CSI, is_pair
from prs_edge.types import Array


def arrange(contents: Contents, reading: FileReading) -> Links:
    """The chosen links of `contents`, which has time first."""
    options = reading.options
    stored, encoding = contents.numbers, contents.encoding or options.values
    if stored[0].size > 2 * MAX_LINKS:
        raise _too_many(stored.shape)
    if options.values and encoding != CSI and (contents.encoding or np.iscomplexobj(stored)):
        raise InputError("its numbers are complex already: leave out --values")
    axes = dict(contents.axes or {})
    places: Array = np.arange(stored[0].size).reshape(stored.shape[1:])
    if not is_pair(encoding):
        places = places[..., None]
        if not (np.iscomplexobj(stored) or contents.encoding):
            other = "" if encoding else ". Use --values to change that"
            reading.note(f"The numbers were taken as {VALUES[encoding or 'magnitude']}{other}.")
    elif not contents.encoding:  # else the reader put the two parts on a last axis of their own
        places = paired(stored, places, axes, reading)
    if places[..., 0].size > MAX_LINKS:
        raise _too_many(stored.shape)
    length = len(stored) // contents.sequences
    places, seams = places.reshape(-1, places.shape[-1]), range(length, len(stored), length)
    links = Links(stored, places, _names(axes), encoding, contents.zero, tuple(seams))
    if len(varied := [name for name, labels in axes.items() if len(labels) > 1]) > 1:
        sizes = " × ".join(f"{len(axes[name]):,} {name}" for name in varied)
        reading.note(
            f"Each of {sizes} is a link, with {varied[-1]} changing fastest. --select chooses "
            f"among them, as in --select {varied[0]}={axes[varied[0]][0]}."
        )
    if options.select is None:
        return links
    chosen = links.only(selected(options.select, axes, links.names))
    reading.note(
        f"--select kept {counted(len(chosen.names), 'link')} of {len(links.names):,}: "
        f"{listed(chosen.names)}."
    )
    return chosen


def _names(axes: dict[str, Sequence[object]]) -> tuple[str, ...]:
    """A name for each link, from its place along each axis that has more than one."""
    shown = {name: labels for name, labels in axes.items() if len(labels) > 1 or len(axes) == 1}
    words = [
        [
            label if name == "column" and isinstance(label, str) else f"{name} {label}"
            for label in labels
        ]
        for name, labels in shown.items()
    ]
    return tuple(" ".join(parts) or "link 0" for parts in itertools.product(*words))


def _too_many(shape: Sequence[int]) -> InputError:
    return InputError(
        f"with time first it is {by(shape)}, over the limit of {MAX_LINKS:,} links: "
        "check --time-axis, or save fewer links"
    )
