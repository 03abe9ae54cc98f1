"""The predictor that learns on the device. predictor/online.py has its equations."""

from __future__ import annotations

from typing import TYPE_CHECKING

from prs_edge.families.family import SelfAdapting, Shapes
from prs_edge.predictor.graph import BOUND, OUTPUT, STATUS, Builder, Node, next_name
from prs_edge.predictor.lattice import HEAD
from prs_edge.predictor.online import DEFAULT_STAGES, MOST_HORIZON, MOST_STAGES, state_layout
from prs_edge.predictor.operations import Element, Op

if TYPE_CHECKING:
    from prs_edge.families.spec import Spec


_SEARCHED_STAGES = (20, 32, 48, DEFAULT_STAGES)
_LIMIT_OVER_RMS = (320, 3.2)  # the weakest and the strongest input that it suits


class Online(SelfAdapting):
    """Adaptive lattice filters. It has no weights, and makes do with as many samples as it gets."""

    name, most_horizon, fills_window = "online", MOST_HORIZON, False
    default_taps, least_taps, most_taps = DEFAULT_STAGES - 1, HEAD - 1, MOST_STAGES - 1
    learns_on_device = is_slow_to_interpret = True
    float_tolerance = 4e-3  # it learns from its own errors, which on pure tones are mostly rounding

    def title(self, spec: Spec) -> str:
        return "online predictor"

    def build(self, b: Builder, newest: str, spec: Spec) -> None:
        self._add_lattices(b, newest, spec, OUTPUT, b.output(BOUND))

    def _add_lattices(self, b: Builder, newest: str, spec: Spec, *names: str) -> Node:
        """The operation itself. `names` are those of its forecast and its bound."""
        b.layer, tail = "online", max((spec.taps + 4) // 4 * 4 - HEAD, 4)  # C takes stages in fours
        state = b.state("memory", state_layout(tail, spec.horizon).size, Element.WIDE)
        names += (*map(b.output, STATUS), next_name("memory"))
        settings = {"tail": tail, "horizon": spec.horizon, "limit": spec.input_limit}
        b.node(Op.ONLINE, names, (newest, b.lost(1), state), "", **settings)
        return b.graph.nodes[-1]

    def settling(self, spec: Spec) -> int:
        return 2000

    def searched(self, every: int) -> Shapes:
        return [(self.name, stages - 1) for stages in _SEARCHED_STAGES[::-every]]

    def c_words(self, spec: Spec, is_quantized: bool, source: str) -> dict[str, str]:
        numbers = "int16 values and 32-bit arithmetic" if is_quantized else "float32"
        low, high = (f"{spec.input_limit / share:g}" for share in _LIMIT_OVER_RMS)
        return {
            "summary": f"online, which learns on the device, in {numbers}",
            "origin": "needs no training.",
            "units": "the channel's units",
            "level": f"keep the input's RMS between {low} and {high} in those units",
            "settling": "about 500 steps (useful after 100)",
            "stack": "about 1 KB (2.5 KB in floats, or on x86 and NEON), and more with a network",
        }
