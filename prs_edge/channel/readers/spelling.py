"""The ways in which real numbers spell a channel: the keys of options.VALUES."""

from collections.abc import Sequence

import numpy as np

from prs_edge.aliases import Array


def is_pair(spelling: str) -> bool:
    """Whether a sample takes two numbers."""
    return "-" in spelling


def to_csi(spelling: str | None, parts: Sequence[Array]) -> Array:
    """Complex samples or magnitudes, from one array or two of one shape.

    A negative magnitude or power stays negative, so that it can be found and refused.
    """
    first, *others = (part.astype(_working_type(part), copy=False) for part in parts)
    size, _, angle = (spelling or "magnitude").partition("-")
    with np.errstate(over="ignore", invalid="ignore"):
        if size == "db":
            first = np.where(first < np.inf, 10 ** (np.minimum(first, 700) / 20), np.nan)
        elif size == "power":
            first = np.copysign(np.sqrt(np.abs(first)), first)
        if angle == "im":
            return first + 1j * others[0]
        if angle:
            return first * np.exp(1j * (np.radians(others[0]) if angle == "deg" else others[0]))
    return first


def _working_type(part: Array) -> type:
    single = np.result_type(part.dtype, np.float32).char in "fF"
    if np.iscomplexobj(part):
        return np.complex64 if single else np.complex128
    return np.float32 if single else np.float64
