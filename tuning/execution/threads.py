"""Carries out jobs on this machine. A thread runs a kernel itself, or waits for a user's solver."""

import contextlib
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from swarmtune.tuning.execution.blas import one_blas_thread
from swarmtune.tuning.execution.quota import cpu_quota
from swarmtune.tuning.execution.task import Submit
from swarmtune.tuning.processes.worker_pool import WorkerPool


def available_cores() -> int:
    """Count the cores that this process may use, and that its CPU quota can keep busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(int(min(cores or 1, cpu_quota())), 1)


@contextlib.contextmanager
def on_threads(count: int) -> Iterator[Submit]:
    worker_pool, pool = WorkerPool(), ThreadPoolExecutor(count)
    interval = sys.getswitchinterval()
    # A run may take a millisecond; its thread must not wait five more for the interpreter.
    sys.setswitchinterval(0.0002)
    try:
        with one_blas_thread():
            yield lambda job: pool.submit(job.execute, worker_pool)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        worker_pool.close()
        sys.setswitchinterval(interval)
