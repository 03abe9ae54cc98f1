"""Outage and capacity over SNR: simulation as markers with intervals, theory as lines."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from prs_edge.aliases import Result
from prs_edge.relay.theory import Theory
from prs_edge.report.blocks import Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LABELS = {"perfect": "Perfect CSI", "ors": "ORS", "ostc": "OSTC", "prs": "PRS", "direct": "Direct"}
SNR_LABEL = "Total SNR (dB)"
AXIS_LABELS = {"outage": "Outage probability", "capacity": "Capacity (bit/s/Hz)"}
_MARKERS = "osD^v<>Ph*Xp"
_LINE_POINTS = 61
_DECADES_UNDER_TARGET = 2


@dataclass(frozen=True)
class Curve:
    """One scheme of one simulation's result."""

    label: str
    result: Result
    scheme: str

    @property
    def values(self) -> Result:
        return dict(self.result["schemes"][self.scheme])

    def theory(self) -> Theory | None:
        """The theory that covers it, if any. A forecast counts as Gaussian at its measured ρ."""
        scenario, source = self.result["scenario"], self.result["source"]
        is_af = scenario["relaying"] == "af"
        rayleigh = source["kind"] == "simulated" and not source["rician_k"]
        if not (rayleigh and scenario["plain"]) or (is_af and scenario["af_snr"] == "exact"):
            return None
        if self.scheme == "perfect":
            rho = 1.0
        elif self.scheme in ("ors", "ostc"):
            rho = _outdated_rho(source, scenario["horizon"])
        elif self.scheme != "direct" and self.result["accuracy_of"] == "complex":
            rho = self.values["correlation"]
        else:
            return None
        model = "af-per-hop" if is_af else "ostc" if self.scheme == "ostc" else "df"
        return Theory(model, scenario["relays"], rho, scenario["rate"])


def curves_of(result: Result, names: Mapping[str, str] | None = None) -> list[Curve]:
    """The schemes in `names`, each under its label, or else all of them."""
    names = names or {name: LABELS.get(name, name) for name in result["schemes"]}
    return [Curve(label, result, name) for name, label in names.items()]


def curve_plots(result: Result, names: Mapping[str, str] | None = None) -> Plot:
    """Outage beside capacity, for a result of `compare` or `compare_recorded`."""
    curves = curves_of(result, names)

    def draw(figure: "Figure") -> None:
        for axes, quantity in zip(figure.subplots(1, 2), AXIS_LABELS, strict=True):
            draw_curves(axes, curves, quantity)

    caption = "Markers are simulated, with 95 % intervals, and end where the data does."
    if result["source"]["kind"] == "recording":
        caption += " Faint lines are the share of test frames lost, which promises nothing."
    if any(curve.theory() for curve in curves):
        caption += " Solid lines are theory; for a predictor, at its measured correlation."
    return Plot(caption, draw)


def draw_curves(axes: "Axes", curves: Sequence[Curve], quantity: str) -> None:
    """Draw `outage` or `capacity`. Markers with no theory are joined by dots."""
    from prs_edge.report.figures import literal

    for number, curve in enumerate(curves):
        snr_db, theory, colour = curve.result["snr_db"], curve.theory(), f"C{number}"
        value, low, high = (
            np.array(curve.values[quantity + end], float) for end in ("", "_low", "_high")
        )
        axes.errorbar(
            snr_db,
            value,
            np.abs([value - low, high - value]),
            fmt=_MARKERS[number % len(_MARKERS)] + ("" if theory else ":"),
            color=colour,
            markerfacecolor="none",
            linewidth=1,
            label=literal(curve.label),
        )
        if seen := curve.values.get(f"{quantity}_seen"):
            axes.plot(snr_db, [share or np.nan for share in seen], color=colour, alpha=0.4)
        if theory:
            line = np.linspace(min(snr_db), max(snr_db), _LINE_POINTS)
            axes.plot(line, list(map(getattr(theory, quantity), line)), color=colour, linewidth=1)
    axes.set(xlabel=SNR_LABEL, ylabel=AXIS_LABELS[quantity])
    if quantity == "outage":
        _frame_outage(axes, curves)
    axes.legend(loc="lower left" if quantity == "outage" else "upper left")


def _frame_outage(axes: "Axes", curves: Sequence[Curve]) -> None:
    target = curves[0].result["scenario"]["outage"]
    resolved = min(curve.values["lowest_resolved_outage"] or 1.0 for curve in curves)
    bottom = max(min(resolved, target) / 2, target / 10**_DECADES_UNDER_TARGET)
    axes.set_ylim(bottom, 1.5)
    axes.set_yscale("log")
    axes.axhline(target, color="#888888", linewidth=0.8, linestyle="--")


def _outdated_rho(source: Result, horizon: int) -> float:
    """Selection sees only magnitudes, so a phase error does not count here."""
    from scipy import special

    angle = 2 * math.pi * source["doppler_hz"] / source["sample_rate_hz"] * horizon
    noise = 0 if source["pilot_snr_db"] is None else 10 ** (-source["pilot_snr_db"] / 10)
    return float(special.j0(angle) / math.sqrt(1 + noise))
