"""The reference vectors of a folder's self-test, computed in NumPy."""

import numpy as np

from prs_edge.models.model import Model
from prs_edge.predictor.graph import OUTPUT
from prs_edge.quantize.arithmetic import INT16_MAX, INT16_MIN, to_int16
from prs_edge.runtime.in_numpy import NumpyRuntime
from prs_edge.types import Array

_STEPS_PAST_DELAY_LINE = 48
_FULL_SCALE_STEPS = 6
_LOST = np.array([0, 0, 0, 1, 0, 1, 1, 1, 1, 1, 0, 1], bool)


def selftest_vectors(model: Model) -> tuple[Array, dict[str, Array], float]:
    """Inputs and each result by name, all (steps, values), and how far a result may be off."""
    inputs = _tones(model)
    if model.card.input_scale is None:
        outputs = _respond(model, inputs)
        share = model.card.spec.family.float_tolerance
        return inputs, outputs, share * max(float(np.abs(x).max()) for x in outputs.values())
    burst = inputs[-_FULL_SCALE_STEPS:]
    burst[:] = np.where(burst < 0, INT16_MIN, INT16_MAX)
    return inputs, _respond(model, inputs), 0


def skip_vectors(model: Model) -> tuple[Array, Array]:
    """For the first few inputs again: which steps are skipped (steps,), and the forecasts."""
    inputs = _tones(model)[: len(_LOST)]
    lost = _LOST[:, None].repeat(model.card.spec.links, axis=1)
    return _LOST, _respond(model, inputs, lost)[OUTPUT]


def _tones(model: Model) -> Array:
    """Something like fading, at about the size of the training data, as the step takes it."""
    spec = model.card.spec
    time, value = np.ogrid[: spec.taps + _STEPS_PAST_DELAY_LINE, : spec.values]
    wave = np.cos(0.11 * time + 2.4 * value) + np.cos(0.37 * time + 0.9 * value**2)
    wave = wave if spec.reads.has_phase else np.abs(wave)
    tones = np.asarray(np.round(wave * 1024) / 1024 * spec.input_limit / 16, np.float32)
    return tones if model.card.input_scale is None else to_int16(tones, model.card.input_scale)


def _respond(model: Model, inputs: Array, lost: Array | None = None) -> dict[str, Array]:
    runtime = NumpyRuntime(model)
    found, _ = runtime.run_ports(runtime.reset(model.card.spec.links), inputs[:, None], lost)
    return {name: values[:, 0] for name, values in found.items()}
