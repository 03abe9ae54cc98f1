"""A trained folder: one safetensors file, which holds arrays and text and can run no code."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import safetensors
import safetensors.numpy

from prs_edge.files import replace_files
from prs_edge.models.card import Card, check_model_file, damaged
from prs_edge.models.checksum import CARD_KEY
from prs_edge.models.model import Predictor
from prs_edge.types import Array

MODEL_FILE = "model.safetensors"
_TUNED = "tuned/"


def save_predictor(predictor: Predictor, folder: Path) -> None:
    replace_files(folder, {MODEL_FILE: predictor_bytes(predictor)})


def predictor_bytes(predictor: Predictor) -> bytes:
    """The content of MODEL_FILE."""
    arrays = {"calibration": predictor.calibration, "holdout": predictor.holdout}
    arrays |= predictor.weights | {_TUNED + name: x for name, x in predictor.tuned_weights.items()}
    arrays = {name: np.ascontiguousarray(x) for name, x in arrays.items()}
    return safetensors.numpy.save(arrays, {CARD_KEY: predictor.model.card.dumps()})


def load_predictor(folder: Path) -> Predictor:
    """The predictor in a trained folder, if every byte of it is as it was saved."""
    path = folder / MODEL_FILE
    check_model_file(path)
    try:
        with safetensors.safe_open(path, "numpy") as file:
            text = (file.metadata() or {}).get(CARD_KEY)
            arrays: dict[str, Array] = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    except (safetensors.SafetensorError, TypeError, ValueError, AttributeError) as error:
        raise damaged(path, error) from error
    card = Card.loads(text, path)
    if card.graph.is_retired:  # it held no weights, so today's step takes its place
        card = replace(card, spec=replace(card.spec))
    calibration, holdout = arrays.pop("calibration", None), arrays.pop("holdout", None)
    shapes = card.graph.shapes
    tuned = {name: arrays.pop(_TUNED + name) for name in shapes if _TUNED + name in arrays}
    layouts = [{name: x.shape for name, x in each.items()} for each in (arrays, tuned or arrays)]
    if calibration is None or holdout is None or layouts != [shapes, shapes]:
        raise damaged(path, f"its arrays are not those of {card.spec.stack}")
    predictor = Predictor(card.spec, arrays, card.source, calibration, holdout, tuned)
    if predictor.fingerprint != card.fingerprint:
        raise damaged(path, "its content does not match its fingerprint")
    return predictor
