"""Lost estimates, for a predictor that does not handle them itself. docs/exports.md has figures.

It is given a stand-in on the parabola through the last two inputs and the latest forecast, which
needs nothing but the horizon. But a filter magnifies a stand-in's error, and the next stand-in
feeds that back. So for a while after a loss, forecasts are clipped to a multiple of the input's
recent level, which each further loss lowers. The parabola is stable, so this bounds it too.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from prs_edge.models.card import Card
from prs_edge.quantize.arithmetic import saturate, shift_round
from prs_edge.types import Array

POINTS = ("earlier", "newest", "expected")
WATCHED_STEPS = 128  # from a loss on
LEVEL_BITS = 5  # a level is a leaky sum of some 2 ** 5 sizes, so that integers keep its fraction
LOSS_BITS = 3  # a loss takes 2 ** -3 off it
_CREST = 6  # the limit of a forecast, over the mean size
_WEIGHT_SUM = 60_000  # times any int16, and with half a count added, this fits an int32


class Recent(NamedTuple):
    """POINTS, each value's level, and each stream's steps left to watch. All start at zero."""

    earlier: Array
    newest: Array
    expected: Array
    level: Array
    watch: Array

    @classmethod
    def zeros(cls, streams: int, values: int, dtype: Any) -> Self:
        nothing = np.zeros((streams, values), dtype)
        return cls(nothing, nothing, nothing, nothing, np.zeros((streams, 1), int))


@dataclass(frozen=True)
class StandIn:
    """A weight for each of POINTS, and the `reach`: a forecast's limit over the level.

    In integers, each of the two results is then shifted right by its one of `shifts`.
    """

    weights: tuple[float, ...]
    magnitudes: bool = False
    input_limit: float = math.inf
    reach: float = _CREST / 2**LEVEL_BITS
    shifts: tuple[int, int] | None = None

    @classmethod
    def at_horizon(cls, horizon: int, magnitudes: bool, input_limit: float = math.inf) -> Self:
        """Lagrange's weights at time 0, for points at -2, -1 and horizon - 1."""
        h = horizon
        return cls(((1 - h) / (h + 1), 2 * (h - 1) / h, 2 / (h * (h + 1))), magnitudes, input_limit)

    @classmethod
    def of(cls, card: Card) -> Self:
        """For values as the card's step takes and gives them."""
        spec = card.spec
        rule = cls.at_horizon(spec.horizon, not spec.reads.has_phase, spec.input_limit)
        if card.input_scale is None or card.output_scale is None:
            return rule
        weights, ratio = np.array(rule.weights), card.output_scale / card.input_scale
        weights[-1] = min(weights[-1] * ratio, _WEIGHT_SUM / 2)
        shift = min(math.floor(math.log2(_WEIGHT_SUM / np.abs(weights).sum())), 15)
        counts = tuple(round(x * 2**shift) for x in weights.tolist())
        # A level has up to 22 bits, so its factor may have 9.
        bits = round(math.log2(ratio)) + LEVEL_BITS
        reach = _CREST << min(max(-bits, 0), 6)
        return cls(counts, rule.magnitudes, 32768, reach, (shift, min(max(bits, 0), 30)))

    def run(
        self,
        run: Callable[[Any, Array], tuple[Array, Any]],
        state: Any,
        recent: Recent,
        inputs: Array,
        lost: Array | None,
    ) -> tuple[Array, Any, Recent]:
        """`run(state, inputs)` on (time, streams, values), with a stand-in where `lost` is true.

        Any values that `run` gives after the forecast are passed on as they are.
        """
        if not len(inputs):
            return *run(state, inputs), recent
        rows = [] if lost is None else np.flatnonzero(lost.any(axis=(1, 2))).tolist()
        pieces, starts = [], sorted({0, *rows})
        for start, stop in zip(starts, [*starts[1:], len(inputs)], strict=True):
            piece, (earlier, newest, _, level, watch) = inputs[start:stop], recent
            missing = np.zeros(newest.shape, bool) if lost is None else lost[start]
            if missing.any():
                first = np.where(missing, self._parabola(recent), piece[0])
                piece = np.concatenate([[first], piece[1:]])
                fresh = (self._sizes(earlier) + self._sizes(newest)) * 2**LEVEL_BITS
                level = np.where(watch, level, fresh)
                watch = np.where(missing.any(axis=1, keepdims=True), WATCHED_STEPS, watch)
            results, state = run(state, piece)
            forecasts = results[..., : piece.shape[-1]]
            if watched := min(len(piece), watch.max(initial=0)):
                levels = self._levels(level, self._sizes(piece[:watched]), missing)
                own, level = forecasts[:watched], levels[-1]
                limits = self._over(self.reach * levels, self.shifts[1] if self.shifts else 0)
                is_watched = np.arange(watched)[:, None, None] < watch
                own[:] = np.where(is_watched, _within(own, limits), own)
                watch = np.maximum(watch - watched, 0)
            earlier = piece[-2].copy() if len(piece) > 1 else newest
            recent = Recent(earlier, piece[-1].copy(), forecasts[-1].copy(), level, watch)
            pieces.append(results)
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces), state, recent

    def _parabola(self, recent: Recent) -> Array:
        terms = (x.astype(np.int64) if self.shifts else x for x in recent[: len(POINTS)])
        with np.errstate(over="ignore", invalid="ignore"):  # the step guards its input
            first, second, third = (w * x for w, x in zip(self.weights, terms, strict=True))
            total = first + second + third
        if self.shifts:
            total = saturate(shift_round(total, self.shifts[0])).astype(np.int16)
        return np.where(total > 0, total, 0) if self.magnitudes else np.asarray(total)

    def _levels(self, level: Array, sizes: Array, missing: Array) -> Array:
        """The level after each step. Only the first one has estimates `missing`."""
        lowered = level - self._over(level, LOSS_BITS)
        levels = [np.where(missing, lowered, level + sizes[0] - self._over(level, LEVEL_BITS))]
        for size in sizes[1:]:
            levels.append(levels[-1] + size - self._over(levels[-1], LEVEL_BITS))
        return np.array(levels)

    def _sizes(self, x: Array) -> Array:
        """Of each real number, as the step takes it."""
        if np.iscomplexobj(x):
            return np.asarray(self._sizes(x.real) + 1j * self._sizes(x.imag))
        sizes = np.abs(x.astype(np.int64) if self.shifts else x)
        return np.asarray(np.fmax(np.minimum(sizes, self.input_limit), 0))

    def _over(self, x: Array, bits: int) -> Array:
        return x >> bits if self.shifts else x * 0.5**bits


def _within(x: Array, limit: Array) -> Array:
    if np.iscomplexobj(x):
        return np.asarray(_within(x.real, limit.real) + 1j * _within(x.imag, limit.imag))
    return np.asarray(np.minimum(np.maximum(x, -limit), limit))
