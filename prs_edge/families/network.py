"""The paper's network, and networks that were imported."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING

from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError
from prs_edge.families import front_end
from prs_edge.families.family import USUAL_RANGE_DB, Family, Shapes
from prs_edge.families.windows import delay_line
from prs_edge.predictor.cells import CELLS
from prs_edge.predictor.graph import OUTPUT, Builder
from prs_edge.sources.source import Source

if TYPE_CHECKING:
    from prs_edge.families.spec import Layer, Spec


_SEARCHED_WIDTHS, _SEARCHED_DEPTHS, _SEARCHED_TAPS = (4, 8, 16, 25), (1, 2), (4, 15)


def add_stack(b: Builder, x: str, layers: tuple[Layer, ...]) -> str:
    """A dense tanh layer, and then the recurrent ones."""
    x = b.apply("tanh", "features", b.dense("sums", x, layers[0].width))
    for number, layer in enumerate(layers, 1):
        b.layer = f"{layer.kind}{number}"
        x = CELLS[layer.kind](b, x, layer.width)
    return x


class Recurrent(Family):
    """A delay line, a dense tanh layer, a stack of recurrent cells and an output layer."""

    name, default_taps, is_linear = "network", 4, False
    has_width = stacks = serves_groups = descends = True

    def takes(self, kinds: list[str]) -> bool:
        return all(kind in CELLS for kind in kinds)

    def title(self, spec: Spec) -> str:
        cell, *others = {layer.kind for layer in spec.layers}
        return "network" if others else cell.upper()

    def build(self, b: Builder, newest: str, spec: Spec) -> None:
        features, inverse_gain = front_end.prepare(b, newest, spec)
        window = delay_line(b, features, spec.taps)
        x = add_stack(b, window, spec.layers)
        b.layer, name = "output", "levelled" if inverse_gain else OUTPUT
        if spec.tanh_output:
            squashed = b.apply("tanh", "squashed", b.dense("sums", x, spec.values))
            forecast = b.apply("mul", name, squashed, b.constant("gain"))
        else:
            forecast = b.dense(name, x, spec.values, "sums")
        if inverse_gain:
            front_end.restore_level(b, forecast, inverse_gain, spec)

    def settling(self, spec: Spec) -> int:
        return 200 if spec.gain_control else 60

    def level_range_db(self, spec: Spec) -> float:
        return USUAL_RANGE_DB if spec.gain_control else super().level_range_db(spec)

    def input_limit(self, spec: Spec, source: Source) -> float | None:
        levels_db = source.nominal_levels_db
        return front_end.input_limit(*levels_db) if spec.gain_control and levels_db else None

    def suited(self, spec: Spec, source: Source) -> Spec:
        """It gets gain control for a range of levels, and marks for lost pilots."""
        return replace(
            spec,
            gain_control=spec.gain_control or bool(source.channel.level_range_db),
            bridges_gaps=spec.bridges_gaps or source.channel.loses_pilots,
        )

    def notes(self, spec: Spec, channel: Channel) -> list[str]:
        (low_db, high_db), most_db, notes = channel.levels_db, front_end.MOST_SPAN_DB, []
        if spec.gain_control and channel.level_range_db:
            notes.append("For a range of levels, a network gets gain control inside every export.")
        if high_db - low_db > most_db:
            notes.append(
                f"The levels span {high_db - low_db:g} dB. Beyond {most_db:g}, 16-bit samples "
                "leave the weakest links few bits: check the quantized exports with `simulate`."
            )
        if channel.loses_pilots:
            notes.append("A network is told of each lost pilot, and learns to bridge the gap.")
        return notes

    def searched(self, every: int) -> Shapes:
        widths = _SEARCHED_WIDTHS if every == 1 else _SEARCHED_WIDTHS[1:2]
        shapes = product(CELLS, widths, _SEARCHED_DEPTHS[::every], _SEARCHED_TAPS[::every])
        return [
            (",".join([f"{cell}:{width}"] * depth), taps) for cell, width, depth, taps in shapes
        ]

    def level_gains(self, spec: Spec, gain: float) -> dict[str, float]:
        last = ["output_gain"] if spec.tanh_output else ["output_sums.weight", "output_sums.bias"]
        return {"input_sums.weight": 1 / gain} | dict.fromkeys(last, gain)


class Imported(Family):
    """A user's own model. Its one layer stands for all of its graph."""

    name, is_linear = "imported", False
    serves_groups = descends = keeps_graph = True

    def title(self, spec: Spec) -> str:
        return "imported model"

    def build(self, b: Builder, newest: str, spec: Spec) -> None:
        raise InputError("--layers cannot make an imported model: `prs-edge import` does")

    def settling(self, spec: Spec) -> int:
        return 60

    def notes(self, spec: Spec, channel: Channel) -> list[str]:
        note = "An imported model keeps its graph: it gets no gain control and no marks."
        return [note] if channel.level_range_db or channel.loses_pilots else []
