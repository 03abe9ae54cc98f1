"""Our recipe for the network: standardised data, short sequences, Adam on one cycle of rates."""

import hashlib
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from prs_edge.aliases import Array
from prs_edge.errors import InputError
from prs_edge.predictor.features import to_values
from prs_edge.predictor.spec import Spec
from prs_edge.progress import progress
from prs_edge.training.checkpoint import Checkpoint
from prs_edge.training.network import Network
from prs_edge.training.source import Samples

_BATCH, _LENGTH = 32, 48
_SETTLING = 8  # steps of each sequence that are not scored, as the cells start empty
_PEAK_RATE, _RISING_SHARE = 1e-2, 0.3
_STEPS_BETWEEN_CHECKS = 100
_VALIDATION_LENGTH, _VALIDATION_BATCH = 512, 32  # long, so that a state that drifts is seen


def fit_network(
    spec: Spec,
    training: Samples,
    validation: Samples,
    seed: int,
    steps: int,
    checkpoint: Path | None,
) -> dict[str, Array]:
    """The weights that did best on the validation data, in the input's own units."""
    values = to_values(spec, training.estimates)
    centred = spec.features == "magnitude" and not spec.tanh_output
    centre = float(values.mean(dtype=float)) if centred else 0.0
    spread = float(np.abs(values).max() if spec.tanh_output else values.std(dtype=float))

    def standardised(samples: Samples) -> list[Array]:
        return [(to_values(spec, csi) - centre) / np.float32(spread) for csi in samples]

    data = standardised(training)
    length = min(_VALIDATION_LENGTH, len(validation.truth) - spec.taps - spec.horizon)
    check = _draw(
        spec, standardised(validation), np.random.default_rng(seed), length, _VALIDATION_BATCH
    )
    with reproducible_torch(seed):
        network = Network(spec)
        optimizer = torch.optim.Adam(network.parameters(), fused=True)
        job = hashlib.sha256(f"{spec} {seed} {steps}".encode() + values.tobytes()).hexdigest()
        saved = Checkpoint(checkpoint, job, network, optimizer)
        for step in progress(range(saved.steps + 1, steps + 1), "Training", steps - saved.steps):
            optimizer.param_groups[0]["lr"] = _rate(step / (steps + 1))
            # A generator for each step, so that a resumed run draws what an unbroken one would.
            batch = _draw(spec, data, np.random.default_rng([seed, step]), _LENGTH, _BATCH)
            optimizer.zero_grad()
            torch.autograd.backward(_loss(network, *batch))
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimizer.step()
            if step % _STEPS_BETWEEN_CHECKS == 0 or step == steps:
                with torch.no_grad():
                    saved.update(step, float(_loss(network, *check)))
    if not saved.best:
        raise InputError("training did not converge to finite weights: try another --seed")
    network.load_state_dict(saved.best)
    return network.weights(centre, spread)


@contextmanager
def reproducible_torch(seed: int) -> Iterator[None]:
    """Seed PyTorch and keep it to one thread, which is also its fastest here, then put both back."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def _rate(share_done: float) -> float:
    if share_done < _RISING_SHARE:
        return _PEAK_RATE * share_done / _RISING_SHARE
    falling = (share_done - _RISING_SHARE) / (1 - _RISING_SHARE)
    return _PEAK_RATE * math.cos(falling * math.pi / 2) ** 2


def _draw(
    spec: Spec, data: list[Array], rng: np.random.Generator, length: int, batch: int
) -> tuple[Tensor, Tensor]:
    """Sequences from random streams and times: inputs with their delay line, and targets."""
    estimates, truth = data
    starts = rng.integers(len(truth) - spec.taps - length - spec.horizon + 1, size=batch)
    streams = rng.integers(truth.shape[1], size=batch)
    times = starts + np.arange(spec.taps + length)[:, None]
    targets = truth[times[spec.taps :] + spec.horizon, streams]
    return torch.from_numpy(estimates[times, streams]), torch.from_numpy(targets)


def _loss(network: Network, inputs: Tensor, targets: Tensor) -> Tensor:
    return torch.nn.functional.mse_loss(network(inputs)[0][_SETTLING:], targets[_SETTLING:])
