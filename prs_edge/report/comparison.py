"""A relay simulation in words and tables."""

from collections.abc import Mapping

from prs_edge.channel.fading import Channel
from prs_edge.channel.words import in_words
from prs_edge.report.blocks import Table, Text
from prs_edge.report.curves import entries
from prs_edge.types import Result

SCHEME_NAMES = Text(
    "PRS (predictive relay selection) chooses by the forecast. ORS (opportunistic relay selection) "
    "chooses by the outdated channel state information (CSI), and OSTC (opportunistic space-time "
    "coding) has the best two relays by that CSI send together. DF relays decode and forward, "
    "and AF relays amplify and forward. NMSE is the normalized mean squared error.",
    "note",
)
_METHODS = {
    "count": "counted frame by frame",
    "pool": "averaged over all sets of K links",
    "plant": "found by importance sampling of deep fades",
}


def required_cell(scheme: Result) -> str:
    """The SNR that a scheme needs and its interval, or why that is not known."""
    if scheme["required_snr_db"] is None:
        return str(scheme["reason"])
    low, high = scheme["required_snr_interval_db"]
    return f"{scheme['required_snr_db']:.2f} ({low:.2f} to {high:.2f})"


def level(outage: float) -> str:
    """An outage level as people write it: 1e-3."""
    mantissa, exponent = f"{outage:.1e}".split("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent)}"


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
    of = " of magnitudes" * (result["accuracy_of"] == "magnitudes")
    needed = f"SNR for outage {level(result['scenario']['outage'])} (dB, 95 % interval)"
    return Table(["Scheme", needed, "Resolved to", f"NMSE{of} (dB)", "Correlation"], rows)


def source_text(result: Result) -> Text:
    """What was simulated or, for a recording, how its columns became links."""
    scenario, source = result["scenario"], result["source"]
    relays, horizon = scenario["relays"], scenario["horizon"]
    network = (
        f"{relays} {scenario['relaying'].upper()} relay{'s' * (relays > 1)} at "
        f"{scenario['rate']:g} bit/s/Hz, chosen from estimates {horizon} "
        f"frame{'s' * (horizon > 1)} old."
    )
    if source["kind"] == "recording":
        return Text(f"{network} {_recording(source, result['replicates'])}", "note")
    channel = in_words(Channel.from_json(source), with_rate=True)
    return Text(
        f"{network} {result['frames']:,} frames of fresh {channel}. Outage is "
        f"{_METHODS[result['method']]}; intervals come from {result['replicates']} independent "
        "replicates.",
        "note",
    )


def _recording(source: Result, blocks: int) -> str:
    def listed(columns: list[list[int]]) -> str:
        first = columns[0]
        return ", ".join(map(str, first if len(first) < 5 else [*first[:2], "…", first[-1]]))

    first, networks = source["first_hop_columns"], source["networks"]
    first_hops = (
        f"first hops are columns {listed(first)}"
        if first
        else "first hops are drawn as Rayleigh fading, for want of columns,"
    )
    floor = source["outage_floor"]
    limit = (
        f"intervals come from {blocks} blocks of time, and we claim no outage under {level(floor)}"
        if floor
        else "the test part holds too few independent fades to resolve any level of outage"
    )
    scored = f"the last {source['test_samples']:,} of {source['samples']:,} samples of"
    if source["sequences"] > 1:
        scored = (
            f"{source['test_samples']:,} samples from the last fifth of the "
            f"{source['sequences']:,} sequences in"
        )
    return (
        f"Scored on {scored} {source['name']}, which stand for the truth, noise and all. "
        f"Its {source['columns']} "
        f"columns make {networks} network{'s' * (networks > 1)}: in the first, {first_hops} and "
        f"second hops are columns {listed(source['second_hop_columns'])}. Each column is scaled "
        f"to mean power 1 by its training part. Columns may fade together, so {limit}."
    )
