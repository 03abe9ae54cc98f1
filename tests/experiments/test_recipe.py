from dataclasses import replace

import numpy as np
import pytest

from prs_edge.experiments import recipe
from prs_edge.experiments.evaluations import CLEAN
from prs_edge.experiments.predictors import Training, packed, train
from prs_edge.experiments.recipe import Reading
from prs_edge.families.spec import PAPER_SPEC, Spec, parse_layers
from prs_edge.runtime.accuracy import aligned, correlation
from prs_edge.runtime.forecaster import forecast_all
from tests.models import fading

SMALL = Spec(parse_layers("lstm:8"), horizon=1, tanh_output=True)


def trained(reading, spec=SMALL, export="onnx"):
    return packed(train(Training(spec, CLEAN, reading, 0, export, (2500, spec.links)))).load()


@pytest.mark.parametrize("sample", ["sequence", "window", "stream"])
def test_an_epoch_takes_each_sample_once_in_batches_of_256(sample, rng):
    batches = list(recipe._batches(PAPER_SPEC, (5000, 1), sample, rng))
    newest = np.concatenate([t[4:, 0] if sample == "stream" else t[-1] for t, _ in batches])
    assert len(batches) == 20
    assert sorted(newest) == list(range(13 if sample == "sequence" else 4, 4997))


@pytest.mark.parametrize("sample", ["sequence", "window", "stream"])
def test_each_reading_learns_an_easy_task_and_streams_what_it_learnt(sample):
    truth = fading(600)
    forecast = forecast_all(trained(Reading(sample, rate=0.02)), truth)
    assert correlation(*aligned(forecast, truth, 1, 64)) > 0.95  # outdated CSI has 0.90


def test_a_network_trained_on_windows_keeps_no_memory():
    model, truth = trained(Reading("window")), fading(40)
    assert forecast_all(model, truth)[-1] == pytest.approx(
        forecast_all(model, truth[-5:])[-1], abs=1e-6
    )


def test_an_unscaled_tanh_cannot_pass_one():
    spec, truth = replace(SMALL, features="magnitude"), fading(600)
    peaks = [forecast_all(trained(Reading("window", s, 0.02), spec), truth).max() for s in (0, 1)]
    assert peaks[0] <= 1 < peaks[1]


@pytest.mark.needs("cc")
def test_the_c_export_is_the_onnx_one():
    in_c, in_onnx = (trained(Reading("window"), export=export) for export in ("c", "onnx"))
    assert in_c.engine == "C"
    assert forecast_all(in_c, fading(99)) == pytest.approx(
        forecast_all(in_onnx, fading(99)), abs=1e-4
    )
