"""The shape of a predictor: everything about it but its weights."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

from prs_edge import limits
from prs_edge.errors import InputError, check_choice, check_count, check_range
from prs_edge.families.bank import Bank
from prs_edge.families.family import Family
from prs_edge.families.filters import Fitted, Wiener
from prs_edge.families.network import Imported, Recurrent
from prs_edge.families.online import Online
from prs_edge.families.robust import Robust
from prs_edge.predictor.cells import CELLS
from prs_edge.predictor.features import COMPLEX, FEATURES, MAGNITUDE, Features
from prs_edge.predictor.graph import Graph
from prs_edge.results import Shape

NETWORK, IMPORTED, WIENER, FITTED, ONLINE = Recurrent(), Imported(), Wiener(), Fitted(), Online()
FAMILIES = {x.name: x for x in (WIENER, FITTED, Bank(), ONLINE, NETWORK, Robust(), IMPORTED)}


@dataclass(frozen=True)
class Layer:
    """A recurrent layer and its units, or a filter and how many of it there are."""

    kind: str
    width: int = 1

    def __post_init__(self) -> None:
        if self.kind != IMPORTED.name:
            whole = (name for name, family in FAMILIES.items() if not family.descends)
            check_choice("a kind in --layers", self.kind, (*CELLS, *whole))
        widest = limits.MAX_WIDTH if _has_width(self.kind) else 1
        check_count(f"the width of {self.kind} in --layers", self.width, 1, widest)

    def __str__(self) -> str:
        return f"{self.kind}:{self.width}" if _has_width(self.kind) else self.kind


def _has_width(kind: str) -> bool:
    return FAMILIES.get(kind, NETWORK).has_width


def family_of(layers: tuple[Layer, ...]) -> Family:
    """The family that these layers make."""
    kinds = [layer.kind for layer in layers]
    for family in FAMILIES.values():
        if family.takes(kinds):
            return family
    whole = next(kind for kind in kinds if kind not in CELLS)
    if whole == ONLINE.name:
        raise InputError("online comes first in --layers, and only recurrent layers may follow it")
    raise InputError(f"{whole} is a whole predictor: give it alone in --layers")


def parse_layers(text: str) -> tuple[Layer, ...]:
    """Read a stack such as `lstm:25,gru:16`, or one filter: `ar`, `online` or `bank:64`."""
    layers = []
    for part in text.lower().split(","):
        kind, _, width = (word.strip() for word in part.partition(":"))
        if not (width.isdecimal() and len(width) < 10) and (width or _has_width(kind)):
            raise InputError(
                f"--layers has {part!r} where kind:width belongs, as in lstm:25,gru:16"
            )
        layers.append(Layer(kind, int(width or 1)))
    return tuple(layers)


@dataclass(frozen=True)
class Spec:
    """What a predictor computes.

    A step takes the newest estimate of `links` links (1 when distributed, K when centralized),
    sees it beside `taps` earlier ones, and forecasts `horizon` samples ahead. Input values beyond
    ±`input_limit`, a power of two in the input's units, are clipped. With `tanh_output`, the last
    layer is the paper's tanh, times a stored gain, and not linear. A network with `gain_control`
    works at any level in its range, and one that `bridges_gaps` is told which pilots were lost.

    A spec that was read from a file has that file's graph in `stored_graph`, which `graph_of`
    prefers to building one. `dataclasses.replace` drops it, as it may no longer fit.
    """

    layers: tuple[Layer, ...] = (Layer("lstm", 25), Layer("lstm", 25))
    taps: int = 4
    features: str = COMPLEX
    links: int = 1
    horizon: int = 3
    sample_rate_hz: float = 1000.0
    input_limit: float = 16.0
    tanh_output: bool = False
    gain_control: bool = False
    bridges_gaps: bool = False
    stored_graph: Graph | None = field(default=None, init=False, compare=False)

    def __post_init__(self) -> None:
        check_count("the number of --layers", len(self.layers), 1, limits.MAX_LAYERS)
        check_count("--taps", self.taps, 0, limits.MAX_TAPS)
        check_choice("--features", self.features, FEATURES)
        check_count("--relays", self.links, 1, limits.MAX_RELAYS)
        check_count("--horizon", self.horizon, 1, limits.MAX_HORIZON)
        check_range("--sample-rate", self.sample_rate_hz, 1e-3, 1e12, "Hz")
        check_range("the input's size", self.input_limit, 2.0**-80, 2.0**80)
        if math.frexp(self.input_limit)[0] != 0.5:
            raise InputError(f"the input limit must be a power of two, not {self.input_limit}")
        family = self.family
        if self.links > 1 and not family.serves_groups:
            raise InputError(f"{family.name} serves one link at a time: use --mode distributed")
        if family.needs_phase and not self.reads.has_phase:
            raise InputError(f"{family.name} needs complex samples: for magnitudes use --layers ar")
        check_count(f"{family.name}'s --taps", self.taps, family.least_taps, family.most_taps)
        check_count(f"{family.name}'s --horizon", self.horizon, 1, family.most_horizon)

    @property
    def family(self) -> Family:
        return family_of(self.layers)

    @property
    def reads(self) -> Features:
        return FEATURES[self.features]

    @property
    def needs_complex(self) -> bool:
        """Whether it refuses magnitudes. One that learns on the device takes them as real parts."""
        return self.reads.has_phase and not self.family.learns_on_device

    @property
    def needed_taps(self) -> int:
        """The earlier samples that it must have before it is scored."""
        return self.taps * self.family.fills_window

    @property
    def mode(self) -> str:
        return "centralized" if self.links > 1 else "distributed"

    @property
    def values(self) -> int:
        """Real numbers in, and out, a step: link by link, real part then imaginary."""
        return self.links * self.reads.values

    @property
    def features_in(self) -> int:
        """Real numbers that enter a network's delay line in a step: the values, then the marks."""
        return self.values + self.links * self.bridges_gaps

    @property
    def stack(self) -> str:
        """The layers as --layers spells them."""
        return ",".join(map(str, self.layers))

    @property
    def warmup(self) -> int:
        """Steps after a reset until forecasts are as good as they get."""
        return self.taps + self.family.settling(self)

    def reshaped(self, stack: str, taps: int | None = None) -> "Spec":
        """Another predictor for the same features, horizon and rate, on one link at a time."""
        layers = parse_layers(stack)
        taps = family_of(layers).default_taps if taps is None else taps
        return Spec(layers, taps, self.features, 1, self.horizon, self.sample_rate_hz)

    def with_graph(self, graph: Graph) -> "Spec":
        """The same predictor, with `graph` as its step."""
        spec = replace(self)
        object.__setattr__(spec, "stored_graph", graph)
        return spec

    def to_json(self) -> Shape:
        """The fields that came after format 1 are written only where they are set.

        So they change neither the fingerprints nor the checkpoints' keys of other predictors.
        """
        written: Shape = {
            "layers": self.stack,
            "taps": self.taps,
            "features": self.features,
            "links": self.links,
            "horizon": self.horizon,
            "sample_rate_hz": self.sample_rate_hz,
            "input_limit": self.input_limit,
            "tanh_output": self.tanh_output,
        }
        for each in fields(self):
            if each.init and each.name not in written and getattr(self, each.name) != each.default:
                written[each.name] = getattr(self, each.name)  # type: ignore[literal-required]
        return written

    def __repr__(self) -> str:
        return f"Spec({', '.join(f'{name}={getattr(self, name)!r}' for name in self.to_json())})"

    @classmethod
    def from_json(cls, written: dict[str, Any]) -> "Spec":
        others = {name: value for name, value in written.items() if name != "layers"}
        return cls(parse_layers(written["layers"]), **others)


PAPER_SPEC = Spec(features=MAGNITUDE, links=8)  # 40-25-25-8
