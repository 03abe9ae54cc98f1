"""A relay simulation in words and tables."""

from collections.abc import Mapping

from prs_edge.report.blocks import Table, Text
from prs_edge.report.curves import entries
from prs_edge.sources.words import level, words_for
from prs_edge.types import Result

SCHEME_NAMES = Text(
    "PRS (predictive relay selection) chooses by the forecast. ORS (opportunistic relay selection) "
    "chooses by the outdated channel state information (CSI), and OSTC (opportunistic space-time "
    "coding) has the best two relays by that CSI send together. DF relays decode and forward, "
    "and AF relays amplify and forward. NMSE is the normalized mean squared error.",
    "note",
)


def required_cell(scheme: Result) -> str:
    """The SNR that a scheme needs and its interval, or why that is not known."""
    if scheme["required_snr_db"] is None:
        return str(scheme["reason"])
    low, high = scheme["required_snr_interval_db"]
    return f"{scheme['required_snr_db']:.2f} ({low:.2f} to {high:.2f})"


def scheme_table(result: Result, names: Mapping[str, str] | None = None) -> Table:
    """A row for each scheme: the SNR that it needs, and how good its CSI is."""
    rows = []
    for label, _, name in entries(result, names):
        scheme = result["schemes"][name]
        imperfect = name not in ("perfect", "direct")
        lowest = scheme["lowest_resolved_outage"]
        rows.append(
            [
                label,
                required_cell(scheme),
                "none" if lowest is None else level(lowest),
                f"{scheme['nmse_db']:.1f}" if imperfect else "",
                f"{scheme['correlation']:.3f}" if imperfect else "",
            ]
        )
    needed, nmse = score_headings(result)
    return Table(["Scheme", needed, "Lowest outage resolved", nmse, "Correlation"], rows)


def bounds_text(result: Result, names: Mapping[str, str] | None = None) -> list[Text]:
    """For each scheme that has a bound: what it ranks by, and how often the bound was too high."""
    sentences = [
        f"{label}: relays are ranked by the {scheme['ranked_by']}, and a link fell under its bound "
        f"in {100 * scheme['below_bound']:.1f} % of frames."
        for label, _, name in entries(result, names)
        if "below_bound" in (scheme := result["schemes"][name])
    ]
    return [Text(" ".join(sentences), "note")] if sentences else []


def score_headings(result: Result) -> tuple[str, str]:
    """For the columns of `required_cell` and of the NMSE."""
    of = " of magnitudes" * (result["accuracy_of"] == "magnitudes")
    needed = f"SNR for outage {level(result['scenario']['outage'])} (dB, 95 % interval)"
    return needed, f"NMSE{of} (dB)"


def source_text(result: Result) -> Text:
    """What was simulated or, for a recording, how its columns became links."""
    scenario, source = result["scenario"], result["source"]
    relays, horizon = scenario["relays"], scenario["horizon"]
    network = (
        f"{relays} {scenario['relaying'].upper()} relay{'s' * (relays > 1)} at "
        f"{scenario['rate']:g} bit/s/Hz, chosen from estimates {horizon} "
        f"frame{'s' * (horizon > 1)} old."
    )
    return Text(f"{network} {words_for(source).method(result)}", "note")
