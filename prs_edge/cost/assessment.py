"""All that `complexity` says of one device."""

from dataclasses import replace

from prs_edge.cost.budget import Duty, Target, plan, verdict
from prs_edge.cost.cycles import floor_cycles
from prs_edge.cost.protocols import PROTOCOLS, steps_per_frame
from prs_edge.cost.sizing import sizing
from prs_edge.families.spec import Spec
from prs_edge.results import DeviceCost, EstimateAndBounds
from prs_edge.types import Result


def assess(spec: Spec, target: Target, duty: Duty, flops: int, relays: int) -> DeviceCost:
    """The plan for `target`, beside every other clock, number format, implementation and protocol.

    `flops` a step are held against the datasheet's peak, as the paper does.
    """
    device = target.device
    formats = device.code_of(target.implementation or "generated").timings

    def answers(other: Target) -> EstimateAndBounds:
        peak_mflops = device.peak_flop_per_cycle.value * other.clock_mhz
        share = flops * duty.steps * duty.rate_hz / (peak_mflops * 1e6)
        floors = floor_cycles(spec, device, other.number_format)
        return {
            **plan(spec, other, duty),
            "peak_mflops_per_core": peak_mflops,
            "share_of_core_peak": share,
            "share_of_chip_peak": share / device.cores.value,
            "floor_cycles": round(max(floors.values())),
            "floor_set_by": max(floors, key=lambda bound: floors[bound]),
            "floor_load": duty.load(max(floors.values()), other.clock_mhz),
        }

    def serving(protocol: str) -> Result:
        other = replace(duty, steps=steps_per_frame(spec, protocol, relays))
        step = target.estimate(spec, other.cold, other.steps)
        return {
            "steps_per_frame": other.steps,
            "load": other.load(step.cycles, target.clock_mhz),
            "verdict": verdict(step, device, other),
        }

    return {
        "title": device.title,
        "like": device.like or None,
        **answers(target),
        "clocks": [
            answers(replace(target, clock_mhz=clock_mhz, number_format=number_format))
            for clock_mhz in sorted({*device.clocks_mhz, target.clock_mhz})
            for number_format in formats
        ],
        "implementations": [
            plan(spec, replace(target, implementation=way, number_format=number_format), duty)
            for way, code in device.code.items()
            for number_format in code.timings
        ],
        "protocols": {protocol: serving(protocol) for protocol in PROTOCOLS},
        "sizing": sizing(spec, target, duty),
        "l2_name": device.l2_name,
        "figures": {name: figure.model_dump() for name, figure in device.figures.items()},
    }
