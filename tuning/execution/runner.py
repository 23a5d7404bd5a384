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
    """Where finished runs are kept, by their jobs' keys."""

    def find(self, key: str) -> Run | None: ...
    def commit(self, run: Run) -> None: ...


@dataclass(eq=False)
class _TaskState:
    """A task, and what it waits for."""

    subtask: Subtask[Any]
    family: int  # The index of the driven task that it is, or stems from.
    keys: list[str] | None = None  # The jobs that it last asked for. None until it has started.
    runs: dict[str, Run] = field(default_factory=dict)
    missing: dict[str, Job] = field(default_factory=dict)
    joiner: "_TaskState | None" = None  # The task that waits for its end.

    @property
    def deadline(self) -> float:
        """Return when its missing runs are cancelled. Jobs that are asked for together share it."""
        job = next(iter(self.missing.values()), None)
        if job is None:
            return math.inf
        return -math.inf if _is_spent(job) else job.deadline

    def expire(self, silence: float) -> None:
        """Cancel its missing runs. Their seconds are those since any run finished."""
        for key, job in self.missing.items():
            self.runs[key] = job.run(status=Status.CANCELLED, seconds=silence)
        self.missing = {}


def _is_spent(job: Job) -> bool:
    return job.allowance is not None and job.allowance.seconds <= 0


def check_workers(workers: int | None, scheduler: Scheduler | None) -> None:
    """Refuse a number of workers that is out of range, or that is given with a scheduler."""
    if workers is None:
        return
    check_range("workers", workers, 1, WORKERS)
    if scheduler is not None:
        raise InputError(
            "give workers or a scheduler, and not both: on a cluster, every worker runs"
        )


class Runner:
    """Makes the runs that tasks ask for, unless its store has them already.

    Args:
        workers: The number of runs at a time on this machine. By default, one for each core.
        store: Is asked for each run first, and is given each new one.
        on_run: Is called with each job, its run, and whether that run was reused.
        scheduler: A Dask scheduler, whose workers then make the runs.
        before_commit: Is called with each new run before the store gets it.
    """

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
        self._store = store
        self._on_run = on_run
        self._scheduler = scheduler
        self._before_commit = before_commit
        self._charged: set[str] = set()  # The keys of the runs that an allowance has paid for.
        self._failed: dict[str, Run] = {}  # In this process. An earlier one's are tried again.
        self._most_queued = _QUEUED_PER_WORKER * (self._workers if scheduler is None else WORKERS)
        self._has_overdrawn = False
        self._states: dict[Subtask[Any], _TaskState] = {}  # The unfinished ones.
        self._ready: deque[_TaskState] = deque()
        self._wanted: deque[Job] = deque()  # Not yet submitted.
        self._waiting: dict[str, list[_TaskState]] = {}  # For each job, by its key.

    def stream(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Run]]:
        """Yield each job with its run, in order and as soon as it is there."""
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
        self._states = {
            subtask: _TaskState(subtask, family) for family, subtask in enumerate(subtasks)
        }
        self._ready = deque(self._states.values())
        while self._states:
            self._drive_until_deadline()
        return [subtask.result for subtask in subtasks]

    def _drive_until_deadline(self) -> None:
        """Drive the tasks in one pool, until they end or a deadline passes.

        Leaving the pool ends the runs in flight. Those of the other tasks then start again.
        """
        self._wanted.clear()
        self._waiting.clear()
        for state in self._states.values():
            self._want(state)
        done: queue.SimpleQueue[tuple[Job, Future[Run]]] = queue.SimpleQueue()
        running, heard = 0, time.monotonic()

        def start(job: Job) -> None:
            submit(job).add_done_callback(lambda future: done.put((job, future)))

        try:
            with self._pool() as submit:
                while self._states:
                    if self._has_overdrawn:
                        self._has_overdrawn = False
                        return self._expire(0.0)
                    while self._wanted and running < self._room_for(self._wanted[0]):
                        start(self._wanted.popleft())
                        running += 1
                    if self._ready and done.empty():
                        self._advance(self._ready.popleft())
                    else:
                        left = min(each.deadline for each in self._states.values())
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
        if job.allowance and self._scheduler is None:
            return self._workers
        return self._most_queued

    def _charge(self, job: Job, run: Run) -> None:
        if job.allowance and job.key not in self._charged and not _is_spent(job):
            self._charged.add(job.key)
            job.allowance.seconds -= run.solver_time
            self._has_overdrawn |= _is_spent(job)

    def _advance(self, state: _TaskState) -> None:
        """Give a task its runs, and see to what it wants next."""
        runs: Any = None  # That is what starts a generator.
        if state.keys is not None:
            runs = [state.runs[key] for key in state.keys]
        state.keys, state.runs = [], {}
        try:
            wanted = state.subtask.task.send(runs)
        except StopIteration as end:
            state.subtask.finish(end.value)
            del self._states[state.subtask]
            if state.joiner:
                self._ready.append(state.joiner)
            return
        if not isinstance(wanted, Subtask):
            self._ask(state, wanted)
        elif wanted in self._states:
            self._states[wanted].joiner = state
        else:  # The subtask goes first, so that its jobs run while the other thinks.
            self._states[wanted] = _TaskState(wanted, state.family)
            self._ready.extendleft([state, self._states[wanted]])

    def _ask(self, state: _TaskState, jobs: list[Job]) -> None:
        state.keys = [job.key for job in jobs]
        for job in {job.key: job for job in jobs}.values():
            run = self._find(job)
            if run:
                state.runs[job.key] = run
                self._charge(job, run)
                self._on_run(job, run, True)
            else:
                state.missing[job.key] = job
        if state.deadline <= time.monotonic():
            state.expire(0.0)
        self._want(state)
        if not state.missing:
            self._ready.append(state)

    def _want(self, state: _TaskState) -> None:
        """Queue a task's missing jobs. Several tasks may want one run of a deterministic solver."""
        for key, job in state.missing.items():
            if key not in self._waiting:
                self._wanted.append(job)
            self._waiting.setdefault(key, []).append(state)

    def _expire(self, silence: float) -> None:
        """Cancel the missing runs of the tasks that are late.

        A whole family's runs end together, or each subtask's deadline would end the pool again.
        """
        states, now = self._states.values(), time.monotonic()
        late = {state.family for state in states if state.deadline <= now}
        for state in states:
            if state.missing and state.family in late:
                state.expire(silence)
                self._ready.append(state)

    def _find(self, job: Job) -> Run | None:
        """Return a job's stored run, unless an earlier process left a crash to try again."""
        if job.key in self._failed:
            return self._failed[job.key]
        run = self._store.find(job.key) if self._store else None
        if run and would_retry(job.target, run) and time.monotonic() < job.deadline:
            return None
        return run

    def _accept(self, job: Job, run: Run) -> None:
        if run.has_failed:
            self._failed[job.key] = run
        self._before_commit(job, run)
        self._charge(job, run)
        if self._store:
            self._store.commit(run)
        for place, state in enumerate(self._waiting.pop(job.key)):
            state.runs[job.key] = run
            self._on_run(state.missing.pop(job.key), run, place > 0)
            if not state.missing:
                self._ready.append(state)

    @contextlib.contextmanager
    def _pool(self) -> Iterator[Submit]:
        with self._executor() as submit:
            yield taking_turns(submit)

    def _executor(self) -> contextlib.AbstractContextManager[Submit]:
        if self._scheduler is None:
            return on_threads(self._workers)
        # Imported late, since it reads all our source to compare it with the workers'.
        from swarmtune.tuning.execution.cluster.coordinator import on_cluster

        return on_cluster(self._scheduler)
