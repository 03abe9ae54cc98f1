"""A trained network in PyTorch's own layers: the reference for our graph and its exports."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from prs_edge.models.model import Predictor
from prs_edge.runtime.base import Runtime
from prs_edge.training.front_end import GainState, run_front_end
from prs_edge.training.network import Network
from prs_edge.types import Array


class TorchRuntime(Runtime):
    """A trained network in PyTorch's recurrent layers, which share no code with our graph."""

    engine = "PyTorch"

    def __init__(self, predictor: Predictor) -> None:
        super().__init__(predictor.model.card)
        self.network = Network.from_weights(predictor.spec, predictor.weights)
        self.gain = predictor.weights.get("output_gain", np.float32(1))
        self.handles_loss = predictor.spec.bridges_gaps

    def reset_streams(self, batch: int) -> tuple[GainState, Tensor, None]:
        spec = self.card.spec
        return GainState.reset(spec, batch), torch.zeros(spec.taps, batch, spec.features_in), None

    def run_values(self, state: Any, values: Array, lost: Array | None = None) -> tuple[Array, Any]:
        spec, (gain_state, delay, memory) = self.card.spec, state
        features, factors, gain_state = run_front_end(spec, gain_state, values, lost)
        with torch.no_grad():
            history = torch.cat([delay, torch.from_numpy(features)])
            forecast, memory = self.network(history, memory)
        forecasts = forecast.numpy() * self.gain
        if spec.gain_control:
            forecasts = (forecasts * factors).clip(-spec.input_limit, spec.input_limit)
        return forecasts, (gain_state, history[len(values) :], memory)
