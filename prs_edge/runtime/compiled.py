"""A C folder as a runtime: the very code that ships, many streams and steps to a call."""

import ctypes
from collections.abc import Callable, Sequence

import numpy as np

from prs_edge.runtime.base import Runtime
from prs_edge.runtime.c_folder import CFolder
from prs_edge.runtime.compiler import load_library
from prs_edge.types import Array

_POINTER, _SIZE = ctypes.c_void_p, ctypes.c_size_t
_SIGNATURES: dict[str, tuple[type | None, list[type]]] = {
    "state_bytes": (_SIZE, []),
    "path_name": (ctypes.c_char_p, []),
    "reset_streams": (None, [_POINTER, _SIZE]),
    "run_streams": (None, [*[_POINTER] * 4, _SIZE, _SIZE, _SIZE, _SIZE]),
    "time_steps": (None, [*[_POINTER] * 3, _SIZE, _SIZE, ctypes.c_int64, _POINTER]),
}


class CompiledRuntime(Runtime):
    """A state is the bytes of one C struct for each stream. `path_name` names the vector path."""

    engine = "C"

    def __init__(self, source: CFolder, flags: Sequence[str] | None = None) -> None:
        super().__init__(source.card)
        self.handles_loss = source.has_skip
        if b"#define LONGEST_BRIDGE" in source.contents[f"{source.prefix}.c"]:
            self.loss_warning = (
                "This C folder is from an earlier release, in which lost pilots can make the "
                "forecasts grow far beyond the channel. Export the model again."
            )
        self._build = source, flags
        self._library = load_library(source, flags)
        for name, (result, arguments) in _SIGNATURES.items():
            function = getattr(self._library, name)
            function.restype, function.argtypes = result, arguments
        self._state_bytes: int = self._library.state_bytes()
        self.path_name: str = self._library.path_name().decode()

    def __reduce__(self) -> tuple[object, ...]:
        """A library cannot be pickled, so another process builds or finds its own."""
        return type(self), self._build

    def reset_streams(self, batch: int) -> Array:
        state = np.empty((batch, self._state_bytes), np.uint8)
        self._library.reset_streams(state.ctypes.data, batch)
        return state

    def run_values(
        self, state: Array, values: Array, lost: Array | None = None
    ) -> tuple[Array, Array]:
        state, links = np.array(state, np.uint8, order="C"), self.card.spec.links
        values = self._checked(state, values)
        results = self._room_for(values)
        if lost is not None:
            lost = np.ascontiguousarray(lost.reshape(*values.shape[:2], links), np.uint8)
        flags = None if lost is None else lost.ctypes.data
        self._library.run_streams(*_addresses(state, values, results), flags, *values.shape, links)
        return results, state

    def stepper(self) -> Callable[[Array], object]:
        state, size = self.reset_streams(1), self.card.spec.values
        newest = np.zeros((1, size), self.dtype)
        (forecast,) = self._room_for(newest[None])
        pointers = (x.ctypes.data_as(_POINTER) for x in (state, newest, forecast))
        arguments = (*pointers, None, 1, 1, size, self.card.spec.links)

        def advance(values: Array) -> Array:
            newest[:] = values
            self._library.run_streams(*arguments)
            return np.asarray(forecast)

        return advance

    def time_steps(self, values: Array, period_s: float = 0) -> Array:
        """Seconds (time,) that each step of one stream takes, timed inside the native code.

        `values` is (time, values) or (time, 1, values), as `encode` gives them. Steps run back to
        back, or one every `period_s` with sleep between. Each includes one reading of the clock.
        """
        state, size = self.reset_streams(1), self.card.spec.values
        values = self._checked(state, np.reshape(values, (len(values), 1, size)))
        forecasts, taken_ns = values.copy(), np.zeros(len(values), np.int64)
        # Python sees Ctrl-C only between calls, so a paced call lasts about a second.
        steps = max(1, int(1 / period_s) if period_s else len(values))
        for start in range(0, len(values), steps):
            part = slice(start, start + steps)
            self._library.time_steps(
                *_addresses(state, values[part], forecasts[part]),
                *(len(values[part]), size, round(period_s * 1e9), taken_ns[part].ctypes.data),
            )
        return taken_ns * 1e-9

    def _checked(self, state: Array, values: Array) -> Array:
        """C trusts these shapes."""
        step_shape = (len(state), self.card.spec.values)
        if state.shape[1:] != (self._state_bytes,) or values.shape[1:] != step_shape:
            raise ValueError(
                f"a state of shape {state.shape} and values of shape {values.shape} do not fit: "
                "reset this model for as many links as you give it"
            )
        return np.ascontiguousarray(values, self.dtype)


def _addresses(*arrays: Array) -> list[int]:
    return [array.ctypes.data for array in arrays]
