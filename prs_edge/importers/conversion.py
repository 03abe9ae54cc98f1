"""A traced step as a predictor, and the proof that it computes what the original does."""

from dataclasses import replace

import numpy as np

from prs_edge.errors import InputError
from prs_edge.importers.interface import Interface, windows_of
from prs_edge.importers.lowering import lowered
from prs_edge.importers.vectors import Step
from prs_edge.models.model import Predictor
from prs_edge.predictor.features import to_values
from prs_edge.quantize.rescaling import with_rescaling
from prs_edge.runtime.in_numpy import NumpyRuntime

TOLERANCE = 1e-4  # of the largest forecast
_CHECKED_STEPS, _CHECKED_STREAMS = 100, 2


def as_predictor(step: Step, data: Predictor) -> Predictor:
    """The step, with the input limit, the source and the calibration data of `data`."""
    spec, weights = lowered(step, data.spec)
    return with_rescaling(replace(data, spec=spec, weights=weights))


def largest_difference(predictor: Predictor, interface: Interface) -> float:
    """From the original on held-out data, over its largest forecast. Raises if too large."""
    spec, feed, runtime = predictor.spec, interface.feed, NumpyRuntime(predictor.model)
    values = to_values(spec, predictor.holdout)[: feed.window + _CHECKED_STEPS, :_CHECKED_STREAMS]
    values = values.clip(-spec.input_limit, spec.input_limit)
    ours, _ = runtime.run_values(runtime.reset_streams(values.shape[1]), values)
    outputs = (feed.outputs(windows_of(stream, feed.window)) for stream in values.swapaxes(0, 1))
    theirs = np.stack([interface.forecasts(x, len(values)) for x in outputs], axis=1)
    name, engine = feed.original.name, feed.original.engine
    if not np.isfinite(theirs).all():
        raise InputError(f"{name} gives NaN or infinity on this data, in {engine} itself")
    difference = float(np.abs(ours - theirs).max() / (np.abs(theirs).max() or 1))
    if not difference <= TOLERANCE:
        raise InputError(
            f"the import differs from {name} in {engine} by {difference:.1e} of the largest "
            f"forecast, and the limit is {TOLERANCE:.0e}, so nothing was written. The model may "
            "mix the members of a batch, branch on its input or keep a state of its own, or the "
            f"layout may be wrong ({interface})"
        )
    return difference
