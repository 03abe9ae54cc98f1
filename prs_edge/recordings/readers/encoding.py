"""The ways in which real numbers spell a channel: the keys of options.VALUES."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from prs_edge.types import Array

CSI = "csi"  # the encoding of numbers that a reader has turned into CSI already


def pair_fields(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """The fields of a record that is a complex number, as MATLAB and others store one."""
    fields = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    for real, imaginary in (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q")):
        if set(fields) == {real, imaginary}:
            return fields[real], fields[imaginary]
    return None


def joined_fields(array: Array) -> Array:
    """`array`, as complex numbers if it holds records of a real and an imaginary part."""
    fields = pair_fields(array.dtype)
    return to_csi("re-im", [array[field] for field in fields]) if fields else array


def is_pair(encoding: str | None) -> bool:
    """Whether a sample takes two numbers."""
    return encoding is not None and "-" in encoding


def to_csi(encoding: str | None, parts: Sequence[Array]) -> Array:
    """Complex samples or magnitudes, from one array or two of one shape.

    A negative magnitude or power stays negative, so that it can be found and refused.
    """
    floats: list[Array] = [part.astype(_working_type(part), copy=False) for part in parts]
    first, last = floats[0], floats[-1]
    size, _, angle = (encoding or "magnitude").partition("-")
    with np.errstate(over="ignore", invalid="ignore"):
        if size == "db":
            first = np.where(first < np.inf, 10 ** (np.minimum(first, 700) / 20), np.nan)
        elif size == "power":
            first = np.copysign(np.sqrt(np.abs(first)), first)
        if angle == "im":
            return np.asarray(first + 1j * last)
        if angle:
            return np.asarray(first * np.exp(1j * (np.radians(last) if angle == "deg" else last)))
    return first


def _working_type(part: Array) -> type:
    single = np.result_type(part.dtype, np.float32).char in "fF"
    if np.iscomplexobj(part):
        return np.complex64 if single else np.complex128
    return np.float32 if single else np.float64
