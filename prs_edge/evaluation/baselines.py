"""The forecasters beside which every predictor is scored, and how they are fitted."""

import numpy as np

from prs_edge.channel.fading import Channel
from prs_edge.evaluation.observation import Observation, observe_recording
from prs_edge.evaluation.online import online_forecaster, online_spec
from prs_edge.families.spec import Spec
from prs_edge.families.taps import fit_taps
from prs_edge.predictor.online import MOST_HORIZON
from prs_edge.recordings.seams import seams_within
from prs_edge.runtime.baselines import WIENER_LENGTH, Constant, Filter, outdated, wiener
from prs_edge.runtime.forecaster import BlockForecaster, Forecaster, State
from prs_edge.training.source import Source, training_data
from prs_edge.types import Array

SIMPLE = ("constant", "outdated", "average")  # the baselines that need no predictor
WORTHWHILE_DB, DRAW_DB = 1.0, 0.3  # the least gain to want a predictor for, and to call a lead
_AVERAGE_LENGTHS = (2, 4, 8, 16, 32, 64)
_VALIDATION_SAMPLES = 4096
# Training data for each tap of a fitted filter, so that fitting costs under 0.1 dB.
_SAMPLES_A_TAP, _VALUES_A_TAP = 12, 50


class AtUnitPower(BlockForecaster):
    """A forecaster behind a fixed gain on each link, which undoes its RMS in `levels`."""

    def __init__(self, inner: BlockForecaster, levels: Array) -> None:
        self.inner, self.levels = inner, levels
        self.horizon, self.warmup = inner.horizon, inner.warmup

    def reset(self, links: int) -> State:
        return self.inner.reset(links)

    def run(self, state: State, csi: Array, lost: Array | None = None) -> tuple[Array, State]:
        levels = np.resize(self.levels, csi.shape[1])  # sequences may lie side by side
        forecast, state = self.inner.run(state, csi / levels, lost)
        return forecast * levels, state


def fit_baselines(
    source: Source, spec: Spec, seed: int = 0, with_online: bool = True
) -> dict[str, Forecaster]:
    """The SIMPLE ones, `wiener` and `online`, for the horizon and features of `spec`.

    They are fitted to training data, and the average's length is chosen on validation data.
    `online` is left out where it cannot reach the horizon, and where it is the predictor itself.
    """
    horizon, magnitudes = spec.horizon, spec.features == "magnitude"
    if isinstance(source, Channel):
        mean, validation = _simulated(source, spec, seed)
        longest, source = WIENER_LENGTH, source.nominal  # the channel that is scored
    else:
        mean = (np.abs(source.training) if magnitudes else source.training).mean(axis=0)
        validation = observe_recording(source, source.split.validation, horizon)
        validation, longest = validation.last(_VALIDATION_SAMPLES), source.settling(horizon)
    averages = [
        Filter(np.full(length, 1 / length), horizon, magnitudes)
        for length in _AVERAGE_LENGTHS
        if length == 2 or (length <= longest and len(validation.rows))
    ]
    fitted: dict[str, Forecaster] = {
        "constant": Constant(mean, horizon),
        "outdated": outdated(horizon),
        "average": min(averages, key=validation.nmse_db) if averages[1:] else averages[0],
        "wiener": wiener_filter(source, horizon, magnitudes),
    }
    if with_online and horizon <= MOST_HORIZON and spec != online_spec(spec):
        online = online_forecaster(horizon, spec.features)
        fitted["online"] = (
            online if isinstance(source, Channel) else AtUnitPower(online, source.levels)
        )
    return fitted


def wiener_filter(source: Source, horizon: int, magnitudes: bool | None = None) -> Filter:
    """The best linear forecast: designed for a channel, or fitted to a recording's training part.

    A fitted one is as long as the data allows. By default it uses the phase only if that holds.
    """
    if isinstance(source, Channel):
        return wiener(source, horizon)
    magnitudes = not source.keeps_phase if magnitudes is None else magnitudes
    csi = (np.abs(source.training) if magnitudes else source.training) / source.levels
    affordable = min(len(csi) // _SAMPLES_A_TAP, csi.size // _VALUES_A_TAP)
    length = max(min(WIENER_LENGTH, affordable, source.settling(horizon) + 1), 1)
    seams = seams_within(source.seams, source.split.training)
    taps, offset = fit_taps(csi, csi, length, horizon, seams)
    return Filter(taps, horizon, magnitudes, offset * source.levels)


def _simulated(channel: Channel, spec: Spec, seed: int) -> tuple[Array, Observation]:
    """The mean of the training data, and the validation data."""
    training, validation = training_data(channel, spec, np.random.default_rng(seed))
    samples, links = validation.truth.shape
    rows = np.arange(samples - _VALIDATION_SAMPLES + WIENER_LENGTH + spec.horizon, samples)
    level = np.ones(links, np.float32) if validation.levels is None else validation.levels
    truth = validation.truth[rows] / level
    seen = Observation(validation.estimates, rows, truth, level, spec.horizon, validation.lost)
    return training.truth.mean(), seen
