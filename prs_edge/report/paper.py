"""The views of `paper`: its claims in the terminal, on the page and as CSV."""

from collections import Counter

from prs_edge.experiments.claims import DIFFERS, IMPRECISE, REPRODUCED
from prs_edge.experiments.predictors import PREDICTORS
from prs_edge.relay.monte_carlo.tally import NOT_ENOUGH
from prs_edge.report.blocks import Block, Fold, Table, TerminalOnly, Text
from prs_edge.report.comparison import SCHEME_NAMES
from prs_edge.report.curves import chart_plot, csv_text
from prs_edge.types import Result

_ABOUT = (
    "Jiang and Schotten, “A Simple Cooperative Diversity Method Based on Deep-Learning-Aided Relay "
    "Selection”. Unless a claim says otherwise: 8 relays, Rayleigh fading at 100 Hz, 1,000 frames "
    "a second, clean pilots, 1 bit/s/Hz, and gaps in dB at outage 1e-3."
)
_RULES = (
    "A claim is reproduced if our value lies in the range that we take its words to mean. It is "
    "not stated precisely enough if fair readings of it disagree. “Close” marks an interval that "
    "reaches across the end of the range. Intervals are 95 %, and cover the fading, not the luck "
    "of one training."
)


def view(result: Result) -> list[Block]:
    about: list[Block] = [Text(_ABOUT), Text(_predictors(result)), Text(_RULES), SCHEME_NAMES]
    return [
        *_opening(result),
        *map(_experiment, result["experiments"].values()),
        Fold("The setting, the predictors and the rules", about),
        TerminalOnly(f"The page is {result['page']}, with figures and CSV beside it."),
    ]


def claims_csv(result: Result) -> str:
    """A row for each reading of each claim."""
    fields = ["claim", "predictor", "paper", "verdict"]
    measures = ["reading", "value", "low", "high"]
    rows = [
        [name, *map(entry.get, fields), *map(ours.get, measures)]
        for name, found in result["experiments"].items()
        for entry in found["claims"]
        for ours in entry["ours"]
    ]
    return csv_text(["experiment", *fields, *measures], rows)


def _accepted_text(accepted: list[float | None] | None) -> str:
    """The range that a claim is taken to mean."""
    if accepted is None:
        return ""
    low, high = accepted
    if low is None or high is None:
        return f"≤ {high:g}" if low is None else f"≥ {low:g}"
    return f"{low:,g} to {high:,g}"


def _opening(result: Result) -> list[Block]:
    claims = [entry for found in result["experiments"].values() for entry in found["claims"]]
    counts = Counter((entry["predictor"], entry["verdict"]) for entry in claims)
    verdicts = [REPRODUCED, DIFFERS, IMPRECISE] + [NOT_ENOUGH] * (NOT_ENOUGH in result["verdicts"])
    rows = [
        [label, *(str(counts[predictor, verdict]) for verdict in verdicts)]
        for predictor, label in ((None, "No predictor"), *PREDICTORS.items())
        if any(counts[predictor, verdict] for verdict in verdicts)
    ]
    blocks: list[Block] = []
    if rows:
        blocks += [
            Text(f"{_tally(claims)}.", lead="The paper's claims, as we measured them"),
            Table(["Claims, by what they rest on", *verdicts], rows),
        ]
    if result["quick"]:
        warning = "This is a --quick run: our recipe is cut short, and the intervals are wide."
        blocks.insert(0, Text(warning, "warn"))
    return blocks


def _tally(claims: list[Result]) -> str:
    counts = Counter(entry["verdict"] for entry in claims).most_common()
    return ", ".join(
        f"{count} {'differ' if x == DIFFERS and count > 1 else x}" for x, count in counts
    )


def _experiment(found: Result) -> Fold:
    tally = f" ({_tally(found['claims'])})" if found["claims"] else ""
    evidence = [*map(chart_plot, found["charts"]), *_tables(found)]
    return Fold(found["title"] + tally, evidence, is_printed=True)


def _predictors(result: Result) -> str:
    effort = result["effort"]
    exports = "C and ONNX" if effort["export"] == "c" else "ONNX"
    return (
        f"{PREDICTORS['paper']}: its 40-25-25-8 network on the magnitudes of all links, trained as "
        f"it says. {PREDICTORS['retrained']}: the same with a linear output, after "
        f"{effort['retraining_steps']:,} of our steps on 200,000 samples ({effort['sweep_steps']} "
        f"steps on its 5,000 for accuracy against neurons). {PREDICTORS['ours']}: 2 x 25 LSTM on "
        f"the complex samples of one link, after {effort['our_steps']:,} steps. They run as float "
        f"{exports} exports, on {effort['frames']:,} fresh frames a curve (seed {effort['seed']})."
    )


def _tables(found: Result) -> list[Block]:
    blocks: list[Block] = []
    for table in found["tables"]:
        blocks += [Table(table["header"], table["rows"]), Text(table["caption"], "note")]
    rows = [
        [
            entry["claim"],
            PREDICTORS.get(entry["predictor"], ""),
            entry["paper"],
            _accepted_text(entry["accepted"]),
            entry["ours_text"],
            entry["verdict"] + " (close)" * entry["close"],
        ]
        for entry in found["claims"]
    ]
    if rows:
        header = ["Claim", "With", "Paper", "Taken as", "Ours", "Verdict"]
        if not any(row[1] for row in rows):
            header, *rows = ([row[0], *row[2:]] for row in (header, *rows))
        blocks.append(Table(header, rows, key=-1))
    return blocks
