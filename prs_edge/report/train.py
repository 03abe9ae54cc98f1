"""A trained predictor in words, how it does beside the baselines, and how its training went."""

import shlex
from typing import TYPE_CHECKING

from prs_edge.families.spec import family_of, parse_layers
from prs_edge.predictor.features import FEATURES
from prs_edge.report.blocks import Block, Fold, Plot, Table, TerminalOnly, Text
from prs_edge.report.comparison import scheme_table, source_text
from prs_edge.report.figures import legend
from prs_edge.report.verdict import baseline_labels, gain_verdicts
from prs_edge.sources.words import words_for
from prs_edge.types import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CURVES = {"training_nmse_db": "Training", "validation_nmse_db": "Validation"}
_CURVE_ROWS = 10


def view(result: Result) -> list[Block]:
    labels = {"prs": "This predictor", **baseline_labels(result["df"])}
    out = shlex.quote(result["out"])
    csi = words_for(result["trained_on"]).repeated_options
    return [
        predictor_text(result),
        *(Text(warning, "warn") for warning in result["warnings"]),
        *gain_verdicts(result, "prs"),
        scheme_table(result["df"], labels),
        source_text(result["df"]),
        *learning_curve(result),
        TerminalOnly(f"Saved in {result['out']}. Next: prs-edge export {out}"),
        TerminalOnly(
            f"To see where its gain ends{csi}: prs-edge run --predictor {out} --out {out}"
        ),
    ]


def predictor_text(result: Result) -> Text:
    predictor = result["predictor"]
    links = "one link" if predictor["links"] == 1 else f"{predictor['links']} links"
    features = FEATURES[predictor["features"]].words
    family = family_of(parse_layers(predictor["layers"]))
    name = "The imported model" if family.keeps_graph else predictor["layers"]
    task = (
        f"{name} forecasts the {features} of {links}, {ahead(predictor)} ahead, "
        f"from a window of {predictor['taps'] + 1}."
    )
    if family.learns_on_device and not family.descends:
        return Text(f"{task} It has no weights, and learns each link as it runs.")
    source = words_for(result["trained_on"]).trained_on(predictor["sample_rate_hz"])
    origin = result["trained_on"].get("imported_from")
    made = f"imported from {origin!r}, with calibration data" if origin else "made"
    return Text(
        f"{task} It has {predictor['parameters']:,} parameters and takes {predictor['macs']:,} MAC "
        f"a step. It was {made} from {source}."
    )


def learning_curve(result: Result) -> list[Fold]:
    """Nothing for a predictor that was not trained here step by step."""
    if not (curve := result["learning_curve"]):
        return []

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for key, label in _CURVES.items():
            axes.plot(curve["step"], curve[key], ".-", label=label)
        axes.set(xlabel="Training step", ylabel="NMSE (dB)")
        legend(figure, [axes])

    count = len(curve["step"])
    rows = [
        [f"{curve['step'][at]:,}", *(_decibels(curve[key][at]) for key in _CURVES)]
        for at in reversed(range(count - 1, -1, -max(count // _CURVE_ROWS, 1)))
    ]
    caption = (
        "The error as the network trained. The weights that did best in validation were kept. "
        "If validation rises while training falls, there is too little data."
    )
    table = Table(["Step", *(f"{label} NMSE (dB)" for label in _CURVES.values())], rows, key=2)
    return [Fold("Learning curve", [Plot(caption, draw, (9.0, 3.0)), table])]


def ahead(predictor: Result) -> str:
    return f"{1000 * predictor['horizon'] / predictor['sample_rate_hz']:.3g} ms"


def _decibels(db: float | None) -> str:
    return "" if db is None else f"{db:z.1f}"
