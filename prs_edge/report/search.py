"""What a search found: the choice, then every candidate against its cost."""

from dataclasses import replace
from typing import TYPE_CHECKING

from prs_edge.report import stress
from prs_edge.report.answer import answer, instead_command
from prs_edge.report.blocks import Block, Fold, Plot, Table, TerminalOnly, Text
from prs_edge.report.colours import looks
from prs_edge.report.figures import is_for_phone, legend, log_x, panels
from prs_edge.report.stress import METRICS
from prs_edge.report.verdict import doubted
from prs_edge.types import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHOWN_LOSS_DB = 8.0


def view(result: Result) -> list[Block]:
    def draw(figure: "Figure") -> None:
        left, right = panels(figure, 2, sharey=True)
        _draw(left, result, "cycles", f"Cycles a step on the {result['device']['title']}")
        _draw(right, result, "bytes", "Bytes of weights and state")
        for axes in (left, right) if is_for_phone(figure) else (left,):
            axes.set_ylabel(METRICS[result["metric"]])
        legend(figure, [left])

    finalists = [row for row in result["candidates"] if row["finalist"]]
    caption = (
        "Validation scores. Filled markers are quantized and hollow ones float; faint ones are "
        f"networks that were dropped after a short training. Cycles are {finalists[0]['label']}, "
        f"for the generated C. A triangle at the top is over {_SHOWN_LOSS_DB:g} dB behind the best."
    )
    header = ["Predictor", "Cycles", "Load", "Bytes", f"Validation: {METRICS[result['metric']]}"]
    rows = [
        [
            _name(row),
            f"{row['cycles']:,}",
            f"{100 * row['load']:.2g} %",
            f"{row['bytes']:,}",
            f"{row['validation_db']:.2f}",
            f"{row['loss_db']:.2f}",
            "yes" if row["passes"] else "no" if row["fits"] else "over budget",
        ]
        for row in pareto_front(finalists, "cycles")
    ]
    table = Table([*header, "Loss (dB)", "Passes"], rows, key=-2)
    notes = [Text(note, "note") for note in result["notes"]]
    return [
        *_verdicts(result),
        Plot(caption, draw, (9.0, 4.2), panels=2),
        Fold("Those that beat every cheaper one", [table, *notes], is_printed=True),
        *_stress(result),
        TerminalOnly(f"The page is {result['page']}"),
    ]


def _stress(result: Result) -> list[Block]:
    if not result["stress"]:
        return []
    fold, plot = stress.view(result["stress"]), stress.deciding_plot(result["stress"])
    return [replace(fold, blocks=[plot, *fold.blocks, *instead_command(result["ship"])])]


def pareto_front(rows: list[Result], cost: str) -> list[Result]:
    """The candidates that do better than every cheaper one, cheapest first."""
    front: list[Result] = []
    for row in sorted(rows, key=lambda row: (row[cost], row["validation_db"])):
        if not front or row["validation_db"] < front[-1]["validation_db"]:
            front.append(row)
    return front


def _name(row: Result) -> str:
    return f"{row['layers']} --taps {row['taps']} ({row['number_format']})"


def _verdicts(result: Result) -> list[Block]:
    row, best, device = result["chosen"] or result["nearest"], result["best"], result["device"]
    goal = f"{result['max_loss_db']:g} dB of the best and {100 * result['budget']:g} % of a core"
    facts = (
        f"{_name(row)}. It takes {row['cycles']:,} cycles a step ({row['label']}), which is "
        f"{100 * row['load']:.2g} % of a {device['title']} core at {device['clock_mhz']:g} MHz and "
        f"{100 * row['cycles'] / result['default_cycles']:.3g} % of the 2 x 25 LSTM's cycles, "
        f"and it gave up {row['loss_db']:.2f} dB in validation."
    )
    if result["chosen"]:
        opening = f"The cheapest within {goal} is {facts} It is in {result['out']}/{row['export']}."
    else:
        opening = f"Nothing is within {goal}, so nothing was exported. The nearest is {facts}"
    ours, theirs, held = (
        "unresolved" if db is None else f"{db:.2f}"
        for db in (row["test_db"], best["test_db"], result["outdated_test_db"])
    )
    is_range = len(set(result["trained_on"].get("doppler_hz", []))) > 1
    blocks: list[Block] = [
        doubted(
            Text(opening, "good" if result["chosen"] else "bad", "Search"), result["trained_on"]
        ),
        *(Text(warning, "warn") for warning in result["warnings"]),
        Text(
            f"{METRICS[result['metric']]} on test data{', as a mean over the range' * is_range}: "
            f"{ours} for its export, {theirs} for the best candidate, {_name(best)}, "
            f"and {held} for outdated CSI."
        ),
    ]
    if result["stress"]:
        blocks += answer(result | {"warnings": []}, result["trained_on"])
    if result["metric"] == "nmse_db":
        blocks.append(
            Text(
                "This recording has not enough data to resolve outage, so the dB here are of "
                "forecast error. `prs-edge inspect` says whether there is anything to predict.",
                "warn",
            )
        )
    return blocks


def _draw(axes: "Axes", result: Result, cost: str, label: str) -> None:
    rows, best_db = result["candidates"], result["best"]["validation_db"]
    limit_db = best_db + result["max_loss_db"]
    near = [x for row in rows if (x := row["validation_db"]) <= best_db + _SHOWN_LOSS_DB]
    top_db = max(limit_db, *near) + 0.3
    kinds = [row["layers"].partition(":")[0] for row in rows]
    for kind, (colour, _) in looks(sorted(kinds)).items():
        own = [row for row, its in zip(rows, kinds, strict=True) if its == kind]
        for row in own:
            fill = colour if row["number_format"] == "quant" else "none"
            alpha = 1.0 if row["finalist"] else 0.3
            marker, db = (
                ("^", top_db) if row["validation_db"] > top_db else ("o", row["validation_db"])
            )
            axes.plot(row[cost], db, marker, color=colour, mfc=fill, alpha=alpha, clip_on=False)
        axes.plot([], [], "o", color=colour, label=kind)
    front = pareto_front([row for row in rows if row["finalist"]], cost)
    x, y = ([row[key] for row in front] for key in (cost, "validation_db"))
    axes.step(x, y, where="post", color="#444444", linewidth=1, label="Pareto front", zorder=1)
    axes.axhline(limit_db, color="#888888", linewidth=0.8, linestyle="--", label="Limit of loss")
    if chosen := result["chosen"]:
        axes.plot(chosen[cost], chosen["validation_db"], "k*", mfc="none", ms=15, label="Chosen")
    log_x(axes)
    axes.set(xlabel=label, ylim=(min(near) - 0.3, top_db))
