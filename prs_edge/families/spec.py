"""The shape of a predictor: everything about it but its weights."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

from prs_edge import limits
from prs_edge.errors import InputError, check_choice, check_count, check_range
from prs_edge.predictor.cells import CELLS
from prs_edge.predictor.features import COMPLEX, FEATURES, MAGNITUDE, Features
from prs_edge.predictor.graph import Graph
from prs_edge.predictor.online import MOST_HORIZON, MOST_STAGES, SHORT_STAGES

# Predictors that are whole in themselves. `wiener` has real taps, designed for a Doppler;
# `ar` has taps fitted to data, complex where the data is; `bank:N` mixes N Wiener filters;
# `online` has no weights, and learns as it runs.
IMPORTED = "imported"  # stands for all the layers of a model whose graph came from elsewhere
_SINGLE = ("wiener", "ar", "online", IMPORTED)
FILTERS = ("wiener", "ar", "bank", "online")
INPUT_HEADROOM = 2.0  # of the input limit over the largest training sample, at least
WIDE_INPUT_LIMIT = 32.0  # Rayleigh fading 20 dB above its nominal power passes it once in 150,000
# Any later field is written only where it is not at its default. So it changes neither the
# fingerprints nor the checkpoints' keys of predictors that do not use it.
_FORMAT_1_FIELDS = (
    "layers", "taps", "features", "links", "horizon", "sample_rate_hz", "input_limit",
    "tanh_output",
)  # fmt: skip


@dataclass(frozen=True)
class Layer:
    """A recurrent layer and its units, or a filter and how many of it there are."""

    kind: str
    width: int = 1

    def __post_init__(self) -> None:
        if self.kind != IMPORTED:
            check_choice("a kind in --layers", self.kind, (*CELLS, *FILTERS))
        widest = 1 if self.is_single else limits.MAX_WIDTH
        check_count(f"the width of {self.kind} in --layers", self.width, 1, widest)

    @property
    def is_single(self) -> bool:
        return self.kind in _SINGLE

    def __str__(self) -> str:
        return self.kind if self.is_single else f"{self.kind}:{self.width}"


def parse_layers(text: str) -> tuple[Layer, ...]:
    """Read a stack such as `lstm:25,gru:16`, or one filter: `ar`, `online` or `bank:64`."""
    layers = []
    for part in text.lower().split(","):
        kind, _, width = (word.strip() for word in part.partition(":"))
        if not (width.isdecimal() and len(width) < 10) and not (kind in _SINGLE and not width):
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
        for layer in self.layers:
            if layer.kind not in CELLS and len(self.layers) > 1:
                raise InputError(f"{layer.kind} is a whole predictor: give it alone in --layers")
        if self.kind in FILTERS and self.links > 1:
            raise InputError(f"{self.kind} serves one link at a time: use --mode distributed")
        if self.kind in ("wiener", "bank") and not self.reads.has_phase:
            raise InputError(f"{self.kind} needs complex samples: for magnitudes use --layers ar")
        if self.kind == "bank":
            check_count("a bank's --taps", self.taps, 1, limits.MAX_TAPS)
        if self.kind == "online":
            check_count("online's --taps", self.taps, SHORT_STAGES - 1, MOST_STAGES - 1)
            check_count("online's --horizon", self.horizon, 1, MOST_HORIZON)

    @property
    def kind(self) -> str:
        """`network`, IMPORTED, or one of FILTERS."""
        return "network" if self.layers[0].kind in CELLS else self.layers[0].kind

    @property
    def is_network(self) -> bool:
        return self.kind == "network"

    @property
    def reads(self) -> Features:
        return FEATURES[self.features]

    @property
    def needed_taps(self) -> int:
        """The earlier samples that it must have. `online` makes do with as many as it gets."""
        return 0 if self.kind == "online" else self.taps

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
        network = 200 if self.gain_control else 60
        settling = {"network": network, IMPORTED: 60, "bank": 500, "online": 2000}
        return self.taps + settling.get(self.kind, 0)

    def with_graph(self, graph: Graph) -> "Spec":
        """The same predictor, with `graph` as its step."""
        spec = replace(self)
        object.__setattr__(spec, "stored_graph", graph)
        return spec

    def to_json(self) -> dict[str, Any]:
        return self._written() | {"layers": self.stack}

    def __repr__(self) -> str:
        return f"Spec({', '.join(f'{name}={x!r}' for name, x in self._written().items())})"

    def _written(self) -> dict[str, Any]:
        return {
            each.name: getattr(self, each.name)
            for each in fields(self)
            if each.name in _FORMAT_1_FIELDS
            or (each.init and getattr(self, each.name) != each.default)
        }

    @classmethod
    def from_json(cls, written: dict[str, Any]) -> "Spec":
        others = {name: value for name, value in written.items() if name != "layers"}
        return cls(parse_layers(written["layers"]), **others)


PAPER_SPEC = Spec(features=MAGNITUDE, links=8)  # 40-25-25-8
