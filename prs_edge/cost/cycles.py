"""The cycles that one step takes on a device, with their range."""

from collections.abc import Mapping
from dataclasses import dataclass

from prs_edge.cost.memory import Footprint, footprint, stall_cycles
from prs_edge.cost.profile import Code, Device, Term, Timing
from prs_edge.cost.work import Call, Work, amounts, step_work
from prs_edge.errors import InputError, check_range
from prs_edge.families.spec import Spec
from prs_edge.predictor.operations import ACTIVATIONS, GATES, Cost

PARTS = ("products", "activations", "gates", "overhead", "stalls")
_ONLY_OURS = (Cost.ONLINE, Cost.FINDINGS)  # no library has these
_PART_OF_VALUES: dict[str, str] = {
    **dict.fromkeys((*ACTIVATIONS, Cost.RELU, Cost.LEAKY_RELU), "activations"),
    **dict.fromkeys(GATES, "gates"),
    **dict.fromkeys(_ONLY_OURS, "products"),
}
_PART_OF_TERM = {"call": "overhead", "mac": "products", "loose_mac": "products"}
_ERROR_OF_PARTS = 0.9  # the sum of an operation's parts knows nothing of its shifts and limits
_MORE_IS_FASTER = ("l1d_bytes", "l1d_line_bytes", "l1p_bytes", "l1p_line_bytes", "l2_bytes")
Layers = dict[str, dict[str, float]]


@dataclass(frozen=True)
class StepCost:
    """Cycles of one step on one core. `layers` splits them by layer, then by PARTS."""

    cycles: int
    low: int
    high: int
    clock_mhz: float
    implementation: str
    label: str
    basis: str
    layers: Layers
    memory: Footprint

    @property
    def microseconds(self) -> float:
        return self.cycles / self.clock_mhz


def estimate(
    spec: Spec,
    device: Device,
    number_format: str = "quant",
    *,
    clock_mhz: float | None = None,
    implementation: str | None = None,
    cold: bool = False,
    streams: int = 1,
) -> StepCost:
    """One step of `spec`, by default as our generated C at the device's fastest clock.

    `cold` has other work empty the L1 caches between steps. `streams` share the caches.
    """
    clock_mhz = device.clock_mhz if clock_mhz is None else clock_mhz
    check_range("--clock", clock_mhz, 1e-3, 1e6, "MHz")
    calibration = device.calibrations.get(number_format)
    way = implementation or (calibration.implementation if calibration else "generated")
    work = step_work(spec, number_format)
    code = _code_for(work, device, way, number_format)

    def at(end: str, is_cold: bool) -> tuple[Layers, Footprint]:
        return _step(work, code, number_format, _figures(device, end), streams, is_cold)

    layers, memory = at("value", cold)
    low, cycles, high = (_total(at(end, cold)[0]) for end in ("low", "value", "high"))
    label, basis = "modelled", code.basis
    if calibration and calibration.implementation == way:
        # The board has settled the warm figure. What cold caches add is still assumed.
        warm = {end: _total(at(end, False)[0]) for end in ("low", "value", "high")}
        measured = calibration.ratio * warm["value"]
        low, high = measured + low - warm["low"], measured + high - warm["high"]
        scale = (measured + cycles - warm["value"]) / cycles
        layers = {k: {part: scale * n for part, n in parts.items()} for k, parts in layers.items()}
        label = "calibrated"
        basis = (
            f"scaled to {calibration.cycles:,.0f} cycles of {calibration.predictor} on your board"
        )
    ends = round(low * (1 - code.error)), round(high * (1 + code.error))
    return StepCost(round(_total(layers)), *ends, clock_mhz, way, label, basis, layers, memory)


def floor_cycles(spec: Spec, device: Device, number_format: str) -> dict[str, float]:
    """The fewest cycles that the multipliers, and the loads of the weights, each allow."""
    work, is_quant = step_work(spec, number_format), number_format == "quant"
    multipliers = device.quant_macs_per_cycle if is_quant else device.float_macs_per_cycle
    return {
        "multipliers": (work.macs + work.other_products) / multipliers.value,
        "loads": work.macs * (1 if is_quant else 4) / device.load_bytes_per_cycle.value,
    }


def call_cycles(call: Call, timing: Timing, figures: Mapping[str, float]) -> dict[str, float]:
    """The cycles of one kernel call, by part."""
    kernel, cycles = getattr(timing, call.kernel), dict.fromkeys(PARTS, 0.0)
    if kernel is None:
        basic = [call_cycles(part, timing, figures) for part in call.parts]
        return {part: sum(each[part] for each in basic) for part in PARTS}
    for term, amount in amounts(call, kernel).items():
        part = _PART_OF_TERM.get(term) or _PART_OF_VALUES.get(call.kernel, "overhead")
        cycles[part] += amount * _number(getattr(kernel, term), figures)
    return cycles


def _code_for(work: Work, device: Device, way: str, number_format: str) -> Code:
    """The implementation. No library has `online`, so that is taken from our C."""
    code, ours = device.code_of(way), device.code["generated"].timings[number_format]
    if (timing := code.timings.get(number_format)) is None:
        raise InputError(
            f"--implementation {way} has no {number_format} code: "
            f"use {' or '.join(code.timings) or 'another'} in place of {number_format}"
        )
    if Cost.ONLINE not in work.kernels:
        return code
    if Cost.DENSE not in work.kernels:
        code = code.model_copy(update={"times": code.online_times or code.times})
    lent = {name.value: getattr(ours, name) for name in _ONLY_OURS if not getattr(timing, name)}
    if not lent:
        return code
    timing = timing.model_copy(update=lent)
    note, error = "online is timed as our generated C", code.error
    if not (timing.online and timing.findings):  # `findings` came with today's `online`
        lack = (
            "may time an earlier one (it has no findings)" if timing.online else "does not time it"
        )
        note, error = f"online is a guess, as this profile {lack}", _ERROR_OF_PARTS
    basis = f"{code.basis}; {note}"
    return Code.model_validate(
        {number_format: timing, "basis": basis, "error": error, "times": code.times}
    )


def _step(
    work: Work,
    code: Code,
    number_format: str,
    figures: Mapping[str, float],
    streams: int,
    cold: bool,
) -> tuple[Layers, Footprint]:
    timing, times = code.timings[number_format], _number(code.times or 1, figures)
    memory = footprint(work, timing, number_format, _number(timing.code_bytes, figures))
    layers = {layer: dict.fromkeys(PARTS, 0.0) for layer in memory.layers}
    for call in work.calls:
        for part, cycles in call_cycles(call, timing, figures).items():
            layers[call.layer][part] += times * cycles
    layers[work.calls[-1].layer]["overhead"] += times * timing.step
    stalls = stall_cycles(memory, figures, streams, cold)
    # Layers share the stalls by their weights, or by their cycles where there are no weights.
    busy = {layer: sum(parts.values()) or 1 for layer, parts in layers.items()}
    shares = memory.layers if memory.weights else busy
    for layer, share in shares.items():
        layers[layer]["stalls"] = stalls * share / sum(shares.values())
    return layers, memory


def _figures(device: Device, end: str) -> dict[str, float]:
    """Every figure at its `value`, or at the end of its range that makes cycles `low` or `high`."""
    opposite = {"low": "high", "high": "low"}.get(end, end)
    return {
        name: getattr(figure, opposite if name in _MORE_IS_FASTER else end)
        for name, figure in device.figures.items()
    }


def _number(term: Term, figures: Mapping[str, float]) -> float:
    return figures[term] if isinstance(term, str) else term


def _total(layers: Layers) -> float:
    return max(sum(sum(parts.values()) for parts in layers.values()), 1.0)
