"""The adaptive bank's weights: Wiener filters that tile a range of Doppler and pilot SNR."""

import math

import numpy as np

from prs_edge.aliases import Array
from prs_edge.channel.fading import Channel
from prs_edge.predictor.spec import Spec
from prs_edge.predictor.wiener import design_taps
from prs_edge.training.source import Simulated

_DB_PER_TILE = 7.0
_POWER = 2.0
_MEMORY_STEPS = 128
_SHARPNESS = 800.0
_SET_POINT = 0.2
_GAIN_RATE = 0.1
_ERROR_GAIN = 256.0


def design_bank(spec: Spec, source: Simulated) -> dict[str, Array]:
    tiles = _tiles(source, spec.layers[0].width)
    count = len(tiles)
    forecasts = [design_taps(tile, spec.taps + 1, spec.horizon) for tile in tiles]
    errors = [np.append(-design_taps(tile, spec.taps, 1), 1.0) for tile in tiles]
    return {
        "errors_taps.weight": _ERROR_GAIN * np.array(errors),
        "errors_taps.bias": np.zeros(count),
        "errors_gain_step.weight": -_GAIN_RATE * np.array([[1.0] * count + [_SET_POINT]]),
        "errors_gain_step.bias": np.array([_GAIN_RATE * _SET_POINT]),
        "trust_rate": np.array([1 / _MEMORY_STEPS]),
        "trust_sharpness": np.array([-_SHARPNESS]),
        "mix_taps.weight": np.array(forecasts),
        "mix_taps.bias": np.zeros(count),
        "mix_sum.weight": np.ones((1, count)),
        "mix_sum.bias": np.zeros(1),
    }


def _tiles(source: Simulated, count: int) -> list[list[Channel]]:
    (slow, fast), (noisy, clean) = source.doppler_hz, source.pilot_snr_db
    rows = (
        count if slow == fast else math.ceil((clean - noisy) / _DB_PER_TILE) if noisy < clean else 1
    )
    tiles = []
    rows = min(rows, count)
    for row, members in enumerate(np.array_split(np.arange(count), rows)):
        snr_db = noisy + (clean - noisy) * (row + 0.5) / rows if noisy < clean else noisy
        edges = np.linspace(slow**_POWER, fast**_POWER, len(members) + 1) ** (1 / _POWER)
        for low, high in zip(edges, edges[1:]):
            tiles.append([source.channel(hz, snr_db) for hz in np.linspace(low, high, 9)])
    return tiles
