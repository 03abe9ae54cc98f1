"""The terms of each kernel, fitted to counts by non-negative least squares."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import nnls

from prs_edge.cost.profile import Kernel, Timing
from prs_edge.cost.work import Call, amounts, step_work
from prs_edge.exporters.c.weights import MAX_LOOSE_ROWS, PANEL_ROWS
from prs_edge.predictor.operations import Cost
from prs_edge.types import Array
from tools.dsp.cases import FITTED, HELD_OUT, spec_of
from tools.dsp.evidence import Probes, Row, modelled
from tools.dsp.probes import Probe
from tools.dsp.targets import TARGETS

_LEAST_ERROR = 0.05
_WRAPPERS = [halves / 2 for halves in range(60)]  # mean cycles or instructions
_LONG = (Cost.ONLINE, Cost.FINDINGS)  # kernels whose code is far longer than the others'
_POWERS = (1, 2, 4, 8, 16)
# The ways in which a kernel may group its work. The counts choose one from each list.
_VECTOR_CHOICES = [
    [
        *({"value_multiple": n, "panel": 1, "loose_limit": 0} for n in _POWERS),
        *({"value_multiple": 1, "panel": n, "loose_limit": n - 1} for n in _POWERS[1:]),
    ]
]
_CHOICES = {
    Cost.DENSE: [
        [{"panel": PANEL_ROWS, "loose_limit": MAX_LOOSE_ROWS}],
        *(
            [{key: n} for n in _POWERS]
            for key in ("value_multiple", "column_multiple", "loose_multiple")
        ),
        [{"loose_columns": a, "loose_column_multiple": b} for a, b in product(_POWERS, repeat=2)],
    ]
}
_VECTOR_TERMS = ("call", "value", "loose_value", "any_panel")
_TERMS = {
    Cost.DENSE: (
        *(*_VECTOR_TERMS, "mac", "each_panel", "partial_panel", "partial_value"),
        *("result", "loose_mac", "loose_tail"),
    ),
    Cost.ONLINE: (*_VECTOR_TERMS, "mac", "column", "result"),
    Cost.FINDINGS: ("call", "any_panel", "column"),
}


def fit_text(target: str, probes: Probes, rows: list[Row]) -> str:
    """A target's fit as TOML. Probes and FITTED cases set its terms, and HELD_OUT its error."""
    rows = [row for row in rows if row.target == target]
    timings = {
        form: _fit(
            probes[target, form], [r for r in rows if r.number_format == form and r.case in FITTED]
        )
        for form in TARGETS[target].formats
    }
    worst = max(
        abs(modelled(row, timings[row.number_format]) / row.count - 1)
        for row in rows
        if row.case in HELD_OUT
    )
    # `error` is a share of the estimate, where `worst` is one of the count.
    lines = [
        "# Written by `python -m tools.dsp --refit`, from the counts in tools/dsp/.",
        f'basis = "fitted to counted {TARGETS[target].counts}, and within '
        f'{100 * worst:.1f} % of them on {len(HELD_OUT)} other predictors"',
        f"error = {max(math.ceil(100 * worst / (1 - worst)) / 100, _LEAST_ERROR)}",
    ]
    for number_format, timing in timings.items():
        lines += ["", f"[{number_format}]"]
        for key, value in timing.model_dump(exclude_defaults=True).items():
            if isinstance(value, dict):
                value = f"{{ {', '.join(f'{term} = {n!r}' for term, n in value.items())} }}"
            lines.append(f"{key} = {value}")
    return "\n".join(lines) + "\n"


def _fit(probes: Mapping[Probe, int], rows: list[Row]) -> Timing:
    is_quant = rows[0].number_format == "quant"
    kernels = {
        cost: _fit_kernel(cost, {probe: n for probe, n in probes.items() if probe.cost == cost})
        for cost in Cost
        if any(probe.cost == cost for probe in probes)
    }
    table_bytes = TARGETS[rows[0].target].table_bytes * is_quant
    sizes = {"weight_bytes": 1 if is_quant else 4, "table_bytes": table_bytes}
    works = [step_work(spec_of(row.case), row.number_format) for row in rows]

    # Each probe has a function around it. A step has only one, for all its calls.
    # The shortest copies may be inline, and then only a whole step shows what they cost,
    # and how much of the call of a longer one is hidden.
    counts, move = np.array([row.count for row in rows]), Kernel.model_validate(kernels[Cost.MOVE])
    on_copies = []
    for work in works:
        each = [amounts(call, move) for call in work.calls if call.kernel == Cost.MOVE]
        loose, called = (sum(x[term] for x in each) for term in ("loose_value", "any_panel"))
        on_copies.append([1, loose, -called * kernels[Cost.MOVE]["any_panel"]])

    def less(wrapper: float) -> dict[Cost, dict[str, Any]]:
        return {
            cost: terms | {"call": max(round(terms["call"] - wrapper, 3), 0.0)}
            for cost, terms in kernels.items()
        }

    def step_with(wrapper: float) -> tuple[list[float], float]:
        timing = Timing.model_validate(less(wrapper) | sizes)
        rest = counts - [modelled(row, timing) for row in rows]
        return _solve(np.array(on_copies), rest, counts)

    wrapper = min(_WRAPPERS, key=lambda wrapper: step_with(wrapper)[1])
    ((step, each_copied, hidden), _), kernels = step_with(wrapper), less(wrapper)
    kernels[Cost.MOVE]["loose_value"] = round(kernels[Cost.MOVE]["loose_value"] + each_copied, 3)
    kernels[Cost.MOVE]["any_panel"] = round(kernels[Cost.MOVE]["any_panel"] * max(1 - hidden, 0), 3)

    code = np.array([row.code_bytes for row in rows])
    paid = np.array(
        [[1, len(w.kernels), len(w.calls), *(cost in w.kernels for cost in _LONG)] for w in works]
    )
    *shared, kernels[_LONG[0]]["bytes"], kernels[_LONG[1]]["bytes"] = map(
        round, _solve(paid, code, code)[0]
    )
    sizes |= zip(("code_bytes", "kernel_bytes", "call_bytes"), shared, strict=True)
    return Timing.model_validate(kernels | sizes | {"step": step})


def _fit_kernel(cost: Cost, probes: Mapping[Probe, int]) -> dict[str, Any]:
    """The loop and the terms that follow the counts best. Of equals, the simplest loop wins."""
    calls = [
        Call(cost, "", probe.values, probe.columns, results=probe.results or probe.values)
        for probe in probes
    ]
    counts, terms = np.array(list(probes.values())), _TERMS.get(cost, _VECTOR_TERMS)

    def fitted(loop: dict[str, int]) -> tuple[list[float], float]:
        shape = Kernel.model_validate(loop)
        paid = [amounts(call, shape) for call in calls]
        table = np.array([[x[term] for term in terms] for x in paid])
        table[:, terms.index("any_panel")] *= shape.loose_limit > 0  # or it would be `call` again
        return _solve(table, counts, counts)

    loop: dict[str, int] = {}
    for options in 2 * _CHOICES.get(cost, _VECTOR_CHOICES):
        loop = min((loop | x for x in options), key=lambda loop: round(fitted(loop)[1], 3))
    return dict(zip(terms, fitted(loop)[0], strict=True)) | loop | {"source": "fitted"}


def _solve(paid: Array, wanted: Array, counts: Array) -> tuple[list[float], float]:
    """The terms with the least error as a share of `counts`, so that small cases weigh as much."""
    terms, error = nnls(paid / counts[:, None], wanted / counts, maxiter=10**4)
    return terms.round(3).tolist(), float(error)
