"""inspect and predict at 1e6 and 1e7 samples of 8 links: time is linear, and memory constant.

Each runs in a process of its own, which reports its CPU time past the imports and its peak memory.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from prs_edge.channel.fading import Channel
from prs_edge.runtime.loading import can_run

MODEL = Path(__file__).parent.parent / "firmware_models/default/c/quant"
SHORT, LONG, LINKS, RUN = 10**6, 10**7, 8, 10**5
MEASURED = """
import json, re, sys, time, prs_edge
command, options = getattr(prs_edge, sys.argv[1]), json.loads(sys.argv[2])
if "model" in options:
    prs_edge.load(options["model"])  # compiles it
start = time.process_time()
samples = command(**options)["samples"]
peak_kb = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(json.dumps({"samples": samples, "cpu_s": time.process_time() - start, "mb": peak_kb / 1024}))
"""
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads peak memory from /proc")


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    folder, channel, rng = tmp_path_factory.mktemp("long"), Channel(), np.random.default_rng(0)
    run = channel.estimate(rng, channel.fading(rng, RUN, LINKS))
    paths = [folder / f"{samples}.npy" for samples in (SHORT, LONG)]
    for path, samples in zip(paths, (SHORT, LONG), strict=True):
        array = np.lib.format.open_memmap(path, "w+", np.complex64, (samples, LINKS))
        array.reshape(-1, RUN, LINKS)[:] = run
    yield paths
    for path in folder.iterdir():
        path.unlink()


def measure(command, path):
    files = {"model": MODEL, "csi": path, "out": path.with_name("forecast.npy")}
    options = json.dumps(files if command == "predict" else {"file": path}, default=str)
    return json.loads(subprocess.check_output([sys.executable, "-c", MEASURED, command, options]))


@pytest.mark.parametrize("command", ["inspect", "predict"])
def test_ten_times_the_samples(benchmark, recordings, command):
    if command == "predict" and not can_run(MODEL):
        pytest.skip("needs a C compiler")
    short = measure(command, recordings[0])
    long = benchmark.pedantic(measure, (command, recordings[1]), rounds=1)
    benchmark.extra_info.update(short=short, long=long, time_ratio=long["cpu_s"] / short["cpu_s"])
    print(command, benchmark.extra_info)
    assert (short["samples"], long["samples"]) == (SHORT, LONG)
    assert long["cpu_s"] < 15 * short["cpu_s"]
    assert long["mb"] < short["mb"] + 50  # the longer file is 550 MB larger
