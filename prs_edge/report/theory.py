"""The view of `theory`."""

from prs_edge.evaluation.charts import CAPACITY_LABEL, OUTAGE_LABEL, SNR_LABEL, chart, line, panel
from prs_edge.options.values import as_tuple
from prs_edge.report.blocks import Block, Fold, Table, TerminalOnly, Text
from prs_edge.report.curves import chart_plot
from prs_edge.sources.words import level
from prs_edge.types import Result

_NOTES = {
    "df": "In opportunistic space-time coding (OSTC), the best two relays forward at half "
    "power each.",
    "af": "Both take the weaker hop's SNR for the relayed one. The paper's closed form treats that "
    "as one Rayleigh link, which flatters it for ρ < 1; a simulation follows the other.",
}
_LOWEST_PLOTTED = 1e-30


def view(result: Result) -> list[Block]:
    models = _models(result)
    target = level(result["target_outage"])
    summary = Table(
        ["", f"SNR for outage {target} (dB)", "Diversity order"],
        [
            [label, _required(model["required_snr_db"]), str(model["diversity_order"])]
            for label, model in models.items()
        ],
    )
    columns = {"SNR (dB)": [f"{snr_db:g}" for snr_db in as_tuple(result["snr_db"])]}
    for label, model in models.items():
        columns[f"{label}: outage"] = [f"{value:.6e}" for value in as_tuple(model["outage"])]
        columns[f"{label}: capacity"] = [f"{value:.6f}" for value in as_tuple(model["capacity"])]
    values = Table(list(columns), list(zip(*columns.values(), strict=True)))
    return [
        Text(
            f"{result['relays']} {result['relaying'].upper()} relay{'s' * (result['relays'] > 1)} "
            f"on Rayleigh fading, chosen by CSI of correlation {result['rho']:g}, "
            f"at {result['rate']:g} bit/s/Hz."
        ),
        summary,
        *map(chart_plot, charts(result)),
        Text(f"Capacity is ergodic, in bit/s/Hz. {_NOTES[result['relaying']]}", "note"),
        Fold("Outage and capacity at each SNR", [values], is_printed=True),
        *([TerminalOnly(f"The page is {result['page']}")] if result["page"] else []),
    ]


def charts(result: Result) -> list[Result]:
    snr_db, models = as_tuple(result["snr_db"]), _models(result)
    outage, capacity = (
        panel("", SNR_LABEL, label, (line(n, snr_db, as_tuple(m[key])) for n, m in models.items()))
        for key, label in (("outage", OUTAGE_LABEL), ("capacity", CAPACITY_LABEL))
    )
    lowest = min(min(as_tuple(model["outage"])) for model in models.values())
    outage |= {"log_from": max(lowest / 2, _LOWEST_PLOTTED), "levels": [result["target_outage"]]}
    return [chart("theory", "Outage and capacity by theory.", outage, capacity)]


def _models(result: Result) -> dict[str, Result]:
    if result["relaying"] == "df":
        return {"Best relay": result, "OSTC": result["ostc"]}
    return {"Closed form": result, "Each hop correlated": result["per_hop"]}


def _required(snr_db: float | None) -> str:
    return "out of range" if snr_db is None else f"{snr_db:.2f}"
