"""Count the generated C on the C674x and on microcontrollers, and hold the cost model to it."""

import argparse
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import product

from prs_edge.cost.devices import PROFILES
from prs_edge.files import write_files
from prs_edge.options.cost import NUMBER_FORMATS
from prs_edge.progress import progress
from prs_edge.report.blocks import Text
from prs_edge.report.terminal import show
from tools.dsp import evidence, judge
from tools.dsp.cases import FITTED, HELD_OUT, spec_of
from tools.dsp.evidence import Job, Probes, Row
from tools.dsp.fit import fit_text
from tools.dsp.probes import Probe, count_probes, probes_in
from tools.dsp.targets import GCC_C6X, TARGETS


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.dsp", description=__doc__)
    parser.add_argument(
        "--refit",
        nargs="?",
        const="changed",
        choices=("changed", "all"),
        help="count again and fit: where the C has changed, or all after a change of tools",
    )
    refit = parser.parse_args().refit
    if not (GCC_C6X / "cc1").exists():
        parser.error(f"{GCC_C6X} has no cc1: run tools/dsp/build-gcc.sh {GCC_C6X}")

    if refit:
        rows = _refit(evidence.read_steps() if refit == "changed" else [])
    else:
        rows = list(_counted(_jobs(HELD_OUT)))
    checks = judge.checks(rows)
    show([Text(f"{'Pass' if holds else 'FAIL'}: {claim}") for claim, holds in checks.items()])
    return not all(checks.values())


def _refit(record: list[Row]) -> list[Row]:
    """A row of the record stands if its C is the same. What is counted before a failure is kept."""
    jobs = _jobs(FITTED + HELD_OUT)
    rows = {row.job: row for row in record if row.job in jobs}
    stale = [job for job in jobs if job not in rows or rows[job].digest != evidence.digest(*job)]
    probes = _count_probes(evidence.read_probes() if record else {}, {job[:2] for job in stale})
    write_files({evidence.CALLS: evidence.probes_text(probes)})
    try:
        for row in _counted(stale):
            rows[row.job] = row
    finally:
        counted = [rows[job] for job in jobs if job in rows]
        write_files({evidence.STEPS: evidence.steps_text(counted)})
    fits = {PROFILES / "fits" / f"{name}.toml": fit_text(name, probes, counted) for name in TARGETS}
    write_files(fits)
    write_files({judge.PAGE: judge.page_text(counted)})
    return counted


def _jobs(cases: tuple[str, ...]) -> list[Job]:
    return [
        (name, form, case)
        for form, case, name in product(NUMBER_FORMATS, cases, TARGETS)
        if form in TARGETS[name].formats
    ]


def _counted(jobs: list[Job]) -> Iterator[Row]:
    for _, _, case in jobs:
        spec_of(case)  # PyTorch exports in one thread only
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        yield from progress(pool.map(evidence.count_step, jobs), "Counting predictors", len(jobs))


def _count_probes(record: Probes, changed: set[tuple[str, str]]) -> Probes:
    builds = [(name, form) for name, target in TARGETS.items() for form in target.formats]

    def counts_of(build: tuple[str, str]) -> dict[Probe, int]:
        stands = build not in changed and list(record.get(build, ())) == probes_in(build[1])
        return record[build] if stands else count_probes(*build)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        done = progress(pool.map(counts_of, builds), "Counting single calls", len(builds))
        return dict(zip(builds, done, strict=True))


if __name__ == "__main__":
    sys.exit(main())
