"""What stands beside every predictor: two that could ship in its place, and simple forecasts."""

from dataclasses import replace

import numpy as np

from prs_edge.errors import InputError
from prs_edge.evaluation.table import Candidate, Case, Trial, score_row
from prs_edge.exporters.loading import compiled_or_numpy
from prs_edge.families.spec import ONLINE, Spec
from prs_edge.models.model import Predictor
from prs_edge.predictor.features import MAGNITUDE
from prs_edge.quantize.calibration import quantize
from prs_edge.ready_made import best_filter
from prs_edge.relay.network.scenario import Scenario
from prs_edge.runtime.baselines import WIENER_LENGTH, Constant, Filter
from prs_edge.runtime.in_numpy import NumpyRuntime
from prs_edge.sources.source import Source
from prs_edge.sources.words import words_for
from prs_edge.training.fit import fit

SIMPLE = ("constant", "ors", "average")  # the forecasts that need no predictor
WORTHWHILE_DB, DRAW_DB = 1.0, 0.3  # the least gain to want a predictor for, and to call a lead
_AVERAGE_LENGTHS = (2, 4, 8, 16, 32, 64)
_AVERAGE_FRAMES = 16_000


def as_shipped(predictor: Predictor) -> Candidate:
    """A predictor as its c/quant. Where NumPy is as quick, that stands in, with the same bits."""
    model = quantize(predictor)
    runtime = NumpyRuntime(model) if model.graph.is_windowed else compiled_or_numpy(model)
    return Candidate(runtime, predictor)


def fit_baselines(
    source: Source, spec: Spec, seed: int = 0, with_online: bool = True
) -> dict[str, Candidate]:
    """`constant`, `average`, `wiener` and `online`, for the horizon and features of `spec`.

    The last two are fitted and quantized as `train` and `export` would, and get no other help.
    `online` is left out where it cannot reach the horizon, and where it is the predictor itself.
    """
    nominal = source.on(source.channel.nominal)  # which is where they are scored
    features = spec.features if source.is_complex else MAGNITUDE
    spec = replace(spec, features=features, sample_rate_hz=source.channel.sample_rate_hz)
    baselines = {
        "constant": Candidate(Constant(nominal.mean(spec.reads), spec.horizon)),
        "average": _best_average(nominal, spec, seed),
        "wiener": linear_filter(nominal, spec, seed),
    }
    if with_online and spec.horizon <= ONLINE.most_horizon:
        online = fit(spec.reshaped(ONLINE.name), source, seed)
        if online.spec != spec:
            baselines["online"] = as_shipped(online)
    return baselines


def linear_filter(source: Source, spec: Spec, seed: int = 0) -> Candidate:
    """The best fixed filter. It is only a yardstick where it is told the channel."""
    is_told = words_for(source.describe()).is_known
    return replace(as_shipped(best_filter(source, spec, seed)), is_told=is_told)


def _best_average(source: Source, spec: Spec, seed: int) -> Candidate:
    """The moving average whose length does best in validation."""
    horizon, of_magnitudes = spec.horizon, not spec.reads.has_phase
    averages = {
        str(length): Candidate(Filter(np.full(length, 1 / length), horizon, of_magnitudes))
        for length in _AVERAGE_LENGTHS
        if length == 2 or length <= source.settling(horizon)
    }
    case = Case(source, Scenario(1, horizon=horizon, snr_db=(0,)))
    trial = Trial(_AVERAGE_FRAMES, seed, "validation", lead=WIENER_LENGTH, alone=True)
    try:
        cells = score_row(averages, case, trial).comparison["schemes"]
    except InputError:  # there is too little to validate on
        return averages["2"]
    return averages[min(cells, key=lambda name: cells[name]["nmse_db"])]
