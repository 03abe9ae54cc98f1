"""How cycles grow with a predictor's size, and the largest one that fits a budget."""

from bisect import bisect_left
from dataclasses import replace

from prs_edge import limits
from prs_edge.cost.budget import PASSING, Duty, Target, verdict
from prs_edge.errors import InputError
from prs_edge.families.architectures import build_graph, graph_of
from prs_edge.families.spec import Layer, Spec
from prs_edge.types import Result

_DEPTHS = (1, 2, 3, 4)
_SIZES = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_BLOCK = 16  # rows go in blocks, so a slightly larger size can be cheaper


def sizing(spec: Spec, target: Target, duty: Duty) -> Result:
    """Predictors of the kind of `spec`'s first layer. The width grows, or a filter's taps."""
    family = spec.family
    depths = sorted({*_DEPTHS, len(spec.layers)}) if family.stacks else [1]
    curves = []
    for depth in [] if family.keeps_graph else depths:
        sized = {size: _resized(spec, size, depth) for size in _SIZES}
        cycles = {
            n: target.estimate(s, duty.cold, duty.steps).cycles for n, s in sized.items() if s
        }
        curves.append(
            {
                "depth": depth,
                "sizes": list(cycles),
                "cycles": list(cycles.values()),
                "largest": _largest(spec, depth, target, duty),
            }
        )
    fitting: list[Result] = [c["largest"] for c in curves if isinstance(c["largest"], dict)]
    return {
        "grows": "width" if family.has_width else "taps",
        "allowed_cycles": duty.allowed_cycles(target.clock_mhz),
        "curves": curves,
        "largest": max(fitting, key=lambda found: found["parameters"], default=None),
    }


def parameters(spec: Spec) -> int:
    return graph_of(spec).weight_count


def _largest(spec: Spec, depth: int, target: Target, duty: Duty) -> Result | None:
    def fits(size: int) -> bool:
        if (sized := _resized(spec, size, depth)) is None:
            return False
        return (
            verdict(target.estimate(sized, duty.cold, duty.steps), target.device, duty) in PASSING
        )

    family = spec.family
    most = limits.MAX_WIDTH if family.has_width else family.most_taps
    sizes = range(max(family.least_taps, 1), most + 1)
    edge = bisect_left(sizes, True, key=lambda size: not fits(size))
    size = next(filter(fits, reversed(sizes[: edge + _BLOCK])), None)
    if size is None or (found := _resized(spec, size, depth)) is None:
        return None
    return {
        "layers": found.stack,
        "taps": found.taps,
        "size": size,
        "parameters": parameters(found),
        "cycles": target.estimate(found, duty.cold, duty.steps).cycles,
    }


def _resized(spec: Spec, size: int, depth: int) -> Spec | None:
    """None where it would be past our limits."""
    try:
        if spec.family.has_width:
            sized = replace(spec, layers=(Layer(spec.layers[0].kind, size),) * depth)
        else:
            sized = replace(spec, taps=size)
        build_graph(sized)
    except InputError:
        return None
    return sized
