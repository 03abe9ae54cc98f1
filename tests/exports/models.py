"""A predictor of each kind by name: small random ones, `online`, imported and shipped ones."""

from functools import cache

import numpy as np

from prs_edge.families.spec import Spec, parse_layers
from prs_edge.models.model import random_predictor
from prs_edge.models.store import load_predictor
from tests.models import SHIPPED, SPECS, predictor_of

IMPORTED = ["residual_mlp", "conv_lstm"]


@cache
def predictor_named(name):
    if name == "online":
        spec = Spec(parse_layers("online"), taps=63, input_limit=32)
        return random_predictor(spec, np.random.default_rng(1))
    if name in IMPORTED:
        from tests.importers.styles import imported_style

        return imported_style(name)
    return predictor_of(name) if name in SPECS else load_predictor(SHIPPED / name)
