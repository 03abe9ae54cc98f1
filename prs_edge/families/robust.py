"""The paper's network behind `online`: it reads the findings, and corrects forecast and bound."""

from __future__ import annotations

from typing import TYPE_CHECKING

from prs_edge.families.family import Family, Shapes
from prs_edge.families.network import add_stack
from prs_edge.families.online import Online
from prs_edge.predictor.cells import CELLS
from prs_edge.predictor.findings import state_layout
from prs_edge.predictor.graph import BOUND, LOST, OUTPUT, Builder, next_name
from prs_edge.predictor.operations import Element, Op

if TYPE_CHECKING:
    from prs_edge.families.spec import Spec

# The states in which the findings get the network's first output and its bound back.
FED_BACK = CORRECTION, LAST_BOUND = "correction", "last_bound"


class Robust(Online):
    """`online`, then a dense tanh layer and a stack of recurrent cells. --taps are `online`'s."""

    name = "robust"
    stacks = descends = reads_findings = True

    def takes(self, kinds: list[str]) -> bool:
        return kinds[0] == Online.name and len(kinds) > 1 and set(kinds[1:]) <= CELLS.keys()

    def title(self, spec: Spec) -> str:
        return "robust predictor"

    def build(self, b: Builder, newest: str, spec: Spec) -> None:
        bound = b.output(BOUND)
        forecast, features, limits, heading = self.add_findings(b, newest, spec)
        b.layer = "input"
        x = add_stack(b, features, spec.layers[1:])

        # The network lowers the forecast from its cap, and raises the bound from its floor.
        b.layer = "output"
        b.slice(next_name(CORRECTION), sums := b.dense("sums", x, 2), 0, 1)
        moves = b.apply("mul", "moves", sums, b.slice("reach", limits, 0, 2))
        wanted = b.apply("add", "wanted", moves, b.slice("usual", limits, 2, 2))
        allowed = b.apply("relu", "allowed", wanted)
        rise = b.apply("sub", "rise", b.slice("room", limits, 2, 1), b.slice("fall", allowed, 0, 1))
        b.apply("add", bound, b.slice("slack", allowed, 1, 1), b.slice("floor", limits, 4, 1))
        b.slice(next_name(LAST_BOUND), bound, 0, 1)
        change = b.apply("mul", "change", heading, rise) if spec.reads.has_phase else rise
        b.apply("add", OUTPUT, forecast, change)

    def add_findings(self, b: Builder, newest: str, spec: Spec) -> tuple[str, ...]:
        """All before the network: `online`'s forecast, the features, limits and heading."""
        lattices = self._add_lattices(b, newest, spec, "own_forecast", "own_bound")
        b.layer = "output"
        fed_back = [b.state(name, 1) for name in FED_BACK]
        b.layer = "findings"
        history = b.state("memory", state_layout(spec.horizon).size, Element.WIDE)
        operands = LOST, *fed_back, lattices.outputs[-1], history
        names = "features", "limits", "heading", next_name("memory")
        return lattices.output, *b.node(Op.FINDINGS, names, operands, **lattices.settings)[:-1]

    def searched(self, every: int) -> Shapes:
        """A quick search tries none, as each is slow to train."""
        stacks = ("gru:8", "lstm:16", "lstm:25,lstm:25") if every == 1 else ()
        return [(f"{Online.name},{stack}", self.default_taps) for stack in stacks]

    def fine_tuned(self, spec: Spec, notes: list[str]) -> Spec:
        return spec

    def level_gains(self, spec: Spec, gain: float) -> dict[str, float]:
        return {}

    def c_words(self, spec: Spec, is_quantized: bool, source: str) -> dict[str, str]:
        trained = Family.c_words(self, spec, is_quantized, source)
        own = {key: trained[key] for key in ("summary", "origin")}
        return super().c_words(spec, is_quantized, source) | own
