"""Independent, seeded, resumable jobs, on local processes or on a Dask cluster."""

import hashlib
import io
import json
import os
import pickle
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from prs_edge.errors import InputError
from prs_edge.files import write_files
from prs_edge.progress import progress, say, silence_bars

Job = Callable[..., Any]
Task = dict[str, Any]
_CONNECT_SECONDS, _POLL_SECONDS = 10, 0.1
_CUT_OFF = (CancelledError, ConnectionError)
_PACKAGE = Path(__file__).parent
_SOURCE_SUFFIXES = (".py", ".c", ".h", ".asm", ".s", ".toml")
_ONE_AT_A_TIME = threading.RLock()  # threads of a Dask worker would share PyTorch's generator


@dataclass(frozen=True)
class Pool:
    """Where jobs run: `workers` local processes (None: one a core), or the scheduler `cluster`."""

    workers: int | None = None
    cluster: str | None = None


def run_jobs(
    function: Job, tasks: Sequence[Task], *, label: str, pool: Pool, store: Path | None = None
) -> list[Any]:
    """`function(**task)` for each task, in order. Results must be plain JSON data.

    With `store`, each result is kept in that folder as it comes, and is not computed again
    until the package's source changes.
    """
    paths = [store / f"{_key(function, task)}.json" for task in tasks] if store else []
    results = {index: text for index, path in enumerate(paths) if (text := _stored(path))}
    waiting = {index: task for index, task in enumerate(tasks) if index not in results}
    if waiting:
        if pool.cluster:
            finished = _on_cluster(function, waiting, pool.cluster)
        else:
            finished = _on_this_machine(function, waiting, pool.workers)
        for index, text in progress(finished, label, len(waiting)):
            results[index] = text
            if store:
                write_files({paths[index]: text})
    return [json.loads(results[index]) for index in range(len(tasks))]


def check_sendable(objects: Sequence[object]) -> None:
    """Refuse a user's object that cannot be copied to another process."""
    from joblib import wrap_non_picklable_objects

    for one in objects:
        try:
            pickle.dumps(wrap_non_picklable_objects(one))  # by cloudpickle, as the workers get it
        except Exception as error:
            raise InputError(
                f"{type(one).__name__} cannot be sent to another process ({error}): "
                "leave out workers and cluster, and it runs in this one"
            ) from error


def _on_this_machine(
    function: Job, tasks: dict[int, Task], workers: int | None
) -> Iterator[tuple[int, str]]:
    from joblib import Parallel, cpu_count, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    parallel = Parallel(
        min(workers or cpu_count(), len(tasks)),
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=_serve,
        initargs=(os.getpid(),),
    )
    try:
        yield from parallel(delayed(_work)(function, *entry) for entry in tasks.items())
    except TerminatedWorkerError as error:
        raise InputError(
            "a worker process was killed, most often for lack of memory: run the same command "
            "with fewer --workers. Jobs that were kept in --out are not run again"
        ) from error


def _serve(parent: int) -> None:
    """Start a local worker. It watches its command, which cannot stop it once it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
        os._exit(1)

    silence_bars()
    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(function: Job, tasks: dict[int, Task], address: str) -> Iterator[tuple[int, str]]:
    try:
        from distributed import Client, KilledWorker, as_completed
        from distributed.comm import CommClosedError
    except ImportError as error:
        raise InputError(
            '--cluster needs Dask: pip install ".[cluster]" in the checkout'
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}): start one with `dask scheduler`"
        ) from error
    with client:
        try:
            futures = [
                client.submit(_work_remotely, _source_digest(), function, *entry, pure=False)
                for entry in tasks.items()
            ]
            finished, has_workers = as_completed(futures, loop=client.loop), True
            while not finished.is_empty():
                had_workers, has_workers = has_workers, bool(client.nthreads())
                if had_workers and not has_workers:
                    say(f"Waiting: the cluster has no workers. Start one: dask worker {address}")
                time.sleep(_POLL_SECONDS)
                yield from (future.result() for future in finished.next_batch(block=False))
        except KilledWorker as error:
            raise InputError(
                f"one job has brought down several workers at {address}: see their logs"
            ) from error
        except Exception as error:
            # Dask reports a lost scheduler in several ways, and a job may raise the same errors.
            if client.status == "running" and not isinstance(error, (*_CUT_OFF, CommClosedError)):
                raise
            raise InputError(
                f"the Dask scheduler at {address} was lost, or it cancelled the jobs: restart it "
                "and run the same command. Jobs that were kept in --out are not run again"
            ) from error


def _work_remotely(digest: str, function: Job, index: int, task: Task) -> tuple[int, str]:
    """One job on a cluster. Its result is kept under the sender's source, so the two must agree."""
    if digest != _source_digest():
        raise InputError(
            "a Dask worker has different prs-edge code from this machine: "
            "install the same on every machine, and restart the workers"
        )
    silence_bars()
    return _work(function, index, task)


def _work(function: Job, index: int, task: Task) -> tuple[int, str]:
    """One job. It gets one thread, so that its sums round alike wherever it runs."""
    from threadpoolctl import threadpool_limits

    with _ONE_AT_A_TIME, threadpool_limits(1):
        return index, json.dumps(function(**task))


def _key(function: Job, task: Task) -> str:
    """A name for a job. The task is pickled only to be hashed: nothing is ever unpickled."""
    encoded = io.BytesIO()
    pickler = pickle.Pickler(encoded, protocol=4)
    pickler.fast = True  # equal tasks give equal bytes, whichever objects they share
    pickler.dump((_source_digest(), function, sorted(task.items())))
    return f"{function.__name__.strip('_')}-{hashlib.sha256(encoded.getvalue()).hexdigest()[:20]}"


@cache
def _source_digest() -> str:
    """A hash of the package's source files, so that no result outlives the code that made it."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(_PACKAGE).as_posix() for path in _PACKAGE.rglob("*")):
        if name.lower().endswith(_SOURCE_SUFFIXES) and "/." not in f"/{name}":
            text = (_PACKAGE / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(name.encode() + hashlib.sha256(text).digest())
    return digest.hexdigest()


def _stored(path: Path) -> str | None:
    try:
        text = path.read_text()
        json.loads(text)
    except (FileNotFoundError, ValueError):
        return None
    return text
