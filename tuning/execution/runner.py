"""Drives tasks side by side on a pool of threads, committing each run as it finishes."""

import contextlib
import os
import queue
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from algorithms.core.run import Halt
from algorithms.limits import WORKERS, check_range
from tuning.execution.job import Job, Returned, Task
from tuning.records import Run

_QUEUED_PER_WORKER = 128


class RunStore(Protocol):
    def find(self, key: str) -> Run | None: ...
    def commit(self, run: Run) -> None: ...


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass
class _Waiting:
    index: int
    task: Task[Any]
    keys: list[str] | None = None  # Until it has started.
    runs: dict[str, Run | None] = field(default_factory=dict)
    missing: int = 0


class Runner:
    def __init__(
        self,
        workers: int | None = None,
        store: RunStore | None = None,
        on_run: Callable[[Job, Run, bool], None] = lambda job, run, reused: None,
    ) -> None:
        self._workers = available_cores() if workers is None else workers
        check_range("--workers", self._workers, 1, WORKERS)
        self._store, self._on_run = store, on_run

    def stream(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Run]]:
        """Each job with its run, in order and as soon as it is there."""
        with self._pool() as submit:
            running: deque[tuple[Job, Future[Run]]] = deque()
            for job in jobs:
                running.append((job, submit(job)))
                if len(running) > _QUEUED_PER_WORKER * self._workers:
                    oldest, future = running.popleft()
                    yield oldest, future.result()
            for job, future in running:
                yield job, future.result()

    def drive(self, tasks: Sequence[Task[Returned]]) -> list[Returned]:
        """Run the tasks to their ends. While one is thinking, the others keep the workers busy."""
        results: dict[int, Returned] = {}
        wanted: deque[tuple[_Waiting, Job]] = deque()
        done: queue.SimpleQueue[tuple[_Waiting, Job, Future[Run]]] = queue.SimpleQueue()
        ready = deque(_Waiting(index, task) for index, task in enumerate(tasks))
        running = 0

        def start(waiting: _Waiting, job: Job) -> None:
            submit(job).add_done_callback(lambda future: done.put((waiting, job, future)))

        try:
            with self._pool() as submit:
                while len(results) < len(tasks):
                    while wanted and running < _QUEUED_PER_WORKER * self._workers:
                        start(*wanted.popleft())
                        running += 1
                    if ready and done.empty():
                        waiting = ready.popleft()
                        try:
                            wanted += ((waiting, job) for job in self._advance(waiting))
                        except StopIteration as end:
                            results[waiting.index] = end.value
                            continue
                    else:
                        waiting, job, future = done.get()
                        running -= 1
                        self._accept(waiting, job, future.result())
                    if not waiting.missing:
                        ready.append(waiting)
        finally:
            while self._store and not done.empty():
                future = done.get()[2]
                if not future.cancelled() and not future.exception():
                    with contextlib.suppress(Exception):  # The first error is the one to report.
                        self._store.commit(future.result())
        return [results[index] for index in range(len(tasks))]

    def _advance(self, waiting: _Waiting) -> list[Job]:
        """Give a task its runs, and return the jobs it wants next that the store cannot answer."""
        runs: Any = None if waiting.keys is None else [waiting.runs[key] for key in waiting.keys]
        jobs = waiting.task.send(runs)
        waiting.keys, waiting.runs = [job.key for job in jobs], {}
        missing = []
        for job in {job.key: job for job in jobs}.values():
            run = waiting.runs[job.key] = self._store.find(job.key) if self._store else None
            if run:
                self._on_run(job, run, True)
            else:
                missing.append(job)
        waiting.missing = len(missing)
        return missing

    def _accept(self, waiting: _Waiting, job: Job, run: Run) -> None:
        if self._store:
            self._store.commit(run)
        waiting.runs[job.key] = run
        waiting.missing -= 1
        self._on_run(job, run, False)

    @contextlib.contextmanager
    def _pool(self) -> Iterator[Callable[[Job], Future[Run]]]:
        halt, pool = Halt(), ThreadPoolExecutor(self._workers)
        interval = sys.getswitchinterval()
        # A run may take a millisecond; its thread must not wait five more for the interpreter.
        sys.setswitchinterval(0.0002)
        try:
            # One BLAS thread: the workers have the cores, and sums keep their order.
            with threadpool_limits(1):
                yield lambda job: pool.submit(job.execute, halt)
        finally:
            halt.requested = True
            pool.shutdown(wait=False, cancel_futures=True)
            sys.setswitchinterval(interval)
