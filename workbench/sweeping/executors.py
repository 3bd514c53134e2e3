"""Spread cases over this machine's cores, or over a Dask cluster."""

from __future__ import annotations

import os
import queue
import threading
import uuid
from collections.abc import Generator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import suppress
from typing import Any

from ...modelling.errors import RamairError
from .job import Case, Job, Outcome
from .worker import Worker

Outcomes = Generator[tuple[int, Outcome], None, None]


def locally(job: Job, cases: Mapping[int, Case], jobs: int | None) -> Outcomes:
    """Each case's number and outcome, as they finish."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = [Worker(job) for _ in range(min(jobs or cores or 1, len(cases)))]
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def one(number: int) -> tuple[int, Outcome]:
        worker = idle.get()
        try:
            return number, worker.outcome(cases[number])
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(len(workers))
    try:
        for future in as_completed([threads.submit(one, number) for number in cases]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.close()
        threads.shutdown()


def on_dask(job: Job, cases: Mapping[int, Case], scheduler: str) -> Outcomes:
    """As `locally`. The job, with the FMU in it, travels once to each of the cluster's workers."""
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
    with client:
        try:
            # As a task's result it survives the loss of a worker, which scattered data does not.
            shared = client.compute(dask.delayed(job, name=f"job-{sweep}", traverse=False))  # pyright: ignore[reportPrivateImportUsage]
            futures = client.map(_task, list(cases.items()), job=shared, sweep=sweep, pure=False)
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except (distributed.KilledWorker, CancelledError, OSError, ImportError) as error:
            raise RamairError(
                f"The cluster at {scheduler} did not finish the sweep: {error}. Check that its "
                "workers are up and have this version of ramair."
            ) from None
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.run(_release, sweep, on_error="ignore")


# In a Dask worker: for each of its threads, the sweep that it last served and the process for it.
_SERVING: dict[int, tuple[str, Worker]] = {}


def _task(numbered: tuple[int, Case], job: Job, sweep: str) -> tuple[int, Outcome]:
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
