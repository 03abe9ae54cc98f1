"""The user's board: its devices, and the work that one node does on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from prs_edge.cost.budget import PASSING, Duty, Target, verdict
from prs_edge.cost.profile import Device
from prs_edge.cost.protocols import steps_per_frame
from prs_edge.families.spec import Spec
from prs_edge.results import Load


@dataclass(frozen=True)
class Board:
    """A `node` of a network of `relays`, on each of `devices`, by default at its fastest clock."""

    devices: Sequence[Device]
    clock_mhz: float | None
    node: str
    relays: int
    budget: float
    cache: str

    @classmethod
    def of(
        cls, devices: Sequence[Device], options: Mapping[str, Any], spec: Spec, relays: int
    ) -> Self:
        """The board in a command's options. A centralized `spec` runs at a central node."""
        node = options["node"] or ("central" if spec.links > 1 else "df")
        return cls(devices, options["clock"], node, relays, options["budget"], options["cache"])

    def loads(self, spec: Spec, number_format: str = "quant") -> list[Load]:
        """What a predictor's generated C takes of each device."""
        steps = steps_per_frame(spec, self.node, self.relays)
        duty = Duty(spec.sample_rate_hz, steps, self.budget, self.cache == "cold")
        return [self._load(spec, device, number_format, duty) for device in self.devices]

    def _load(self, spec: Spec, device: Device, number_format: str, duty: Duty) -> Load:
        target = Target(device, number_format, self.clock_mhz or device.clock_mhz, None)
        step = target.estimate(spec, duty.cold, duty.steps)
        found = verdict(step, device, duty)
        return {
            "title": device.title,
            "clock_mhz": step.clock_mhz,
            "cycles": step.cycles,
            "bytes": step.weight_bytes + step.state_bytes,
            "load": duty.load(step.cycles, step.clock_mhz),
            "label": step.label,
            "verdict": found,
            "fits": found in PASSING,
        }


def clock_warnings(devices: Sequence[Device], clock_mhz: float | None) -> list[str]:
    """A warning for each device that is not made to run so fast."""
    return [
        f"--clock {clock_mhz:g} MHz is above the fastest {device.title}, which runs at "
        f"{device.clock_mhz:g} MHz. Its load is for a chip that may not exist."
        for device in devices
        if clock_mhz and clock_mhz > device.clock_mhz
    ]
