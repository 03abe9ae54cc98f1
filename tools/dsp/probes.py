"""Single calls of each kernel, at many sizes. One program holds them all, so they count quickly."""

from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from prs_edge.exporters.c.amalgamation import needed_kernels
from prs_edge.exporters.c.c6000 import assembly_text
from prs_edge.exporters.c.step import KernelCall, kernel_calls
from prs_edge.predictor.operations import Cost
from tools.dsp.cases import FITTED, model_of
from tools.dsp.targets import TARGETS

_LENGTHS = (*range(1, 11), 12, 15, 17, 22, 31, 40, 59, 96, 150)
_ROWS = (1, 2, 4, 5, 7, 10, 12, 15, 16, 19, 22, 29, 40, 48, 68, 110, 192)
_COLUMNS = (1, 2, 3, 5, 6, 8, 11, 14, 20, 33, 47, 72, 140)
_SIZES: dict[Cost | None, list[tuple[int, ...]]] = {
    Cost.DENSE: list(product(_ROWS, _COLUMNS)),
    Cost.ONLINE: list(product((4, 20, 44, 80), (1, 2, 4, 9), (1, 2))),
    Cost.FINDINGS: [(48, horizon) for horizon in (1, 2, 4, 9)],
}
_ARRAY_BYTES = 4 * max(_ROWS) * max(_COLUMNS)


class Probe(NamedTuple):
    """A call of the C function `kernel`, which is of the cost class `cost`."""

    cost: str
    kernel: str
    values: int
    columns: int = 0
    results: int = 0


def probes_in(number_format: str) -> list[Probe]:
    return list(_calls(number_format))


def count_probes(target: str, number_format: str) -> dict[Probe, int]:
    """What each takes, with a function around it. No kernel's time depends on its data."""
    calls = _calls(number_format)
    inputs = np.arange(len(calls) + 1, dtype="i2" if number_format == "quant" else "f4")
    program = _program(number_format)
    files = {"prs.c": program, "prs_c6000.asm": assembly_text(program, "prs")}
    idle, *taken = TARGETS[target].run(files, inputs[:, None]).taken
    return {probe: count - idle for probe, count in zip(calls, taken, strict=True)}


@cache
def _calls(number_format: str) -> dict[Probe, KernelCall]:
    """The first call of each kernel by the FITTED predictors, with other arrays and sizes."""
    models = (model_of(case, number_format) for case in reversed(FITTED))
    first = {call.kernel: call for model in models for call in reversed(kernel_calls(model))}
    calls = {}
    for kernel, call in sorted(first.items()):
        cost = call.node.op.rule.cost
        arrays = tuple(
            "0" if array.endswith("[0]") else f"(void *)array{k}"
            for k, array in enumerate(call.arrays)
        )
        for sizes in _SIZES.get(cost, [(length,) for length in _LENGTHS]):
            # online's third size is the first of its settings.
            resized = replace(call, sizes=sizes, settings=call.settings[len(sizes[2:]) :])
            calls[Probe(str(cost), kernel, *sizes)] = replace(resized, arrays=arrays)
    return calls


@cache
def _program(number_format: str) -> str:
    """A prs.c whose step makes the call that its input numbers, or none for 0."""
    calls = list(_calls(number_format).values())
    arrays = max(len(call.arrays) for call in calls)
    lines = [f"static int32_t array{k}[{_ARRAY_BYTES // 4}] ALIGNED;" for k in range(arrays)]
    # The empty assembly keeps a call from becoming a jump.
    lines += [
        f'static __attribute__((noipa)) void call{k}(void) {{ {call} __asm__ volatile(""); }}'
        for k, call in enumerate(calls, 1)
    ]
    lines += [
        "void prs_reset(void *state) {}",
        "void prs_step(void *state, const sample *in, sample *out) {",
        "volatile int number = (int)*in;",
        *(f"if (number == {k}) call{k}();" for k in range(1, len(calls) + 1)),
        "}",
    ]
    code = "\n".join(lines)
    head = "#define WEIGHT_COUNT 0\n#define PUBLIC(name) prs_##name"
    return f"{head}\n{needed_kernels(number_format, code)}\n{code}\n"
