"""Carries out jobs on the workers of a Dask scheduler."""

import contextlib
import heapq
import math
import operator
import pickle
import threading
import time
import uuid
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from itertools import chain
from typing import Any

import cloudpickle

from swarmtune.algorithms.errors import InputError, RunError, log
from swarmtune.tuning.execution.blas import one_blas_thread
from swarmtune.tuning.execution.cluster import remote
from swarmtune.tuning.execution.cluster.connecting import (
    Scheduler,
    address_of,
    connected,
    first_line,
)
from swarmtune.tuning.execution.cluster.demand import Demand
from swarmtune.tuning.execution.task import Submit
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.targets.job import Job

_TASK_COST_SECONDS = 0.004  # What a task costs Dask, most of it in processes that all slots share.
_TASK_SECONDS = 0.2
_LARGEST_GROUP = 200
_PAUSE_SECONDS, _MOST_PAUSES = 0.002, 5
_REFRESH_SECONDS = 0.5
_PATIENCE_SECONDS = 5  # Without a usable worker, before anything is said.
_GOING_ON = "The finished runs are kept; run the same command again to go on."

Pending = tuple[Job, Future[Run]]


@contextlib.contextmanager
def on_cluster(scheduler: Scheduler) -> Iterator[Submit]:
    """Give a function that submits jobs to a scheduler's workers. Leaving ends their runs."""
    with connected(scheduler) as client, one_blas_thread():
        dispatcher = _Dispatcher(client, address_of(scheduler))
        try:
            yield dispatcher.submit
        finally:
            dispatcher.stop()


def _entry_point(code: str) -> Callable[..., Any]:
    """Return the function that Dask runs on a worker, which must have this `code`.

    A nested function is sent whole, so even a worker without swarmtune can say what it lacks.
    """

    def swarmtune(*arguments: Any) -> tuple[str, Any]:
        from distributed import get_worker

        worker = get_worker()
        try:
            from swarmtune.tuning.execution.cluster import remote
        except Exception as error:
            return worker.address, f"it cannot import swarmtune: {error}"
        if code != remote.CODE:
            return worker.address, f"it has other solver code: {remote.CODE}, not {code}"
        return worker.address, remote.carry_out(worker, *arguments)

    return swarmtune


class _Dispatcher:
    """Sends jobs to Dask and collects their runs, in a thread of its own.

    Jobs wait here and not in Dask, so they can be grouped late, and sent to whoever is free.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._study = uuid.uuid4().hex
        self._waiting: deque[Pending] = deque()
        self._sent: dict[Any, tuple[str, list[Pending]]] = {}  # Each task's worker and jobs.
        self._load: Counter[str] = Counter()  # The tasks that each worker has been sent.
        self._finished: deque[Any] = deque()
        self._wakeup = threading.Event()
        self._shared: dict[int, tuple[object, Any]] = {}
        self._entry_point = _entry_point(remote.CODE)
        self._demand = Demand(client)
        self._slots: dict[str, int] = {}
        self._refused: dict[str, str] = {}  # The reason, by the worker's address.
        self._seconds: dict[tuple[str, str], float] = {}  # The usual time of each kind of job.
        self._last_refreshed = self._last_usable = 0.0
        self._jobs_sent = 0
        self._failure: Exception | None = None
        self._stopped = False
        threading.Thread(target=self._work, daemon=True).start()

    def submit(self, job: Job) -> Future[Run]:
        future: Future[Run] = Future()
        self._waiting.append((job, future))
        self._wake()
        return future

    def stop(self) -> None:
        self._stopped = True

    def _wake(self) -> None:
        if not self._wakeup.is_set():
            self._wakeup.set()

    def _on_done(self, task: Any) -> None:
        self._finished.append(task)
        self._wake()

    def _work(self) -> None:
        self._last_usable = time.monotonic()
        while not self._stopped:
            self._wait()
            try:
                if not self._failure:
                    self._collect()
                    self._refresh_workers()
                    self._dispatch()
            except (InputError, RunError) as error:
                self._failure = error
            except Exception as error:
                cause = first_line(error)
                self._failure = RunError(
                    f"lost the scheduler at {self._address}: {cause}. {_GOING_ON}"
                )
            while self._failure and self._sent:
                _, (_, group) = self._sent.popitem()
                self._waiting += group
            while self._failure and self._waiting:
                _, future = self._waiting.pop()
                future.set_exception(self._failure)

    def _wait(self) -> None:
        self._wakeup.wait(_REFRESH_SECONDS)
        for _ in range(_MOST_PAUSES):  # Jobs arrive one by one, and would else be sent so.
            count = len(self._waiting)
            time.sleep(_PAUSE_SECONDS)
            if len(self._waiting) == count:
                break
        self._wakeup.clear()

    def _collect(self) -> None:
        """Pass on the runs of the finished tasks, and queue again the jobs that they left."""
        tasks = [self._finished.popleft() for _ in range(len(self._finished))]
        for task in tasks:
            if task.status == "cancelled":
                raise ConnectionError("the connection has closed")
            if task.status == "error":
                _, group = self._sent[task]
                job, _ = group[0]
                cause = first_line(task.exception())
                raise RunError(
                    f"the cluster failed on a run of {job.target.name} on {job.instance.name}: "
                    f"{cause}. {_GOING_ON}"
                )
        # A result can be lost with its worker. Dask then runs it again, and we must not wait.
        done = []
        for task in tasks:
            if task.status in ("lost", "pending"):
                task.add_done_callback(self._on_done)
            else:
                done.append(task)
        reports = self._client.gather(done) if done else []
        for task, (worker, report) in zip(done, reports, strict=True):
            chosen, group = self._sent.pop(task)
            self._load[chosen] -= 1
            self._jobs_sent -= len(group)
            if isinstance(report, str):
                log.warning(f"the worker {worker} is refused, since {report}")
                self._refused[worker] = report
                report = remote.Report([])
            for (job, future), (run, seconds) in zip(group, report.runs, strict=False):
                self._seconds[_kind(job)] = (self._seconds.get(_kind(job), seconds) + seconds) / 2
                future.set_result(run)
            self._waiting.extendleft(reversed(group[len(report.runs) :]))
            self._failure = self._failure or report.error

    def _refresh_workers(self) -> None:
        """Ask which workers there are, and complain if none has been usable for long."""
        now = time.monotonic()
        if now < self._last_refreshed + _REFRESH_SECONDS:
            return
        if self._client.status != "running":
            raise ConnectionError("the connection has closed")
        self._last_refreshed, self._slots = now, self._client.nthreads()
        self._demand.show(self._expected(job) for job, _ in self._waiting.copy())
        if self._slots.keys() - self._refused.keys():
            self._last_usable = now
        elif now > self._last_usable + _PATIENCE_SECONDS:
            if self._refused and not self._seconds:
                worker, reason = next(iter(self._refused.items()))
                raise RunError(f"every worker is refused; {worker}, since {reason}")
            log.warning(f"waiting for a worker to join the scheduler at {self._address}")

    def _dispatch(self) -> None:
        """Send groups of waiting jobs to the workers with the least load."""
        slots = {each: count for each, count in self._slots.items() if each not in self._refused}
        total, tasks = sum(slots.values()), len(self._sent)
        by_load = sorted((self._load[each] / count, each) for each, count in slots.items())
        shares: dict[str, list[list[Pending]]] = defaultdict(list)
        while self._waiting and slots:
            load, worker = by_load[0]
            # A second task for each slot hides the round trip, unless another slot might want it.
            if load >= 2 or (load >= 1 and len(self._waiting) <= total):
                break
            group = self._group(free=total - tasks if tasks < total else total)
            shares[worker].append(group)
            tasks += 1
            self._jobs_sent += len(group)
            self._load[worker] += 1
            heapq.heapreplace(by_load, (self._load[worker] / slots[worker], worker))
        try:
            for worker in list(shares):
                self._send(worker, shares[worker])
                del shares[worker]
        finally:  # Those that could not be sent must hear of the failure too.
            self._waiting += chain.from_iterable(chain.from_iterable(shares.values()))

    def _group(self, free: int) -> list[Pending]:
        """Take one long job, or as many short ones as make a task worth its cost."""
        even_share = math.ceil(len(self._waiting) / free)
        cost_alone = _TASK_COST_SECONDS * (len(self._waiting) + self._jobs_sent)
        group = [self._waiting.popleft()]
        seconds = self._expected(group[0][0])
        # Groups of g take cost_alone / g to hand out and g * seconds to run. This is the least sum.
        most = max(even_share, math.isqrt(int(cost_alone / max(seconds, 1e-6))))
        while self._waiting and len(group) < min(most, _LARGEST_GROUP):
            seconds += self._expected(self._waiting[0][0])
            if seconds > _TASK_SECONDS:
                break
            group.append(self._waiting.popleft())
        return group

    def _expected(self, job: Job) -> float:
        return self._seconds.get(_kind(job), math.inf)

    def _send(self, worker: str, groups: list[list[Pending]]) -> None:
        packed = [remote.pack([job for job, _ in group]) for group in groups]
        tasks = self._client.map(
            operator.call,
            [self._share(self._entry_point, pickle.loads)] * len(groups),
            [self._study] * len(groups),
            [jobs for jobs, _ in packed],
            [{key: self._share(each) for key, each in needed.items()} for _, needed in packed],
            key=[f"swarmtune-{uuid.uuid4().hex}" for _ in groups],
            workers=[worker],
            allow_other_workers=True,  # Should this one die.
        )
        for task, group in zip(tasks, groups, strict=True):
            self._sent[task] = worker, group
            task.add_done_callback(self._on_done)

    def _share(self, value: object, opening: Callable[[bytes], Any] = bytes) -> Any:
        """Send a value to the cluster once, and return its future.

        It goes as a task and is not scattered, so that the scheduler can replace it if it is lost.
        """
        if id(value) not in self._shared:
            name = f"data-{uuid.uuid4().hex}"
            sent = self._client.submit(opening, cloudpickle.dumps(value), key=name)
            self._shared[id(value)] = value, sent  # Kept alive, so that no id comes twice.
        return self._shared[id(value)][1]


def _kind(job: Job) -> tuple[str, str]:
    return job.target.name, job.instance.fingerprint
