"""How cycles grow with a predictor's size, and the largest one that fits a budget."""

from bisect import bisect_left
from dataclasses import replace

from prs_edge import limits
from prs_edge.cost.board import Deployment
from prs_edge.errors import InputError
from prs_edge.families.architectures import build_graph, graph_of
from prs_edge.families.spec import Layer
from prs_edge.types import Result

_DEPTHS = (1, 2, 3, 4)
_SIZES = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_BLOCK = 16  # rows go in blocks, so a slightly larger size can be cheaper


def sizing(deployed: Deployment) -> Result:
    """Predictors of the kind of this one's first layer. The width grows, or a filter's taps."""
    family = deployed.spec.family
    depths = sorted({*_DEPTHS, len(deployed.spec.layers)}) if family.stacks else [1]
    curves = [] if family.keeps_graph else [_curve(deployed, depth) for depth in depths]
    fitting = [curve["largest"] for curve in curves if curve["largest"]]
    return {
        "grows": "width" if family.has_width else "taps",
        "allowed_cycles": deployed.allowed_cycles,
        "curves": curves,
        "largest": max(fitting, key=lambda found: found["parameters"], default=None),
    }


def _curve(deployed: Deployment, depth: int) -> Result:
    sized = {size: found for size in _SIZES if (found := _resized(deployed, size, depth))}
    return {
        "depth": depth,
        "sizes": list(sized),
        "cycles": [found.step.cycles for found in sized.values()],
        "largest": _largest(deployed, depth),
    }


def _largest(deployed: Deployment, depth: int) -> Result | None:
    def fitting(size: int) -> Deployment | None:
        found = _resized(deployed, size, depth)
        return found if found and found.passes else None

    family = deployed.spec.family
    most = limits.MAX_WIDTH if family.has_width else family.most_taps
    sizes = range(max(family.least_taps, 1), most + 1)
    edge = bisect_left(sizes, True, key=lambda size: not fitting(size))
    for size in reversed(sizes[: edge + _BLOCK]):
        if found := fitting(size):
            return {
                "layers": found.spec.stack,
                "taps": found.spec.taps,
                "size": size,
                "parameters": graph_of(found.spec).weight_count,
                "cycles": found.step.cycles,
            }
    return None


def _resized(deployed: Deployment, size: int, depth: int) -> Deployment | None:
    """None where it would be past our limits."""
    spec = deployed.spec
    try:
        if spec.family.has_width:
            sized = replace(spec, layers=(Layer(spec.layers[0].kind, size),) * depth)
        else:
            sized = replace(spec, taps=size)
        build_graph(sized)
    except InputError:
        return None
    return replace(deployed, spec=sized)
