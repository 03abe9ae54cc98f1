"""A predictor on the source that it was made for: the first row of its table."""

import numpy as np

from prs_edge import ready_made
from prs_edge.errors import InputError
from prs_edge.evaluation.baselines import as_shipped, fit_baselines
from prs_edge.evaluation.table import Candidate, Case
from prs_edge.exporters.loading import in_process
from prs_edge.models.model import Predictor
from prs_edge.progress import say
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.schemes import LEAST_WARMUP, Scheme
from prs_edge.runtime.base import Runtime
from prs_edge.runtime.baselines import outdated
from prs_edge.sources.source import Source
from prs_edge.sources.words import words_for
from prs_edge.training.plan import Plan

_TRACE_SAMPLES = 150


def as_designed(plan: Plan, relaying: str = "df") -> Case:
    """The plan's source, in the middle of any ranges."""
    source = plan.source.on(plan.source.channel.nominal)
    scenario = Scenario(min(plan.relays, source.links), relaying, plan.spec.horizon)
    return Case(source, scenario, name=words_for(source.describe()).design)


def in_integers(predictor: Predictor) -> Candidate:
    """`as_shipped`, or in float if 16 bits cannot hold the predictor."""
    try:
        return as_shipped(predictor)
    except InputError as error:
        say(f"This predictor is scored in float, and cannot be exported: {error}.")
        return Candidate(in_process(predictor.model))


def rivals(plan: Plan, predictor: Predictor) -> dict[str, Candidate]:
    """The baselines of the plan's `predictor` and, as `start`, the model that it was tuned from."""
    start = {"start": in_integers(plan.start)} if plan.start else {}
    return start | fit_baselines(plan.source, predictor.spec, plan.seed)


def rivals_to_ship(plan: Plan, predictor: Predictor) -> dict[str, Candidate]:
    """`rivals`, and `robust` where it suits the horizon and the source, and is not `predictor`."""
    found = rivals(plan, predictor)
    network = ready_made.robust(plan.source)
    suits = network.spec.horizon == plan.spec.horizon and plan.source.takes(network.spec)
    if suits and network.fingerprint != predictor.fingerprint:
        found[ready_made.ROBUST] = as_shipped(network)
    return found


def trace(source: Source, model: Runtime, seed: int) -> dict[str, list[float]]:
    """One link's magnitudes over a short stretch that training never saw, in the input's units."""
    horizon = model.horizon
    seen = source.glimpse(model.card.spec, max(model.warmup, LEAST_WARMUP), _TRACE_SAMPLES, seed)
    forecasters = {"truth": None, "forecast": model, "outdated": outdated(horizon)}
    made = {name: Scheme(x).forecasts(seen, horizon).forecast for name, x in forecasters.items()}
    return {name: (seen.level[0] * np.abs(x[:, 0])).tolist() for name, x in made.items()}
