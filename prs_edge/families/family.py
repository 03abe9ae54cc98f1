"""What a family of predictors declares. Other code asks for these facts, and compares no names."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from prs_edge import limits
from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError
from prs_edge.predictor.graph import Builder
from prs_edge.sources.source import Samples, Source
from prs_edge.types import Array

if TYPE_CHECKING:
    from prs_edge.families.spec import Spec

INPUT_HEADROOM = 2.0  # of the input limit over the largest training sample, at least
WIDE_INPUT_LIMIT = 32.0  # Rayleigh fading 20 dB above its nominal power passes it once in 150,000
USUAL_RANGE_DB = 20.0  # either way, of the levels that a predictor which adapts to them takes
_FIXED_RANGE_DB = 8.0  # the same for one that does not

Shapes = list[tuple[str, int]]  # each is a --layers and a --taps


class Family(ABC):
    """A kind of predictor. The defaults are those of a fixed linear filter.

    Attributes:
        name: What --layers calls it.
        has_width: Whether --layers gives it a size, as in `bank:64`.
        stacks: Whether it may have several layers.
        default_taps: Its --taps where none are given. It takes `least_taps` to `most_taps`.
        fills_window: Whether it needs all its taps filled before it can be scored.
        needs_phase: Whether it takes only complex samples.
        prefers_phase: Whether it should get them even where the phase jitters.
        serves_groups: Whether one step can forecast several links.
        is_linear: Whether its forecast scales with its input, so that any level that fits will do.
        learns_on_device: Whether it takes nothing from training, and suits any channel.
        descends: Whether gradient descent finds its weights. Otherwise `solve` does.
        reads_findings: Whether its network stands behind `online`, and can learn any radio.
        keeps_graph: Whether its graph came from elsewhere, and cannot be built in another size.
        is_slow_to_interpret: Whether long runs of it are practical only as C.
        float_tolerance: How far two float builds may differ, as a share of the largest output.
    """

    name: str
    has_width = stacks = serves_groups = False
    default_taps, least_taps, most_taps = 63, 0, limits.MAX_TAPS
    most_horizon = limits.MAX_HORIZON
    fills_window = is_linear = True
    reads_findings = False
    needs_phase = prefers_phase = False
    learns_on_device = descends = keeps_graph = is_slow_to_interpret = False
    float_tolerance = 2e-4

    def takes(self, kinds: list[str]) -> bool:
        """Whether layers of these kinds make one of this family."""
        return kinds == [self.name]

    @abstractmethod
    def title(self, spec: Spec) -> str:
        """What a sentence calls it, after "your"."""

    @abstractmethod
    def build(self, b: Builder, newest: str, spec: Spec) -> None:
        """Write its step into `b`, from the guarded input `newest`."""

    def solve(self, spec: Spec, source: Source, training: Samples) -> dict[str, Array]:
        """Its weights, unless it `descends`."""
        return {}

    def settling(self, spec: Spec) -> int:
        """Steps after its delay line has filled until its forecasts are as good as they get."""
        return 0

    def level_range_db(self, spec: Spec) -> float:
        """How far a link's level may be from the one that it was made for, either way."""
        return _FIXED_RANGE_DB

    def input_limit(self, spec: Spec, source: Source) -> float | None:
        """Its input limit, or None to take that from the largest training sample."""
        return None

    def suited(self, spec: Spec, source: Source) -> Spec:
        """`spec` with what this source calls for. It refuses a source that it cannot learn from."""
        return spec

    def notes(self, spec: Spec, channel: Channel) -> list[str]:
        """What its step gained for this channel, and what it cannot follow."""
        return []

    def searched(self, every: int) -> Shapes:
        """The shapes that `search` tries, thinned to one size in `every`."""
        return []

    def fine_tuned(self, spec: Spec, notes: list[str]) -> Spec:
        """The shape that fine-tuning it gives."""
        return spec

    def level_gains(self, spec: Spec, gain: float) -> dict[str, float] | None:
        """Factors on its weights that suit it to inputs `gain` times as large, if there are any."""
        return None

    def c_words(self, spec: Spec, is_quantized: bool, source: str) -> dict[str, str]:
        """What the README of its C says of it. `source` is what it was trained on, as JSON."""
        numbers = "int8 weights and int16 values" if is_quantized else "float32"
        return {
            "summary": f"{spec.stack} with {spec.taps} taps, in {numbers}",
            "origin": f"was trained on:\n\n    {source}",
            "units": "the units of the training data",
            "level": "as in training; simulated fading has a nominal mean power of 1",
            "settling": f"about {spec.warmup} steps",
        }


class SelfAdapting(Family):
    """A predictor that follows its link's speed and level as it runs."""

    prefers_phase = True

    def level_range_db(self, spec: Spec) -> float:
        return USUAL_RANGE_DB

    def input_limit(self, spec: Spec, source: Source) -> float | None:
        return WIDE_INPUT_LIMIT if source.nominal_levels_db else None

    def notes(self, spec: Spec, channel: Channel) -> list[str]:
        if max(map(abs, channel.levels_db)) <= USUAL_RANGE_DB:
            return []
        return [
            f"{self.name} is made for levels within ±{USUAL_RANGE_DB:g} dB: "
            "scale its input, or train a network."
        ]

    def fine_tuned(self, spec: Spec, notes: list[str]) -> Spec:
        raise InputError(
            f"the --init model is a {spec.stack} predictor, which adapts as it runs and has "
            "nothing to fine-tune: leave out --init"
        )
