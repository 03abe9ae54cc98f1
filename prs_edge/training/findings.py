"""Training the network behind `online`. No gradient passes through `online` itself."""

from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from prs_edge.families.robust import FED_BACK, Robust
from prs_edge.families.spec import Spec
from prs_edge.families.windows import guarded_input
from prs_edge.models.model import Model
from prs_edge.predictor.features import to_values
from prs_edge.predictor.findings import FEATURES
from prs_edge.predictor.graph import LOST, Builder, Node, next_name
from prs_edge.predictor.streaming import in_turn
from prs_edge.progress import progress
from prs_edge.recordings.seams import Windows, usual_length
from prs_edge.sources.source import Samples
from prs_edge.training.descent import Batch, Descent, Sampler, reproducible_torch
from prs_edge.training.network import Network
from prs_edge.types import Array

_BATCH, _LENGTH, _SETTLING = 64, 48, 8
_CHECK_BATCH, _CHECK_LENGTH = 256, 128
_PIECE_SAMPLES, _MOST_PIECES, _STEPS_A_PIECE = 2500, 2000, 10
# On steady links the bound fails more often than in training, so this is under the 2 % it aims at.
_FAILURES, _BOUND_WEIGHT = 0.015, 6.0  # the bound's quantile, and how much its loss counts
_FARTHEST = 12.0  # target, in reaches


class FindingsTrainer(Descent):
    """The network learns two corrections: of the forecast's size, and of its bound.

    Both count in `online`'s own reach, so that an easy radio weighs as much as a hard one.
    """

    def __init__(
        self,
        spec: Spec,
        training: Samples,
        validation: Samples,
        seed: int,
        steps: int,
        start: Model | None = None,
    ) -> None:
        self.spec, self.seed, self.steps, self.start = spec, seed, steps, start
        rng, stack = np.random.default_rng(seed), Spec(spec.layers[1:], 0, horizon=spec.horizon)
        count, length = min(steps // _STEPS_A_PIECE + 8, _MOST_PIECES), _CHECK_LENGTH + steps
        taught = _pieces(training, rng, count, length)
        checked = _pieces(validation, rng, count // 8 + 1, length)
        self.data = Sampler(stack, taught, _lessons(spec, taught), _LENGTH, 0, _BATCH)
        held_out = Sampler(stack, checked, _lessons(spec, checked), _CHECK_LENGTH, 0, _CHECK_BATCH)
        self.check = held_out.draw(rng)
        with reproducible_torch(seed):
            self.network = self.stack = (
                Network.from_weights(stack, start.weights) if start else Network(stack, FEATURES)
            )

    def train(self, checkpoint: Path | None) -> dict[str, Array]:
        """Weights that suit int8 as well as floats, so that one set serves both."""
        self.cycle("Training", self.steps, checkpoint, for_int8=True, is_continued=bool(self.start))
        return self.stack.weights()

    def loss(self, batch: Batch) -> Tensor:
        """Huber's loss on the forecast, and the pinball loss on the bound."""
        scored = slice(min(_SETTLING, len(batch.targets) // 2), None)
        fall, slack = self.network(batch.inputs.float())[0][scored].unbind(2)
        true_fall, true_slack, counts = batch.targets[scored].unbind(2)
        excess = true_slack - slack
        pinball = torch.maximum(_FAILURES * excess, (_FAILURES - 1) * excess)
        huber = nn.functional.huber_loss(fall, true_fall, reduction="none")
        return (counts * (huber + _BOUND_WEIGHT * pinball)).mean()


def _pieces(samples: Samples, rng: np.random.Generator, count: int, length: int) -> Samples:
    """Stretches of the links side by side, so that `online` runs over all of them at once."""
    time, links = samples.truth.shape
    length = min(length, _PIECE_SAMPLES, usual_length(time, samples.seams))
    count, windows = min(count, -(-time // length) * links), Windows(time, samples.seams, length)
    rows = windows.first_rows(rng.integers(len(windows), size=count)) + np.arange(length)[:, None]
    places = rows, rng.permutation(max(count, links))[:count] % links
    lost = None if samples.lost is None else samples.lost[places]
    return Samples(samples.estimates[places], samples.truth[places], lost)


def _lessons(spec: Spec, samples: Samples) -> tuple[Array, Array]:
    """The features (time, links, FEATURES), and for the step that forecast each row its targets.

    Those are the two outputs that would have been right, and whether the network had a say.
    """
    b = Builder(spec.values)
    forecast, features, limits, _ = Robust().add_findings(
        b, guarded_input(b, spec.input_limit), spec
    )
    b.layer = "output"
    for name in FED_BACK:  # while these are 0, the network keeps its whole say
        b.apply("sub", next_name(name), LOST, LOST)
    (time, links), graph = samples.truth.shape, b.graph
    state = {name: np.zeros((links, graph.sizes[name]), np.float32) for name in graph.states}
    lost = None if samples.lost is None else samples.lost[..., None]
    step = partial(graph.run, Node.in_floats, {})
    steps = in_turn(graph, step, state, to_values(spec, samples.estimates), lost)
    inputs = np.empty((time, links, FEATURES), np.float16)
    said = np.empty((time, links, 3), np.float32)
    for row, (values, _) in enumerate(progress(steps, "Running online", time)):
        reach, _, _, slack, floor = values[limits].T
        inputs[row] = values[features]
        said[row] = np.transpose([np.linalg.norm(values[forecast], axis=1), slack + floor, reach])
    size, bound, reach = np.roll(said, spec.horizon, axis=0).transpose(2, 0, 1)
    truth, unit = np.abs(samples.truth), np.where(reach > 0, reach, np.inf)
    targets = [(size - truth) / unit, (truth - bound) / unit, reach > 0]
    return inputs, np.stack(targets, axis=2, dtype=np.float32).clip(-_FARTHEST, _FARTHEST)
