"""The predictors that a name stands for, each suited to a source."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError
from prs_edge.families.spec import FITTED, ONLINE, WIENER, Spec
from prs_edge.models.model import Predictor
from prs_edge.models.store import load_predictor
from prs_edge.options.training import DEFAULT_HORIZON
from prs_edge.predictor.features import COMPLEX
from prs_edge.runtime.baselines import WIENER_LENGTH
from prs_edge.sources.simulated import Simulated
from prs_edge.sources.source import Source
from prs_edge.training.fit import fit
from prs_edge.types import AnyPath

ROBUST = "robust"
ROBUST_FOLDER = Path(__file__).parent / ROBUST


def ready_made(
    model: AnyPath,
    source: Source | None = None,
    horizon: int = DEFAULT_HORIZON,
    features: str | None = None,
    seed: int = 0,
) -> Predictor:
    """`online`, `robust` or `wiener`, by default for the default channel."""
    name, source = Path(model).name, source or Simulated(Channel())
    if name == ROBUST:
        if horizon != (predictor := robust(source)).spec.horizon:
            raise InputError(
                f"robust forecasts {predictor.spec.horizon} samples ahead, not {horizon}. Make one "
                f"that does with `prs-edge train --layers online,lstm:25,lstm:25 --horizon "
                f"{horizon} --out DIR`"
            )
        return predictor
    if features in (None, "auto"):
        features = source.choose_features(ONLINE.prefers_phase)[0]
    spec = Spec(features=features, horizon=horizon, sample_rate_hz=source.channel.sample_rate_hz)
    if name == ONLINE.name:
        return fit(spec.reshaped(name), source, seed)
    return best_filter(source, spec, seed)


def robust(source: Source) -> Predictor:
    """The stored network, at the sample rate of `source` and at about its level."""
    stored = load_predictor(ROBUST_FOLDER)
    gain = 2.0 ** round(math.log2(float(source.rms.min()) * float(source.rms.max())) / 2)
    rate_hz, limit = source.channel.sample_rate_hz, gain * stored.spec.input_limit
    if (rate_hz, limit) == (stored.spec.sample_rate_hz, stored.spec.input_limit):
        return stored
    speed = rate_hz / stored.spec.sample_rate_hz
    in_hz = {
        k: np.multiply(x, speed).tolist() for k, x in stored.source.items() if k.endswith("_hz")
    }
    return replace(
        stored,
        spec=replace(stored.spec, sample_rate_hz=rate_hz, input_limit=limit),
        source=stored.source | in_hz | {"gain": gain},
        calibration=stored.calibration * gain,
        holdout=stored.holdout * gain,
    )


def best_filter(source: Source, spec: Spec, seed: int = 0) -> Predictor:
    """The best fixed filter: for a known channel, with the phase, or else fitted to the source.

    A known channel whose spectrum leans to one side gets the complex taps of a fitted filter too.
    """
    with suppress(InputError):
        channel = source.known_channel(WIENER.name)
        spec = replace(spec.reshaped(FITTED.name), features=COMPLEX)
        spec = spec if WIENER.notes(spec, channel) else spec.reshaped(WIENER.name)
        return fit(spec, source, seed)
    longest = min(WIENER_LENGTH, source.filter_length(spec.horizon))
    shapes = [spec.reshaped(FITTED.name, taps) for taps in reversed(range(longest))]
    # `run` must take the filter that it recommends, and it asks more of a recording than we do.
    return fit(next((each for each in shapes if source.takes(each)), shapes[0]), source, seed)
