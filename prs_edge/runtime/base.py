"""What every runtime of a model shares: CSI in and out, in the input's units."""

from abc import abstractmethod
from collections.abc import Callable
from itertools import accumulate

import numpy as np

from prs_edge.models.card import Card
from prs_edge.predictor.features import batch_size, to_csi, to_values
from prs_edge.predictor.graph import OUTPUT, next_name
from prs_edge.predictor.streaming import in_turn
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
        self.dtype = np.dtype(np.int16 if card.number_format == "quant" else np.float32)
        self.results = card.ports.results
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

        An extra output is float32 (time, n), with the values of each stream in turn.
        """
        found, state = self.run_ports(state, self.encode(csi), any_lost(lost, csi))
        outputs = {}
        for name, size, _, scale in self.results:
            values = found[name] * np.float32(scale)
            flat = values.reshape(len(values), values.shape[1] * size)
            outputs[name] = to_csi(self.card.spec, values) if name == OUTPUT else flat
        return outputs, state

    def run_encoded(
        self, state: Streams, values: Array, lost: Array | None = None
    ) -> tuple[Array, Streams]:
        """`run` between values as the step takes and gives them."""
        found, state = self.run_ports(state, values, lost)
        return found[OUTPUT], state

    def run_ports(
        self, state: Streams, values: Array, lost: Array | None = None
    ) -> tuple[dict[str, Array], Streams]:
        """As `run_encoded`, with each of `results` by name: (time, batch, size) of `dtype`."""
        (links, memory, recent), spec = state, self.card.spec
        by_value = None
        if lost is not None:
            lost = lost.reshape(*values.shape[:2], spec.links)
            by_value = lost.repeat(spec.values // spec.links, axis=2)
        if not self.handles_loss:
            assert recent
            values, memory, recent = self._stand_in.run(
                self.run_values, memory, recent, values, by_value
            )
        elif lost is None or by_value is None:
            values, memory = self.run_values(memory, values)
        else:
            values, memory = self.run_lost(memory, np.where(by_value, 0, values), lost)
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
    def run_values(self, state: State, values: Array) -> tuple[Array, State]:
        """Steps as the model sees them: (time, batch, values) of `dtype`, in and out.

        Along the last axis, any extra outputs follow the forecast.
        """

    def run_lost(self, state: State, values: Array, lost: Array) -> tuple[Array, State]:
        """The same for one that `handles_loss`, with the flags (time, batch, spec.links)."""
        raise NotImplementedError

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

    def reset_streams(self, batch: int) -> dict[str, Array]:
        return self.card.zero_state(batch)

    def run_values(self, state: dict[str, Array], values: Array) -> tuple[Array, dict[str, Array]]:
        return self.run_lost(state, values, np.zeros((*values.shape[:2], self.card.spec.links)))

    def run_lost(
        self, state: dict[str, Array], values: Array, lost: Array
    ) -> tuple[Array, dict[str, Array]]:
        results = self._room_for(values)
        steps = in_turn(self.graph, self.invoke, state, values, lost.astype(self.dtype))
        for time, outputs in enumerate(steps):
            results[time] = self._joined(outputs)
            state = {name: outputs[next_name(name)] for name in state}
        return results, state

    def _joined(self, outputs: dict[str, Array]) -> Array:
        return np.concatenate([outputs[port.name] for port in self.results], axis=-1)

    @abstractmethod
    def invoke(self, inputs: dict[str, Array]) -> dict[str, Array]:
        """One step. Every tensor is (batch, size)."""
