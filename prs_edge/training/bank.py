"""The adaptive bank's weights: Wiener filters that tile a range of Doppler and pilot SNR.

docs/adaptive.md explains the design, and families/architectures.py has its equations.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from prs_edge.channel import spans
from prs_edge.channel.fading import Channel
from prs_edge.families.spec import Spec
from prs_edge.families.taps import design_taps, window_covariance
from prs_edge.predictor.rounding import round_filters
from prs_edge.types import Array

_DB_PER_ROW = 7.0  # of pilot SNR, between rows of tiles
# Rician K of a line of sight. Even a faint one makes a filter pass a steady term.
_FAINT_K, _STRONG_K = 0.1, 4.0
_MEMORY_STEPS = 80  # over which a filter's loss is averaged
_SET_POINT = 0.2  # of the trusted filters' loss: tanh is still nearly linear there
_SHARPNESS = _MEMORY_STEPS / _SET_POINT  # makes the softmax the likelihood of Gaussian errors
_GAIN_RATE = 0.1
_ERROR_GAIN = 256.0  # brings the errors of the weakest, cleanest link to the set point


def design_bank(spec: Spec, source: Channel) -> dict[str, Array]:
    """The filters lie on the int8 grid already, each rounded for the channels that it serves."""
    tiles = _tiles(source, spec.layers[0].width)
    count, length = len(tiles), spec.taps + 1
    covariances = [window_covariance(tile, length) for tile in tiles]
    forecasts = np.array([design_taps(tile, length, spec.horizon) for tile in tiles])
    errors = np.array([np.append(-design_taps(tile, length - 1, 1), 1.0) for tile in tiles])
    return {
        "errors_taps.weight": _ERROR_GAIN * round_filters(errors, covariances),
        "errors_taps.bias": np.zeros(count),
        # The log gain moves by rate * (set point * (1 - gain) - loss): no dead link winds it up.
        "errors_gain_step.weight": -_GAIN_RATE * np.array([[1.0] * count + [_SET_POINT]]),
        "errors_gain_step.bias": np.array([_GAIN_RATE * _SET_POINT]),
        "trust_rate": np.array([1 / _MEMORY_STEPS]),
        "trust_sharpness": np.array([-_SHARPNESS]),
        "mix_taps.weight": round_filters(forecasts, covariances),
        "mix_taps.bias": np.zeros(count),
        "mix_sum.weight": np.ones((1, count)),
        "mix_sum.bias": np.zeros(1),
    }


def _tiles(source: Channel, count: int) -> list[list[Channel]]:
    """Each filter's channels. They lie closer at high speed and noise, where errors cost most."""
    slow_hz, fast_hz = spans.ends(source.doppler_hz)
    noisy_db, clean_db = spans.ends(source.pilot_snr_db)
    rician_k = spans.middle(source.rician_k)
    span_db = clean_db - noisy_db if noisy_db < clean_db else 0.0
    levels = max(math.ceil(span_db / _DB_PER_ROW), 1) if slow_hz < fast_hz else max(count - 1, 1)
    rows = [
        (noisy_db + span_db * ((level + 0.5) / levels) ** 1.5, max(rician_k, _FAINT_K))
        for level in range(levels)
    ]
    # A strong line of sight leaves the scatter, which is what must be forecast, deeper in noise.
    rows.append((noisy_db, max(rician_k, _STRONG_K)))
    tiles = []
    for (snr_db, k), members in zip(rows, np.array_split(range(count), len(rows)), strict=True):
        for low, high in pairwise(np.sqrt(np.linspace(slow_hz**2, fast_hz**2, len(members) + 1))):
            # A filter fails on fading faster than its design and hardly suffers on slower.
            reach = min(high + (high - low) / 2, 0.499 * source.sample_rate_hz)
            dopplers_hz = np.linspace(low, reach, 9)
            tiles.append([replace(source.at(hz, snr_db), rician_k=k) for hz in dopplers_hz])
    return tiles
