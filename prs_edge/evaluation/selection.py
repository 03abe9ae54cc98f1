"""Predictors beside the baselines in relay selection, on data that training never saw."""

from collections.abc import Mapping

import numpy as np

from prs_edge.channel.fading import Channel
from prs_edge.evaluation.observation import needed_taps, observe_channel, observe_recording
from prs_edge.evaluation.recorded_selection import compare_recorded
from prs_edge.relay.monte_carlo.simulator import compare
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.schemes import Entrant
from prs_edge.runtime.base import Runtime
from prs_edge.runtime.baselines import outdated
from prs_edge.training.options import Plan
from prs_edge.types import Result

_TRACE_SAMPLES = 150
_ONLINE_THINNING, _LEAST_ONLINE_FRAMES = 4, 10_000  # it gets this part of the others' frames


def evaluate(
    plan: Plan, entrants: Mapping[str, Entrant], relaying: str, frames: int, part: str = "test"
) -> Result:
    """Relay selection on `frames` of fresh fading, or on one part of the recording."""
    source, horizon = plan.source, plan.spec.horizon
    # Every comparison has outdated CSI already, under its released key `ors`.
    entrants = {name: entrant for name, entrant in entrants.items() if name != "outdated"}
    if isinstance(source, Channel):
        return _simulated(plan, source.nominal, entrants, relaying, frames)
    scenario = Scenario(min(plan.relays, source.csi.shape[1]), relaying, horizon)
    return compare_recorded(source, entrants, scenario, part=part, seed=plan.seed)


def _simulated(
    plan: Plan, channel: Channel, entrants: Mapping[str, Entrant], relaying: str, frames: int
) -> Result:
    """`online` has fading of its own, or all the others would wait out its long warm-up."""
    scenario = Scenario(plan.relays, relaying, plan.spec.horizon)
    online = {
        name: entrant
        for name, entrant in entrants.items()
        if isinstance(entrant, Runtime) and entrant.card.spec.kind == "online"
    }
    others = {name: entrant for name, entrant in entrants.items() if name not in online}
    result = compare(channel, others, scenario, frames=frames, seed=plan.seed)
    if online:
        frames = max(frames // _ONLINE_THINNING, _LEAST_ONLINE_FRAMES)
        own = compare(channel, online, scenario, frames=frames, seed=plan.seed, few_links=True)
        result["schemes"] |= {name: own["schemes"][name] for name in online}
    return result


def can_amplify(plan: Plan) -> bool:
    """AF forecasts both hops, so it needs twice the links of DF."""
    return isinstance(plan.source, Channel) or plan.source.csi.shape[1] >= 2 * plan.relays


def trace(plan: Plan, model: Runtime) -> Result:
    """One link's magnitudes over a short stretch of one sequence that training never saw."""
    source, spec, unit = plan.source, plan.spec, 1.0
    if isinstance(source, Channel):
        rng = np.random.default_rng(plan.seed)
        shape = (_TRACE_SAMPLES, spec.links)
        seen = observe_channel(source.nominal, rng, spec.horizon, model.warmup, *shape)
    else:
        seen = observe_recording(source, source.split.test, spec.horizon, needed_taps(spec))
        unit = source.levels[0]
    last_gap = np.flatnonzero(np.diff(seen.rows, prepend=-2) > 1)[-1]
    seen = seen.last(min(_TRACE_SAMPLES, len(seen.rows) - last_gap))
    series = {
        "truth": seen.truth,
        "forecast": seen.forecasts(model),
        "outdated": seen.forecasts(outdated(spec.horizon)),
    }
    return {name: (unit * np.abs(x[:, 0])).tolist() for name, x in series.items()}
