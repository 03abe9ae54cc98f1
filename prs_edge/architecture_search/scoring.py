"""One job of a search: fit a candidate, and score it on validation or test data."""

import base64
import math
from itertools import product

import numpy as np

from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError
from prs_edge.evaluation.observation import forecast_together, observe_channel
from prs_edge.evaluation.selection import evaluate
from prs_edge.exporters.loading import in_process
from prs_edge.models.store import predictor_bytes
from prs_edge.quantize.calibration import quantize
from prs_edge.relay.monte_carlo.simulator import required_snr_db
from prs_edge.runtime.forecaster import Forecaster
from prs_edge.training.fit import fit
from prs_edge.training.options import Plan
from prs_edge.types import Result

_STREAMS = {"validation": 0x7A11D, "test": 0x7E57}  # each apart from training's fading
_LINKS = 192  # shared among the channels of a range
_WARMUP = 600
_SCORED_FRAMES = 2000
_DOPPLER_POINTS, _PILOT_POINTS = 4, 2


def fit_and_score(plan: Plan, finalist: bool) -> Result:
    """Validation scores by number format. A finalist is quantized too, and brings its file."""
    predictor = fit(plan.spec, plan.source, plan.seed, plan.steps, quantization_aware=finalist)
    scores = {"float": score(plan, in_process(predictor.model), "validation")}
    if not finalist:
        return {"scores": scores, "file": None}
    try:
        scores["quant"] = score(plan, in_process(quantize(predictor)), "validation")
    except InputError:  # 16 bits cannot hold it, so it cannot be exported
        return {"scores": scores, "file": None}
    return {"scores": scores, "file": base64.b64encode(predictor_bytes(predictor)).decode()}


def score(plan: Plan, forecaster: Forecaster, part: str) -> Result:
    """The dB needed for DF outage 1e-3 or None, and a recording's NMSE, on one part of the data."""
    if isinstance(plan.source, Channel):
        return {"required_snr_db": _on_fading(plan, plan.source, forecaster, part), "nmse_db": None}
    found = evaluate(plan, {"prs": forecaster}, "df", _SCORED_FRAMES, part)["schemes"]["prs"]
    return {key: found[key] for key in ("required_snr_db", "nmse_db")}


def _on_fading(plan: Plan, source: Channel, forecaster: Forecaster, part: str) -> float | None:
    """The mean over a grid of the range. Every candidate meets the same fading."""
    rng, horizon = np.random.default_rng([_STREAMS[part], plan.seed]), plan.spec.horizon
    grid = [source.at(*point) for point in product(*source.grid(_DOPPLER_POINTS, _PILOT_POINTS))]
    links = plan.relays * math.ceil(_LINKS / len(grid) / plan.relays)
    seen = [observe_channel(c, rng, horizon, _WARMUP, _SCORED_FRAMES, links) for c in grid]
    pairs = zip(forecast_together(seen, forecaster), seen, strict=True)
    mean_db = np.mean([required_snr_db(said, one.truth, plan.relays) for said, one in pairs])
    return float(mean_db) if np.isfinite(mean_db) else None
