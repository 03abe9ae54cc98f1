"""What every runtime of a model shares: CSI in and out, in the input's units."""

from abc import abstractmethod
from collections.abc import Callable
from itertools import accumulate

import numpy as np

from prs_edge.models.card import Card
from prs_edge.predictor.features import batch_size, to_csi, to_values
from prs_edge.predictor.graph import BOUND, OUTPUT
from prs_edge.predictor.operations import Element
from prs_edge.predictor.streaming import Values, in_turn
from prs_edge.quantize.arithmetic import to_int16
from prs_edge.runtime.forecaster import BlockForecaster, State, Streams, any_lost
from prs_edge.runtime.stand_in import Recent, StandIn
from prs_edge.types import Array


class Runtime(BlockForecaster):
    """A model in the engine that runs it. `engine` names that engine.

    One that `handles_loss` is told of each lost estimate. Any other is given a stand-in for it.
    If it has a `loss_warning`, say that wherever it is scored with lost pilots.
    """

    engine: str
    handles_loss = False
    loss_warning = ""

    def __init__(self, card: Card) -> None:
        self.card = card
        self.horizon = card.spec.horizon
        self.warmup = card.spec.warmup
        self.dtype = Element.SAMPLE.dtype(card.number_format)
        self.results = card.ports.results
        self.has_bound = (BOUND, card.spec.links) in ((x.name, x.size) for x in self.results)
        self._ends = list(accumulate(port.size for port in self.results))
        self._stand_in = StandIn.of(card)

    def reset(self, links: int) -> Streams:
        batch = batch_size(self.card.spec, links)
        recent = Recent.zeros(batch, self.card.spec.values, self.dtype)
        return Streams(links, self.reset_streams(batch), recent)

    def run(self, state: Streams, csi: Array, lost: Array | None = None) -> tuple[Array, Streams]:
        outputs, state = self.run_outputs(state, csi, lost)
        return outputs[OUTPUT], state

    def run_outputs(
        self, state: Streams, csi: Array, lost: Array | None = None
    ) -> tuple[dict[str, Array], Streams]:
        """As `run`, with `forecast` and any extra outputs by name, in the input's units.

        An extra output is float32 (time, n), with the values of each stream in turn. The forecast
        of magnitudes is magnitudes.
        """
        found, state = self.run_ports(state, self.encode(csi), any_lost(lost, csi))
        outputs = {}
        for name, size, _, scale in self.results:
            values = found[name] * np.float32(scale)
            flat = values.reshape(len(values), values.shape[1] * size)
            outputs[name] = to_csi(self.card.spec, values) if name == OUTPUT else flat
        if not np.iscomplexobj(csi):
            outputs[OUTPUT] = np.abs(outputs[OUTPUT])
        return outputs, state

    def run_ports(
        self, state: Streams, values: Array, lost: Array | None = None
    ) -> tuple[dict[str, Array], Streams]:
        """As `run_outputs`, in the step's own numbers: (time, batch, size) of `dtype`."""
        (links, memory, recent), spec = state, self.card.spec
        by_value = None
        if lost is not None:
            lost = lost.reshape(*values.shape[:2], spec.links)
            by_value = lost.repeat(spec.values // spec.links, axis=2)
        if self.handles_loss:
            arrived = values if by_value is None else np.where(by_value, 0, values)
            values, memory = self.run_values(memory, arrived, lost)
        else:
            assert recent
            values, memory, recent = self._stand_in.run(
                self.run_values, memory, recent, values, by_value
            )
        found = {
            port.name: values[..., end - port.size : end]
            for port, end in zip(self.results, self._ends, strict=True)
        }
        return found, Streams(links, memory, recent)

    def encode(self, csi: Array) -> Array:
        """CSI (time, links) as the step takes it: (time, batch, values) of `dtype`."""
        values = to_values(self.card.spec, csi)
        return values if self.card.input_scale is None else to_int16(values, self.card.input_scale)

    @abstractmethod
    def reset_streams(self, batch: int) -> State:
        """The state of `batch` streams that have seen nothing."""

    @abstractmethod
    def run_values(
        self, state: State, values: Array, lost: Array | None = None
    ) -> tuple[Array, State]:
        """Steps as the model sees them: (time, batch, values) of `dtype`, in and out.

        Along the last axis, any extra outputs follow the forecast. Only one that `handles_loss`
        is given `lost`, as flags (time, batch, spec.links).
        """

    def _room_for(self, values: Array) -> Array:
        """For what `run_values` gives."""
        return np.empty((*values.shape[:2], self._ends[-1]), values.dtype)

    def stepper(self) -> Callable[[Array], object]:
        """For timing: one stream's step on (1, values), with the least Python around it."""
        state = self.reset_streams(1)

        def advance(values: Array) -> None:
            nonlocal state
            _, state = self.run_values(state, values[None])

        return advance


class NamedRuntime(Runtime):
    """A runtime whose step takes and gives the graph's tensors by name."""

    def __init__(self, card: Card) -> None:
        super().__init__(card)
        self.graph = card.graph
        self.handles_loss = self.graph.handles_loss

    def reset_streams(self, batch: int) -> Values:
        return self.card.zero_state(batch)

    def run_values(
        self, state: Values, values: Array, lost: Array | None = None
    ) -> tuple[Array, Values]:
        results = self._room_for(values)
        steps = in_turn(self.graph, self.invoke, state, values, lost)
        for time, (outputs, after) in enumerate(steps):
            results[time], state = self._joined(outputs), after
        return results, state

    def _joined(self, outputs: Values) -> Array:
        if len(self.results) == 1:  # no copy, as this is within the timed step
            return outputs[OUTPUT]
        return np.concatenate([outputs[port.name] for port in self.results], axis=-1)

    @abstractmethod
    def invoke(self, inputs: Values) -> Values:
        """One step. Every tensor is (batch, size)."""
