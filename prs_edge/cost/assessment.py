"""All that `complexity` says of one device: load, headroom, energy, memory and a verdict."""

import math
from dataclasses import replace

from prs_edge.cost.board import Deployment
from prs_edge.cost.cycles import floor_cycles
from prs_edge.cost.protocols import PROTOCOLS, steps_per_frame
from prs_edge.cost.sizing import sizing
from prs_edge.results import DeviceCost, Estimate, EstimateAndBounds
from prs_edge.types import Result


def assess(deployed: Deployment, flops: int, relays: int) -> DeviceCost:
    """The plan as asked for, beside every other clock, number format, implementation and protocol.

    `flops` a step are held against the datasheet's peak, as the paper does.
    """
    device = deployed.device
    formats = device.code_of(deployed.implementation or "generated").timings
    return {
        "title": device.title,
        "like": device.like or None,
        **_with_bounds(deployed, flops),
        "clocks": [
            _with_bounds(replace(deployed, clock_mhz=clock_mhz, number_format=number_format), flops)
            for clock_mhz in sorted({*device.clocks_mhz, deployed.clock_mhz})
            for number_format in formats
        ],
        "implementations": [
            plan(replace(deployed, implementation=way, number_format=number_format))
            for way, code in device.code.items()
            for number_format in code.timings
        ],
        "protocols": {protocol: _serving(deployed, protocol, relays) for protocol in PROTOCOLS},
        "sizing": sizing(deployed),
        "l2_name": device.l2_name,
        "figures": {name: figure.model_dump() for name, figure in device.figures.items()},
    }


def plan(deployed: Deployment) -> Estimate:
    """One way to run the predictor, with all that follows from its cycles."""
    step = deployed.step
    return {
        "number_format": deployed.number_format,
        "implementation": step.implementation,
        "clock_mhz": step.clock_mhz,
        "cycles": step.cycles,
        "cycles_range": [step.low, step.high],
        "label": step.label,
        "basis": step.basis,
        "microseconds": step.microseconds,
        "load": deployed.load(step.cycles),
        "load_range": [deployed.load(step.low), deployed.load(step.high)],
        "highest_rate_hz": deployed.rate_hz / deployed.load(step.cycles),
        "links_per_core": _links(deployed, 1.0),
        "links_in_budget": _links(deployed, deployed.budget),
        "verdict": deployed.verdict,
        "warm_cycles": replace(deployed, cold=False).step.cycles,
        "cold_cycles": replace(deployed, cold=True).step.cycles,
        "layers": step.layers,
        "memory": {
            "weight_bytes": step.memory.weights,
            "table_bytes": step.memory.tables,
            "state_bytes": step.memory.state * deployed.steps,
            "scratch_bytes": step.memory.scratch,
            "code_bytes": step.memory.code,
            "data_in": deployed.placement,
            "code_fits_l1p": step.memory.code <= deployed.device.l1p_bytes.value,
        },
        "energy": _energy(deployed),
    }


def _with_bounds(deployed: Deployment, flops: int) -> EstimateAndBounds:
    device = deployed.device
    peak_mflops = device.peak_flop_per_cycle.value * deployed.clock_mhz
    share = flops * deployed.steps * deployed.rate_hz / (peak_mflops * 1e6)
    floors = floor_cycles(deployed.spec, device, deployed.number_format)
    bound = max(floors, key=lambda name: floors[name])
    return {
        **plan(deployed),
        "peak_mflops_per_core": peak_mflops,
        "share_of_core_peak": share,
        "share_of_chip_peak": share / device.cores.value,
        "floor_cycles": round(floors[bound]),
        "floor_set_by": bound,
        "floor_load": deployed.load(floors[bound]),
    }


def _serving(deployed: Deployment, protocol: str, relays: int) -> Result:
    node = replace(deployed, steps=steps_per_frame(deployed.spec, protocol, relays))
    return {
        "steps_per_frame": node.steps,
        "load": node.load(node.step.cycles),
        "verdict": node.verdict,
    }


def _links(deployed: Deployment, share: float) -> int:
    """Links that a share of one core serves. Their states crowd the cache and the RAM."""
    cycles = share * deployed.clock_mhz * 1e6 / deployed.rate_hz
    alone, memory = replace(deployed, steps=1), deployed.step.memory
    streams = math.floor(cycles / alone.step.cycles)
    streams = min(streams, math.floor(cycles / replace(deployed, steps=streams).step.cycles))
    if (ram := deployed.device.ram_bytes) and memory.state:
        streams = min(streams, int(ram.value - memory.scratch) // memory.state)
    return 0 if alone.placement == "nowhere" else streams * deployed.spec.links


def _energy(deployed: Deployment) -> Result | None:
    """Energy of a step, and the power that the steps add to a core that would otherwise sleep."""
    step, device = deployed.step, deployed.device
    if (busy := device.busy_nj_per_cycle) is None:
        return None
    idle = device.idle_nj_per_cycle.value if device.idle_nj_per_cycle else 0
    cases = ((step.cycles, busy.value), (step.low, busy.low), (step.high, busy.high))
    microjoules = [cycles * nj * 1e-3 for cycles, nj in cases]
    milliwatts = [
        cycles * (nj - idle) * deployed.steps * deployed.rate_hz * 1e-6 for cycles, nj in cases
    ]
    return {
        "microjoules": microjoules[0],
        "microjoules_range": microjoules[1:],
        "added_milliwatts": milliwatts[0],
        "added_milliwatts_range": milliwatts[1:],
    }
