"""Simple forecasters, beside which every predictor is scored."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from prs_edge.channel.fading import Channel
from prs_edge.channel.radio import held
from prs_edge.families.taps import design_taps
from prs_edge.runtime.forecaster import BlockForecaster, Streams, any_lost
from prs_edge.runtime.stand_in import Recent, StandIn
from prs_edge.types import Array

WIENER_LENGTH = 64


class Constant(BlockForecaster):
    """Always says `level` (links,), such as each link's mean over the training part."""

    warmup = 0

    def __init__(self, level: Array, horizon: int) -> None:
        self.level, self.horizon = level, horizon

    def reset(self, links: int) -> Streams:
        return Streams(links)

    def run(self, state: Streams, csi: Array, lost: Array | None = None) -> tuple[Array, Streams]:
        return np.tile(np.resize(self.level, csi.shape[1]), (len(csi), 1)), state


class Filter(BlockForecaster):
    """`taps` (oldest first) over the latest estimates, or their magnitudes.

    A filter of one tap holds the last estimate that arrived, and a longer one takes a stand-in.
    """

    def __init__(self, taps: Array, horizon: int, magnitudes: bool = False) -> None:
        self.taps = taps.astype(np.complex64 if np.iscomplexobj(taps) else np.float32)
        self.horizon, self.magnitudes = horizon, magnitudes
        self.warmup = len(taps) - 1

    def reset(self, links: int) -> Streams:
        recent = Recent.zeros(links, 1, np.float32)
        return Streams(links, np.zeros((self.warmup, links), np.float32), recent)

    def run(self, state: Streams, csi: Array, lost: Array | None = None) -> tuple[Array, Streams]:
        (links, history, recent), lost = state, any_lost(lost, csi)
        assert recent
        csi = np.abs(csi) if self.magnitudes else csi
        if lost is not None and len(self.taps) == 1:
            arrived = np.zeros((1, links), bool)
            csi = held(np.vstack([recent.newest.T, csi]), np.vstack([arrived, lost]))[1:]
            lost = None
        values, flags = csi[..., None], None if lost is None else lost[..., None]
        stand_in = StandIn.at_horizon(self.horizon, self.magnitudes)
        forecast, history, recent = stand_in.run(self._filtered, history, recent, values, flags)
        return forecast[..., 0], Streams(links, history, recent)

    def _nothing(self, state: Streams) -> Array:
        """Of the type of the estimates so far, so that real ones stay real."""
        assert state.recent
        return state.recent.newest[:, 0]

    def _filtered(self, state: Array, csi: Array) -> tuple[Array, Array]:
        """Each link is a stream of one value: (time, links, 1), in and out."""
        history = np.concatenate([state, csi[..., 0]])
        windows = sliding_window_view(history, len(self.taps), axis=0)
        forecast = windows @ self.taps.astype(np.result_type(history, self.taps))
        forecast = np.maximum(forecast, 0) if self.magnitudes else forecast
        return forecast[..., None], history[len(csi) :].copy()


def outdated(horizon: int) -> Filter:
    """Holds the newest estimate: what selection without a predictor uses."""
    return Filter(np.ones(1), horizon)


def wiener(channel: Channel, horizon: int, length: int = WIENER_LENGTH) -> Filter:
    """The Wiener filter that is told the channel's Doppler and noise."""
    return Filter(design_taps([channel], length, horizon, real=False), horizon)
