"""From cycles to what an engineer plans with: load, headroom, energy, memory and a verdict."""

import math
from dataclasses import dataclass

from prs_edge import results
from prs_edge.cost.cycles import Estimate, estimate
from prs_edge.cost.memory import Footprint
from prs_edge.cost.profile import Device
from prs_edge.families.spec import Spec
from prs_edge.types import Result

PASSING = ("fits", "marginal")


@dataclass(frozen=True)
class Duty:
    """`steps` steps in each of `rate_hz` frames a second, within `budget`, a share of one core."""

    rate_hz: float
    steps: int
    budget: float
    cold: bool

    def load(self, cycles: float, clock_mhz: float) -> float:
        return cycles * self.steps * self.rate_hz / (clock_mhz * 1e6)

    def allowed_cycles(self, clock_mhz: float) -> float:
        return self.budget / self.load(1, clock_mhz)


@dataclass(frozen=True)
class Target:
    """Where and how a step runs. With no `implementation`, it is the device's default."""

    device: Device
    number_format: str
    clock_mhz: float
    implementation: str | None

    def estimate(self, spec: Spec, cold: bool, streams: int) -> Estimate:
        return estimate(
            spec,
            self.device,
            self.number_format,
            clock_mhz=self.clock_mhz,
            implementation=self.implementation,
            cold=cold,
            streams=streams,
        )


def verdict(step: Estimate, device: Device, duty: Duty) -> str:
    """`fits` with its whole range, is `marginal`, is `over` the budget, or has `no room`."""
    if placement(step.memory, device, duty.steps) == "nowhere":
        return "no room"
    allowed = duty.allowed_cycles(step.clock_mhz)
    return "fits" if step.high <= allowed else "marginal" if step.cycles <= allowed else "over"


def placement(memory: Footprint, device: Device, streams: int) -> str:
    """How far out a step's data reaches: `l1`, `l2`, `shared`, `external` or `nowhere`."""
    data, changing = memory.data(streams), memory.scratch + streams * memory.state
    if device.ram_bytes and changing > device.ram_bytes.value:
        return "nowhere"
    if data <= device.l1d_bytes.value:
        return "l1"
    past_l2 = data + memory.code - (changing if device.ram_bytes else 0) - device.l2_bytes.value
    if past_l2 <= 0:
        return "l2"
    if device.shared_bytes and past_l2 <= device.shared_bytes.value:
        return "shared"
    return "external" if device.external_miss_cycles else "nowhere"


def plan(spec: Spec, target: Target, duty: Duty) -> results.Estimate:
    """One way to run the predictor, with all that follows from its cycles."""
    step, clock_mhz = target.estimate(spec, duty.cold, duty.steps), target.clock_mhz
    return {
        "number_format": target.number_format,
        "implementation": step.implementation,
        "clock_mhz": clock_mhz,
        "cycles": step.cycles,
        "cycles_range": [step.low, step.high],
        "label": step.label,
        "basis": step.basis,
        "microseconds": step.microseconds,
        "load": duty.load(step.cycles, clock_mhz),
        "load_range": [duty.load(cycles, clock_mhz) for cycles in (step.low, step.high)],
        "highest_rate_hz": duty.rate_hz / duty.load(step.cycles, clock_mhz),
        "links_per_core": _links(spec, target, duty, 1.0),
        "links_in_budget": _links(spec, target, duty, duty.budget),
        "verdict": verdict(step, target.device, duty),
        "warm_cycles": target.estimate(spec, False, duty.steps).cycles,
        "cold_cycles": target.estimate(spec, True, duty.steps).cycles,
        "layers": step.layers,
        "memory": {
            "weight_bytes": step.memory.weights,
            "table_bytes": step.memory.tables,
            "state_bytes": step.memory.state * duty.steps,
            "scratch_bytes": step.memory.scratch,
            "code_bytes": step.memory.code,
            "data_in": placement(step.memory, target.device, duty.steps),
            "code_fits_l1p": step.memory.code <= target.device.l1p_bytes.value,
        },
        "energy": _energy(step, target.device, duty),
    }


def _links(spec: Spec, target: Target, duty: Duty, share: float) -> int:
    """Links that a share of one core serves. Their states crowd the cache and the RAM."""
    cycles = share * target.clock_mhz * 1e6 / duty.rate_hz
    alone = target.estimate(spec, duty.cold, 1)
    streams = math.floor(cycles / alone.cycles)
    streams = min(streams, math.floor(cycles / target.estimate(spec, duty.cold, streams).cycles))
    if (ram := target.device.ram_bytes) and alone.memory.state:
        streams = min(streams, int(ram.value - alone.memory.scratch) // alone.memory.state)
    return 0 if placement(alone.memory, target.device, 1) == "nowhere" else streams * spec.links


def _energy(step: Estimate, device: Device, duty: Duty) -> Result | None:
    """Energy of a step, and the power that the steps add to a core that would otherwise sleep."""
    if (busy := device.busy_nj_per_cycle) is None:
        return None
    idle = device.idle_nj_per_cycle.value if device.idle_nj_per_cycle else 0
    cases = ((step.cycles, busy.value), (step.low, busy.low), (step.high, busy.high))
    microjoules = [cycles * nj * 1e-3 for cycles, nj in cases]
    milliwatts = [cycles * (nj - idle) * duty.steps * duty.rate_hz * 1e-6 for cycles, nj in cases]
    return {
        "microjoules": microjoules[0],
        "microjoules_range": microjoules[1:],
        "added_milliwatts": milliwatts[0],
        "added_milliwatts_range": milliwatts[1:],
    }
