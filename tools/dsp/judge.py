"""The figures that the counts must meet, and the tables of docs/counted.md."""

import re
from pathlib import Path

from prs_edge.cost.cycles import estimate
from prs_edge.cost.devices import SHIPPED, load_device
from prs_edge.cost.work import step_work
from prs_edge.report.words import WAYS, percent
from tools.dsp.cases import DEFAULT, HELD_OUT, ONLINE, ROBUST, spec_of
from tools.dsp.evidence import Row, modelled
from tools.dsp.targets import TARGETS

PAGE = Path(__file__).parents[2] / "docs" / "counted.md"
# The most that c/quant may take. 4,560 cycles are 1 % of a 456 MHz C6748 at 1 kHz.
LIMITS = {
    ("c674x", DEFAULT, "count"): 22_800,
    ("c674x", ONLINE, "count"): 22_800,
    ("c674x", ONLINE, "flash_bytes"): 12_288,
    ("c674x-assembly", DEFAULT, "count"): 4_560,
    ("c674x-assembly", ONLINE, "count"): 4_560,
    ("c674x-assembly", ROBUST, "count"): 9_120,
    ("cortex-m4", DEFAULT, "count"): 21_000,
    ("cortex-m4", DEFAULT, "flash_bytes"): 16_384,
    ("cortex-m4", ONLINE, "count"): 8_000,
    ("cortex-m4", ROBUST, "count"): 30_000,
    ("cortex-m4", ONLINE, "flash_bytes"): 12_288,
    ("cortex-m55", DEFAULT, "count"): 8_300,
    ("cortex-m55", ONLINE, "count"): 4_000,
    ("cortex-m55", ROBUST, "count"): 13_000,
}
_MOST_STATE_BYTES = {ONLINE: 1_500, ROBUST: 2_000}
_NAMES = {DEFAULT: "the default model", ONLINE: "online", ROBUST: "robust"}


def checks(rows: list[Row]) -> dict[str, bool]:
    """Each claim, with its figure, and whether it holds."""
    found, quant = {}, {(row.target, row.case): row for row in rows if row.number_format == "quant"}
    for name, target in TARGETS.items():
        (form, case), error = max(_errors(rows, name).items(), key=lambda item: abs(item[1]))
        claim = f"{name}: the model is off by {error:+.1%} at worst ({case}, {form})"
        found[f"{claim}, of {target.most_error:.0%}"] = abs(error) <= target.most_error
    for (name, case, what), most in LIMITS.items():
        taken = getattr(quant[name, case], what)
        unit = "bytes of flash" if what == "flash_bytes" else TARGETS[name].counts.split()[0]
        found[f"{name}: {_NAMES[case]} takes {taken:,} {unit}, of {most:,}"] = taken <= most
    for case, most in _MOST_STATE_BYTES.items():
        state = step_work(spec_of(case), "quant").state_bytes
        found[f"{_NAMES[case]} keeps {state:,} bytes a link, of {most:,}"] = state <= most
    return found


def page_text(rows: list[Row]) -> str:
    """The page, with the table after each `<!-- name -->` made afresh."""
    tables = {
        "counts": _counts(rows),
        "loads": _loads(),
        **{f"errors {form}": _error_table(rows, form) for form in ("quant", "float")},
    }
    return re.sub(
        r"^<!-- (.+) -->\n(?:\|.*\n)*",
        lambda found: f"<!-- {found[1]} -->\n{_markdown(tables[found[1]])}",
        PAGE.read_text("utf-8"),
        flags=re.MULTILINE,
    )


def _errors(rows: list[Row], name: str) -> dict[tuple[str, str], float]:
    """Of the shipped profile, by number format and case."""
    timings = load_device(TARGETS[name].device).code[TARGETS[name].implementation].timings
    return {
        (row.number_format, row.case): modelled(row, timings[row.number_format]) / row.count - 1
        for row in rows
        if row.target == name and row.case in HELD_OUT
    }


def _counts(rows: list[Row]) -> list[list[str]]:
    found = {row.job: row for row in rows}
    sized = [word for name in ("LSTM", "`online`", "`robust`") for word in (name, "Flash")]
    table = [["Build", "Unit", *sized, "LSTM, float"]]
    for name, target in TARGETS.items():
        quant = (found[name, "quant", case] for case in _NAMES)
        figures = [n for row in quant for n in (row.count, row.flash_bytes)]
        in_float = found.get((name, "float", DEFAULT))
        cells = [*(f"{n:,}" for n in figures), f"{in_float.count:,}" if in_float else ""]
        table.append([f"`{name}`", target.counts.split()[0], *cells])
    return table


def _loads() -> list[list[str]]:
    table = [["Device", "Code", "LSTM", "`online`", "`robust`", "LSTM, float"]]
    for name in SHIPPED:
        device = load_device(name).model_copy(update={"calibrations": {}})
        for way, code in device.code.items():
            cells = [f"`{name}`, {device.clock_mhz:g} MHz", WAYS[way]]
            for case, form in (*((case, "quant") for case in _NAMES), (DEFAULT, "float")):
                if form not in code.timings:
                    cells.append("")
                    continue
                step = estimate(spec_of(case), device, form, implementation=way)
                cells.append(f"{step.cycles:,} ({percent(step.microseconds / 1000)})")
            table.append(cells)
    return table


def _error_table(rows: list[Row], form: str) -> list[list[str]]:
    errors = {name: _errors(rows, name) for name in TARGETS if form in TARGETS[name].formats}
    table = [["Predictor", *(f"`{name}`" for name in errors)]]
    table += [
        [f"`{case}`", *(f"{100 * each[form, case]:+.1f}" for each in errors.values())]
        for case in HELD_OUT
    ]
    worst = (max(abs(each[form, case]) for case in HELD_OUT) for each in errors.values())
    return [*table, ["**Worst**", *(f"**{100 * error:.1f}**" for error in worst)]]


def _markdown(table: list[list[str]]) -> str:
    header, *body = table
    is_number = [cell.lstrip("+-")[:1].isdigit() for cell in body[0]]
    rule = ["---:" if flag else "---" for flag in is_number]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in [header, rule, *body])
