"""The predictors that a search tries, and the job that fits and scores one."""

import base64
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from prs_edge.errors import InputError
from prs_edge.evaluation.design import as_designed
from prs_edge.evaluation.table import Candidate, Trial, score_table
from prs_edge.exporters.loading import in_process
from prs_edge.families.spec import FAMILIES, Spec
from prs_edge.models.store import predictor_bytes
from prs_edge.quantize.calibration import quantize
from prs_edge.training.fit import fit
from prs_edge.training.plan import Plan
from prs_edge.types import Result

_DOPPLER_POINTS, _PILOT_POINTS = 4, 2
_METRICS = ("required_snr_db", "nmse_db")


def candidates(plan: Plan, quick: bool) -> Iterator[Spec]:
    """Every shape of each family that suits the plan's source. `quick` tries only a few."""
    source = plan.source
    for family in FAMILIES.values():
        for stack, taps in family.searched(4 if quick else 1):
            with suppress(InputError):
                spec = family.suited(plan.spec.reshaped(stack, taps), source)
                # With more taps, it would be scored on fewer samples than the others.
                if source.takes(spec) and spec.needed_taps <= source.settling(spec.horizon):
                    yield spec


def fit_and_score(plan: Plan, trial: Trial, finalist: bool) -> Result:
    """Scores by number format. A finalist is quantized too, and brings its file."""
    predictor = fit(plan.spec, plan.source, plan.seed, plan.steps, quantization_aware=finalist)
    formats, file = {"float": Candidate(in_process(predictor.model))}, None
    if finalist:
        with suppress(InputError):  # 16 bits cannot hold it, so it cannot be exported
            formats["quant"] = Candidate(in_process(quantize(predictor)))
            file = base64.b64encode(predictor_bytes(predictor)).decode()
    return {"scores": mean_scores(plan, formats, trial), "file": file}


def mean_scores(plan: Plan, columns: Mapping[str, Candidate], trial: Trial) -> dict[str, Result]:
    """Each column's mean over a grid of the plan's range, in both metrics, or None if unknown."""
    design, channel = as_designed(plan), plan.source.channel
    grid = list(product(*channel.grid(_DOPPLER_POINTS, _PILOT_POINTS)))
    cases = [
        replace(design, source=design.source.on(channel.at(*point)), share=1 / len(grid))
        for point in grid
    ]
    rows = score_table(columns, cases, trial)

    def mean_db(name: str, metric: str) -> float | None:
        mean = float(np.array([row.db(name, metric) for row in rows], float).mean())
        return None if math.isnan(mean) else mean

    schemes = rows[0].comparison["schemes"]
    return {name: {metric: mean_db(name, metric) for metric in _METRICS} for name in schemes}
