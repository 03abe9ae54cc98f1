"""Our C beside other runtimes, on the same networks, one stream on one core."""

import ctypes
import math
import subprocess
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
import torch

from benchmarks import peers
from benchmarks.peers import COMPILED, INTERPRETED, PEERS, bare_call, fastest_s, many_steps
from prs_edge import Channel
from prs_edge.cost.latency import summarise, time_steps
from prs_edge.families.spec import Spec, parse_layers
from prs_edge.models.model import random_predictor
from prs_edge.models.store import load_predictor
from prs_edge.quantize.calibration import quantize
from prs_edge.runtime.accuracy import nmse_db
from prs_edge.runtime.compiler import find_compiler
from prs_edge.runtime.forecaster import forecast_all
from prs_edge.runtime.in_numpy import NumpyRuntime

PAPER = "40-25-25-8"
NETWORKS = {PAPER: 25, "40-8-8-8": 8, "40-128-128-8": 128}
PERIOD_S, PACED_STEPS = 1e-3, 3000
torch.set_num_threads(1)


@cache
def predictor_of(network):
    layers = parse_layers("lstm:{0},lstm:{0}".format(NETWORKS[network]))
    return random_predictor(Spec(layers, features="magnitude", links=8), np.random.default_rng(0))


@cache
def runtime_of(network, peer):
    """Only a runtime that gives the network's answers is timed."""
    predictor, csi = predictor_of(network), peers.estimates(8, 100)
    runtime = PEERS[peer](predictor)
    error_db = nmse_db(forecast_all(runtime, csi), forecast_all(NumpyRuntime(predictor.model), csi))
    assert error_db < (-25 if "quant" in peer else -90)
    return runtime


@pytest.fixture
def show(capsys):
    def write(line):
        with capsys.disabled():
            print(f"\n{line}", end=" ")

    return write


@pytest.fixture(scope="module")
def peaks(tmp_path_factory):
    peers.need_compiler()
    cpu = Path("/proc/cpuinfo")
    if not (cpu.exists() and "avx512_vnni" in cpu.read_text()):
        pytest.skip("the peaks are measured with AVX-512 VNNI")
    library = tmp_path_factory.mktemp("peaks") / "peaks.so"
    flags = "-O2", "-march=native", "-shared", "-fPIC", "-o", library
    subprocess.run([*find_compiler(), *flags, peers.HERE / "peaks.c"], check=True)
    return ctypes.CDLL(str(library))


@pytest.mark.parametrize("peer", PEERS)
@pytest.mark.parametrize("network", NETWORKS)
def test_one_step_from_python(benchmark, network, peer):
    runtime = runtime_of(network, peer)
    benchmark.group = f"one step of {network}, from Python"
    newest = runtime.encode(peers.estimates(8, 1))[0]
    benchmark.pedantic(runtime.stepper(), (newest,), rounds=1000, warmup_rounds=100)


@pytest.mark.parametrize("peer", COMPILED)
@pytest.mark.parametrize("network", NETWORKS)
def test_a_thousand_steps_in_native_code(benchmark, network, peer):
    benchmark.group = f"1,000 steps of {network}, in one call"
    benchmark.pedantic(many_steps(runtime_of(network, peer), 1000), rounds=30, warmup_rounds=2)


@pytest.mark.parametrize("network", NETWORKS)
def test_native_time_side_by_side(show, network):
    """Python's share is taken out by timing the same call with next to no work in it."""
    steps = 20_000 // NETWORKS[network]
    tiny = random_predictor(Spec(parse_layers("ar"), taps=0), np.random.default_rng(0))
    calls = {}
    for peer in PEERS:
        runtime = runtime_of(network, peer)
        if peer in INTERPRETED:
            calls[peer], calls[peer, "idle"] = bare_call(runtime), bare_call(PEERS[peer](tiny))
        else:
            calls[peer], calls[peer, "idle"] = (
                many_steps(runtime, steps + 1),
                many_steps(runtime, 1),
            )
    taken = fastest_s(calls)
    step_us = {
        peer: 1e6 * (taken[peer] - taken[peer, "idle"]) / (1 if peer in INTERPRETED else steps)
        for peer in PEERS
    }
    for peer, us in step_us.items():
        ratios = (f"{us / step_us[f'C {x}']:7.1f} x C {x}" for x in ("float", "quant"))
        show(f"{network} {peer:20} {us:8.3f} us {' '.join(ratios)}")


@pytest.mark.parametrize("number_format", ["float", "quant"])
@pytest.mark.parametrize("network", NETWORKS)
def test_share_of_the_cores_peak(show, peaks, network, number_format):
    runtime, steps = runtime_of(network, f"C {number_format}"), 20_000 // NETWORKS[network]
    shapes = predictor_of(network).model.graph.shapes.values()
    macs = sum(math.prod(shape) for shape in shapes if len(shape) == 2)
    # As kernels/quant.h has it: small integer models are widened to int16 in advance.
    weight_bytes = macs * (4 if number_format == "float" else 2 if macs <= 14_000 else 1)
    memory = np.ones(weight_bytes + 16384 + 64, np.uint8)
    start = ctypes.c_void_p(-memory.ctypes.data % 64 + memory.ctypes.data)

    def reading(size):
        counts = ctypes.c_long(steps * weight_bytes // size), ctypes.c_long(size)
        return partial(peaks.read_memory, counts[0], start, counts[1])

    rounds = steps * macs // (12 * (16 if number_format == "float" else 32))
    taken = fastest_s(
        {
            "steps": many_steps(runtime, steps),
            "multiply peak": partial(peaks[f"multiply_{number_format}"], ctypes.c_long(rounds)),
            "L1 load peak": reading(16384),
            "reading as many bytes": reading(weight_bytes // 512 * 512),
        },
        rounds=100,
    )
    steps_s = taken.pop("steps")
    shares = ", ".join(f"{name} {floor_s / steps_s:.0%}" for name, floor_s in taken.items())
    show(f"{network} C {number_format}: {macs:,} MAC, {weight_bytes:,} B; {shares}")


@pytest.mark.parametrize("peer", PEERS)
def test_paced_at_1_khz(show, peer):
    runtime = runtime_of(PAPER, peer)
    values = runtime.encode(peers.estimates(8, PACED_STEPS))
    timers = {"from Python": partial(time_steps, runtime)}
    timers |= {"native": runtime.time_steps} if peer in COMPILED else {}
    for where, timer in timers.items():
        found = summarise(timer(values, PERIOD_S), PERIOD_S)
        show(f"paced {peer}, {where}: " + ", ".join(f"{k} {x:.4g}" for k, x in found.items()))


@pytest.mark.parametrize("peer", [peer for peer in PEERS if "quant" in peer])
def test_error_against_the_integer_reference(show, peer):
    predictor = load_predictor(peers.HERE.parent / "firmware_models" / "default")
    channel, rng = Channel(), np.random.default_rng(0)
    csi = channel.estimate(rng, channel.fading(rng, 10_000, 1))
    got, expected = (
        runtime.run_values(runtime.reset_streams(1), runtime.encode(csi))[0].astype(float)
        for runtime in (PEERS[peer](predictor), NumpyRuntime(quantize(predictor)))
    )
    error, error_db = got - expected, nmse_db(got, expected)
    assert error_db < -40
    show(
        f"{peer}: largest {np.abs(error).max():.0f} counts, "
        f"rms {np.sqrt(np.mean(error**2)):.1f}, {error_db:.1f} dB"
    )
