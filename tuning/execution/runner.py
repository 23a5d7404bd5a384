"""Drives tasks side by side on threads or on a cluster, committing each run as it finishes."""

import contextlib
import math
import queue
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, Protocol

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.limits import WORKERS, check_range
from swarmtune.tuning.execution.task import OUT_OF_TIME, Returned, Submit, Task
from swarmtune.tuning.execution.threads import available_cores, on_threads
from swarmtune.tuning.execution.turns import taking_turns
from swarmtune.tuning.store.records import Run
from swarmtune.tuning.targets.target import Job

_QUEUED_PER_WORKER = 128
_A_DAY = 86_400  # A queue cannot wait for ever with a time-out.


class RunStore(Protocol):
    def find(self, key: str) -> Run | None: ...
    def commit(self, run: Run) -> None: ...


@dataclass
class _Waiting:
    index: int
    task: Task[Any]
    keys: list[str] | None = None  # Until it has started.
    runs: dict[str, Run] = field(default_factory=dict)
    missing: dict[str, Job] = field(default_factory=dict)

    @property
    def deadline(self) -> float:
        """Jobs that are asked for together share theirs."""
        return next((job.deadline for job in self.missing.values()), math.inf)

    def expire(self, silence: float) -> None:
        if self.deadline <= time.monotonic():
            for key, job in self.missing.items():
                self.runs[key] = job.run(failure=OUT_OF_TIME, seconds=silence)
            self.missing = {}


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is None:
        return
    check_range("--workers", workers, 1, WORKERS)
    if scheduler is not None:
        raise InputError("--workers is for this machine; with --scheduler, every worker there runs")


class Runner:
    def __init__(
        self,
        workers: int | None = None,
        store: RunStore | None = None,
        on_run: Callable[[Job, Run, bool], None] = lambda job, run, reused: None,
        scheduler: str | None = None,
    ) -> None:
        check_workers(workers, scheduler)
        self._workers = workers or available_cores()
        self._store, self._on_run, self._scheduler = store, on_run, scheduler
        self._failed: dict[str, Run] = {}  # In this process. An earlier one's are tried again.
        self._most_queued = _QUEUED_PER_WORKER * (self._workers if scheduler is None else WORKERS)

    def stream(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Run]]:
        """Each job with its run, in order and as soon as it is there."""
        with self._pool() as submit:
            running: deque[tuple[Job, Future[Run]]] = deque()
            for job in jobs:
                running.append((job, submit(job)))
                if len(running) > self._most_queued:
                    oldest, future = running.popleft()
                    yield oldest, future.result()
            for job, future in running:
                yield job, future.result()

    def drive(self, tasks: Sequence[Task[Returned]]) -> list[Returned]:
        """Run the tasks to their ends. While one is thinking, the others keep the workers busy."""
        results: dict[int, Returned] = {}
        everyone = [_Waiting(index, task) for index, task in enumerate(tasks)]
        while unfinished := [each for each in everyone if each.index not in results]:
            self._drive_until_deadline(unfinished, results)
        return [results[index] for index in range(len(tasks))]

    def _drive_until_deadline(self, tasks: list[_Waiting], results: dict[int, Any]) -> None:
        """Leaving the pool ends the runs in flight. Those of the other tasks then start again."""
        wanted = deque((waiting, job) for waiting in tasks for job in waiting.missing.values())
        done: queue.SimpleQueue[tuple[_Waiting, Job, Future[Run]]] = queue.SimpleQueue()
        ready = deque(waiting for waiting in tasks if not waiting.missing)
        running, heard = 0, time.monotonic()

        def start(waiting: _Waiting, job: Job) -> None:
            submit(job).add_done_callback(lambda future: done.put((waiting, job, future)))

        try:
            with self._pool() as submit:
                while ready or wanted or running:
                    while wanted and running < self._most_queued:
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
                        left = min(each.deadline for each in tasks) - time.monotonic()
                        try:
                            waiting, job, future = done.get(timeout=min(max(left, 0), _A_DAY))
                        except queue.Empty:
                            if left < _A_DAY:
                                break
                            continue
                        running -= 1
                        self._accept(waiting, job, future.result())
                    heard = time.monotonic()
                    if not waiting.missing:
                        ready.append(waiting)
                for waiting in tasks:
                    waiting.expire(time.monotonic() - heard)
        finally:
            while self._store and not done.empty():
                future = done.get()[2]
                if not future.cancelled() and not future.exception():
                    with contextlib.suppress(Exception):  # The first error is the one to report.
                        self._store.commit(future.result())

    def _advance(self, waiting: _Waiting) -> list[Job]:
        """Give a task its runs, and return the jobs it wants next that the store cannot answer."""
        runs: Any = None if waiting.keys is None else [waiting.runs[key] for key in waiting.keys]
        jobs = waiting.task.send(runs)
        waiting.keys, waiting.runs = [job.key for job in jobs], {}
        for job in {job.key: job for job in jobs}.values():
            if run := self._find(job):
                waiting.runs[job.key] = run
                self._on_run(job, run, True)
            else:
                waiting.missing[job.key] = job
        waiting.expire(0.0)
        return list(waiting.missing.values())

    def _find(self, job: Job) -> Run | None:
        run = self._store.find(job.key) if self._store else None
        is_retried = run and job.target.would_retry(run) and time.monotonic() < job.deadline
        return self._failed.get(job.key, None if is_retried else run)

    def _accept(self, waiting: _Waiting, job: Job, run: Run) -> None:
        if run.failure:
            self._failed[job.key] = run
        if self._store:
            self._store.commit(run)
        waiting.runs[job.key] = run
        del waiting.missing[job.key]
        self._on_run(job, run, False)

    @contextlib.contextmanager
    def _pool(self) -> Iterator[Submit]:
        with self._workplace() as submit:
            yield taking_turns(submit)

    def _workplace(self) -> contextlib.AbstractContextManager[Submit]:
        if self._scheduler is None:
            return on_threads(self._workers)
        # It reads all our source, to compare it.
        from swarmtune.tuning.execution.cluster import on_cluster

        return on_cluster(self._scheduler)
