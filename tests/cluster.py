"""A Dask cluster on loopback, and a job for it that imports little."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from prs_edge.errors import InputError

ROOT = Path(__file__).parent.parent


def draw(seed, marks=None, wait_for=None, first=None, fail_if=None):
    if marks:
        Path(marks, f"{os.getpid()}-{seed}").touch()
    if first and not first.exists():
        first.touch()
    elif wait_for:
        until(wait_for.exists)
    if fail_if and seed == 5 and fail_if.exists():
        raise InputError("job 5 broke")
    return np.random.default_rng(seed).random()


def until(condition):
    """Wait for something that must come. The limit only keeps a failing test from hanging."""
    limit = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < limit, "it never came"
        time.sleep(0.01)


@contextmanager
def bound_port():
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


def dask(role, *words, cwd):
    """Start a `scheduler` or a `worker`."""
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    quiet += ["--nthreads", "1", "--no-nanny"] * (role == "worker")
    settings = {"PYTHONPATH": str(ROOT), "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
    return subprocess.Popen(
        [sys.executable, "-m", "dask", role, *words, *quiet],
        cwd=cwd,
        env=os.environ | settings,
        stderr=subprocess.DEVNULL,
    )


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and a worker: (address, processes, the scheduler's first)."""
    distributed = pytest.importorskip("distributed")
    with bound_port() as port:
        address = f"tcp://127.0.0.1:{port}"
    processes = [
        dask("scheduler", "--port", str(port), cwd=tmp_path),
        dask("worker", address, cwd=tmp_path),
    ]
    try:
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()
