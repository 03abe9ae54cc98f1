"""The view of `run`: what to ship, what it gains, where it fits and where it fails."""

from typing import TYPE_CHECKING

from prs_edge.evaluation.baselines import WORTHWHILE_DB
from prs_edge.report import adaptation, bench, complexity, export, stress
from prs_edge.report.answer import answer, instead_command
from prs_edge.report.blocks import Block, Fold, PageOnly, Plot, Table, TerminalOnly, Text
from prs_edge.report.colours import colour_of
from prs_edge.report.comparison import (
    SCHEME_NAMES,
    bounds_text,
    required_cell,
    scheme_table,
    score_headings,
    source_text,
)
from prs_edge.report.curves import chart_plot, curve_chart
from prs_edge.report.figures import is_for_phone, legend
from prs_edge.report.train import ahead, learning_curve, predictor_text
from prs_edge.report.verdict import baseline_labels, gain_verdicts
from prs_edge.types import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWN_BASELINES = ("perfect", "start", "online", "robust", "wiener", "ostc", "ors")


def title(result: Result) -> str:
    predictor = result["predictor"]
    return f"{predictor['layers']}, {ahead(predictor)} ahead: does it fit, and what does it gain?"


def view(result: Result) -> list[Block]:
    cost = result["complexity"]
    versions = ", ".join(f"{name} {version}" for name, version in result["versions"].items())
    how_made = [
        Text(result["command"], "code"),
        *instead_command(result["ship"]),
        Text(f"Model fingerprint {result['predictor']['fingerprint']}. {versions}.", "note"),
    ]
    return [
        *answer(result, result["df"]["source"], result["df"]),
        *_caveats(result),
        stress.deciding_plot(result["stress"]),
        stress.view(result["stress"]),
        Fold("Exports beside the baselines", _exports(result)),
        Fold("Forecast against truth", _forecast(result)),
        *learning_curve(result),
        Fold("Amplify-and-forward relays", _amplify_and_forward(result)),
        *(adaptation.view(result["adaptation"]) if result["adaptation"] else []),
        Fold("Cost on each device", complexity.view(cost | {"warnings": []})),
        Fold("Latency on this machine", bench.view(result["bench"])),
        Fold("How this was made", how_made),
        TerminalOnly(f"The page is {result['page']}"),
    ]


def selection_plot(result: Result, relaying: str) -> Plot:
    return chart_plot(curve_chart(result[relaying], _curve_labels(result, relaying)))


def trace_plot(result: Result) -> Plot:
    trace, predictor = result["trace"], result["predictor"]

    def draw(figure: "Figure") -> None:
        axes, shown = figure.subplots(), len(trace["truth"]) // (2 if is_for_phone(figure) else 1)
        time_ms = [1000 * n / predictor["sample_rate_hz"] for n in range(shown)]
        for name, width in (("outdated", 0.7), ("truth", 1.2), ("forecast", 1.6)):
            label, colour = name.capitalize(), colour_of(name)
            axes.plot(time_ms, trace[name][:shown], color=colour, linewidth=width, label=label)
        axes.set(xlabel="Time (ms)", ylabel="Magnitude", xlim=(0, time_ms[-1]))
        axes.set_ylim(bottom=0)
        legend(figure, [axes])

    caption = (
        f"One link, on data that training never saw. Each forecast was made by {result['shipped']} "
        f"{ahead(predictor)} earlier; outdated CSI is the estimate from that moment."
    )
    return Plot(caption, draw, (9.0, 2.8))


def _caveats(result: Result) -> list[Text]:
    """What the table cannot show: the rest of a range, and what quantization has cost."""
    texts = [adaptation.verdict(result["adaptation"])] if result["adaptation"] else []
    schemes, metric = result["df"]["schemes"], result["stress"]["metric"]
    exact = next((name for name in ("c/float", "model.onnx") if name in schemes), result["shipped"])
    shipped_db, exact_db = (schemes[name][metric] for name in (result["shipped"], exact))
    if None not in (shipped_db, exact_db) and shipped_db > exact_db + WORTHWHILE_DB:
        words = f"Your predictor does {shipped_db - exact_db:.1f} dB better in float ({exact})."
        texts.append(Text(words, "warn"))
    return texts + export.warnings(result["exports"])


def _forecast(result: Result) -> list[Block]:
    notes = [Text(" ".join(result["notes"]), "note")] if result["notes"] else []
    return [predictor_text(result), *notes, trace_plot(result)]


def _exports(result: Result) -> list[Block]:
    note = (
        "Each export that has a score ran in its own runtime, on the same fading. The size is that "
        "of the file or, for C, of the weights. The time of a step is the median on this machine, "
        "for C without Python."
    )
    return [
        *gain_verdicts(result, result["shipped"]),
        _export_table(result),
        Text(note, "note"),
        *bounds_text(result["df"], _curve_labels(result, "df")),
        *export.left_out(result),
        PageOnly(lambda: [selection_plot(result, "df")]),
        source_text(result["df"]),
        SCHEME_NAMES,
    ]


def _curve_labels(result: Result, relaying: str) -> dict[str, str]:
    baselines = baseline_labels(result[relaying]).items()
    drawn = {name: label for name, label in baselines if name in _DRAWN_BASELINES}
    return {result["shipped"]: f"PRS, {result['shipped']}", **drawn}


def _amplify_and_forward(result: Result) -> list[Block]:
    if not result["af"]:
        return [Text("AF forecasts both hops, and this recording has too few links.")]
    table = scheme_table(result["af"], _curve_labels(result, "af"))
    return [PageOnly(lambda: [selection_plot(result, "af")]), table, source_text(result["af"])]


def _export_table(result: Result) -> Table:
    comparison = result["df"]

    def scores(name: str) -> list[str]:
        if not (scheme := comparison["schemes"].get(name)):
            return ["", "not run"]
        return ["" if name == "perfect" else f"{scheme['nmse_db']:z.1f}", required_cell(scheme)]

    rows = []
    for name, facts in result["exports"].items():
        timing = result["bench"]["exports"].get(name)
        median = bench.microseconds((timing["native"] or timing)["median_us"]) if timing else ""
        size = next(filter(None, export.size_cells(facts)), "")
        rows.append([name, size, median, *scores(name)])
    rows += [[label, "", "", *scores(name)] for name, label in baseline_labels(comparison).items()]
    needed, nmse = score_headings(comparison)
    return Table(["Predictor", "Size (bytes)", "Step here (µs)", nmse, needed], rows, key=-1)
