"""`online` as a baseline. It needs no training, so it can stand beside any predictor."""

from functools import cache

import numpy as np

from prs_edge.exporters.loading import compiled_or_numpy
from prs_edge.families.spec import WIDE_INPUT_LIMIT, Layer, Spec
from prs_edge.models.model import random_predictor
from prs_edge.predictor.online import DEFAULT_STAGES
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.base import Runtime


def online_spec(spec: Spec) -> Spec:
    """The shape of `online` at its usual size, for the task that `spec` has."""
    task = (spec.features, 1, spec.horizon, spec.sample_rate_hz, spec.input_limit)
    return Spec((Layer("online"),), DEFAULT_STAGES - 1, *task)


@cache
def online_forecaster(horizon: int, features: str = "complex") -> Runtime:
    """`online` in integers, for links within 20 dB of unit power, `horizon` samples ahead.

    It runs as C, or with no compiler as the NumPy reference, which is slower and has the same bits.
    """
    spec = online_spec(Spec(features=features, horizon=horizon, input_limit=WIDE_INPUT_LIMIT))
    weightless = random_predictor(spec, np.random.default_rng(0))
    return compiled_or_numpy(quantize(weightless))
