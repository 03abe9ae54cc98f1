"""The adaptive bank: Wiener filters that tile a range of Doppler and pilot SNR.

docs/adaptive.md explains the design.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise, product
from typing import TYPE_CHECKING

import numpy as np

from prs_edge.channel import spans
from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError
from prs_edge.families.family import SelfAdapting, Shapes
from prs_edge.families.filters import RANGES, leaning_notes
from prs_edge.families.taps import design_taps, window_covariance
from prs_edge.families.windows import PARTS, part_windows
from prs_edge.predictor.graph import OUTPUT, Builder
from prs_edge.predictor.rounding import round_filters
from prs_edge.sources.source import Samples, Source
from prs_edge.types import Array

if TYPE_CHECKING:
    from prs_edge.families.spec import Spec


_DB_PER_ROW = 7.0  # of pilot SNR, between rows of tiles
# Rician K of a line of sight. Even a faint one makes a filter pass a steady term.
_FAINT_K, _STRONG_K = 0.1, 4.0
_MEMORY_STEPS = 80  # over which a filter's loss is averaged
_SET_POINT = 0.2  # of the trusted filters' loss: tanh is still nearly linear there
_SHARPNESS = _MEMORY_STEPS / _SET_POINT  # makes the softmax the likelihood of Gaussian errors
_GAIN_RATE = 0.1
_ERROR_GAIN = 256.0  # brings the errors of the weakest, cleanest link to the set point
# A bank's errors span 70 dB. The gain is applied twice, so that each product fits 16 bits.
_ERROR_LIMITS = (2048.0, 64.0, 2.0)
_SEARCHED_SIZES, _SEARCHED_LENGTHS = (8, 16, 32, 64), (16, 32, 64)
_FOLLOWED = RANGES | {"sample_rate_hz", "rician_k", "level_range_db"}


def suits_bank(channel: Channel) -> bool:
    """Whether this is a range of Doppler or noise, with nothing else that a bank cannot follow."""
    return bool(channel.ranges.keys() & RANGES) and channel.differs_in() <= _FOLLOWED


class Bank(SelfAdapting):
    """Wiener filters for many channels, mixed by how well each has lately explained the input."""

    name, least_taps = "bank", 1
    has_width = needs_phase = True

    def title(self, spec: Spec) -> str:
        return "filter bank"

    def build(self, b: Builder, newest: str, spec: Spec) -> None:
        windows = part_windows(b, newest, spec.taps)
        count = spec.layers[0].width

        b.layer = "errors"
        log_gain = b.state("log_gain", 1)
        gain = b.apply("sigmoid", "gain", log_gain)
        squares = [_squared_errors(b, part, windows[part], gain, count) for part in PARTS]
        loss = b.apply("tanh", "loss", b.apply("add", "energy", *squares))

        b.layer = "trust"
        score = b.state("score", count)
        change = b.apply(
            "mul", "change", b.apply("sub", "surprise", loss, score), b.constant("rate")
        )
        score = b.apply("add", "score_next", score, change)
        trust = b.apply(
            "softmax", "shares", b.apply("mul", "logits", score, b.constant("sharpness"))
        )

        # The gain settles where the trusted filters' loss is at a set point, at any signal level.
        b.layer = "errors"
        feedback = b.concat("feedback", b.apply("mul", "trusted_loss", trust, loss), gain)
        b.apply("add", "log_gain_next", log_gain, b.dense("gain_step", feedback, 1))

        b.layer = "mix"
        b.concat(
            OUTPUT, *(_mixed(b, part, windows[part], trust, spec.input_limit) for part in PARTS)
        )

    def solve(self, spec: Spec, source: Source, training: Samples) -> dict[str, Array]:
        """The filters are on the int8 grid already, each rounded for the channels it serves."""
        tiles = _tiles(source.known_channel(self.name), spec.layers[0].width)
        count, length = len(tiles), spec.taps + 1
        covariances = [window_covariance(tile, length) for tile in tiles]
        forecasts = np.array([design_taps(tile, length, spec.horizon) for tile in tiles])
        errors = np.array([np.append(-design_taps(tile, length - 1, 1), 1.0) for tile in tiles])
        return {
            "errors_taps.weight": _ERROR_GAIN * round_filters(errors, covariances),
            "errors_taps.bias": np.zeros(count),
            # The log gain moves by rate * (set point * (1 - gain) - loss),
            # so that no dead link winds it up.
            "errors_gain_step.weight": -_GAIN_RATE * np.array([[1.0] * count + [_SET_POINT]]),
            "errors_gain_step.bias": np.array([_GAIN_RATE * _SET_POINT]),
            "trust_rate": np.array([1 / _MEMORY_STEPS]),
            "trust_sharpness": np.array([-_SHARPNESS]),
            "mix_taps.weight": round_filters(forecasts, covariances),
            "mix_taps.bias": np.zeros(count),
            "mix_sum.weight": np.ones((1, count)),
            "mix_sum.bias": np.zeros(1),
        }

    def settling(self, spec: Spec) -> int:
        return 500

    def suited(self, spec: Spec, source: Source) -> Spec:
        if not source.known_channel(self.name).ranges.keys() & RANGES:
            raise InputError("a bank is designed for a range: give one, as in --doppler 10:120")
        return spec

    def notes(self, spec: Spec, channel: Channel) -> list[str]:
        return super().notes(spec, channel) + leaning_notes(self.name, channel)

    def searched(self, every: int) -> Shapes:
        shapes = product(_SEARCHED_SIZES[::-every], _SEARCHED_LENGTHS[::-every])
        return [(f"{self.name}:{size}", length - 1) for size, length in shapes]


def _mixed(b: Builder, part: str, window: str, trust: str, limit: float) -> str:
    """The filters' forecasts, weighed. The clips keep the input's whole range in integers."""
    options = b.dense(f"{part}_options", window, b.size(trust), "taps")
    shares = b.apply("mul", f"{part}_shares", trust, b.clip(f"{part}_bounded", options, limit))
    total = b.dense(part, b.clip(f"{part}_bounded_shares", shares, limit), 1, "sum")
    return b.clip(f"{part}_bounded_total", total, limit)


def _squared_errors(b: Builder, part: str, window: str, gain: str, count: int) -> str:
    """Each filter's error in forecasting the newest estimate, scaled by the gain twice."""
    first, *later = _ERROR_LIMITS
    errors = b.clip(f"{part}_bounded", b.dense(part, window, count, "taps"), first)
    for turn, limit in enumerate(later, 1):
        scaled = b.apply("mul", f"{part}_scaled{turn}", errors, gain)
        errors = b.clip(f"{part}_bounded{turn}", scaled, limit)
    return b.apply("mul", f"{part}_squared", errors, errors)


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
