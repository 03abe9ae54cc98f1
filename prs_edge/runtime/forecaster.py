"""The one interface of everything that forecasts."""

import inspect
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Protocol

import numpy as np

from prs_edge.errors import InputError
from prs_edge.predictor.graph import BOUND, OUTPUT
from prs_edge.runtime.stand_in import Recent
from prs_edge.types import Array

State = Any


class Forecaster(Protocol):
    """Forecasts a batch of links, sample by sample. The caller holds the state.

    It may also have `horizon` (samples ahead) and `warmup` (steps until it has settled). If its
    `step` has an argument `lost`, that marks the links (links,) whose estimate did not arrive.
    Either way, the simulator repeats the last estimate that did. If it has a method
    `bound(state)`, selection ranks by what that gives after each step: for each link, a magnitude
    that the link will exceed with a chance of 98 %.

    >>> class Hold:
    ...     def reset(self, links):
    ...         return None
    ...
    ...     def step(self, state, csi):
    ...         return csi, state
    >>> schemes = prs_edge.simulate(Hold(), frames=1000)["schemes"]
    >>> schemes["prs"]["outage"] == schemes["ors"]["outage"]
    True
    """

    def reset(self, links: int) -> State:
        """The state of `links` links that have seen nothing."""

    def step(self, state: State, csi: Array) -> tuple[Array, State]:
        """From the newest estimates (links,): the forecasts (links,) and the next state."""


class Streams(NamedTuple):
    """The state of a BlockForecaster: its links, its own memory, and what a stand-in needs."""

    links: int
    memory: Any = None
    recent: Recent | None = None


class BlockForecaster(ABC):
    """A Forecaster that works on blocks of time. It never changes a state that it is given."""

    horizon: int
    warmup: int
    has_bound = False

    @abstractmethod
    def reset(self, links: int) -> Streams:
        """The state of `links` links that have seen nothing."""

    @abstractmethod
    def run(self, state: Streams, csi: Array, lost: Array | None = None) -> tuple[Array, Streams]:
        """From estimates (time, links): forecasts (time, links) and the next state.

        Row t forecasts row t + horizon, as complex numbers or magnitudes in the input's units.
        Where `lost` (time, links) is true, no estimate arrived, and `csi` is not read.
        """

    def run_outputs(
        self, state: Streams, csi: Array, lost: Array | None = None
    ) -> tuple[dict[str, Array], Streams]:
        """As `run`, with `forecast` and any extra outputs by name."""
        forecast, state = self.run(state, csi, lost)
        return {OUTPUT: forecast}, state

    def step(self, state: Streams, csi: Array, lost: Array | None = None) -> tuple[Array, Streams]:
        """From the newest estimates (links,): the forecasts (links,) and the next state."""
        rows = (np.asarray(x)[None] for x in (csi, lost) if x is not None)
        forecast, state = self.run(state, *rows)
        return forecast[0], state

    def skip(self, state: Streams) -> tuple[Array, Streams]:
        """A step in which no link's estimate arrived: the forecasts (links,) and the next state."""
        return self.step(state, self._nothing(state), np.ones(state.links, bool))

    def _nothing(self, state: Streams) -> Array:
        return np.zeros(state.links, np.complex64)


def any_lost(lost: Array | None, csi: Array) -> Array | None:
    """`lost` as booleans of the shape of `csi`, or None if every estimate arrived."""
    if lost is None:
        return None
    if np.shape(lost) != csi.shape:
        raise InputError(
            f"`lost` needs one flag for each estimate: its shape is {np.shape(lost)}, "
            f"and that of the estimates is {csi.shape}"
        )
    return np.asarray(lost, bool) if np.any(lost) else None


def has_bound(forecaster: object) -> bool:
    """Whether a BOUND comes with each forecast."""
    if isinstance(forecaster, BlockForecaster):
        return forecaster.has_bound
    return callable(getattr(forecaster, BOUND, None))


def stream(
    forecaster: Forecaster, state: State, csi: Array, lost: Array | None = None
) -> tuple[dict[str, Array], State]:
    """The forecasts and any bounds (time, links) of any Forecaster, by name, and the next state."""
    names = (OUTPUT, BOUND) if has_bound(forecaster) else (OUTPUT,)
    if isinstance(forecaster, BlockForecaster):
        outputs, state = forecaster.run_outputs(state, csi, lost)
        return {name: outputs[name] for name in names}, state
    if "lost" not in inspect.signature(forecaster.step).parameters:
        lost = None
    rows: dict[str, list[Array]] = {name: [] for name in names}
    for time, newest in enumerate(csi):
        told = {} if lost is None else {"lost": lost[time].copy()}
        answer = forecaster.step(state, newest.copy(), **told)
        if not (
            isinstance(answer, tuple) and len(answer) == 2 and np.shape(answer[0]) == newest.shape
        ):
            raise InputError(
                f"{type(forecaster).__name__}.step must return (forecast, state), "
                f"with one forecast for each of the {len(newest)} links"
            )
        rows[OUTPUT].append(np.array(answer[0]))
        state = answer[1]
        if BOUND in rows:
            rows[BOUND].append(bound := np.array(getattr(forecaster, BOUND)(state)))
            if bound.shape != newest.shape or np.iscomplexobj(bound):
                raise InputError(
                    f"{type(forecaster).__name__}.bound must return one real magnitude for each "
                    f"of the {len(newest)} links"
                )
    return {name: np.array(x).reshape(csi.shape) for name, x in rows.items()}, state


def stream_all(forecaster: Forecaster, csi: Array, lost: Array | None = None) -> dict[str, Array]:
    """`stream` over a whole recording (time, links), from a reset."""
    return stream(forecaster, forecaster.reset(csi.shape[1]), csi, lost)[0]


def forecast_all(forecaster: Forecaster, csi: Array, lost: Array | None = None) -> Array:
    """Forecasts (time, links) of a whole recording (time, links), from a reset."""
    return stream_all(forecaster, csi, lost)[OUTPUT]
