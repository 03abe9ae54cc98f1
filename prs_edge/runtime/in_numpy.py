"""A model run in NumPy: the trained model itself, or the integer reference."""

import numpy as np

from prs_edge.models.evaluate import float_node, run_nodes
from prs_edge.models.model import Model
from prs_edge.quantize.reference import integer_node
from prs_edge.runtime.base import NamedRuntime
from prs_edge.types import Array


class NumpyRuntime(NamedRuntime):
    engine = "NumPy"

    def __init__(self, model: Model) -> None:
        super().__init__(model.card)
        self.model = model

    def invoke(self, inputs: dict[str, Array]) -> dict[str, Array]:
        if not self.model.is_quantized:
            return run_nodes(self.model, float_node, inputs)
        wide = {name: x.astype(np.int64, copy=False) for name, x in inputs.items()}
        return run_nodes(self.model, integer_node, wide)
