"""What a real radio does to the fading: it turns it, loses some pilots and spoils others."""

from typing import NamedTuple

import numpy as np

from prs_edge.types import Array


class Reception(NamedTuple):
    """A run of fading, and what the receiver has of it. The first three are (time, links).

    `estimates` are what a predictor is given: they are `level` (links,) times too large, so bring
    its forecasts `at_nominal_level` to compare them with `truth`. Where `lost` is true, they repeat
    the last estimate that arrived. `lost` is None on a channel that loses no pilots.
    """

    truth: Array
    estimates: Array
    lost: Array | None
    level: Array

    @classmethod
    def exact(cls, csi: Array) -> "Reception":
        """Estimates that stand for the truth, as a recording's do."""
        return cls(csi, csi, None, np.ones(csi.shape[1:], np.float32))

    def part(self, rows: slice, links: slice = slice(None)) -> "Reception":
        """Some rows of time, and some links along the last axis. Other axes of links are merged."""

        def cut(array: Array) -> Array:
            taken = array[rows][..., links]
            return taken.reshape(len(taken), -1)

        lost = None if self.lost is None else cut(self.lost)
        return Reception(cut(self.truth), cut(self.estimates), lost, self.level[..., links].ravel())

    def at_nominal_level(self, csi: Array) -> Array:
        """Estimates or forecasts (time, links) with the level undone."""
        return csi if (self.level == 1).all() else csi / self.level


def amplitude(db: Array) -> Array:
    """The float32 factor that changes a level by `db`."""
    return np.asarray(np.sqrt(10 ** (db / 10)), np.float32)


def phasor(radians: Array) -> Array:
    """exp(j radians) as complex64."""
    return np.asarray(np.exp(1j * radians), np.complex64)


def rotation(cycles_a_sample: Array, samples: int) -> Array:
    """Phasors (samples, links) that turn at each link's steady rate."""
    return phasor(2 * np.pi * cycles_a_sample * np.arange(samples)[:, None])


def random_walk(rng: np.random.Generator, step_deg: Array, samples: int) -> Array:
    """Phasors (samples, links) whose phase takes Gaussian steps of each link's RMS size."""
    steps = np.radians(step_deg) * rng.standard_normal((samples, len(step_deg)))
    return phasor(np.cumsum(steps, axis=0))


def jumps(rng: np.random.Generator, share: Array, samples: int) -> Array:
    """Phasors (samples, links) that jump by a random angle at each link's share of the samples."""
    shape = (samples, len(share))
    steps = rng.uniform(-np.pi, np.pi, shape) * (rng.random(shape) < share)
    return phasor(np.cumsum(steps, axis=0))


def losses(rng: np.random.Generator, chances: Array, share: Array, burst: Array) -> Array:
    """Marks on each link's `share` of pilots, `burst` in a row, from even `chances` (time, links).

    One burst may directly follow another. A fraction in `burst` is the chance of one more pilot.
    """
    lost = chances < share / (burst - share * (burst - 1))
    if (burst == 1).all():
        return np.asarray(lost)
    lengths = np.where(lost, burst + rng.random(lost.shape), 1).astype(int)
    for link in np.ndindex(share.shape):
        lost[:, *link] = np.repeat(lost[:, *link], lengths[:, *link])[: len(lost)]
    return np.asarray(lost)


def in_steps(estimates: Array, step_db: Array) -> Array:
    """Each estimate with its level rounded to a multiple of its link's step. Its phase stays."""
    level_db = 20 * np.log10(np.maximum(np.abs(estimates), 1e-30))
    return np.asarray(estimates * amplitude(step_db * np.round(level_db / step_db) - level_db))


def held(estimates: Array, lost: Array) -> Array:
    """Each lost estimate replaced by the last one that arrived, or by 0 before the first."""
    time = np.arange(len(lost)).reshape(-1, *[1] * (lost.ndim - 1))
    last = np.maximum.accumulate(np.where(lost, -1, time), axis=0)
    return np.where(last < 0, 0, np.take_along_axis(estimates, last, axis=0))
