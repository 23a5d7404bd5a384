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
from swarmtune.tuning.execution.cluster.connecting import Scheduler
from swarmtune.tuning.execution.task import Returned, Submit, Subtask, Task
from swarmtune.tuning.execution.threads import on_threads
from swarmtune.tuning.execution.turns import taking_turns
from swarmtune.tuning.ledger.run import Run, Status
from swarmtune.tuning.processes.cores import available_cores
from swarmtune.tuning.targets.job import Job, would_retry

_QUEUED_PER_WORKER = 128
_A_DAY = 86_400  # A queue cannot wait for ever with a time-out.


class RunStore(Protocol):
    def find(self, key: str) -> Run | None: ...
    def commit(self, run: Run) -> None: ...


@dataclass(eq=False)
class _Strand:
    """A task, and what it waits for."""

    subtask: Subtask[Any]
    family: int  # Which of the driven tasks it is, or stems from.
    keys: list[str] | None = None  # Until it has started.
    runs: dict[str, Run] = field(default_factory=dict)
    missing: dict[str, Job] = field(default_factory=dict)
    joiner: "_Strand | None" = None

    @property
    def deadline(self) -> float:
        """Jobs that are asked for together share theirs."""
        for job in self.missing.values():
            return -math.inf if _is_spent(job) else job.deadline
        return math.inf

    def expire(self, silence: float) -> None:
        """Cancel its missing runs. Their seconds are those since any run finished."""
        for key, job in self.missing.items():
            self.runs[key] = job.run(status=Status.CANCELLED, seconds=silence)
        self.missing = {}


def _is_spent(job: Job) -> bool:
    return job.allowance is not None and job.allowance.seconds <= 0


def check_workers(workers: int | None, scheduler: Scheduler | None) -> None:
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
        scheduler: Scheduler | None = None,
        before_commit: Callable[[Job, Run], None] = lambda job, run: None,
    ) -> None:
        check_workers(workers, scheduler)
        self._workers = workers or available_cores()
        self._store, self._on_run, self._scheduler = store, on_run, scheduler
        self._before_commit = before_commit
        self._charged: set[str] = set()  # The keys of the runs that an allowance has paid for.
        self._failed: dict[str, Run] = {}  # In this process. An earlier one's are tried again.
        self._most_queued = _QUEUED_PER_WORKER * (self._workers if scheduler is None else WORKERS)
        self._has_overdrawn = False
        self._strands: dict[Subtask[Any], _Strand] = {}  # The unfinished ones.
        self._ready: deque[_Strand] = deque()
        self._wanted: deque[Job] = deque()  # Not yet submitted.
        self._waiting: dict[str, list[_Strand]] = {}  # For each job, by its key.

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
        subtasks = [Subtask(task) for task in tasks]
        self._strands = {
            subtask: _Strand(subtask, family) for family, subtask in enumerate(subtasks)
        }
        self._ready = deque(self._strands.values())
        while self._strands:
            self._drive_until_deadline()
        return [subtask.result for subtask in subtasks]

    def _drive_until_deadline(self) -> None:
        """Leaving the pool ends the runs in flight. Those of the other tasks then start again."""
        self._wanted.clear()
        self._waiting.clear()
        for strand in self._strands.values():
            self._want(strand)
        done: queue.SimpleQueue[tuple[Job, Future[Run]]] = queue.SimpleQueue()
        running, heard = 0, time.monotonic()

        def start(job: Job) -> None:
            submit(job).add_done_callback(lambda future: done.put((job, future)))

        try:
            with self._pool() as submit:
                while self._strands:
                    if self._has_overdrawn:
                        self._has_overdrawn = False
                        return self._expire(0.0)
                    while self._wanted and running < self._room_for(self._wanted[0]):
                        start(self._wanted.popleft())
                        running += 1
                    if self._ready and done.empty():
                        self._advance(self._ready.popleft())
                    else:
                        left = min(each.deadline for each in self._strands.values())
                        left -= time.monotonic()
                        try:
                            job, future = done.get(timeout=min(max(left, 0), _A_DAY))
                        except queue.Empty:
                            if left < _A_DAY:
                                return self._expire(time.monotonic() - heard)
                            continue
                        running -= 1
                        self._accept(job, future.result())
                    heard = time.monotonic()
        finally:
            while self._store and not done.empty():
                job, future = done.get()
                if not future.cancelled() and not future.exception():
                    with contextlib.suppress(Exception):  # The first error is the one to report.
                        self._before_commit(job, future.result())
                        self._store.commit(future.result())

    def _room_for(self, job: Job) -> int:
        """Return how many may be under way. One with an allowance must not wait in the pool."""
        return self._workers if job.allowance and self._scheduler is None else self._most_queued

    def _charge(self, job: Job, run: Run) -> None:
        if job.allowance and job.key not in self._charged and not _is_spent(job):
            self._charged.add(job.key)
            job.allowance.seconds -= run.solver_time
            self._has_overdrawn |= _is_spent(job)

    def _advance(self, strand: _Strand) -> None:
        """Give a task its runs, and see to what it wants next."""
        runs: Any = None if strand.keys is None else [strand.runs[key] for key in strand.keys]
        strand.keys, strand.runs = [], {}
        try:
            wanted = strand.subtask.task.send(runs)
        except StopIteration as end:
            strand.subtask.finish(end.value)
            del self._strands[strand.subtask]
            self._ready += [strand.joiner] if strand.joiner else []
            return
        if not isinstance(wanted, Subtask):
            self._ask(strand, wanted)
        elif wanted in self._strands:
            self._strands[wanted].joiner = strand
        else:  # The subtask goes first, so that its jobs run while the other thinks.
            self._strands[wanted] = _Strand(wanted, strand.family)
            self._ready.extendleft([strand, self._strands[wanted]])

    def _ask(self, strand: _Strand, jobs: list[Job]) -> None:
        strand.keys = [job.key for job in jobs]
        for job in {job.key: job for job in jobs}.values():
            if run := self._find(job):
                strand.runs[job.key] = run
                self._charge(job, run)
                self._on_run(job, run, True)
            else:
                strand.missing[job.key] = job
        if strand.deadline <= time.monotonic():
            strand.expire(0.0)
        self._want(strand)
        if not strand.missing:
            self._ready.append(strand)

    def _want(self, strand: _Strand) -> None:
        """Several may want one run of a deterministic solver."""
        for key, job in strand.missing.items():
            if key not in self._waiting:
                self._wanted.append(job)
            self._waiting.setdefault(key, []).append(strand)

    def _expire(self, silence: float) -> None:
        """A family's runs end together, or each subtask's deadline would end the pool again."""
        strands, now = self._strands.values(), time.monotonic()
        late = {strand.family for strand in strands if strand.deadline <= now}
        for strand in strands:
            if strand.missing and strand.family in late:
                strand.expire(silence)
                self._ready.append(strand)

    def _find(self, job: Job) -> Run | None:
        run = self._store.find(job.key) if self._store else None
        is_retried = run and would_retry(job.target, run) and time.monotonic() < job.deadline
        return self._failed.get(job.key, None if is_retried else run)

    def _accept(self, job: Job, run: Run) -> None:
        if run.has_failed:
            self._failed[job.key] = run
        self._before_commit(job, run)
        self._charge(job, run)
        if self._store:
            self._store.commit(run)
        for place, strand in enumerate(self._waiting.pop(job.key)):
            strand.runs[job.key] = run
            self._on_run(strand.missing.pop(job.key), run, place > 0)
            if not strand.missing:
                self._ready.append(strand)

    @contextlib.contextmanager
    def _pool(self) -> Iterator[Submit]:
        with self._workplace() as submit:
            yield taking_turns(submit)

    def _workplace(self) -> contextlib.AbstractContextManager[Submit]:
        if self._scheduler is None:
            return on_threads(self._workers)
        # It reads all our source, to compare it.
        from swarmtune.tuning.execution.cluster.coordinator import on_cluster

        return on_cluster(self._scheduler)
