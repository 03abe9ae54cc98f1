"""Weights of the linear predictors, which are solved for and need no descent."""

import numpy as np

from prs_edge.channel.fading import Channel
from prs_edge.families.spec import Spec
from prs_edge.families.taps import design_taps, fit_taps
from prs_edge.training.source import Samples
from prs_edge.types import Array


def design_wiener(spec: Spec, channel: Channel) -> dict[str, Array]:
    taps = design_taps([channel], spec.taps + 1, spec.horizon)
    return {"filter_taps.weight": taps[None], "filter_taps.bias": np.zeros(1)}


def fit_ar(spec: Spec, training: Samples) -> dict[str, Array]:
    estimates, truth, _, seams, levels = training
    taps, offset = fit_taps(estimates, truth, spec.taps + 1, spec.horizon, seams, levels)
    weight = taps[None]
    if spec.features == "complex":  # a complex product, on interleaved real and imaginary parts
        weight = np.array([taps.conj(), 1j * taps.conj()]).view(float)
    return {"filter_taps.weight": weight, "filter_taps.bias": np.full(spec.values, offset)}
