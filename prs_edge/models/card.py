"""The card that every model file carries, so that it stands alone wherever it is copied."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from prs_edge import limits
from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError, check_range
from prs_edge.families.architectures import graph_of
from prs_edge.families.spec import Spec
from prs_edge.ownership import FORMAT
from prs_edge.predictor.graph import INPUT, LOST, OUTPUT, Graph
from prs_edge.predictor.graph_json import graph_from_json, graph_to_json
from prs_edge.predictor.ports import Ports
from prs_edge.sources.words import channel_in
from prs_edge.types import Array

CARD_VERSION = 3  # version 1 has no graph, and 2 no extra outputs


@dataclass(frozen=True)
class Card:
    """What a model is and where it came from.

    `source` is what it was trained on, and `fingerprint` names its weights.
    In a quantized export, an int16 at the input or output stands for that many times its scale,
    in the input's units; each extra output has its own, by name. A float one has no scales.
    """

    spec: Spec
    source: dict[str, Any]
    fingerprint: str
    input_scale: float | None = None
    output_scale: float | None = None
    extra_scales: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not (isinstance(self.source, dict) and isinstance(self.fingerprint, str)):
            raise InputError("its source or fingerprint is malformed")
        for name, scale in self._scales.items():
            check_range(f"its scale of {name}", scale, 1e-38, 1e38)

    def with_scales(self, scale: Callable[[str], float]) -> "Card":
        """The card of the quantized model whose ports have these scales, by name."""
        extras = {name: scale(name) for name in self._graph.extras}
        return replace(
            self, input_scale=scale(INPUT), output_scale=scale(OUTPUT), extra_scales=extras
        )

    @property
    def _graph(self) -> Graph:
        """That of its file, even if it is retired: an export goes on running it."""
        return self.spec.stored_graph or graph_of(self.spec)

    @property
    def _scales(self) -> dict[str, float]:
        if (self.input_scale, self.output_scale) == (None, None):
            return {}
        return {INPUT: self.input_scale or 0, OUTPUT: self.output_scale or 0} | self.extra_scales

    @property
    def ports(self) -> Ports:
        return self._graph.ports(self._scales)

    def zero_state(self, batch: int) -> dict[str, Array]:
        """Each state (batch, size) after a reset."""
        return {
            port.name: np.zeros((batch, port.size), port.element.dtype(self.number_format))
            for port in self.ports.states
        }

    @property
    def number_format(self) -> str:
        return "float" if self.input_scale is None else "quant"

    @property
    def graph(self) -> Graph:
        """The step, as it runs in this card's number format."""
        return self._graph.in_format(self.number_format)

    @property
    def trained_channel(self) -> Channel | None:
        """The channel that it was trained on, if that was simulated."""
        return channel_in(self.source, sample_rate_hz=self.spec.sample_rate_hz)

    @property
    def usual_channel(self) -> Channel:
        """The channel on which to try it when the user names none."""
        rate_hz = self.spec.sample_rate_hz
        return self.trained_channel or Channel(doppler_hz=rate_hz / 10, sample_rate_hz=rate_hz)

    def dumps(self) -> str:
        fields, version = vars(self) | {"spec": self.spec.to_json()}, CARD_VERSION
        if not self._graph.extras:  # so that earlier releases still read it
            del fields["extra_scales"]
            version = 2
        text = json.dumps({"format": FORMAT, "version": version, **fields}, indent=1)
        # On one line, as a TFLite file may go into a device's flash whole.
        graph = json.dumps(graph_to_json(self._graph), separators=(",", ":"))
        return text.removesuffix("\n}") + f',\n "graph": {graph}\n}}'

    @classmethod
    def loads(cls, text: str | bytes | None, path: Path) -> "Card":
        """Read the card found in `path`, or refuse the file."""
        if not text:
            raise InputError(
                f"{path} was not made by prs-edge, or is cut short: it does not say its horizon, "
                "features and scaling. Make a model with `prs-edge train` and `prs-edge export`"
            )
        try:
            fields = json.loads(text)
            name, version = fields.pop("format"), fields.pop("version")
            if name != FORMAT or version < 1:
                raise ValueError(f"its format is {name!r}, version {version!r}")
            if version <= CARD_VERSION:
                spec = Spec.from_json(fields.pop("spec"))
                graph = graph_of(spec) if version == 1 else graph_from_json(fields.pop("graph"))
                return cls(spec.with_graph(graph), **fields)._checked()
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise damaged(path, error) from error
        raise InputError(
            f"{path} has format version {version} and this prs-edge reads up to "
            f"{CARD_VERSION}: upgrade prs-edge"
        )

    def _checked(self) -> "Card":
        spec, graph = self.spec, self._graph
        if (graph.sizes[INPUT], graph.sizes.get(LOST, spec.links)) != (spec.values, spec.links):
            raise ValueError("its graph takes other inputs than its spec says")
        if self.extra_scales.keys() != set(graph.extras if self._scales else ()):
            raise ValueError("its scales are not those of its outputs")
        return self


def damaged(path: Path, cause: object) -> InputError:
    """The refusal of a model file that does not hold what it should."""
    return InputError(f"{path} is damaged ({cause}): restore it, or train and export again")


def read_model_bytes(path: Path) -> bytes:
    """The whole of a model file, if it is there and within the size limit."""
    check_model_file(path)
    return path.read_bytes()


def check_model_file(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path} is not there: `prs-edge train` and `prs-edge export` make models")
    if path.stat().st_size > limits.MAX_MODEL_BYTES:
        raise InputError(
            f"{path} is over the limit of {limits.MAX_MODEL_BYTES >> 20} MB for a model"
        )
