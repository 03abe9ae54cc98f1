"""The view of `simulate`."""

from collections.abc import Iterator
from itertools import pairwise

from prs_edge.evaluation.charts import ENDS, OUTAGE_LABEL, chart, line, markers, panel
from prs_edge.relay.monte_carlo.tally import NOT_ENOUGH
from prs_edge.report.blocks import Block, Fold, PageOnly, Table, TerminalOnly, Text
from prs_edge.report.comparison import (
    SCHEME_NAMES,
    bounds_text,
    required_cell,
    scheme_table,
    source_text,
)
from prs_edge.report.curves import LABELS, chart_plot, curve_chart, entries, predictor_labels
from prs_edge.report.verdict import against_ostc, doubted
from prs_edge.sources.words import level, words_for
from prs_edge.types import Result

_MOST_ROWS = 9
_RANKED = {
    "wiener": "the Wiener filter",
    "ors": "outdated CSI",
    "ostc": "OSTC",
    "direct": "no relay",
}
_FOLLOWED = ("perfect", "ors", "prs")


def view(result: Result) -> list[Block]:
    curves = {
        "Outage, where it is resolved": _curve_table(result, "outage", ".1e"),
        "Capacity (bit/s/Hz)": _curve_table(result, "capacity", ".2f"),
    }
    answer = _comparison(result) if predictor_labels(result) else _verdict(result)
    blocks: list[Block] = [
        doubted(answer, result["source"]),
        *(Text(warning, "warn") for warning in result["warnings"]),
        *([_device_verdict(result["device"])] if "device" in result else []),
        *(Text(note, "note") for note in result["notes"]),
        scheme_table(result),
        # A terminal shows no plots, and their lines of theory take a second to work out.
        PageOnly(lambda: [chart_plot(curve_chart(result)), SCHEME_NAMES]),
        Text(_predictor(result), "note"),
        *bounds_text(result),
        source_text(result),
        *(Fold(title, [table], is_printed=True) for title, table in curves.items()),
    ]
    if "time_lost" in result["schemes"]["prs"]:
        blocks.append(_protocol(result))
    if "device" in result:
        blocks.append(_device(result))
    if "changes" in result:
        blocks.append(_changes(result["changes"]))
    if result["page"]:
        blocks.append(TerminalOnly(f"The page is {result['page']}, with plots and CSV beside it."))
    return blocks


def charts(result: Result) -> list[Result]:
    found = [curve_chart(result)]
    if "device" in result:
        found.append(_share_chart(result))
    if "changes" in result:
        found.append(_change_chart(result["changes"]))
    return found


def _verdict(result: Result) -> Text:
    schemes, target = result["schemes"], level(result["scenario"]["outage"])
    prs, ors, perfect = (schemes[name]["required_snr_db"] for name in ("prs", "ors", "perfect"))
    if prs is None:
        reason, cure = schemes["prs"]["reason"], words_for(result["source"]).more_data
        cure += ", or a higher --outage" * bool(schemes["prs"]["lowest_resolved_outage"])
        advice = f" Try {cure}." * (reason == NOT_ENOUGH)
        collided = schemes["prs"].get("collisions", [0])[-1]
        if collided > result["scenario"]["outage"]:
            advice = f" Timers collide in {_percent(collided)} of frames: try a longer --timer."
        return Text(f"PRS at outage {target}: {reason}.{advice}", "warn")
    others = [
        f"{snr_db:.1f} dB with {name} CSI"
        for name, snr_db in (("outdated", ors), ("perfect", perfect))
        if snr_db is not None
    ]
    beside = f", against {' and '.join(others)}" * bool(others)
    highest_db = schemes["prs"]["required_snr_interval_db"][1]
    ors_interval_db = schemes["ors"]["required_snr_interval_db"]
    tone = "plain" if ors is None else "good" if highest_db < ors_interval_db[0] else "bad"
    return Text(
        f"PRS needs {prs:.1f} dB for outage {target}{beside}.{against_ostc(result, 'prs')}", tone
    )


def _comparison(result: Result) -> Text:
    """All but perfect CSI, the best first: by the SNR that they need if that is known for all."""
    labels, schemes = predictor_labels(result), result["schemes"]
    is_resolved = all(schemes[name]["required_snr_db"] is not None for name in labels)
    target = f"outage {level(result['scenario']['outage'])}"
    key = "required_snr_db" if is_resolved else "nmse_db"
    what = f"SNR for {target}" if is_resolved else f"As {target} is not resolved, the NMSE"
    labels |= {name: label for name, label in _RANKED.items() if name in schemes}
    if not is_resolved:
        labels.pop("ostc", None)  # its forecast is outdated CSI
    ranked = sorted((db, x) for x in labels if (db := schemes[x].get(key)) is not None)
    figures = "; ".join(f"{db:.1f} dB with {labels[name]}" for db, name in ranked)
    return Text(f"{what} on the same fading, best first: {figures}.", lead="Result")


def _predictor(result: Result) -> str:
    made = words_for(result["source"]).filter_is
    if not result["predictor"]:
        return f"With no --predictor, PRS uses a Wiener filter that is {made}."
    sentences, labels = [], predictor_labels(result)
    for key, one in result["predictors"].items():
        how = ""
        if "runtime" in one:
            how = f" ({one['layers']}, {one['number_format']}, in {one['runtime']})"
        sentences.append(f"{_short(labels.get(key, 'PRS'))} uses {one['name']}{how}.")
    if labels and result.keys() & {"device", "changes"}:
        sentences.append("The shares of a device, and the changes, are for PRS 1.")
    return " ".join([*sentences, f"The Wiener filter is {made}."])


def _short(label: str) -> str:
    return label.partition(",")[0]


def _rows(result: Result) -> Iterator[tuple[int, str]]:
    """A few of the SNRs, with their places."""
    points = list(enumerate(result["snr_db"]))
    for index, snr_db in points[:: -(-len(points) // _MOST_ROWS)]:
        yield index, f"{snr_db:g}"


def _curve_table(result: Result, quantity: str, form: str) -> Table:
    curves = [scheme[quantity] for scheme in result["schemes"].values()]
    rows = [
        [snr, *("" if curve[index] is None else format(curve[index], form) for curve in curves)]
        for index, snr in _rows(result)
    ]
    names = (_short(label) for label, _, _ in entries(result))
    return Table(["SNR (dB)", *names], rows, key=1 + list(result["schemes"]).index("prs"))


def _protocol(result: Result) -> Fold:
    protocol, prs = result["scenario"]["protocol"], result["schemes"]["prs"]
    if protocol["kind"] == "distributed":
        costs = {"collisions": "Collided", "time_lost": "Time lost"}
        rule = (
            f"Timers run for {protocol['timer_us']:g} µs / |h|, at most "
            f"{protocol['timer_cap_us']:g} µs, and collide within {protocol['window_us']:g} µs."
        )
    else:
        costs = {"terminations": "Ended by NACK", "time_lost": "Time lost"}
        most = "any number of" if protocol["reselections"] is None else protocol["reselections"]
        rule = f"A NACK takes {protocol['nack_us']:g} µs, and {most} re-selections are allowed."
    rows = [[snr, *(_percent(prs[key][index]) for key in costs)] for index, snr in _rows(result)]
    words = Text(f"{rule} Perfect CSI and ORS pay the same way; OSTC chooses its pair for free.")
    table = Table(["SNR (dB)", *costs.values()], rows)
    return Fold("What selection costs PRS", [words, table], is_printed=True)


def _device_verdict(device: Result) -> Text:
    steps, share = device["steps_per_frame"], device["share"]
    given = "the whole core" if share == 1 else f"{_percent(share)} of the core"
    return Text(
        f"On the {device['title']} at {device['clock_mhz']:g} MHz, a frame takes {steps} "
        f"{device['number_format']} step{'s' * (steps > 1)} of {device['cycles']:,} cycles "
        f"({device['label']}), which is {_percent(device['least_share'])} of a core. "
        f"With {given}, {_percent(device['frames_in_time'])} of the forecasts are in time.",
        "good" if device["frames_in_time"] == 1 else "bad",
    )


def _device(result: Result) -> Fold:
    rows = [
        [_percent(entry["share"]), _percent(entry["frames_in_time"]), required_cell(entry)]
        for entry in result["device"]["shares"]
    ]
    needed = f"SNR for outage {level(result['scenario']['outage'])} (dB)"
    table = Table(["Share of a core", "Forecasts in time", needed], rows, key=-1)
    plot = chart_plot(_share_chart(result))
    return Fold("With less of a core than it needs", [table, plot], is_printed=True)


def _share_chart(result: Result) -> Result:
    shares = result["device"]["shares"]
    x, label = [100 * entry["share"] for entry in shares], "Share of one core (%)"
    best = shares[-1]["required_snr_db"] or result["snr_db"][len(result["snr_db"]) // 2]
    points = range(len(result["snr_db"]))
    nearest = sorted(
        min(points, key=lambda i: abs(result["snr_db"][i] - best - up)) for up in (-4, 0, 6)
    )
    outages = [
        markers(
            f"{result['snr_db'][index]:g} dB",
            x,
            *([entry[f"outage{end}"][index] for entry in shares] for end in ENDS),
        )
        for index in dict.fromkeys(nearest)
    ]
    target, ors = result["scenario"]["outage"], result["schemes"]["ors"]["required_snr_db"]
    ends = zip(
        *(entry["required_snr_interval_db"] or (None, None) for entry in shares), strict=True
    )
    needed = markers("PRS", x, [entry["required_snr_db"] for entry in shares], *ends)
    return chart(
        "shares",
        "A device that cannot keep up skips samples, which spoils the forecasts that it does make. "
        "Dashed lines are the target outage, and what outdated CSI needs.",
        panel("", label, OUTAGE_LABEL, outages) | {"log_from": target / 100, "levels": [target]},
        panel("", label, f"SNR for outage {level(target)} (dB)", [needed])
        | {"levels": [ors] if ors else []},
    )


def _changes(changes: Result) -> Fold:
    phases = changes["phases"]

    def cell(scheme: Result, index: int) -> str:
        mean, low, high = (scheme[f"outage{end}"][index] for end in ENDS)
        return f"{mean:.1e} ({low:.1e} to {high:.1e})" if mean else "none seen"

    rows = [
        [
            f"{start} to {stop - 1}",
            str(phases["relays"][i]),
            *(cell(phases[n], i) for n in _FOLLOWED),
        ]
        for i, (start, stop) in enumerate(pairwise(phases["edges"]))
    ]
    evidence: list[Block] = [
        Table(["Frames", "Relays", *(LABELS[name] for name in _FOLLOWED)], rows, key=-1),
        Text("The first row after each change is as long as a predictor's warm-up.", "note"),
        chart_plot(_change_chart(changes)),
    ]
    title = f"Outage at {changes['snr_db']:g} dB as the network changes"
    return Fold(title, evidence, is_printed=True)


def _change_chart(changes: Result) -> Result:
    bins = changes["bins"]
    x = [(start + stop - 1) / 2 for start, stop in pairwise(bins["edges"])]
    series = [markers(LABELS[n], x, *(bins[n][f"outage{end}"] for end in ENDS)) for n in _FOLLOWED]
    lowest = min((y for entry in series for y in entry["y"] if y), default=1.0)
    outage = panel(f"At {changes['snr_db']:g} dB", "Frame", OUTAGE_LABEL, series)
    return chart(
        "changes",
        "Outage over time, averaged over many runs. Where none was seen there is no marker.",
        outage | {"log_from": lowest / 2},
        panel("", "Frame", "Relays", [line("Relays", x, bins["relays"], "measured")]),
    )


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"
