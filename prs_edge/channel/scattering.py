"""Gaussian scatter of mean power 1, as a sum of spectral lines across the Doppler band."""

import math

import numpy as np
import scipy

from prs_edge.types import Array

CLUSTER_SPREAD_DEG = 5.0  # RMS, of the angles of arrival within a cluster
_LEAST_LINES = 1024  # a few spectral lines would be exactly predictable by a linear filter
_PERIOD_MARGIN = 1.25  # the sum of lines repeats: keep its end clear of its start


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Circular Gaussian samples of power 1, complex64."""
    parts = rng.standard_normal((*shape, 2), dtype=np.float32)
    parts *= math.sqrt(0.5)
    return np.asarray(parts.view(np.complex64)[..., 0])


def scatter(
    rng: np.random.Generator, samples: int, links: int, doppler: float, clusters: int = 0
) -> Array:
    """Fading (samples, links), complex64, with a maximum Doppler in cycles a sample.

    Waves arrive evenly from all sides (the Jakes spectrum), or in `clusters` of each link's own.
    """
    lines = max(_LEAST_LINES, math.ceil(2 * doppler * samples * _PERIOD_MARGIN))
    edges = np.arcsin(np.linspace(-1, 1, lines + 1))  # the angles of arrival between lines
    power = _clustered_power(rng, edges, links, clusters) if clusters else np.diff(edges) / np.pi
    amplitudes = complex_normal(rng, (links, lines)) * np.sqrt(power).astype(np.float32)
    return _sum_of_lines(amplitudes, samples, doppler)


def _clustered_power(rng: np.random.Generator, edges: Array, links: int, clusters: int) -> Array:
    """Each line's share of the power, (links, lines).

    A cluster has an evenly drawn direction, a Gaussian spread and an exponentially drawn power.
    """
    directions = rng.uniform(-np.pi / 2, np.pi / 2, (clusters, links, 1))
    shares = rng.dirichlet(np.ones(clusters), links).T[..., None]
    below = np.zeros((links, len(edges)))
    for direction, share in zip(directions, shares, strict=True):
        # Waves from the left and from the right of the path have the same Doppler shift.
        for image in (direction, np.pi - direction, -np.pi - direction):
            below += share * scipy.special.ndtr((edges - image) / math.radians(CLUSTER_SPREAD_DEG))
    return np.maximum(np.diff(below), 0)


def _sum_of_lines(amplitudes: Array, samples: int, doppler: float) -> Array:
    """Bluestein's chirp transform sums lines at any spacing for the price of two FFTs."""
    lines = amplitudes.shape[1]
    spacing = 2 * doppler / lines

    def chirp(index: Array) -> Array:
        return np.asarray(np.exp(1j * np.pi * spacing * index.astype(float) ** 2), np.complex64)

    time = np.arange(samples)
    size = scipy.fft.next_fast_len(samples + lines - 1)
    spectrum = scipy.fft.fft(amplitudes * chirp(np.arange(lines)), size)
    spectrum *= scipy.fft.fft(chirp(np.arange(1 - lines, samples)).conj(), size)
    summed = scipy.fft.ifft(spectrum, overwrite_x=True)[:, lines - 1 : lines - 1 + samples]
    lowest_line = np.exp(2j * np.pi * (spacing / 2 - doppler) * time).astype(np.complex64)
    return np.ascontiguousarray((summed * (chirp(time) * lowest_line)).T)
