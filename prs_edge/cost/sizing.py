"""How cycles grow with a predictor's size, and the largest one that fits a budget."""

from bisect import bisect_left
from dataclasses import replace

from prs_edge import limits
from prs_edge.cost.budget import PASSING, Duty, Target, verdict
from prs_edge.errors import InputError
from prs_edge.families.architectures import build_graph, graph_of
from prs_edge.families.spec import FILTERS, Layer, Spec
from prs_edge.predictor.online import SHORT_STAGES
from prs_edge.types import Result

_DEPTHS = (1, 2, 3, 4)
_SIZES = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_BLOCK = 16  # rows go in blocks, so a slightly larger size can be cheaper


def sizing(spec: Spec, target: Target, duty: Duty) -> Result:
    """Predictors of the kind of `spec`'s first layer. The width grows, or a filter's taps."""
    depths = sorted({*_DEPTHS, len(spec.layers)}) if spec.is_network else [1]
    if not spec.is_network and spec.kind not in FILTERS:  # an imported model has no other sizes
        depths = []
    curves = []
    for depth in depths:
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
        "grows": "taps" if spec.layers[0].is_single else "width",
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

    least = SHORT_STAGES - 1 if spec.kind == "online" else 1
    sizes = range(least, (limits.MAX_TAPS if spec.layers[0].is_single else limits.MAX_WIDTH) + 1)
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
    first = spec.layers[0]
    try:
        if first.is_single:
            sized = replace(spec, taps=size)
        else:
            sized = replace(spec, layers=(Layer(first.kind, size),) * depth)
        build_graph(sized)
    except InputError:
        return None
    return sized
