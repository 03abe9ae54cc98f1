"""The card that every model file carries, so that it stands alone wherever it is copied."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from prs_edge import limits
from prs_edge.errors import InputError, check_range
from prs_edge.families.architectures import graph_of
from prs_edge.families.spec import Spec
from prs_edge.predictor.graph import INPUT, LOST, Graph
from prs_edge.predictor.graph_json import graph_from_json, graph_to_json

FORMAT = "prs-edge"
CARD_VERSION = 2  # version 1 has no graph
FORMAT_VERSION = 1  # of training checkpoints


@dataclass(frozen=True)
class Card:
    """What a model is and where it came from.

    `source` is what it was trained on (training/source.py), and `fingerprint` names its weights.
    In a quantized export, an int16 at the input or output stands for that many times its scale,
    in the input's units; a float one has no scales.
    """

    spec: Spec
    source: dict[str, Any]
    fingerprint: str
    input_scale: float | None = None
    output_scale: float | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.source, dict) and isinstance(self.fingerprint, str)):
            raise InputError("its source or fingerprint is malformed")
        if (self.input_scale, self.output_scale) != (None, None):
            check_range("its input scale", self.input_scale or 0, 1e-38, 1e38)
            check_range("its output scale", self.output_scale or 0, 1e-38, 1e38)

    @property
    def number_format(self) -> str:
        return "float" if self.input_scale is None else "quant"

    @property
    def graph(self) -> Graph:
        """The step, as it runs in this card's number format."""
        return graph_of(self.spec).in_format(self.number_format)

    def dumps(self) -> str:
        fields = vars(self) | {"spec": self.spec.to_json()}
        text = json.dumps({"format": FORMAT, "version": CARD_VERSION, **fields}, indent=1)
        # On one line, as a TFLite file may go into a device's flash whole.
        graph = json.dumps(graph_to_json(graph_of(self.spec)), separators=(",", ":"))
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
                if (graph.sizes[INPUT], graph.sizes.get(LOST, spec.links)) != (
                    spec.values,
                    spec.links,
                ):
                    raise ValueError("its graph takes other inputs than its spec says")
                return cls(spec.with_graph(graph), **fields)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise damaged(path, error) from error
        raise InputError(
            f"{path} has format version {version} and this prs-edge reads up to "
            f"{CARD_VERSION}: upgrade prs-edge"
        )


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
