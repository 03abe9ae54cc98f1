"""How a network is trained: standardised data, short sequences, Adam on one cycle of rates."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from prs_edge.errors import InputError
from prs_edge.families.spec import Spec
from prs_edge.models.model import Model
from prs_edge.progress import progress
from prs_edge.recordings.seams import Windows, usual_length
from prs_edge.results import LearningCurve
from prs_edge.sources.source import Samples
from prs_edge.training.checkpoint import Checkpoint
from prs_edge.training.front_end import network_data
from prs_edge.training.graph_network import GraphNetwork
from prs_edge.training.network import Network
from prs_edge.types import Array

_BATCH, _LENGTH, _MOST_BATCHES = 32, 48, 32
_GAIN_CONTROL_LENGTH = 96  # as the gain drifts too. It wins 0.5 dB on magnitudes at 100 Hz
_SETTLING = 8  # steps of each sequence that are not scored, as the state starts at zero
_PEAK_RATE, _RISING_SHARE = 1e-2, 0.3
_FINE_TUNING_SHARE = 0.3  # of the rate, for a network that is trained already
_LARGEST_WEIGHT, _WEIGHT_NOISE = 127 / 64, 1 / 128
_STEPS_BETWEEN_CHECKS = 100
_VALIDATION_LENGTH = 512  # long, so that a state that drifts is seen


class Batch(NamedTuple):
    """Sequences (time, batch, values), and what each one's errors are multiplied by."""

    inputs: Tensor
    targets: Tensor
    weights: Tensor


class Descent(ABC):
    """A network, its `data`, and the batch to `check` it on. It may `start` from a model."""

    spec: Spec
    seed: int
    start: Model | None
    network: nn.Module
    data: "Sampler"
    check: Batch

    @abstractmethod
    def loss(self, batch: Batch) -> Tensor: ...

    def cycle(
        self, label: str, steps: int, path: Path | None, for_int8: bool, is_continued: bool = False
    ) -> Checkpoint:
        """Adam on one cycle of rates. The network is left with the weights that did best."""
        network = self.network
        optimizer = torch.optim.Adam(network.parameters(), fused=True)
        job = f"{self.spec} {self.seed} {steps}{self.start.card.fingerprint if self.start else ''}"
        digest = hashlib.sha256(job.encode() + self.data.inputs.tobytes())
        saved = Checkpoint(path, digest.hexdigest(), network, optimizer)
        losses: list[float] = []
        share = _FINE_TUNING_SHARE if is_continued else 1
        descend = self._descend_for_int8 if for_int8 else self._descend

        def validate(step: int) -> None:
            with torch.no_grad():
                recent = sum(losses) / len(losses) if losses else math.nan
                saved.update(step, recent, float(self.loss(self.check)))
            losses.clear()

        with reproducible_torch(self.seed):
            if is_continued and not saved.steps:
                validate(0)  # so that the result is no worse than the start
            for step in progress(range(saved.steps + 1, steps + 1), label, steps - saved.steps):
                # A generator for each step, so that a resumed run draws what an unbroken one would.
                batch = self.data.draw(np.random.default_rng([self.seed, step, for_int8]))
                optimizer.param_groups[0]["lr"] = share * _rate(step / (steps + 1))
                losses.append(descend(optimizer, batch))
                if step % _STEPS_BETWEEN_CHECKS == 0 or step == steps:
                    validate(step)
        if not saved.best:
            raise InputError("training did not converge to finite weights: try another --seed")
        network.load_state_dict(saved.best)
        return saved

    def _descend(self, optimizer: torch.optim.Optimizer, batch: Batch) -> float:
        optimizer.zero_grad()
        torch.autograd.backward(loss := self.loss(batch))
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
        optimizer.step()
        return loss.item()

    def _descend_for_int8(self, optimizer: torch.optim.Optimizer, batch: Batch) -> float:
        """One large weight would coarsen the scale of its whole matrix, so none may grow large."""
        matrices = [
            parameter.data for parameter in self.network.parameters() if parameter.ndim == 2
        ]
        noises = [(torch.rand_like(matrix) - 0.5) * _WEIGHT_NOISE for matrix in matrices]
        for matrix, noise in zip(matrices, noises, strict=True):
            matrix.add_(noise)
        loss = self._descend(optimizer, batch)
        for matrix, noise in zip(matrices, noises, strict=True):
            matrix.sub_(noise).clamp_(-_LARGEST_WEIGHT, _LARGEST_WEIGHT)
        return loss


class Trainer(Descent):
    """A network and its data. Each method gives the weights that did best in validation.

    The network starts from random weights, or from those of the model `start`.
    """

    network: Network | GraphNetwork

    def __init__(
        self,
        spec: Spec,
        training: Samples,
        validation: Samples,
        seed: int,
        start: Model | None = None,
    ) -> None:
        self.spec, self.seed, self.start = spec, seed, start
        taught, checked = (network_data(spec, samples) for samples in (training, validation))
        values = taught[0][..., : spec.values]
        centred = not (spec.reads.has_phase or spec.tanh_output)
        self.centre = float(values.mean(dtype=float)) if centred else 0.0
        self.spread = float(np.abs(values).max() if spec.tanh_output else values.std(dtype=float))
        if start and spec.tanh_output:
            self.spread = float(start.weights["output_gain"][0])
        zero = -self.centre / self.spread
        length = _GAIN_CONTROL_LENGTH if spec.gain_control else _LENGTH
        self.data = Sampler(spec, training, self._standardised(taught), length, zero)
        held_out = Sampler(spec, validation, self._standardised(checked), _VALIDATION_LENGTH, zero)
        self.check = held_out.draw(np.random.default_rng(seed))
        self.learning_curve: LearningCurve | None = None
        with reproducible_torch(seed):
            self.network = self._first_network()

    def train(self, steps: int, checkpoint: Path | None) -> dict[str, Array]:
        """Fit the network, and keep its learning curve."""
        saved = self.cycle("Training", steps, checkpoint, False, is_continued=bool(self.start))
        _, targets, weights = self.check
        power = float(((targets + self.centre / self.spread) * weights).square().mean())

        def nmse_db(loss: float) -> float | None:
            return 10 * math.log10(loss / power) if 0 < loss < math.inf and power else None

        self.learning_curve = {
            "step": [step for step, _, _ in saved.losses],
            "training_nmse_db": [nmse_db(loss) for _, loss, _ in saved.losses],
            "validation_nmse_db": [nmse_db(loss) for _, _, loss in saved.losses],
        }
        return self.network.weights(self.centre, self.spread)

    def fine_tune_for_int8(self, steps: int) -> dict[str, Array]:
        """Go on training with bounded weights, and with the noise that rounding will add."""
        self.cycle("Quantization-aware fine-tuning", steps, None, for_int8=True)
        return self.network.weights(self.centre, self.spread)

    def loss(self, batch: Batch) -> Tensor:
        inputs, targets, weights = batch
        scored = slice(min(_SETTLING, len(targets) // 2), None)
        forecasts = self.network(inputs)[0][scored]
        return nn.functional.mse_loss(forecasts * weights, targets[scored] * weights)

    def _standardised(self, arrays: Sequence[Array]) -> list[Array]:
        return [(values - self.centre) / np.float32(self.spread) for values in arrays]

    def _first_network(self) -> Network | GraphNetwork:
        if self.start is None:
            return Network(self.spec)
        if self.spec.family.keeps_graph:
            return GraphNetwork(self.start, self.centre, self.spread)
        return Network.from_weights(self.spec, self.start.weights, self.centre, self.spread)


class Sampler:
    """Draws batches of standardised sequences, of up to `length` steps, that cross no seam.

    On short sequences a network never forgets how it started. So there it starts as it does after
    a reset, from a delay line of `zero`, and not from one that is full already.
    """

    def __init__(
        self,
        spec: Spec,
        samples: Samples,
        data: Sequence[Array],
        length: int,
        zero: float,
        batch: int = _BATCH,
    ) -> None:
        self.spec, self.zero, (self.inputs, self.targets) = spec, zero, data
        time, links = samples.truth.shape
        usable = usual_length(time, samples.seams) - spec.taps - spec.horizon
        is_short = bool(samples.seams) and usable < length and not spec.family.keeps_graph
        self.empty = spec.taps if is_short else 0
        self.length = max(min(length, usable), 1) + self.empty
        span = spec.taps - self.empty + self.length + spec.horizon
        self.windows = Windows(time, samples.seams, span)
        # More of them where sequences are short, so that a batch scores as many values.
        self.batch = batch * (
            min(length // (self.length - self.empty), _MOST_BATCHES) if samples.seams else 1
        )
        levels = np.ones(links) if samples.levels is None or spec.gain_control else samples.levels
        weights = np.repeat(np.exp(np.log(levels).mean()) / levels, spec.values // spec.links)
        self.weights = weights.reshape(-1, spec.values).astype(np.float32)

    def draw(self, rng: np.random.Generator) -> Batch:
        """Sequences from random streams and times: inputs with their delay line, and targets."""
        starts = self.windows.first_rows(rng.integers(len(self.windows), size=self.batch))
        streams = rng.integers(self.targets.shape[1], size=self.batch)
        times = starts + np.arange(self.spec.taps + self.length)[:, None] - self.empty
        targets = self.targets[times[self.spec.taps :] + self.spec.horizon, streams]
        inputs = self.inputs[times, streams]
        inputs[: self.empty] = self.zero
        return Batch(*map(torch.from_numpy, (inputs, targets, self.weights[streams])))


@contextmanager
def reproducible_torch(seed: int) -> Iterator[None]:
    """Seed PyTorch and keep it to one thread, which is its fastest here, then put both back."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def _rate(share_done: float) -> float:
    """One cycle: a straight rise from 0, then half a cosine.

    PyTorch's OneCycleLR cannot rise and fall in different shapes. With it, a seed would give other
    weights, and a stored checkpoint would go on along another curve.
    """
    if share_done < _RISING_SHARE:
        return _PEAK_RATE * share_done / _RISING_SHARE
    falling = (share_done - _RISING_SHARE) / (1 - _RISING_SHARE)
    return _PEAK_RATE * math.cos(falling * math.pi / 2) ** 2
