"""Training the network behind `online`."""

from dataclasses import replace

import numpy as np
import pytest

from prs_edge.architecture_search.candidates import candidates
from prs_edge.channel.fading import Channel
from prs_edge.models.store import load_predictor
from prs_edge.runtime.in_numpy import NumpyRuntime
from prs_edge.sources.any_radio import AnyRadio
from prs_edge.sources.source import Samples
from prs_edge.training import findings
from prs_edge.training.fit import fit
from prs_edge.training.plan import make_plan
from tests.models import SHIPPED, fading

STACK = "online,gru:4"


def test_radios_are_drawn_at_random_unless_the_user_names_one(rng):
    source = make_plan(layers=STACK, sample_rate=500, horizon=2).source
    radios = [source.pick(rng) for _ in range(200)]
    assert all(x.sample_rate_hz == 500 and x.doppler_hz <= 80 for x in radios)
    for field in ("phase_error_deg", "interference", "phase_jumps", "loss_burst", "rssi_step_db"):
        assert 10 < sum(field in x.differs_in() for x in radios) < 120
    for named in ({"radio": "rssi"}, {"doppler": 100}, {"csi": fading(700, 2)}):
        assert not isinstance(make_plan(layers=STACK, **named).source, AnyRadio)


def test_a_full_search_tries_it():
    plan = make_plan()
    assert "online,lstm:25,lstm:25" in {spec.stack for spec in candidates(plan, quick=False)}


def test_its_lessons_are_the_outputs_that_make_the_graph_right(rng):
    """A constant output moves the graph's forecast and bound as the targets suppose."""
    shipped, run = load_predictor(SHIPPED / "robust"), Channel().draw(rng, 120, 2)
    _, targets = findings._lessons(shipped.spec, Samples(run.estimates, run.truth))

    def misses(outputs):
        last = {"output_sums.weight": np.zeros((2, 25), "f4"), "output_sums.bias": outputs}
        model = NumpyRuntime(replace(shipped, weights=shipped.weights | last).model)
        found = model.run_outputs(model.reset(2), run.estimates[:117])[0]
        return np.abs([found["forecast"][-1], found["bound"][-1]]) - np.abs(run.truth[-1])

    # Corrections this small keep the network's say whole.
    plain, moved = misses(np.zeros(2, "f4")), misses(np.full(2, 0.02, "f4"))
    assert targets[-1, :, 2].all()
    assert plain / (plain - moved) * 0.02 == pytest.approx(targets[-1, :, :2].T, rel=0.02)


def test_training_it_further_lowers_its_loss():
    plan = make_plan(layers=STACK, taps=15, phase_error=180)
    data = [plan.source.runs(plan.spec, np.random.default_rng(0), 2, (150, 8))] * 2
    first = fit(plan.spec, plan.source, steps=3, data=data)
    first = replace(first, weights=first.weights | {"output_sums.bias": np.ones(2, "f4")})
    tuned = findings.FindingsTrainer(first.spec, *data, 0, 60, first.model)
    before = tuned.loss(tuned.check).item()
    assert tuned.train(None).keys() == first.weights.keys() == first.model.graph.shapes.keys()
    assert tuned.loss(tuned.check).item() < 0.8 * before
