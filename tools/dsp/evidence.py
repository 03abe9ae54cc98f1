"""Counting whole steps, the counts on record, and how a fit stands against them."""

import csv
import hashlib
import io
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, fields
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from prs_edge.cost.cycles import call_cycles
from prs_edge.cost.profile import Timing
from prs_edge.cost.work import step_work
from prs_edge.exporters.c import c_files
from prs_edge.exporters.c.amalgamation import needed_kernels
from prs_edge.exporters.c.selftest import selftest_vectors
from prs_edge.exporters.c.step import kernel_calls
from prs_edge.families.architectures import graph_of
from prs_edge.models.card import Card
from prs_edge.models.model import Model
from prs_edge.predictor.graph import OUTPUT
from prs_edge.types import Array
from tools.dsp.cases import model_of, spec_of
from tools.dsp.probes import Probe
from tools.dsp.targets import TARGETS, source_digest

STEPS = Path(__file__).with_name("counted.csv")
CALLS = Path(__file__).with_name("probes.csv")
Job = tuple[str, str, str]  # a target, a number format and a case
Probes = dict[tuple[str, str], dict[Probe, int]]  # by target and number format


@dataclass(frozen=True)
class Row:
    """`count` is the slowest step of the self-test: cycles on the C674x, and else instructions."""

    target: str
    number_format: str
    case: str
    count: int
    code_bytes: int
    flash_bytes: int
    digest: str

    @property
    def job(self) -> Job:
        return self.target, self.number_format, self.case


def count_step(job: Job) -> Row:
    """A count is kept only if the run gives the self-test's outputs."""
    target, number_format, case = job
    folder, (inputs, expected, tolerance) = _folder(case, number_format)
    run = TARGETS[target].run(folder, inputs)
    if not np.abs(run.outputs - expected.astype(float)).max() <= tolerance:
        raise RuntimeError(f"{case} in {number_format} fails its self-test on {target}")
    return Row(*job, max(run.taken), run.code_bytes, run.flash_bytes, digest(*job))


def digest(target: str, number_format: str, case: str) -> str:
    """Changes with the case's calls, and with the kernels behind them."""
    calls = _calls(case, number_format)
    kernels = _kernels(number_format, frozenset(kernel for kernel, _ in calls))
    text = repr([calls, source_digest(kernels, target)])
    return hashlib.sha256(text.encode()).hexdigest()[:10]


def modelled(row: Row, timing: Timing) -> float:
    """What the model gives for the row's count: no cache stalls, and no cycles per instruction."""
    calls = step_work(spec_of(row.case), row.number_format).calls
    return timing.step + sum(sum(call_cycles(call, timing, {}).values()) for call in calls)


def read_steps() -> list[Row]:
    _, *lines = csv.reader(STEPS.read_text().splitlines())
    return [Row(a, b, c, int(d), int(e), int(f), g) for a, b, c, d, e, f, g in lines]


def steps_text(rows: list[Row]) -> str:
    return _table([field.name for field in fields(Row)], map(astuple, rows))


def read_probes() -> Probes:
    probes: Probes = {}
    for line in csv.DictReader(CALLS.read_text().splitlines()):
        sizes = (int(line[name]) for name in Probe._fields[2:])
        probe = Probe(line["cost"], line["kernel"], *sizes)
        for target in filter(line.get, TARGETS):
            probes.setdefault((target, line["number_format"]), {})[probe] = int(line[target])
    return probes


def probes_text(probes: Probes) -> str:
    """A row for each call, and a column for each target."""
    calls = {(form, probe): None for (_, form), counts in probes.items() for probe in counts}
    rows = [
        [form, *probe, *(probes.get((target, form), {}).get(probe, "") for target in TARGETS)]
        for form, probe in calls
    ]
    return _table(["number_format", *Probe._fields, *TARGETS], rows)


@lru_cache(maxsize=4)
def _folder(case: str, number_format: str) -> tuple[dict[str, str], tuple[Array, Array, float]]:
    model = model_of(case, number_format)
    inputs, results, tolerance = selftest_vectors(model)
    return c_files(model), (inputs, results[OUTPUT], tolerance)


@cache
def _calls(case: str, number_format: str) -> list[tuple[str, tuple[int, ...]]]:
    spec = spec_of(case)
    shell = Model(Card(spec, {}, ""), graph_of(spec).in_format(number_format), {})
    return [(call.kernel, tuple(call.sizes)) for call in kernel_calls(shell)]


@cache
def _kernels(number_format: str, names: frozenset[str]) -> str:
    return needed_kernels(number_format, " ".join(names))


def _table(header: list[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()
