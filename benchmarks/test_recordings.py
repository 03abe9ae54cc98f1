"""inspect and predict at 1e6 and 1e7 samples of 8 links: time is linear, and memory constant.

Each runs in a process of its own, which reports its CPU time past the imports and its peak memory.
The ratio is of user time. System time is the cost of the disk cache, and is printed beside it.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from prs_edge.channel.fading import Channel
from prs_edge.exporters.loading import can_run

MODEL = Path(__file__).parent.parent / "firmware_models/default/c/quant"
SHORT, LONG, LINKS, RUN = 10**6, 10**7, 8, 10**5
MEASURED = """
import json, os, re, sys, prs_edge
command, options = getattr(prs_edge, sys.argv[1]), json.loads(sys.argv[2])
if "model" in options:
    prs_edge.load(options["model"])  # compiles it
before = os.times()
samples = command(**options)["samples"]
times = {"user_s": os.times().user - before.user, "system_s": os.times().system - before.system}
peak_kb = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(json.dumps({"samples": samples, "mb": peak_kb / 1024} | times))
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


def start(command, path):
    files = {"model": MODEL, "csi": path, "out": path.with_suffix(".forecast.npy")}
    options = json.dumps(files if command == "predict" else {"file": path}, default=str)
    return subprocess.Popen(
        [sys.executable, "-c", MEASURED, command, options], stdout=subprocess.PIPE
    )


def side_by_side(command, short_path, long_path):
    """The short run repeats while the long one lasts, so that both meet the same load."""
    long, shorts = start(command, long_path), []
    while not shorts or long.poll() is None:
        shorts.append(json.loads(start(command, short_path).communicate()[0]))
    mean = {key: float(np.mean([short[key] for short in shorts])) for key in shorts[0]}
    return mean, json.loads(long.communicate()[0])


@pytest.mark.parametrize("command", ["inspect", "predict"])
def test_ten_times_the_samples(benchmark, recordings, command):
    if command == "predict" and not can_run(MODEL):
        pytest.skip("needs a C compiler")
    short, long = benchmark.pedantic(side_by_side, (command, *recordings), rounds=1)
    benchmark.extra_info.update(short=short, long=long, time_ratio=long["user_s"] / short["user_s"])
    print(command, benchmark.extra_info)
    assert (short["samples"], long["samples"]) == (SHORT, LONG)
    assert long["user_s"] < 15 * short["user_s"]
    assert long["mb"] < short["mb"] + 50  # the longer file is 550 MB larger
