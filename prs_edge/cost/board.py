"""The user's board: its devices, the work that one node does on them, and whether that fits."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from prs_edge.cost.cycles import StepCost, estimate
from prs_edge.cost.profile import Device
from prs_edge.cost.protocols import steps_per_frame
from prs_edge.families.spec import Spec
from prs_edge.models.card import Card
from prs_edge.results import Load


@dataclass(frozen=True)
class Deployment:
    """A predictor on one core: `steps` steps in each of `rate_hz` frames a second.

    `budget` is a share of that core. With no `implementation`, it runs as the device's default.
    """

    spec: Spec
    device: Device
    number_format: str
    clock_mhz: float
    rate_hz: float
    steps: int
    budget: float
    cold: bool = False
    implementation: str | None = None

    @cached_property
    def step(self) -> StepCost:
        return estimate(
            self.spec,
            self.device,
            self.number_format,
            clock_mhz=self.clock_mhz,
            implementation=self.implementation,
            cold=self.cold,
            streams=self.steps,
        )

    def load(self, cycles: float) -> float:
        """The share of the core that steps of so many cycles take."""
        return cycles * self.steps * self.rate_hz / (self.clock_mhz * 1e6)

    @property
    def allowed_cycles(self) -> float:
        return self.budget / self.load(1)

    @property
    def verdict(self) -> str:
        """`fits` with its whole range, is `marginal`, is `over` the budget, or has `no room`."""
        if self.placement == "nowhere":
            return "no room"
        step, allowed = self.step, self.allowed_cycles
        return "fits" if step.high <= allowed else "marginal" if step.cycles <= allowed else "over"

    @property
    def passes(self) -> bool:
        return self.verdict in ("fits", "marginal")

    @property
    def placement(self) -> str:
        """How far out a step's data reaches: `l1`, `l2`, `shared`, `external` or `nowhere`."""
        memory, device = self.step.memory, self.device
        data, changing = memory.data(self.steps), memory.scratch + self.steps * memory.state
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

    def deploy(self, spec: Spec, device: Device, number_format: str) -> Deployment:
        """A predictor at its own sample rate, on one of the devices."""
        clock_mhz, cold = self.clock_mhz or device.clock_mhz, self.cache == "cold"
        steps = steps_per_frame(spec, self.node, self.relays)
        return Deployment(
            spec, device, number_format, clock_mhz, spec.sample_rate_hz, steps, self.budget, cold
        )

    def loads(self, spec: Spec, number_format: str = "quant") -> list[Load]:
        """What a predictor's generated C takes of each device."""
        return [_load(self.deploy(spec, device, number_format)) for device in self.devices]


def _load(deployed: Deployment) -> Load:
    step = deployed.step
    return {
        "title": deployed.device.title,
        "clock_mhz": step.clock_mhz,
        "cycles": step.cycles,
        "bytes": step.memory.weights + step.memory.state,
        "load": deployed.load(step.cycles),
        "label": step.label,
        "verdict": deployed.verdict,
        "fits": deployed.passes,
    }


def clock_warnings(devices: Sequence[Device], clock_mhz: float | None) -> list[str]:
    """A warning for each device that is not made to run so fast."""
    return [
        f"--clock {clock_mhz:g} MHz is above the fastest {device.title}, which runs at "
        f"{device.clock_mhz:g} MHz. Its load is for a chip that may not exist."
        for device in devices
        if clock_mhz and clock_mhz > device.clock_mhz
    ]


def retired_warnings(cards: Iterable[Card]) -> list[str]:
    """A warning if one of these exports is not what the cost model describes."""
    warning = (
        "This export runs the online of an earlier release, but is costed as today's online. "
        "Export its folder again to get that one."
    )
    return [warning] if any(card.graph.is_retired for card in cards) else []
