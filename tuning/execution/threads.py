"""Carries out jobs on this machine. A thread runs a kernel itself, or waits for a user's solver."""

import contextlib
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from swarmtune.tuning.execution.blas import one_blas_thread
from swarmtune.tuning.execution.task import Submit
from swarmtune.tuning.processes.worker_pool import WorkerPool


@contextlib.contextmanager
def on_threads(count: int) -> Iterator[Submit]:
    """Give a function that submits jobs to so many threads. Leaving ends the runs in flight."""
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
