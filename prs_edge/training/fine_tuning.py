"""The model that fine-tuning starts from, made ready for the new data."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from prs_edge.errors import InputError
from prs_edge.families import front_end
from prs_edge.families.spec import NETWORK, Spec
from prs_edge.models.model import Model, Predictor
from prs_edge.models.store import MODEL_FILE, load_predictor
from prs_edge.sources.source import Source
from prs_edge.types import Array

_MOST_LEVEL_GAP_DB = 6.0


def load_start(path: Path) -> Predictor:
    """The trained or imported folder that --init names."""
    if not (path / MODEL_FILE).is_file():
        raise InputError(
            f"--init needs a folder that `train` or `import` wrote, and {path} holds no "
            f"{MODEL_FILE}. For an ONNX file of your own, run `prs-edge import` first. For robust, "
            "give firmware_models/robust, or the DIR of `prs-edge run --predictor robust --out DIR`"
        )
    return load_predictor(path)


def fine_tuned_spec(start: Predictor, source: Source, notes: list[str]) -> Spec:
    """The shape of `start` at the new data's sample rate, with the front end that it calls for."""
    spec = replace(start.spec, sample_rate_hz=source.channel.sample_rate_hz)
    notes.append(
        f"The --init model sets the features, {spec.features}, and the horizon, {spec.horizon}."
    )
    spec = spec.family.fine_tuned(spec, notes)
    if spec.family.keeps_graph:
        return spec.with_graph(start.model.graph)
    return spec.family.suited(spec, source)


def at_level_of(start: Predictor, source: Source, notes: list[str]) -> Predictor:
    """`start` with a gain before it and after it, if the new data is at another level."""
    level = 1.0 if source.nominal_levels_db else np.sqrt(np.mean(source.rms**2))
    own_level = _usual_level(start)
    gap_db, spec = 20 * math.log10(level / own_level), start.spec
    if abs(gap_db) <= _MOST_LEVEL_GAP_DB:
        return start
    gap = f"The data is {abs(gap_db):.0f} dB {'stronger' if gap_db > 0 else 'weaker'} than what"
    gain = 2.0 ** round(math.log2(level / own_level))  # the input limit must stay a power of two
    if (gains := spec.family.level_gains(spec, gain)) is None:
        raise InputError(
            f"{gap} the --init model was calibrated on. Import it again with --csi, "
            "or scale the data to the level that the model expects"
        )
    notes.append(f"{gap} the starting model knows, so that model was scaled to it.")
    spec = replace(spec, input_limit=spec.input_limit * gain)
    return Predictor(
        spec,
        _scaled(start.weights, gains) | front_end.weights(spec),
        start.source,
        start.calibration * np.float32(gain),
        start.holdout * np.float32(gain),
    )


def behind_front_end(start: Predictor, spec: Spec) -> Model:
    """The network of `start` behind the front end of `spec`, forecasting much as it did.

    Its layers are scaled to a new set point, and marks that it has not seen get weights of zero.
    """
    old = start.spec
    if not (spec.gain_control or spec.bridges_gaps):
        return start.model
    gain = 1.0
    if spec.gain_control:
        used_to = front_end.set_point(old) if old.gain_control else _usual_level(start)
        gain = front_end.set_point(spec) / used_to
    weights = _scaled(start.weights, NETWORK.level_gains(spec, gain))
    first = weights["input_sums.weight"].reshape(-1, spec.taps + 1, old.features_in)
    widened = np.pad(first, ((0, 0), (0, 0), (0, spec.features_in - old.features_in)))
    widened[..., spec.values :] *= gain * front_end.mark(old) / front_end.mark(spec)
    weights["input_sums.weight"] = widened.reshape(len(first), -1)
    return replace(start, spec=spec, weights=weights | front_end.weights(spec)).model


def _usual_level(start: Predictor) -> float:
    """The RMS of a link that the model was made for. Simulated fading has a nominal RMS of 1."""
    if "level_range_db" in start.source:
        return 1.0
    return float(np.sqrt(np.mean(np.square(np.abs(start.calibration), dtype=float))))


def _scaled(weights: dict[str, Array], gains: dict[str, float]) -> dict[str, Array]:
    return {name: x * np.float32(gains.get(name, 1)) for name, x in weights.items()}
