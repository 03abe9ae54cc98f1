import os
import shutil
import signal
import subprocess
import sys
import threading
from importlib import import_module

import numpy as np
import psutil
import pytest

import prs_edge
from prs_edge import InputError, jobs
from prs_edge.families.spec import Spec, parse_layers
from prs_edge.files import write_files
from prs_edge.jobs import Pool, run_jobs
from tests.cluster import bound_port, dask, draw, until
from tests.models import ROOT, SHIPPED

TASKS = [{"seed": seed} for seed in range(8)]
EXPECTED = [np.random.default_rng(seed).random() for seed in range(8)]
ENDLESS_COMMAND = """
import os, pathlib, time
from prs_edge import cli, jobs

def job():
    pathlib.Path(str(os.getpid())).touch()
    time.sleep(600)

cli.command._run = lambda *_: jobs.run_jobs(job, [{}, {}], label="", pool=jobs.Pool(2))
cli.main(["theory"])
"""


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))


@pytest.mark.parametrize("workers", [1, 2])
def test_results_come_in_order(workers):
    assert run_jobs(draw, TASKS, label="x", pool=Pool(workers)) == EXPECTED


def test_a_broken_run_resumes_with_what_is_missing_or_damaged(tmp_path):
    fault, store = tmp_path / "fault", tmp_path / "store"
    tasks = [task | {"fail_if": fault} for task in TASKS]
    fault.touch()
    with pytest.raises(InputError, match="job 5 broke"):
        run_jobs(draw, tasks, label="x", pool=Pool(1), store=store)
    kept = {path.read_text(): path for path in store.iterdir()}
    assert len(kept) == 5
    kept[repr(EXPECTED[0])].write_text("-1")  # shows that it is not computed again
    kept[repr(EXPECTED[1])].write_text("{cut")
    fault.unlink()
    assert run_jobs(draw, tasks, label="x", pool=Pool(1), store=store) == [-1, *EXPECTED[1:]]


def test_a_killed_local_worker_is_an_error_with_a_cure():
    with pytest.raises(InputError, match=r"a worker process was killed.* fewer --workers"):
        run_jobs(lambda seed: os.kill(os.getpid(), 9), TASKS, label="x", pool=Pool(2))


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_local_workers_end_with_their_command(tmp_path, stop, status):
    with subprocess.Popen(
        [sys.executable, "-c", ENDLESS_COMMAND], cwd=tmp_path, stderr=subprocess.PIPE
    ) as command:
        until(lambda: len(list(tmp_path.iterdir())) == 2)
        workers = [psutil.Process(int(mark.name)) for mark in tmp_path.iterdir()]
        command.send_signal(stop)
        try:
            until(lambda: not any(map(is_alive, workers)))
        finally:
            for worker in filter(is_alive, workers):
                worker.kill()
        assert b"Traceback" not in command.communicate()[1]
    assert command.returncode == status


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_cluster_that_loses_its_worker_says_so_and_goes_on_with_another(
    cluster, tmp_path, monkeypatch
):
    address, (_, victim) = cluster
    marks, gate, said = tmp_path / "marks", tmp_path / "gate", []
    marks.mkdir()
    monkeypatch.setattr(jobs, "say", said.append)

    def kill_in_mid_job():
        until(lambda: any(marks.iterdir()))
        victim.kill()
        try:
            until(lambda: said)
        finally:
            gate.touch()
            cluster[1].append(dask("worker", address, cwd=tmp_path))

    killer = threading.Thread(target=kill_in_mid_job)
    killer.start()
    tasks = [task | {"marks": marks, "wait_for": gate} for task in TASKS]
    assert run_jobs(draw, tasks, label="x", pool=Pool(cluster=address)) == EXPECTED
    killer.join()
    assert len(list(marks.iterdir())) > len(TASKS)  # the victim's job ran again
    assert said == [f"Waiting: the cluster has no workers. Start one: dask worker {address}"]


@pytest.mark.usefixtures("few_cases")
def test_commands_give_the_same_results_on_a_cluster(cluster, tmp_path, monkeypatch):
    few = [Spec(parse_layers("rnn:2"), taps=1), Spec(parse_layers("wiener"), taps=7)]
    monkeypatch.setattr(import_module("prs_edge.api.search"), "candidates", lambda *_: few)
    model = SHIPPED / "default" / "model.quant.onnx"
    search = {"device": "c6748", "max_loss": 0.5, "steps": 4, "frames": 4000, "budget": 0.01}
    found = []
    for name, where in (("here", {"workers": 1}), ("there", {"cluster": cluster[0]})):
        simulated = prs_edge.simulate(predictor=model, frames=20_000, **where)
        searched = prs_edge.search(tmp_path / name, **search, **where)
        found.append((simulated["schemes"], searched["candidates"], searched["chosen"]))
    assert found[0] == found[1]


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(jobs, "_CONNECT_SECONDS", 0.2)
    with bound_port() as port, pytest.raises(InputError, match="no Dask scheduler answers"):
        run_jobs(draw, TASKS, label="x", pool=Pool(cluster=f"tcp://127.0.0.1:{port}"))


def test_finished_jobs_do_not_outlive_the_source(tmp_path):
    package = shutil.copytree(ROOT / "prs_edge", tmp_path / "prs_edge")
    script = (
        "from pathlib import Path; from prs_edge import jobs, probe;"
        "print(*jobs.run_jobs(probe.job, [{}], label='', pool=jobs.Pool(1), store=Path('kept')))"
    )
    for answer in ("1", "22", "22"):
        (package / "probe.py").write_text(f"def job(): return {answer}")
        assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split() == [
            answer.encode()
        ]
    assert len(list((tmp_path / "kept").iterdir())) == 2


def test_other_code_on_a_worker_and_a_lost_scheduler_are_named(cluster, tmp_path, monkeypatch):
    address, (scheduler, *_) = cluster
    pool, store = Pool(cluster=address), tmp_path / "store"
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "_source_digest", lambda: "edited")
        with pytest.raises(InputError, match="different prs-edge code"):
            run_jobs(draw, TASKS, label="x", pool=pool)

    def cut_off(future):
        """As when the scheduler dies while it hands over a result, before the client knows."""
        raise pytest.importorskip("distributed.comm").CommClosedError

    with monkeypatch.context() as patch:
        patch.setattr("distributed.Future.result", cut_off)
        with pytest.raises(InputError, match=r"scheduler at .* was lost"):
            run_jobs(draw, TASKS, label="x", pool=pool)

    def keep_then_kill(files):
        write_files(files)
        scheduler.kill()

    monkeypatch.setattr(jobs, "_CONNECT_SECONDS", 1)
    monkeypatch.setattr(jobs, "write_files", keep_then_kill)
    first = tmp_path / "first"  # every job but the first waits for what never comes
    tasks = [task | {"first": first, "wait_for": tmp_path / "never"} for task in TASKS]
    with pytest.raises(InputError, match=r"scheduler at .* was lost"):
        run_jobs(draw, tasks, label="x", pool=pool, store=store)
    assert 1 <= len(list(store.iterdir())) < len(TASKS)
