"""The paper's own training: 10 epochs of Adam on batches of 256, under a tanh output.

It does not say what a sample is, how the output is scaled or what the rate is. A `Reading`
answers those.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from prs_edge.families.spec import Spec
from prs_edge.predictor.features import to_values
from prs_edge.sources.source import Samples
from prs_edge.types import Array

EPOCHS, BATCH = 10, 256
_SEQUENCE = 10  # steps in a sample that is a sequence; its second half is scored
_SHUT = -30.0  # a gate's bias that closes it for good


@dataclass(frozen=True)
class Reading:
    """A sample is a short `sequence`, one `window` of the delay line, or a step of one `stream`.

    With `scaled`, data is divided by its peak, so that a tanh can reach it.
    """

    sample: str = "sequence"
    scaled: bool = True
    rate: float = 1e-3


def fit_by_reading(spec: Spec, data: Samples, reading: Reading, seed: int) -> dict[str, Array]:
    """Weights in the input's units, for a spec with a tanh output, from (time, links) data."""
    import torch

    from prs_edge.training.descent import reproducible_torch
    from prs_edge.training.network import Network

    estimates, truth = (to_values(spec, csi) for csi in data[:2])
    spread = float(np.abs(truth).max()) if reading.scaled else 1.0
    inputs, targets = (torch.from_numpy(x / spread) for x in (estimates, truth))
    rng = np.random.default_rng(seed)
    with reproducible_torch(seed):
        network = Network(spec)
        optimizer = torch.optim.Adam(network.parameters(), reading.rate, fused=True)
        for _ in range(EPOCHS):
            memory: list[Any] | None = None
            for times, streams in _batches(spec, truth.shape[:2], reading.sample, rng):
                forecast, state = network(inputs[times, streams], memory)
                errors = forecast - targets[times[spec.taps :] + spec.horizon, streams]
                scored = errors[_SEQUENCE // 2 :] if reading.sample == "sequence" else errors
                optimizer.zero_grad()
                torch.autograd.backward(scored.square().mean())
                optimizer.step()
                if reading.sample == "stream":
                    memory = [tuple(part.detach() for part in cell) for cell in state]
    weights = network.weights(spread=spread)
    return _without_memory(spec, weights) if reading.sample == "window" else weights


def _batches(
    spec: Spec, shape: tuple[int, ...], sample: str, rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """One epoch: the times (taps + steps, batch) and the streams (batch,) of each batch."""
    samples, streams = shape
    usable = samples - spec.horizon
    if sample == "stream":
        for start in range(0, usable - spec.taps, BATCH):
            yield (
                np.arange(start, min(start + spec.taps + BATCH, usable))[:, None],
                np.arange(streams),
            )
        return
    span = spec.taps + (_SEQUENCE if sample == "sequence" else 1)
    shuffled = rng.permutation((usable - span + 1) * streams)
    for batch in np.split(shuffled, range(BATCH, len(shuffled), BATCH)):
        yield batch // streams + np.arange(span)[:, None], batch % streams


def _without_memory(spec: Spec, weights: dict[str, Array]) -> dict[str, Array]:
    """LSTMs that only ever saw an empty state must forget at every step when they are streamed."""
    for number, layer in enumerate(spec.layers, 1):
        weight, bias = (weights[f"lstm{number}_sums.{key}"] for key in ("weight", "bias"))
        forget = slice(layer.width, 2 * layer.width)
        weight[:, -layer.width :], weight[forget], bias[forget] = 0, 0, _SHUT
    return weights
