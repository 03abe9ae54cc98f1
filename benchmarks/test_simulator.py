"""The simulator through the shipped C, as whole commands, and the theory's curves."""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import pytest

from prs_edge.exporters.loading import can_run
from prs_edge.relay.theory.formulas import MODELS, Theory

MODEL = Path(__file__).parent.parent / "firmware_models" / "default" / "c" / "quant"
needs_compiler = pytest.mark.skipif(
    not can_run(MODEL) or sys.platform != "linux", reason="needs a C compiler, and Linux's /proc"
)
# The child reads its own peak: the one that wait4 gives starts from its parent's size.
MEASURED = """
import sys, time, prs_edge.cli
try:
    prs_edge.cli.main()
finally:
    peak_kb = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
    print(time.process_time(), peak_kb, file=sys.stderr)
"""


class Run(NamedTuple):
    result: dict
    wall_s: float
    cpu_s: float
    peak_mb: float


def simulate(*options):
    """One process does it all, so that its time and its peak memory are the whole cost."""
    words = ("simulate", "--predictor", MODEL, "--workers", 1, *options, "--json")
    command = [sys.executable, "-c", MEASURED, *map(str, words)]
    start = time.perf_counter()
    child = subprocess.run(command, capture_output=True, text=True, check=True)
    cpu_s, peak_kb = map(float, child.stderr.splitlines()[-1].split())
    return Run(json.loads(child.stdout), time.perf_counter() - start, cpu_s, peak_kb / 1e3)


def report(benchmark, capsys, figures):
    benchmark.extra_info |= figures
    with capsys.disabled():
        print("\n" + ", ".join(f"{name} {value:.3g}" for name, value in figures.items()), end=" ")


@needs_compiler
def test_ten_times_the_frames(benchmark, capsys):
    simulate("--frames", 1000)  # compiles the C
    one = benchmark.pedantic(simulate, ("--frames", 1_000_000), rounds=1)
    ten = simulate("--frames", 10_000_000)
    ratios = {"cpu_ratio": ten.cpu_s / one.cpu_s, "memory_ratio": ten.peak_mb / one.peak_mb}
    report(benchmark, capsys, dict(zip(Run._fields[1:], one[1:], strict=True)) | ratios)
    assert ratios["cpu_ratio"] < 13
    assert ratios["memory_ratio"] < 1.1


@needs_compiler
def test_one_outage_in_a_million(benchmark, capsys):
    options = ("--outage", 1e-6, "--snr", "10:75:0.1")
    run = benchmark.pedantic(simulate, options, rounds=1)
    errors = {}
    for name, scheme in run.result["schemes"].items():
        index = next(i for i, outage in enumerate(scheme["outage"]) if outage <= 1e-6)
        errors[name] = scheme["outage_high"][index] / scheme["outage"][index] - 1
    report(benchmark, capsys, {"wall_s": run.wall_s, "cpu_s": run.cpu_s} | errors)
    assert max(errors.values()) < 0.2


@pytest.mark.parametrize("model", MODELS)
def test_a_curve_of_theory(benchmark, model):
    def curve():
        theory = Theory(model, 128, 0.95)
        return [(theory.outage(snr_db), theory.capacity(snr_db)) for snr_db in range(41)]

    benchmark.group = "outage and capacity of 128 relays at 41 SNRs"
    points = benchmark.pedantic(curve, rounds=3)
    assert points[-1][0] < points[0][0]
