"""The steps of a windowed graph give the same bits side by side as in turn."""

import tracemalloc

import numpy as np
import pytest

from prs_edge.families.spec import Spec, parse_layers
from prs_edge.families.windows import delay_line, guarded_input
from prs_edge.models.model import random_predictor
from prs_edge.predictor.graph import INPUT, OUTPUT, Builder
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime
from tests.models import fading

AR = Spec(parse_layers("ar"), taps=63)


def perceptron(entering=guarded_input):
    b, spec = Builder(2), Spec(taps=40)
    sums = b.dense("sums", delay_line(b, entering(b, spec.input_limit), spec.taps), 9)
    shares = b.apply("softmax", "shares", b.apply("add", "moved", sums, b.constant("offset", 9)))
    b.dense(OUTPUT, b.slice("some", shares, 2, 5), 2, "out")
    return spec.with_graph(b.graph)


@pytest.mark.parametrize("links", [1, 6])
@pytest.mark.parametrize("spec", [AR, perceptron()], ids=["ar", "perceptron"])
def test_a_run_equals_its_steps(spec, links, rng):
    predictor, csi = random_predictor(spec, rng), fading(300, links)
    csi[[20, 70, 299], 0] = np.nan, 1e6, np.nan
    assert predictor.model.graph.is_windowed
    for runtime in map(NumpyRuntime, (predictor.model, quantize(predictor))):
        state, rows = runtime.reset(links), []
        for newest in [*csi, csi[0]]:
            row, state = runtime.step(state, newest)
            rows.append(row)
        whole, state = runtime.run(runtime.reset(links), csi)
        assert (np.vstack([whole, runtime.step(state, csi[0])[0]]) == rows).all()


def test_a_delay_line_of_computed_values_is_no_window():
    assert not perceptron(lambda b, _: b.apply("tanh", "bent", INPUT)).stored_graph.is_windowed


def test_a_long_run_takes_few_calls_and_little_memory(rng, monkeypatch):
    runtime, csi = NumpyRuntime(quantize(random_predictor(AR, rng))), fading(50_000, 1)
    calls, invoke = [], runtime.invoke
    monkeypatch.setattr(runtime, "invoke", lambda x: calls.append(None) or invoke(x))
    tracemalloc.start()
    forecast_all(runtime, csi)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(calls) < 500
    assert peak < 15e6  # all the windows would take 51 MB
