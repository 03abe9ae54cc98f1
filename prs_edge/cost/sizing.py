"""How cycles grow with a predictor's size, and the largest one that fits a budget."""

from bisect import bisect_left
from dataclasses import replace

from prs_edge import limits
from prs_edge.cost.board import Deployment
from prs_edge.errors import InputError
from prs_edge.families.architectures import build_graph, graph_of
from prs_edge.families.spec import Layer, Spec
from prs_edge.predictor.cells import CELLS
from prs_edge.types import Result

_DEPTHS = (1, 2, 3, 4)
_SIZES = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_BLOCK = 16  # rows go in blocks, so a slightly larger size can be cheaper


def sizing(deployed: Deployment) -> Result:
    """Predictors like this one, in which the layers' width grows, or a filter's taps."""
    family, wide = deployed.spec.family, _wide_layers(deployed.spec)
    depths = sorted({*_DEPTHS, len(wide)}) if family.stacks else [1]
    curves = [] if family.keeps_graph else [_curve(deployed, depth) for depth in depths]
    fitting = [curve["largest"] for curve in curves if curve["largest"]]
    return {
        "grows": "width" if wide else "taps",
        "allowed_cycles": deployed.allowed_cycles,
        "curves": curves,
        "largest": max(fitting, key=lambda found: found["parameters"], default=None),
    }


def _wide_layers(spec: Spec) -> list[Layer]:
    """Those that have a width. In `robust`, they follow `online`."""
    return [layer for layer in spec.layers if spec.family.has_width or layer.kind in CELLS]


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
    sizes = range(1, limits.MAX_WIDTH + 1)
    if not _wide_layers(deployed.spec):
        sizes = range(max(family.least_taps, 1), family.most_taps + 1)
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
        if wide := _wide_layers(spec):
            front = spec.layers[: -len(wide)]
            sized = replace(spec, layers=front + (Layer(wide[0].kind, size),) * depth)
        else:
            sized = replace(spec, taps=size)
        build_graph(sized)
    except InputError:
        return None
    return replace(deployed, spec=sized)
