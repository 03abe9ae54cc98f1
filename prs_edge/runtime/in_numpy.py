"""A model run in NumPy: the trained model itself, or the integer reference."""

from prs_edge.models.model import Model
from prs_edge.predictor.graph import next_name
from prs_edge.predictor.streaming import Values, side_by_side
from prs_edge.quantize.reference import run_step
from prs_edge.runtime.base import NamedRuntime
from prs_edge.types import Array

_VALUES_AT_ONCE = 1 << 18  # over all the nodes of steps that run side by side: about a cache


class NumpyRuntime(NamedRuntime):
    engine = "NumPy"

    def __init__(self, model: Model) -> None:
        super().__init__(model.card)
        self.model, self._is_windowed = model, self.graph.is_windowed

    def run_values(
        self, state: Values, values: Array, lost: Array | None = None
    ) -> tuple[Array, Values]:
        at_once = _VALUES_AT_ONCE // (max(values.shape[1], 1) * sum(self.graph.sizes.values()))
        if not self._is_windowed or min(at_once, len(values)) < 2:
            return super().run_values(state, values, lost)
        results = self._room_for(values)
        for start in range(0, len(values), at_once):
            steps = slice(start, start + at_once)
            outputs = self.invoke(side_by_side(self.graph, state, values[steps]))
            results[steps] = self._joined(outputs)
            state = {name: outputs[next_name(name)][-1].copy() for name in state}
        return results, state

    def invoke(self, inputs: Values) -> Values:
        return run_step(self.model, inputs)
