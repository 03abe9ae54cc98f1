"""The one rule for a guess about a file, and the measures that evidence is made of.

Each choice looks for objections to itself. An option that states the choice settles them. Else a
decisive one refuses the file, and any other becomes a warning.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from prs_edge.errors import InputError
from prs_edge.options.reading import ReadOptions
from prs_edge.types import Array

# How many subcarriers Wi-Fi, LTE and their tools report, and how many points an analyser sweeps.
TONE_COUNTS = frozenset({
    30, 51, 52, 53, 56, 64, 108, 114, 117, 128, 234, 242, 245, 256, 484, 512, 996, 1024, 2048,
    201, 401, 801, 1601,
})  # fmt: skip
_LEAST_FADING, _MOST_FADING = 0.15, 1.2  # a Rayleigh magnitude's deviation is 0.52 of its mean
IN_DOUBT = "The reading of the recording is in doubt, and so is this: see the warnings."


@dataclass(frozen=True)
class FileReading:
    """A recording as it is being read: what the user says of it, and what has been found so far.

    `notes` say in sentences what was read and how, and `warnings` why that may be wrong.
    """

    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        self.notes.append(sentence)

    def weigh(
        self, finding: str, cure: str, settled_by: Sequence[str] = (), is_decisive: bool = False
    ) -> None:
        """An objection: what the file shows, what the user can do, and the options that do it."""
        if any(getattr(self.options, name) is not None for name in settled_by):
            return
        if is_decisive:
            raise InputError(f"{finding}. {cure}")
        self.warnings.append(f"{finding[0].upper()}{finding[1:]}. {cure}.")


def correlation(series: Array, lag: int = 1) -> Array:
    """For each series (time, ...), the correlation of what varies with itself `lag` rows on."""
    varying = series - series.mean(axis=0)
    power = np.mean(np.abs(varying) ** 2, axis=0)
    product = np.mean(varying[lag:] * varying[:-lag].conj(), axis=0)
    return np.asarray(product / np.where(power > 0, power, 1))


def depth_of_fading(magnitudes: Array) -> Array:
    """For each series (time, ...), its standard deviation over its mean."""
    mean = magnitudes.mean(axis=0)
    return np.asarray(magnitudes.std(axis=0) / np.where(mean > 0, mean, np.inf))


def looks_like_fading(magnitudes: Array) -> bool:
    """Whether a series (time,) swings widely and often, as a height or a temperature does not."""
    with np.errstate(all="ignore"):
        magnitudes = magnitudes[np.isfinite(magnitudes)]
        if len(magnitudes) < 2 or magnitudes.min() < 0:
            return False
        if len(np.unique(magnitudes)) < min(12, len(magnitudes) // 4):
            return False  # a count or a code
        crossings = np.count_nonzero(np.diff(magnitudes > np.median(magnitudes)))
        swings_often = crossings >= min(len(magnitudes) // 50, len(magnitudes) ** 0.5 / 3)
        return bool(swings_often and _LEAST_FADING < depth_of_fading(magnitudes) < _MOST_FADING)
