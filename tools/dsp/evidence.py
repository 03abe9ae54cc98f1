"""The counts on record, and how the shipped cost model stands against them."""

import csv
import hashlib
import io
from dataclasses import astuple, dataclass, fields
from pathlib import Path

from prs_edge.cost.cycles import call_cycles
from prs_edge.cost.profile import Timing
from prs_edge.cost.work import Work, graph_work, step_work
from tools.dsp.cases import PROBES, model_of, spec_of
from tools.dsp.targets import source_digest

RECORD = Path(__file__).with_name("counted.csv")
DEVICES = {"c674x": "c6748", "cortex-m4": "cortex-m4"}  # the profile that holds each target's fit


@dataclass(frozen=True)
class Row:
    """`count` is cycles on the C674x and instructions on the Cortex-M4.

    `kernels` and `calls` are digests of the C that was counted, and of this case's use of it.
    """

    target: str
    number_format: str
    case: str
    count: int
    code_bytes: int
    kernels: str
    calls: str


def work_of(case: str, number_format: str) -> Work:
    if case in PROBES:
        return graph_work(model_of(case, number_format).graph)
    return step_work(spec_of(case), number_format)


def kernels_digest(target: str, number_format: str) -> str:
    return source_digest(model_of(PROBES[0], number_format), target)


def calls_digest(case: str, number_format: str) -> str:
    calls = [(c.kernel, c.values, c.columns) for c in work_of(case, number_format).calls]
    return hashlib.sha256(repr(calls).encode()).hexdigest()[:8]


def modelled(row: Row, timing: Timing) -> float:
    """What the model gives for the row's count: no cache stalls, and no cycles per instruction."""
    calls = work_of(row.case, row.number_format).calls
    return sum(sum(call_cycles(call, timing, {}).values()) for call in calls)


def read_record() -> list[Row]:
    _, *lines = csv.reader(RECORD.read_text().splitlines())
    return [Row(a, b, c, int(d), int(e), f, g) for a, b, c, d, e, f, g in lines]


def record_text(rows: list[Row]) -> str:
    text = io.StringIO()
    header = [field.name for field in fields(Row)]
    csv.writer(text, lineterminator="\n").writerows([header, *map(astuple, rows)])
    return text.getvalue()
