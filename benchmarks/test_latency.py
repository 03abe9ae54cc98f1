"""One step of each shipped export, called from Python, against the 1 ms deadline."""

from pathlib import Path

import numpy as np
import pytest

from prs_edge import Channel, load
from prs_edge.cost.latency import summarise
from prs_edge.exporters.loading import EXPORTS, can_run

SHIPPED = Path(__file__).parent.parent / "firmware_models"


@pytest.mark.parametrize("export", EXPORTS)
@pytest.mark.parametrize("name", ["default", "paper", "adaptive"])
def test_one_step(benchmark, capsys, name, export):
    if not can_run(SHIPPED / name / export):
        pytest.skip("there is no C compiler")
    runtime = load(SHIPPED / name / export)
    csi = Channel().fading(np.random.default_rng(0), 1, runtime.card.spec.links)
    benchmark.group = f"one step of {name}, from Python"
    benchmark.pedantic(runtime.stepper(), (runtime.encode(csi)[0],), rounds=5000, warmup_rounds=100)
    if benchmark.stats:
        benchmark.extra_info |= summarise(np.array(benchmark.stats.stats.data), 1e-3)
        with capsys.disabled():
            figures = ", ".join(f"{key} {x:.4g}" for key, x in benchmark.extra_info.items())
            print(f"\n{name} {export}: {figures}", end=" ")
