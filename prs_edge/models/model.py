"""A predictor with its numbers."""

import hashlib
import json
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from prs_edge.families import front_end
from prs_edge.families.architectures import graph_of
from prs_edge.families.spec import Spec
from prs_edge.models.card import Card
from prs_edge.predictor.graph import Graph
from prs_edge.results import LearningCurve
from prs_edge.types import Array


@dataclass(frozen=True)
class Model:
    """A step that can be run or exported.

    A float model has float32 weights and no `frac_bits`. In a quantized one, matrices are int8,
    biases int32, and constants and values int16; the integer n under any name stands for
    n * 2 ** -frac_bits[name].
    """

    card: Card
    graph: Graph
    weights: dict[str, Array]
    frac_bits: dict[str, int] = field(default_factory=dict)

    @property
    def is_quantized(self) -> bool:
        return bool(self.frac_bits)

    def dtype(self, value: str) -> np.dtype[Any]:
        return self.graph.elements[value].dtype("quant" if self.is_quantized else "float")

    def scale(self, name: str) -> float:
        """What one count of a quantized value or array stands for."""
        return math.ldexp(1.0, -self.frac_bits[name])


@dataclass(frozen=True)
class Predictor:
    """What training leaves: float32 weights, named as in the graph, in the input's own units.

    `calibration` is a piece of the training estimates and `holdout` a piece that training did not
    fit, both CSI of shape (time, links). With them, export needs nothing else. `tuned_weights`, if
    there are any, are quantized in place of `weights`. A network that has just been trained also
    has its `learning_curve`, which is not stored.
    """

    spec: Spec
    weights: dict[str, Array]
    source: dict[str, Any]
    calibration: Array
    holdout: Array
    tuned_weights: dict[str, Array] = field(default_factory=dict)
    learning_curve: LearningCurve | None = None

    @cached_property
    def fingerprint(self) -> str:
        """A digest of everything here. It tells stale exports and damaged files."""
        digest = hashlib.sha256(
            json.dumps([self.spec.to_json(), self.source], sort_keys=True).encode()
        )
        weights = (
            each[name] for each in (self.weights, self.tuned_weights) for name in sorted(each)
        )
        for array in (*weights, self.calibration, self.holdout):
            digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
        return digest.hexdigest()[:16]

    @cached_property
    def model(self) -> Model:
        """The float step."""
        card = Card(self.spec, self.source, self.fingerprint)
        return Model(card, card.graph, self.weights)


def random_predictor(spec: Spec, rng: np.random.Generator) -> Predictor:
    """A predictor with lively random weights, for counting, timing and comparing runtimes."""
    weights = {
        name: rng.normal(0, 1 / math.sqrt(shape[1]) if len(shape) == 2 else 0.3, shape).astype("f4")
        for name, shape in graph_of(spec).shapes.items()
    } | front_end.weights(spec)
    if spec.gain_control:  # behind it, the network works at the set point
        weights["input_sums.weight"] /= front_end.set_point(spec)
        for name in ("output_sums.weight", "output_sums.bias"):
            weights[name] *= front_end.set_point(spec)
    noise = rng.normal(0, spec.input_limit / 16, (2, 128, 4 * spec.links, 2)).astype(np.float32)
    csi = noise.view(np.complex64)[..., 0]
    calibration, holdout = spec.reads.of(csi)
    return Predictor(spec, weights, {"kind": "untrained"}, calibration, holdout)
