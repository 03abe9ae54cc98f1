"""How long one step takes on this machine."""

import gc
import time

import numpy as np

from prs_edge.results import Latency
from prs_edge.runtime.base import Runtime
from prs_edge.types import Array

_WARMUP_STEPS = 100


def time_steps(runtime: Runtime, values: Array, period_s: float = 0) -> Array:
    """Seconds (time,) of each step of one stream, called from Python, on values (time, 1, values).

    Steps run back to back, or one every `period_s` with sleep between, which lets caches go cold.
    """
    step, clock = runtime.stepper(), time.perf_counter
    for newest in values[:_WARMUP_STEPS]:
        step(newest)
    taken_s = np.empty(len(values))
    gc.collect()
    origin = clock()
    for index, newest in enumerate(values):
        if period_s:
            time.sleep(max(origin + index * period_s - clock(), 0))
        start = clock()
        step(newest)
        taken_s[index] = clock() - start
    return taken_s


def summarise(taken_s: Array, deadline_s: float) -> Latency:
    """Percentiles in microseconds, and how many steps took longer than the deadline."""
    median, p99, p999, worst = (1e6 * np.percentile(taken_s, [50, 99, 99.9, 100])).tolist()
    missed = int((taken_s > deadline_s).sum())
    return {
        "median_us": median,
        "p99_us": p99,
        "p999_us": p999,
        "worst_us": worst,
        "missed": missed,
    }
