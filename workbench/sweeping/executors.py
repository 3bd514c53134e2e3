"""Spread cases over this machine's cores, or over a Dask cluster."""

from __future__ import annotations

import os
import queue
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

from ...modelling.errors import RamairError
from .job import Case, Outcome, Work
from .worker import Worker

Runner = Callable[[Mapping[int, Case]], Iterator[tuple[int, Outcome]]]
"""Gives each case's number and outcome, as they finish. It may be called again."""


def check_workers(jobs: int | None, scheduler: str | None, timeout: float | None) -> None:
    if jobs is not None and (jobs < 1 or scheduler is not None):
        raise RamairError("jobs must be 1 or more, and cannot be given with a scheduler.")
    if timeout is not None and not 0 < timeout < 1e9:
        raise RamairError(f"timeout must be a positive time in seconds, not {timeout}.")


def workers_for(
    job: Work, most: int, jobs: int | None, scheduler: str | None
) -> AbstractContextManager[Runner]:
    """No more than `most` cases will be given at a time."""
    return _locally(job, most, jobs) if scheduler is None else _on_dask(job, scheduler)


@contextmanager
def _locally(job: Work, most: int, jobs: int | None) -> Iterator[Runner]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = [Worker(job) for _ in range(min(jobs or cores or 1, most))]
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def one(number: int, case: Case) -> tuple[int, Outcome]:
        worker = idle.get()
        try:
            return number, worker.outcome(case)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(len(workers))

    def run(cases: Mapping[int, Case]) -> Iterator[tuple[int, Outcome]]:
        for future in as_completed([threads.submit(one, *each) for each in cases.items()]):
            yield future.result()

    try:
        yield run
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.close()
        threads.shutdown()


@contextmanager
def _on_dask(job: Work, scheduler: str) -> Iterator[Runner]:
    """The job, with the FMU in it, travels once to each of the cluster's workers."""
    try:
        import dask
        import distributed
    except ImportError:
        raise RamairError("A scheduler needs Dask: pip install 'ramair[dask]'.") from None
    try:
        client: Any = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RamairError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from None
    sweep = uuid.uuid4().hex
    # As a task's result it survives the loss of a worker, which scattered data does not.
    task = dask.delayed(job, name=f"job-{sweep}", traverse=False)  # pyright: ignore[reportPrivateImportUsage]

    def run(cases: Mapping[int, Case]) -> Iterator[tuple[int, Outcome]]:
        try:
            futures = client.map(_task, list(cases.items()), job=shared, sweep=sweep, pure=False)
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except (distributed.KilledWorker, CancelledError, OSError, ImportError) as error:
            raise RamairError(
                f"The cluster at {scheduler} did not finish the sweep: {error}. Check that its "
                "workers are up and have this version of ramair."
            ) from None

    with client:
        shared = client.compute(task)
        try:
            yield run
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.run(_release, sweep, on_error="ignore")


# In a Dask worker: for each of its threads, the sweep that it last served and the process for it.
_SERVING: dict[int, tuple[str, Worker]] = {}


def _task(numbered: tuple[int, Case], job: Work, sweep: str) -> tuple[int, Outcome]:
    thread = threading.get_ident()
    served, worker = _SERVING.get(thread, ("", None))
    if worker is None or served != sweep:
        if worker is not None:
            worker.close()
        worker = Worker(job)
        _SERVING[thread] = sweep, worker
    return numbered[0], worker.outcome(numbered[1])


def _release(sweep: str) -> None:
    for served, worker in list(_SERVING.values()):
        if served == sweep:
            worker.close()
