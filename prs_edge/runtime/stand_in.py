"""What a predictor is given in place of a lost estimate, unless it handles the loss itself.

The stand-in lies on the parabola through the last two inputs and the latest forecast. So it needs
nothing but the horizon. docs/exports.md compares it with other rules. In a long gap a predictor
that is fed its own forecasts can grow without bound, so after a few steps the stand-in only fades.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from prs_edge.models.card import Card
from prs_edge.quantize.arithmetic import saturate, shift_round
from prs_edge.types import Array

LONGEST_BRIDGE = 4  # lost samples in a row
FADE_SIXTEENTHS = 15  # of the input before, at each step after those
POINTS = ("earlier", "newest", "expected")
_WEIGHT_SUM = 60_000  # times any int16, and with half a count added, this fits an int32


class Recent(NamedTuple):
    """The last two inputs, the latest forecast, and the losses in a row. All start at zero."""

    earlier: Array
    newest: Array
    expected: Array
    gap: Array | int

    @classmethod
    def zeros(cls, shape: tuple[int, ...], dtype: Any) -> Self:
        nothing = np.zeros(shape, dtype)
        return cls(nothing, nothing, nothing, 0)


@dataclass(frozen=True)
class StandIn:
    """A weight for each of POINTS. In integers the sum is then shifted right by `shift`."""

    weights: tuple[float, ...]
    magnitudes: bool = False
    shift: int | None = None

    @classmethod
    def at_horizon(cls, horizon: int, magnitudes: bool) -> Self:
        """Lagrange's weights at time 0, for points at -2, -1 and horizon - 1."""
        h = horizon
        return cls(((1 - h) / (h + 1), 2 * (h - 1) / h, 2 / (h * (h + 1))), magnitudes)

    @classmethod
    def of(cls, card: Card) -> Self:
        """For values as the card's step takes and gives them."""
        rule = cls.at_horizon(card.spec.horizon, not card.spec.reads.has_phase)
        if card.input_scale is None or card.output_scale is None:
            return rule
        weights = np.array(rule.weights)
        weights[-1] = min(weights[-1] * card.output_scale / card.input_scale, _WEIGHT_SUM / 2)
        shift = min(math.floor(math.log2(_WEIGHT_SUM / np.abs(weights).sum())), 15)
        return cls(tuple(round(x * 2**shift) for x in weights.tolist()), rule.magnitudes, shift)

    def __call__(self, recent: Recent) -> Array:
        terms = [
            x if self.shift is None else x.astype(np.int64)
            for x in (recent.earlier, recent.newest, recent.expected)
        ]
        with np.errstate(over="ignore", invalid="ignore"):  # the step guards its input
            first, second, third = (w * x for w, x in zip(self.weights, terms, strict=True))
            total = first + second + third
        if self.shift is None:
            faded: Array = terms[1] * (FADE_SIXTEENTHS / 16)
        else:
            total = saturate(shift_round(total, self.shift)).astype(np.int16)
            faded = shift_round(terms[1] * FADE_SIXTEENTHS, 4).astype(np.int16)
        total = np.where(recent.gap < LONGEST_BRIDGE, total, faded)
        return np.where(total > 0, total, 0) if self.magnitudes else np.asarray(total)

    def run(
        self,
        run: Callable[[Any, Array], tuple[Array, Any]],
        state: Any,
        recent: Recent,
        inputs: Array,
        lost: Array | None,
    ) -> tuple[Array, Any, Recent]:
        """`run(state, inputs)` along the first axis, with a stand-in where `lost` is true."""
        if not len(inputs):
            return *run(state, inputs), recent
        rows = [] if lost is None else np.flatnonzero(lost.reshape(len(lost), -1).any(1)).tolist()
        pieces, starts = [], sorted({0, *rows})
        for start, stop in zip(starts, [*starts[1:], len(inputs)], strict=True):
            piece = inputs[start:stop]
            if lost is not None:
                piece = np.concatenate([[np.where(lost[start], self(recent), piece[0])], piece[1:]])
            forecasts, state = run(state, piece)
            earlier = piece[-2].copy() if len(piece) > 1 else recent.newest
            gap = 0 if lost is None or len(piece) > 1 else (recent.gap + 1) * lost[start]
            recent = Recent(earlier, piece[-1].copy(), forecasts[-1].copy(), gap)
            pieces.append(forecasts)
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces), state, recent
