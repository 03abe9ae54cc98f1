"""The cost model in the loop: how late a predictor is on a share of a device's core."""

from dataclasses import dataclass, replace

from prs_edge.cost.cycles import estimate
from prs_edge.cost.profile import Device
from prs_edge.cost.protocols import steps_per_frame
from prs_edge.errors import InputError
from prs_edge.relay.network.scenario import Scenario
from prs_edge.relay.network.schemes import Scheme, served
from prs_edge.results import DeviceInTheLoop, FrameWork, SchemeScores
from prs_edge.runtime.base import Runtime

_SWEEP = (0.3, 0.6, 0.8, 0.9, 0.97, 0.99, 1.0)  # of the least share that keeps up
_COUNTED_FRAMES = 100_000


@dataclass(frozen=True)
class Processor:
    """`share` of one core at the node that selects, by default at the device's fastest clock."""

    device: Device
    clock_mhz: float | None
    share: float
    scenario: Scenario

    def work(self, scheme: Scheme) -> FrameWork:
        """A frame's work, which `least_share` of a core does in one frame.

        It is costed in the number format in which it is simulated.
        """
        runtime = scheme.loaded().forecaster
        if not isinstance(runtime, Runtime):
            raise InputError("--device can only cost a model of ours: give --predictor MODEL")
        spec, protocol = runtime.card.spec, self.scenario.protocol
        number_format = runtime.card.number_format
        node = "central" if protocol.kind == "centralized" else "df"
        steps = self.scenario.hops_forecast * steps_per_frame(spec, node, self.scenario.relays)
        step = estimate(spec, self.device, number_format, clock_mhz=self.clock_mhz, streams=steps)
        return {
            "name": self.device.name,
            "title": self.device.title,
            "clock_mhz": step.clock_mhz,
            "number_format": number_format,
            "cycles": step.cycles,
            "label": step.label,
            "steps_per_frame": steps,
            "least_share": step.microseconds * steps / protocol.frame_us,
        }

    def slowed(self, scheme: Scheme) -> Scheme:
        """The scheme as it runs on our share."""
        return replace(scheme, latency_frames=self.work(scheme)["least_share"] / self.share)

    def sweep(self, scheme: Scheme) -> dict[str, Scheme]:
        """The scheme on shares up to the one that keeps up, or up to the whole core."""
        least = self.work(scheme)["least_share"]
        return {
            f"share {fraction}": replace(scheme, latency_frames=max(least, 1) / fraction)
            for fraction in _SWEEP
        }

    def report(self, scheme: Scheme, results: dict[str, SchemeScores]) -> DeviceInTheLoop:
        """The work and the sweep, whose schemes it takes out of `results`."""
        work, shares = self.work(scheme), [results.pop(f"share {x}") for x in _SWEEP]
        least = min(work["least_share"], 1)
        pairs = zip(
            [results["prs"], *shares], [self.share, *(x * least for x in _SWEEP)], strict=True
        )
        for found, share in pairs:
            in_time = served(_COUNTED_FRAMES, work["least_share"] / share, self.scenario.horizon)[1]
            found["share"], found["frames_in_time"] = share, float(in_time.sum() / _COUNTED_FRAMES)
        own = results["prs"]["frames_in_time"]
        return {**work, "share": self.share, "frames_in_time": own, "shares": shares}
