import numpy as np
import pytest

import prs_edge
from prs_edge import Channel
from prs_edge.channel.radio import Reception
from prs_edge.relay.monte_carlo.timeline import Stage, beliefs
from prs_edge.relay.network.networks import Networks
from prs_edge.relay.network.schemes import Scheme
from prs_edge.relay.theory.coverage import outdated_rho
from prs_edge.relay.theory.formulas import Theory
from tests.models import SHIPPED


class Counter:
    """Says how many steps it has run since its reset, from `start` up."""

    warmup = 2

    def __init__(self, start, group=1):
        self.start, self.group = start, group

    def reset(self, links):
        return self.start

    def step(self, state, csi):
        return np.full(len(csi), state), state + 1


def held(stages, frames=12):
    present = np.zeros((frames, 3), bool)
    for stage in stages:
        present[stage.frame :] = np.arange(3) < stage.relays
    ones = np.ones((frames, 1, 1, 3), np.complex64)
    return beliefs(Networks(Reception.exact(ones), None), stages, present, 1)[:, 0, 0].T.tolist()


def test_a_relay_that_joins_goes_by_its_estimate_until_its_predictor_has_warmed_up():
    old, rejoined, new = held([Stage(0, 2, Scheme(Counter(10))), Stage(4, 1), Stage(6, 3)])
    assert old == [0, 1, 1, 12, 13, 14, 15, 16, 17, 18, 19, 20]
    assert rejoined[6:] == new[6:] == [0, 1, 1, 12, 13, 14]


def test_a_central_predictor_serves_until_its_successor_has_warmed_up():
    two, three = Scheme(Counter(10, group=2)), Scheme(Counter(50, group=3))
    old, _, new = held([Stage(0, 2, two), Stage(4, 3), Stage(6, 3, three)])
    assert old == [0, 1, 1, 12, 13, 14, 15, 16, 17, 52, 53, 54]
    assert new[4:] == [0, 1, 1, 1, 1, 52, 53, 54]


def test_outage_follows_the_theory_of_the_relays_that_are_there():
    result = prs_edge.simulate(relays=2, change=["200:6", (400, 3)], change_snr=12, frames=100_000)
    phases = result["changes"]["phases"]
    assert phases["relays"] == [2, 6, 6, 3, 3]
    rhos = {"perfect": 1, "ors": outdated_rho(Channel(), 3), "prs": 0.97024}
    for name, rho in rhos.items():
        for index in (0, 2, 4):
            theory = Theory("df", phases["relays"][index], rho).outage(12)
            assert phases[name]["outage"][index] == pytest.approx(theory, rel=0.12)
    assert phases["prs"]["outage"][1] > 2 * phases["prs"]["outage"][2]


def test_a_central_model_retrained_for_fewer_relays_is_swapped_in(cli, tmp_path):
    prs_edge.train(tmp_path, mode="centralized", relays=2, layers="lstm:12", steps=250, horizon=3)
    changes = ("--change", "100:2", "--change", f"200:2:{tmp_path}", "--change-snr", 22)
    model = SHIPPED / "paper" / "model.onnx"
    result = cli("simulate", "--predictor", model, *changes, "--frames", 60_000, "--json").json
    phases = result["changes"]["phases"]
    assert phases["edges"] == [0, 100, 167, 200, 267, 367]
    stale, swapped = phases["prs"]["outage_low"][2], phases["prs"]["outage_high"][4]
    assert swapped < stale
