"""The predictors that a search tries."""

from dataclasses import replace
from itertools import product

from prs_edge.errors import InputError
from prs_edge.evaluation.observation import needed_taps
from prs_edge.families.spec import Layer, Spec
from prs_edge.predictor.cells import CELLS
from prs_edge.predictor.online import DEFAULT_STAGES
from prs_edge.training.options import Plan
from prs_edge.training.recorded import Recorded
from prs_edge.training.source import check_source, suited_to

_FILTER_LENGTHS = (4, 8, 12, 16, 20, 24, 28, 32, 40, 48, 64)
_BANK_SIZES, _BANK_LENGTHS = (8, 16, 32, 64), (16, 32, 64)
_ONLINE_STAGES = (16, 32, 48, DEFAULT_STAGES)
_WIDTHS, _DEPTHS, _NETWORK_TAPS = (4, 8, 16, 25), (1, 2), (4, 15)


def candidates(plan: Plan, quick: bool) -> list[Spec]:
    """Every filter and network that suits the plan's source. `quick` tries only a few."""
    every = 4 if quick else 1
    shapes = [
        ((Layer(kind),), length - 1)
        for kind, length in product(("wiener", "ar"), _FILTER_LENGTHS[::-every])
    ]
    shapes += [
        ((Layer("bank", size),), length - 1)
        for size, length in product(_BANK_SIZES[::-every], _BANK_LENGTHS[::-every])
    ]
    shapes += [((Layer("online"),), stages - 1) for stages in _ONLINE_STAGES[::-every]]
    networks = product(
        CELLS, _WIDTHS[1:2] if quick else _WIDTHS, _DEPTHS[::every], _NETWORK_TAPS[::every]
    )
    shapes += [((Layer(cell, width),) * depth, taps) for cell, width, depth, taps in networks]
    return [spec for layers, taps in shapes if (spec := _if_fittable(plan, layers, taps))]


def _if_fittable(plan: Plan, layers: tuple[Layer, ...], taps: int) -> Spec | None:
    source = plan.source
    try:
        spec = suited_to(source, replace(plan.spec, layers=layers, taps=taps))
        check_source(source, spec)
    except InputError:
        return None
    if isinstance(source, Recorded) and needed_taps(spec) > source.settling(spec.horizon):
        return None  # it would be scored on fewer samples than the others
    return spec
