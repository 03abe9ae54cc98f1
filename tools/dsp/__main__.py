"""Count the generated C on the C674x and the Cortex-M4, and hold the cost model against it."""

import argparse
import sys
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from pathlib import Path

from prs_edge.cost.cycles import NUMBER_FORMATS
from prs_edge.cost.devices import PROFILES, load_device
from prs_edge.files import cache_folder, write_files
from prs_edge.predictor.model import Model
from prs_edge.progress import progress
from prs_edge.report.blocks import Block, Heading, Table, Text
from prs_edge.report.terminal import show
from tools.dsp import evidence
from tools.dsp.cases import DEFAULT, FITTED, HELD_OUT, model_of
from tools.dsp.evidence import DEVICES, Row
from tools.dsp.fit import fit_text
from tools.dsp.targets import Counted, count_c674x, count_cortex_m4

MOST_ERROR = 0.1
MOST_DEFAULT_CYCLES = 22_800  # 5 % of 456 MHz at 1 kHz


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.dsp", description=__doc__)
    default = cache_folder() / "gcc-c6x"
    parser.add_argument("gcc", nargs="?", type=Path, default=default, help="from build-gcc.sh")
    parser.add_argument(
        "--refit",
        action="store_true",
        help="count what has changed since the record, and fit again",
    )
    options = parser.parse_args()
    if not (options.gcc / "cc1").exists():
        parser.error(f"{options.gcc} has no cc1: run tools/dsp/build-gcc.sh {options.gcc}")

    if options.refit:
        rows = count(FITTED + HELD_OUT, options.gcc, evidence.read_record())
        fits = {PROFILES / "fits" / f"{target}.toml": fit_text(target, rows) for target in DEVICES}
        write_files(fits | {evidence.RECORD: evidence.record_text(rows)})
    else:
        rows = count(HELD_OUT, options.gcc, [])
    blocks, passed = judge([row for row in rows if row.case in HELD_OUT])
    show(blocks)
    return not passed


def count(cases: Sequence[str], gcc: Path, record: list[Row]) -> list[Row]:
    """A row of the record stands if its C is the same. Each run must pass the self-test."""
    counters: dict[str, Callable[[Model], Counted]] = {
        "c674x": partial(count_c674x, compiler=gcc),
        "cortex-m4": count_cortex_m4,
    }
    kernels = {key: evidence.kernels_digest(*key) for key in product(DEVICES, NUMBER_FORMATS)}
    known = {(row.case, row.kernels, row.calls): row for row in record}
    rows, jobs = [], list(product(NUMBER_FORMATS, cases))
    for number_format, case in progress(jobs, "Compiling and counting", len(jobs)):
        model, calls = model_of(case, number_format), evidence.calls_digest(case, number_format)
        for target, counter in counters.items():
            digests = kernels[target, number_format], calls
            row = known.get((case, *digests))
            rows.append(row or Row(target, number_format, case, *counter(model), *digests))
    return rows


def judge(rows: list[Row]) -> tuple[list[Block], bool]:
    blocks: list[Block] = []
    found = {(row.target, row.number_format, row.case): row for row in rows}
    checks = {}
    for target, device in DEVICES.items():
        code, table, errors = load_device(device).code["generated"], [], []
        for case in HELD_OUT:
            cells = [case]
            for number_format in NUMBER_FORMATS:
                row = found[target, number_format, case]
                errors.append(evidence.modelled(row, code.timing(number_format)) / row.count - 1)
                cells += [f"{row.count:,}", f"{errors[-1]:+.1%}"]
            table.append(cells)
        header = ["Not fitted on", "quant, counted", "Model", "float, counted", "Model"]
        blocks += [Heading(target), Table(header, table)]
        worst = max(map(abs, errors))
        checks[f"{target}: the model is off by {worst:.1%} at most"] = worst <= MOST_ERROR
    cycles = found["c674x", "quant", DEFAULT].count
    checks[f"the default c/quant takes {cycles:,} C674x cycles"] = cycles <= MOST_DEFAULT_CYCLES
    for claim, holds in checks.items():
        blocks.append(Text(f"{'Pass' if holds else 'FAIL'}: {claim}", "good" if holds else "bad"))
    return blocks, all(checks.values())


if __name__ == "__main__":
    sys.exit(main())
