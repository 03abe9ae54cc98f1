"""How well the predictors forecast: by size, by horizon, and by reading of the recipe."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from prs_edge.evaluation.charts import chart, line, markers, panel
from prs_edge.experiments.claims import (
    Findings,
    Measured,
    Procedure,
    Results,
    at_least,
    at_most,
    claim,
    near,
    needed_db,
)
from prs_edge.experiments.evaluations import CLEAN, Effort, Evaluation, accuracy_of
from prs_edge.experiments.predictors import MAIN_READING, PAPER_SAMPLES, PREDICTORS
from prs_edge.experiments.recipe import Reading
from prs_edge.families.spec import Layer
from prs_edge.predictor.features import COMPLEX, MAGNITUDE
from prs_edge.relay.network.scenario import Scenario
from prs_edge.types import Result

# The paper's legend: the cell, the layers and the training samples.
_STACKS = {
    "LSTM-1": ("lstm", 1, PAPER_SAMPLES),
    "LSTM-2": ("lstm", 2, PAPER_SAMPLES),
    "LSTM-3": ("lstm", 3, PAPER_SAMPLES),
    "LSTM-4": ("lstm", 4, PAPER_SAMPLES),
    "RNN-2": ("rnn", 2, PAPER_SAMPLES),
    "GRU-2": ("gru", 2, PAPER_SAMPLES),
    "LSTM-2S": ("lstm", 2, PAPER_SAMPLES // 2),
    "LSTM-2L": ("lstm", 2, PAPER_SAMPLES * 2),
}
_SWEPT = ("paper", "retrained")
_CLEAR_DB = 0.5  # the least difference in error that we call one
_AGAINST_LSTM_2 = {  # what the paper says of each one's error, and what we take that to mean
    "LSTM-1": ("higher", at_least(_CLEAR_DB)),
    "LSTM-3": ("alike", near(0, _CLEAR_DB)),
    "LSTM-4": ("higher", at_least(_CLEAR_DB)),
    "GRU-2": ("alike", near(0, _CLEAR_DB)),
    "RNN-2": ("higher", at_least(_CLEAR_DB)),
    "LSTM-2S": ("higher", at_least(_CLEAR_DB)),
    "LSTM-2L": ("no higher", at_most(_CLEAR_DB)),
}
_DOPPLERS_HZ, _HORIZONS = (100.0, 50.0), (1, 2, 3, 4, 5)
# Each reading: its recipe, then links in a step, features, and links of training data.
_READINGS = {
    "Sequences, unscaled output, rate 0.001": (Reading(scaled=False), 8, MAGNITUDE, 8),
    "Sequences, rate 0.001": (Reading(), 8, MAGNITUDE, 8),
    "Windows with no memory, rate 0.01": (Reading("window", rate=0.01), 8, MAGNITUDE, 8),
    "One stream with carried state, rate 0.01": (Reading("stream", rate=0.01), 8, MAGNITUDE, 8),
    "Sequences, rate 0.01 (used elsewhere)": (MAIN_READING, 8, MAGNITUDE, 8),
    "The same, a local predictor on its own link": (MAIN_READING, 1, MAGNITUDE, 1),
    "The same, on the samples of all 8 links": (MAIN_READING, 1, MAGNITUDE, 8),
    "The same, on its own link's complex samples": (MAIN_READING, 1, COMPLEX, 1),
}


def _points(label: str, x: Sequence[float], measures: Sequence[Sequence[float]]) -> Result:
    return markers(label, x, *zip(*measures, strict=True))


def _size_evaluations(effort: Effort) -> dict[Hashable, Evaluation]:
    evaluations: dict[Hashable, Evaluation] = {}
    for predictor in _SWEPT:
        base = replace(effort, retraining_steps=effort.sweep_steps).training(predictor, CLEAN, 1)
        for name, (cell, depth, samples) in _STACKS.items():
            for neurons in effort.neurons:
                spec = replace(base.spec, layers=(Layer(cell, round(neurons / depth)),) * depth)
                training = replace(base, spec=spec, export="onnx", data=(samples, spec.links))
                evaluations[predictor, name, neurons] = accuracy_of(training, CLEAN)
    return evaluations


def _size_findings(results: Results) -> Findings:
    sizes = sorted({key[2] for key in results})

    def error_db(predictor: str, name: str, neurons: int) -> Measured:
        cell = results[predictor, name, neurons]["schemes"]["prs"]  # the mean power is 1
        return Measured(cell["nmse_db"], *cell["nmse_interval_db"])

    def excess_db(predictor: str, name: str) -> Measured:
        best, chosen = (min(error_db(predictor, x, n) for n in sizes) for x in (name, "LSTM-2"))
        return best - chosen

    claims = []
    for (name, (words, accepted)), p in product(_AGAINST_LSTM_2.items(), _SWEPT):
        text = f"Error of the best {name} over the best LSTM-2 (dB)"
        claims.append(claim(text, words, accepted, excess_db(p, name), p))
    for (neurons, words), p in product({20: "underfits", 150: "overfits"}.items(), _SWEPT):
        text = f"Error of LSTM-1 at {neurons} neurons over that at 80 (dB)"
        excess = error_db(p, "LSTM-1", neurons) - error_db(p, "LSTM-1", 80)
        claims.append(claim(text, words, at_least(_CLEAR_DB), excess, p))
    panels = [
        panel(
            PREDICTORS[p],
            "Hidden neurons in all",
            "MSE of a magnitude (dB)",
            (_points(name, sizes, [error_db(p, name, n) for n in sizes]) for name in _STACKS),
        )
        | {"levels": [results[p, "LSTM-2", sizes[0]]["schemes"]["ors"]["nmse_db"]]}
        for p in _SWEPT
    ]
    caption = (
        "Error one frame ahead, from 5,000 training samples (2S: 2,500; 2L: 10,000). Each point is "
        "one training. The dashed line is the error of outdated CSI."
    )
    return Findings(claims, [chart("accuracy", caption, *panels)])


def _horizon_evaluations(effort: Effort) -> dict[Hashable, Evaluation]:
    return {
        (predictor, hz, horizon): accuracy_of(effort.training(predictor, channel, horizon), channel)
        for predictor in PREDICTORS
        for hz in _DOPPLERS_HZ
        for channel in [replace(CLEAN, doppler_hz=hz)]
        for horizon in _HORIZONS
        if predictor != "retrained" or channel == CLEAN  # it is the slowest to train
    }


def _horizon_findings(results: Results) -> Findings:
    def rho(predictor: str | None, horizon: int, hz: float = 100.0) -> Measured:
        cell = results[predictor or "ours", hz, horizon]["schemes"]["prs" if predictor else "ors"]
        return Measured(cell["correlation"], *cell["correlation_interval"])

    def either_way(predictor: str) -> Measured | dict[str, Measured]:
        if predictor == "ours":
            return rho(predictor, 3)
        uncentred = results[predictor, 100.0, 3]["schemes"]["prs"]["uncentred_correlation"]
        return {"centred": rho(predictor, 3), "uncentred": Measured(*uncentred)}

    claims = [
        claim("ρ of CSI 2 ms old", "0.6425", near(0.6425, 0.01), rho(None, 2)),
        claim("ρ of CSI 3 ms old", "0.2906", near(0.2906, 0.01), rho(None, 3)),
        claim("ρ of CSI 4 ms old", "near 0", at_most(0.1), rho(None, 4)),
        *(
            claim("ρ of the forecast at 3 ms", "over 0.95", at_least(0.95), either_way(p), p)
            for p in PREDICTORS
        ),
        *(
            claim("Fall of ρ from 3 to 4 ms", "sudden", at_least(0.1), rho(p, 3) - rho(p, 4), p)
            for p in PREDICTORS
        ),
    ]
    panels = []
    for hz in _DOPPLERS_HZ:
        delays = [step / 10 for step in range(10 * max(_HORIZONS) + 1)]
        channel = replace(CLEAN, doppler_hz=hz)
        series = [
            _points(label, _HORIZONS, [rho(p, horizon, hz) for horizon in _HORIZONS])
            for p, label in ((None, "Outdated CSI"), *PREDICTORS.items())
            if (p or "ours", hz, 1) in results
        ]
        series[0] |= line(
            "Outdated CSI", delays, abs(channel.autocorrelation(np.array(delays))).tolist()
        )
        panels.append(panel(f"{hz:g} Hz", "Horizon (ms)", "Correlation with the truth", series))
    excerpts = {p: results[p, 100.0, 3]["trace"] for p in PREDICTORS}
    time = list(range(len(excerpts["ours"]["truth"])))
    traces = [line("Truth", time, excerpts["ours"]["truth"], "measured")]
    traces += [line(PREDICTORS[p], time, excerpts[p]["forecast"], "measured") for p in PREDICTORS]
    caption = (
        "The paper's network gives magnitudes, whose correlation is taken about their mean: "
        "uncentred, a constant would score 0.89. The others are complex. The line is |J0|."
    )
    forecasts = chart(
        "forecasts",
        "One link of fresh fading at 100 Hz, forecast 3 ms ahead.",
        panel("", "Time (ms)", "|h|", traces),
    )
    return Findings(claims, [chart("horizon", caption, *panels), forecasts])


def _reading_evaluations(effort: Effort) -> dict[Hashable, Evaluation]:
    evaluations: dict[Hashable, Evaluation] = {}
    for name, (reading, links, features, data_links) in _READINGS.items():
        for horizon in (1, 3) if effort.slow_readings or data_links == links else ():
            usual = effort.selection("paper", CLEAN, Scenario(horizon=horizon))
            spec = replace(usual.training.spec, links=links, features=features)
            data = PAPER_SAMPLES, data_links
            training = replace(usual.training, spec=spec, recipe=reading, data=data)
            evaluations[name, horizon] = replace(usual, training=training)
    for p, horizon in product(("retrained", "ours"), (1, 3)):
        evaluations[PREDICTORS[p], horizon] = effort.selection(p, CLEAN, Scenario(horizon=horizon))
    return evaluations


def _reading_findings(results: Results) -> Findings:
    names = list(dict.fromkeys(name for name, _ in results))
    rows = [(name, name, "prs") for name in names]
    rows += [("Outdated CSI", names[0], "ors"), ("Perfect CSI", names[0], "perfect")]
    table = {
        "caption": "The SNR in dB that DF outage 1e-3 needs. Every reading has 5,000 samples, "
        "10 epochs of Adam, batches of 256 and a tanh output, scaled unless it says not.",
        "header": ["Training", "1 ms ahead", "3 ms ahead"],
        "rows": [
            [label, *(str(needed_db(results[name, horizon], scheme)) for horizon in (1, 3))]
            for label, name, scheme in rows
        ],
    }
    return Findings(tables=[table])


ACCURACY = Procedure("Accuracy against neurons", _size_evaluations, _size_findings)
HORIZON = Procedure("Correlation against horizon", _horizon_evaluations, _horizon_findings)
RECIPES = Procedure("Readings of the paper's recipe", _reading_evaluations, _reading_findings)
