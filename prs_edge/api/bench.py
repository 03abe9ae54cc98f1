"""Time one step of each export on this machine."""

import platform
from contextlib import suppress
from pathlib import Path
from typing import Unpack

import numpy as np

from prs_edge.channel.fading import complex_normal
from prs_edge.cost.board import retired_warnings
from prs_edge.cost.latency import summarise, time_steps
from prs_edge.errors import InputError
from prs_edge.exporters.loading import EXPORTS, can_run, kind_of, load, read_card
from prs_edge.options.commands import BenchOptions
from prs_edge.options.declare import with_options
from prs_edge.progress import progress, say
from prs_edge.results import BenchResult, ExportLatency, NativeLatency
from prs_edge.runtime.compiled import CompiledRuntime
from prs_edge.types import AnyPath

_INPUT_SHARE = 1 / 8  # of the input limit: about where real estimates lie


@with_options
def bench(model: AnyPath, **options: Unpack[BenchOptions]) -> BenchResult:
    """Time one step of an export, or of each export in a trained folder, on this machine.

    Times are in µs, for one stream. A step misses its deadline if it takes longer than a frame.

    >>> timed = prs_edge.bench("firmware_models/default/model.onnx", steps=100)
    >>> timed["deadline_us"]
    1000.0
    """
    path, steps, paced = Path(model), options["steps"], options["paced"]
    spec = read_card(path).spec
    rate_hz = options["frame_rate"] or spec.sample_rate_hz
    runtimes = {name: load(export) for name, export in _exports(path).items()}
    for warning in retired_warnings(runtime.card for runtime in runtimes.values()):
        say(warning)
    noise = complex_normal(np.random.default_rng(0), (steps, spec.links))
    csi, period_s = noise * spec.input_limit * _INPUT_SHARE, paced / rate_hz

    exports: dict[str, ExportLatency] = {}
    for name, runtime in progress(runtimes.items(), "Timing", len(runtimes)):
        values = runtime.encode(csi)
        native: NativeLatency | None = None
        if isinstance(runtime, CompiledRuntime):
            in_c = summarise(runtime.time_steps(values, period_s), 1 / rate_hz)
            native = {**in_c, "path": runtime.path_name}
        from_python = summarise(time_steps(runtime, values, period_s), 1 / rate_hz)
        exports[name] = {"runtime": runtime.engine, **from_python, "native": native}
    return {
        "steps": steps,
        "paced": paced,
        "deadline_us": 1e6 / rate_hz,
        "processor": _processor(),
        "exports": exports,
    }


def _exports(path: Path) -> dict[str, Path]:
    if kind_of(path) != "trained":
        return {str(path): path}
    found = {name: path / name for name in EXPORTS if (path / name).exists()}
    if not found:
        raise InputError(f"{path} has no exports to time: run `prs-edge export {path}` first")
    runnable = {name: export for name, export in found.items() if can_run(export)}
    if runnable != found:
        say("There is no C compiler here, so the C exports are written but not run.")
    return runnable


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
