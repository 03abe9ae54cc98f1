"""From a spec and a source to a trained predictor."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from prs_edge.errors import InputError
from prs_edge.families import front_end
from prs_edge.families.family import INPUT_HEADROOM
from prs_edge.families.spec import Spec
from prs_edge.models.model import Model, Predictor
from prs_edge.options.training import DEFAULT_STEPS
from prs_edge.quantize.calibration import quantize
from prs_edge.recordings.seams import Seams, Windows, usual_length
from prs_edge.recordings.statistics import root_mean_square
from prs_edge.runtime.accuracy import aligned, nmse_db
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from prs_edge.sources.source import Samples, Source
from prs_edge.training.fine_tuning import behind_front_end
from prs_edge.types import Array

_TRAINING_STREAM = 0x7EAC4  # keeps training's fading apart from any simulation's with the same seed
_HARMLESS_DB = 0.1  # of validation error that quantization may add
_KEPT_SAMPLES = 512  # of each stream that is stored with the model ...
_KEPT_STREAMS = 16  # ... to calibrate on; a quarter as many are held out to check exports on


def fit(
    spec: Spec,
    source: Source,
    seed: int = 0,
    steps: int = DEFAULT_STEPS,
    checkpoint: Path | None = None,
    quantization_aware: bool = True,
    data: tuple[Samples, Samples] | None = None,
    start: Predictor | None = None,
) -> Predictor:
    """Train a predictor. Its input limit is set from the data. `steps` is for networks alone.

    With `quantization_aware`, a network that int8 would harm is fine-tuned into a second set of
    weights. `data` takes the place of the training and validation data that `source` would give.
    A network is trained further from the weights of `start`, if that is given.
    """
    training, validation = data or source.training_data(spec, training_generator(seed))
    unfitted = without_weights(spec, source, training, validation)
    spec = unfitted.spec
    if not spec.family.descends:
        weights = spec.family.solve(spec, source, training)
        return replace(unfitted, weights={name: x.astype("f4") for name, x in weights.items()})

    from prs_edge.training.descent import Trainer
    from prs_edge.training.findings import FindingsTrainer

    first = behind_front_end(start, spec) if start else None
    if spec.family.reads_findings:
        weights = FindingsTrainer(spec, training, validation, seed, steps, first).train(checkpoint)
        return replace(unfitted, weights=weights)
    trainer = Trainer(spec, training, validation, seed, first)
    weights = trainer.train(steps, checkpoint)
    predictor = replace(unfitted, weights=weights, learning_curve=trainer.learning_curve)
    if quantization_aware and not spec.family.keeps_graph:
        arrays = (x for x in validation[:3] if x is not None)
        estimates, truth, *lost = (
            _excerpt(spec, x, _KEPT_STREAMS, validation.seams) for x in arrays
        )
        check = Samples(estimates, truth, lost[0] if lost else None)
        rounded_db = _error_db(quantize(predictor), check)
        if rounded_db > _error_db(predictor.model, check) + _HARMLESS_DB:
            for_int8 = trainer.fine_tune_for_int8(-(-steps // 2))
            tuned = replace(predictor, tuned_weights=for_int8)
            return tuned if _error_db(quantize(tuned), check) < rounded_db else predictor
    return predictor


def without_weights(
    spec: Spec, source: Source, training: Samples, validation: Samples
) -> Predictor:
    """All that a predictor takes from its data but the weights: its input limit and excerpts."""
    input_limit = _input_limit(spec, source, training)
    if spec.stored_graph is None:  # a stored graph has its own limit built in
        spec = replace(spec, input_limit=input_limit)
    return Predictor(
        spec,
        {},
        source.describe(),
        # Across seams, since a state that runs for long reaches further than in a short sequence.
        calibration=_excerpt(spec, training.estimates, _KEPT_STREAMS, seams=()),
        holdout=_excerpt(spec, validation.estimates, _KEPT_STREAMS // 4, validation.seams),
    )


def training_generator(seed: int) -> np.random.Generator:
    """The random numbers from which training's fading is drawn."""
    return np.random.default_rng([_TRAINING_STREAM, seed])


def _error_db(model: Model, samples: Samples) -> float:
    spec, truth = model.card.spec, samples.truth
    forecast = forecast_all(NumpyRuntime(model), samples.estimates, samples.lost)
    if spec.gain_control:  # so that a weak link counts as much as a strong one
        levels = root_mean_square(truth).clip(min=front_end.set_point(spec))
        forecast, truth = forecast / levels, truth / levels
    warmup = min(spec.warmup, (len(forecast) - spec.horizon) // 2)
    return nmse_db(*aligned(forecast, truth, spec.horizon, warmup))


def _input_limit(spec: Spec, source: Source, training: Samples) -> float:
    peak = float(np.abs(training.estimates).max())
    if not 1e-15 < peak < 1e15:
        raise InputError(f"samples of size {peak:.3g} are beyond float32's reach: rescale them")
    over_peak = math.ldexp(1.0, math.ceil(math.log2(INPUT_HEADROOM * peak)))
    return spec.family.input_limit(spec, source) or over_peak


def _excerpt(spec: Spec, csi: Array, streams: int, seams: Seams) -> Array:
    """Pieces of (time, links) from across its links and its length, side by side."""
    usual = max(usual_length(len(csi), seams), spec.needed_taps + 1 + spec.horizon)
    length = min(usual, _KEPT_SAMPLES + spec.taps)
    streams *= max(_KEPT_SAMPLES // length, 1) if seams else 1
    windows = Windows(len(csi), seams, length)
    starts = windows.first_rows(np.linspace(0, len(windows) - 1, streams).astype(int))
    groups = np.linspace(0, csi.shape[1] // spec.links - 1, streams).round().astype(int)
    pieces = [
        csi[start : start + length, group * spec.links : (group + 1) * spec.links]
        for start, group in zip(starts, groups, strict=True)
    ]
    return np.hstack(pieces)
