"""Fixed linear filters, whose taps are solved for."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from prs_edge.channel.fading import Channel
from prs_edge.errors import InputError
from prs_edge.families.family import Family, Shapes
from prs_edge.families.taps import design_taps, fit_taps
from prs_edge.families.windows import PARTS, delay_line, part_windows
from prs_edge.predictor.graph import OUTPUT, Builder
from prs_edge.sources.source import Samples, Source
from prs_edge.types import Array

if TYPE_CHECKING:
    from prs_edge.families.spec import Spec


RANGES = {"doppler_hz", "pilot_snr_db"}  # a range of these needs more than one designed filter
_SEARCHED_LENGTHS = (4, 8, 12, 16, 20, 24, 28, 32, 40, 48, 64)


class Fitted(Family):
    """`ar`: taps that are fitted to data, and complex where the data is."""

    name = "ar"

    def title(self, spec: Spec) -> str:
        return "linear filter"

    def build(self, b: Builder, newest: str, spec: Spec) -> None:
        window = delay_line(b, newest, spec.taps)
        b.layer = "filter"
        b.dense(OUTPUT, window, spec.values, "taps")

    def solve(self, spec: Spec, source: Source, training: Samples) -> dict[str, Array]:
        estimates, truth, _, seams, levels = training
        taps, offset = fit_taps(estimates, truth, spec.taps + 1, spec.horizon, seams, levels)
        weight = taps[None]
        if spec.reads.has_phase:  # a complex product, on interleaved real and imaginary parts
            weight = np.array([taps.conj(), 1j * taps.conj()]).view(float)
        return {"filter_taps.weight": weight, "filter_taps.bias": np.full(spec.values, offset)}

    def searched(self, every: int) -> Shapes:
        return [(self.name, length - 1) for length in _SEARCHED_LENGTHS[::-every]]

    def fine_tuned(self, spec: Spec, notes: list[str]) -> Spec:
        notes.append("A linear filter is solved for afresh, as `ar` with the same taps.")
        return spec.reshaped(Fitted.name, spec.taps)

    def level_gains(self, spec: Spec, gain: float) -> dict[str, float]:
        return {"filter_taps.bias": gain}


class Wiener(Fitted):
    """Real taps, designed for a known Doppler and noise."""

    name = "wiener"
    needs_phase = prefers_phase = True

    def title(self, spec: Spec) -> str:
        return "Wiener filter"

    def build(self, b: Builder, newest: str, spec: Spec) -> None:
        windows = part_windows(b, newest, spec.taps)
        b.layer = "filter"
        b.concat(OUTPUT, *(b.dense(part, windows[part], 1, "taps") for part in PARTS))

    def solve(self, spec: Spec, source: Source, training: Samples) -> dict[str, Array]:
        taps = design_taps([source.known_channel(self.name)], spec.taps + 1, spec.horizon)
        return {"filter_taps.weight": taps[None], "filter_taps.bias": np.zeros(1)}

    def suited(self, spec: Spec, source: Source) -> Spec:
        if source.known_channel(self.name).ranges.keys() & RANGES:
            raise InputError("wiener is designed for one channel: for a range use --layers bank:64")
        return spec

    def notes(self, spec: Spec, channel: Channel) -> list[str]:
        return leaning_notes(self.name, channel)


def leaning_notes(name: str, channel: Channel) -> list[str]:
    """A warning for a predictor with real taps, if the channel needs complex ones."""
    note = (
        f"This spectrum leans to one side, and the real taps of {name} cannot: "
        "--layers ar or online will do better."
    )
    return [note] if np.iscomplexobj(channel.autocorrelation(1)) else []
