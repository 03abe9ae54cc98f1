"""A stored graph as a PyTorch module, so that an imported model can be trained further."""

import torch
from torch import Tensor, nn

from prs_edge.models.model import Model
from prs_edge.predictor.graph import DELAY_LINE, INPUT, OUTPUT
from prs_edge.predictor.in_torch import run_graph, run_steps
from prs_edge.predictor.operations import Op
from prs_edge.types import Array

_STEP_SCALE = 4.0  # the RMS of our own networks' weights is about the inverse of this


class GraphNetwork(nn.Module):
    """Called as `Network` is, on (values - centre) / spread. Only its dense layers learn.

    Their weights may be in any units, so each array learns a change in proportion to its own size.
    """

    def __init__(self, model: Model, centre: float, spread: float) -> None:
        super().__init__()
        self.graph, self.taps = model.graph, model.card.spec.taps
        self.centre, self.spread = centre, spread
        self.start = {name: torch.tensor(array) for name, array in model.weights.items()}
        dense = (node for node in self.graph.nodes if node.op is Op.DENSE)
        self.learnt = list(dict.fromkeys(n for node in dense for n in self.graph.weights_of(node)))
        self.changes = nn.ParameterList(torch.zeros_like(self.start[n]) for n in self.learnt)

    def forward(self, values: Tensor) -> tuple[Tensor, None]:
        """From (taps + time, batch, values): forecasts (time, batch, values), from a reset."""
        graph, weights = self.graph, self._tensors()
        values = values * self.spread + self.centre
        if graph.is_windowed:
            windows = values.unfold(0, self.taps + 1, 1).transpose(2, 3).flatten(0, 1)
            inputs = {INPUT: windows[:, -1], DELAY_LINE: windows[:, :-1].flatten(1)}
            forecast = run_graph(graph, weights, inputs)[OUTPUT].reshape(-1, *values.shape[1:])
        else:
            forecast = run_steps(graph, weights, values, OUTPUT)[0][self.taps :]
        return (forecast - self.centre) / self.spread, None

    def weights(self, centre: float, spread: float) -> dict[str, Array]:
        """The graph's weights. They are in the input's units already."""
        return {name: x.detach().numpy() for name, x in self._tensors().items()}

    def _tensors(self) -> dict[str, Tensor]:
        return self.start | {
            name: self.start[name] + _STEP_SCALE * self.start[name].square().mean().sqrt() * change
            for name, change in zip(self.learnt, self.changes, strict=True)
        }
