"""What a predictor reads of a link, and how that becomes the real values of its step."""

from typing import NamedTuple, Protocol

import numpy as np

from prs_edge.errors import InputError
from prs_edge.types import Array


class Features(NamedTuple):
    """A choice of --features. A link is `values` real numbers, which are `parts` in that order."""

    has_phase: bool
    values: int
    words: str
    parts: str

    @property
    def dtype(self) -> type[np.number]:
        return np.complex64 if self.has_phase else np.float32

    def of(self, csi: Array) -> Array:
        """What a predictor reads of `csi`, in the same shape."""
        return np.asarray(csi if self.has_phase else np.abs(csi), self.dtype)


COMPLEX, MAGNITUDE = "complex", "magnitude"
FEATURES = {
    COMPLEX: Features(True, 2, "complex samples", "the real part, then the imaginary"),
    MAGNITUDE: Features(False, 1, "magnitudes", "the magnitude"),
}


class Task(Protocol):
    """What a predictor asks of its data. `Spec` is one, and explains each of these."""

    @property
    def reads(self) -> Features: ...
    @property
    def needs_complex(self) -> bool: ...
    @property
    def links(self) -> int: ...
    @property
    def needed_taps(self) -> int: ...
    @property
    def taps(self) -> int: ...
    @property
    def horizon(self) -> int: ...


def batch_size(task: Task, links: int) -> int:
    """Streams that serve `links` links. A centralized model takes neighbours as one group."""
    if links % task.links:
        raise InputError(
            f"this centralized model takes links in groups of {task.links}, and there are {links}: "
            "choose other columns, or train with another --relays"
        )
    return links // task.links


def to_values(task: Task, csi: Array) -> Array:
    """CSI (time, links), complex or magnitudes, as float32 (time, batch, values)."""
    if task.needs_complex and not np.iscomplexobj(csi):
        raise InputError(
            "this model needs complex samples and the input is real: "
            "give it I and Q, or train with --features magnitude"
        )
    with np.errstate(over="ignore"):  # what float32 cannot hold is clipped in the step anyway
        values = np.ascontiguousarray(task.reads.of(csi)).view(np.float32)
    return values.reshape(len(csi), batch_size(task, csi.shape[1]), task.links * task.reads.values)


def to_csi(task: Task, values: Array) -> Array:
    """Values (time, batch, values) as CSI (time, links): complex64, or float32 magnitudes."""
    time, batch, size = values.shape
    flat = np.ascontiguousarray(values, np.float32).reshape(time, batch * size)
    return flat.view(np.complex64) if task.reads.has_phase else np.maximum(flat, 0)
