"""The view of `inspect`."""

import math
from typing import TYPE_CHECKING

from prs_edge.predictor.features import FEATURES
from prs_edge.recordings.evidence import IN_DOUBT
from prs_edge.report.blocks import Block, Fold, Plot, Table, TerminalOnly, Text
from prs_edge.report.colours import colour_of
from prs_edge.report.figures import literal, log_x, panels
from prs_edge.types import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BASELINES = {
    "constant": "Constant",
    "hold": "Outdated",
    "average": "Average",
    "wiener": "Wiener",
    "online": "Online",
}
_UNKNOWN = "cannot be told"


def view(result: Result) -> list[Block]:
    tone = "warn" if IN_DOUBT in result["summary"] else "good"
    estimates = Table(("Quantity", "Estimate", "Meaning"), _estimates(result))
    blocks: list[Block] = [
        *([Text(result["summary"], tone)] if result["verdict"] == "predictable" else []),
        *(Text(warning, "warn") for warning in result["warnings"]),
        Text(_extent(result)),
        plot(result),
        Fold("What was read", [Text(note, "note") for note in result["notes"]], is_printed=True),
        Fold("The channel", [estimates], is_printed=True),
    ]
    if rows := result["baselines"]:
        samples = FEATURES[result["features"]].words
        header = ("Samples ahead", *_BASELINES.values(), "Average of")
        evidence: list[Block] = [
            Table(header, [*map(_baseline_row, rows)], key=-2),
            Text(
                f"Measured NMSE of {samples} against the later, noisy samples, with each link at "
                f"unit power. The constant and the Wiener filter ({rows[0]['wiener_length']} taps) "
                "were fitted in the first 60 % of the recording, and all are scored in the last "
                "20 %. Online learns each link as it runs, and is tried at --horizon only. Both it "
                "and the Wiener filter run in 16-bit integers, as they would ship.",
                "note",
            ),
        ]
        blocks.append(Fold("Error of the baselines, dB", evidence, is_printed=True))
    return blocks + ([TerminalOnly(f"Wrote {result['out']}")] if result["out"] else [])


def plot(result: Result) -> Plot:
    """Magnitudes over time, the spectrum and the baselines' errors, as far as there are any."""
    drawers = {"trace": _draw_trace, "spectrum": _draw_spectrum, "baselines": _draw_baselines}
    shown = [draw for key, draw in drawers.items() if result[key]]

    def draw_all(figure: "Figure") -> None:
        for axes, draw in zip(panels(figure, len(shown)), shown, strict=True):
            draw(axes, result)
            axes.legend()

    return Plot(f"The channel in {result['file']}.", draw_all, (11.0, 3.6), len(shown))


def _baseline_row(row: Result) -> list[str]:
    errors_db = (row.get(f"{key}_db") for key in _BASELINES)
    cells = ("" if db is None else f"{db:z.1f}" for db in errors_db)
    return [str(row["horizon"]), *cells, str(row["average_length"])]


def _extent(result: Result) -> str:
    samples, links, rate_hz = result["samples"], result["links"], result["sample_rate_hz"]
    timing = f", {samples / rate_hz:,.4g} s at {rate_hz:,g} Hz" if rate_hz else ""
    names = ", ".join(result["link_names"][:4]) + (", …" if links > 4 else "")
    return (
        f"{result['file']}: {samples:,} sample{'s' * (samples > 1)} of {links:,} "
        f"link{'s' * (links > 1)} ({names}), "
        f"{'complex' if result['is_complex'] else 'magnitudes'}{timing}."
    )


def _estimates(result: Result) -> list[tuple[str, str, str]]:
    def shown(*choices: tuple[str, str]) -> str:
        known = (form.format(result[key]) for key, form in choices if result[key] is not None)
        return next(known, _UNKNOWN)

    powers_db = [10 * math.log10(power) for power in result["link_powers"]]
    coherent = "the phase can be used" if result["has_coherent_phase"] else "use magnitudes"
    centre = f"{result['doppler_shift_hz']:z.1f} Hz" if result["doppler_shift_hz"] else "the centre"
    return [
        (
            "Mean power",
            f"{result['mean_power']:.4g}",
            f"links from {min(powers_db):z.1f} to {max(powers_db):z.1f} dB",
        ),
        (
            "Phase coherence",
            shown(("phase_coherence", "{:.2f}")) if result["is_complex"] else "no phase",
            f"correlation with a forecast from earlier samples: {coherent}",
        ),
        (
            "Doppler spread",
            shown(
                ("doppler_spread_hz", "{:.3g} Hz"), ("doppler_per_sample", "{:.3g} cycles a sample")
            ),
            f"the largest shift, either side of {centre}",
        ),
        (
            "Coherence time",
            shown(("coherence_time_s", "{:.3g} s"), ("coherence_samples", "{:.3g} samples")),
            "until the fading's correlation falls to 0.5",
        ),
        ("Rician factor", shown(("rician_k", "{:.1f}")), "steady over fading power; 0 is Rayleigh"),
        (
            "Noise floor",
            shown(("noise_floor_db", "{:z.1f} dB")),
            "of a link's power; fading too fast to follow counts too",
        ),
    ]


def _draw_trace(axes: "Axes", result: Result) -> None:
    trace, rate_hz = result["trace"], result["sample_rate_hz"]
    step = trace["stride"] / (rate_hz or 1)
    for name, levels in zip(trace["names"], trace["level_db"], strict=True):
        times = [step * point for point in range(len(levels))]
        label = " " + literal(name[:30])  # a legend hides a label that begins with an underscore
        axes.plot(times, levels, "-" if len(levels) > 1 else "o", linewidth=0.9, label=label)
    axes.set(title="Magnitude", xlabel="Time, s" if rate_hz else "Sample", ylabel="dB")


def _draw_spectrum(axes: "Axes", result: Result) -> None:
    levels, rate_hz = result["spectrum"]["level_db"], result["sample_rate_hz"]
    frequencies = [((at + 0.5) / len(levels) - 0.5) * (rate_hz or 1) for at in range(len(levels))]
    axes.plot(frequencies, levels, label="All links")
    axes.axhline(result["spectrum"]["floor_db"], color="0.4", linestyle="--", label="Floor")
    title = "Spectrum" if result["has_coherent_phase"] else "Spectrum of the power"
    axes.set(title=title, xlabel="Frequency, Hz" if rate_hz else "Cycles a sample", ylabel="dB")


def _draw_baselines(axes: "Axes", result: Result) -> None:
    horizons = [row["horizon"] for row in result["baselines"]]
    for key, label in _BASELINES.items():
        errors_db = [row.get(f"{key}_db", math.nan) for row in result["baselines"]]
        if not all(map(math.isnan, errors_db)):
            axes.plot(horizons, errors_db, "o-", color=colour_of(label), label=label)
    axes.set(title="Error of the baselines", xlabel="Samples ahead", ylabel="NMSE, dB")
    log_x(axes)
