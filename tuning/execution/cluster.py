"""Carries out jobs on the workers of a Dask scheduler."""

import contextlib
import math
import queue
import threading
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any

import cloudpickle

from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.errors import InputError, RunError, log
from swarmtune.tuning.execution import remote
from swarmtune.tuning.execution.blas import one_blas_thread
from swarmtune.tuning.execution.demand import Demand
from swarmtune.tuning.execution.task import Submit
from swarmtune.tuning.store.records import Run
from swarmtune.tuning.targets.target import Job, Target
from swarmtune.tuning.text.libraries import quiet

_CONNECTING_SECONDS = 10
_TASK_SECONDS = 0.2  # A task costs Dask a few milliseconds.
_LARGEST_GROUP = 200
_ROSTER_SECONDS = 0.5
_PATIENCE_SECONDS = 5  # Without a usable worker, before anything is said.
_GOING_ON = "The finished runs are kept; run the same command again to go on."

Wanted = tuple[Job, Future[Run]]


@contextlib.contextmanager
def on_cluster(address: str) -> Iterator[Submit]:
    with _connected(address) as client, one_blas_thread():
        dispatcher = _Dispatcher(client, address)
        try:
            yield dispatcher.submit
        finally:
            dispatcher.stop()


@contextlib.contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        import dask
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'swarmtune[cluster]'") from None
    if not address.strip():  # Dask would start a cluster of its own.
        raise InputError("--scheduler takes an address, such as tcp://127.0.0.1:8786")
    try:
        client = Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: {error}") from None
    except Exception as error:
        raise RunError(f"cannot reach the scheduler at {address}: {_first_line(error)}") from None
    # They would log a closed connection with a traceback, though we report it or have closed it.
    with (
        quiet("distributed.batched", "distributed.client", thread=client.sync(_present_thread)),
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}),  # Instances.
    ):
        try:
            yield client
        finally:
            with contextlib.suppress(Exception):
                client.close(timeout=2)


async def _present_thread() -> int:
    return threading.get_ident()


def _entry(code: str) -> Callable[..., Any]:
    """A nested function is sent whole, so even a worker without swarmtune can say so."""

    def swarmtune(*arguments: Any) -> tuple[str, Any]:
        from distributed import get_worker

        worker = get_worker()
        try:
            from swarmtune.tuning.execution import remote
        except Exception as error:
            return worker.address, f"it cannot import swarmtune: {error}"
        if code != remote.CODE:
            return worker.address, f"it has other solver code: {remote.CODE}, not {code}"
        return worker.address, remote.carry_out(worker, *arguments)

    return swarmtune


class _Dispatcher:
    """Jobs wait here and not in Dask, so they can be grouped late, and sent to whoever is free."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._study = client, address, uuid.uuid4().hex
        self._entry = _entry(remote.CODE)
        self._waiting: deque[Wanted] = deque()
        self._sent: dict[Any, tuple[str, list[Wanted]]] = {}
        self._events: queue.SimpleQueue[Any] = queue.SimpleQueue()  # A finished task, or None.
        self._shared: dict[str, tuple[Instance | Target, Any]] = {}
        self._demand = Demand(client)
        self._slots: dict[str, int] = {}
        self._refused: dict[str, str] = {}
        self._seconds: dict[tuple[str, str], float] = {}
        self._asked = self._staffed = 0.0
        self._failure: Exception | None = None
        self._stopped = False
        threading.Thread(target=self._work, daemon=True).start()

    def submit(self, job: Job) -> Future[Run]:
        future: Future[Run] = Future()
        self._waiting.append((job, future))
        self._events.put(None)
        return future

    def stop(self) -> None:
        self._stopped = True

    def _work(self) -> None:
        self._staffed = time.monotonic()
        while not self._stopped:
            finished = self._next_events()
            try:
                if not self._failure:
                    self._collect(finished)
                    self._call_roll()
                    self._dispatch()
            except (InputError, RunError) as error:
                self._failure = error
            except Exception as error:
                cause = _first_line(error)
                self._failure = RunError(
                    f"lost the scheduler at {self._address}: {cause}. {_GOING_ON}"
                )
            while self._failure and self._sent:
                self._waiting += self._sent.popitem()[1][1]
            while self._failure and self._waiting:
                self._waiting.pop()[1].set_exception(self._failure)

    def _next_events(self) -> list[Any]:
        events = []
        with contextlib.suppress(queue.Empty):
            events.append(self._events.get(timeout=_ROSTER_SECONDS))
            while True:  # A heat's jobs arrive one by one.
                events.append(self._events.get(timeout=0.002 if events[-1] is None else 0))
        return [event for event in events if event is not None]

    def _collect(self, tasks: list[Any]) -> None:
        for task in tasks:
            if task.status == "cancelled":
                raise ConnectionError("the connection has closed")
            if task.status == "error":
                job, cause = self._sent[task][1][0][0], _first_line(task.exception())
                raise RunError(
                    f"the cluster failed on a run of {job.target.name} on {job.case.name}: "
                    f"{cause}. {_GOING_ON}"
                )
        # A result can be lost with its worker. Dask then runs it again, and we must not wait.
        for task in tasks:
            if task.status in ("lost", "pending"):
                task.add_done_callback(self._events.put)
        tasks = [task for task in tasks if task.status not in ("lost", "pending")]
        for task, (worker, report) in zip(tasks, self._client.gather(tasks), strict=True):
            group = self._sent.pop(task)[1]
            if isinstance(report, str):
                log.warning(f"the worker {worker} is refused, since {report}")
                self._refused[worker] = report
                report = remote.Report([])
            for (job, future), (run, seconds) in zip(group, report.runs, strict=False):
                self._seconds[_kind(job)] = (self._seconds.get(_kind(job), seconds) + seconds) / 2
                future.set_result(run)
            self._waiting.extendleft(reversed(group[len(report.runs) :]))
            self._failure = self._failure or report.error

    def _call_roll(self) -> None:
        if (now := time.monotonic()) < self._asked + _ROSTER_SECONDS:
            return
        if self._client.status != "running":
            raise ConnectionError("the connection has closed")
        self._asked, self._slots = now, self._client.nthreads()
        self._demand.show(self._expected(job) for job, _ in self._waiting.copy())
        if self._slots.keys() - self._refused.keys():
            self._staffed = now
        elif now > self._staffed + _PATIENCE_SECONDS:
            if self._refused and not self._seconds:
                worker, reason = next(iter(self._refused.items()))
                raise RunError(f"every worker is refused; {worker}, since {reason}")
            log.warning(f"waiting for a worker to join the scheduler at {self._address}")

    def _dispatch(self) -> None:
        slots = {each: count for each, count in self._slots.items() if each not in self._refused}
        tasks, total = Counter(worker for worker, _ in self._sent.values()), sum(slots.values())
        while self._waiting and slots:
            worker = min(slots, key=lambda each: tasks[each] / slots[each])
            # A second task for each slot hides the round trip, unless another slot might want it.
            if tasks[worker] >= slots[worker] * (2 if len(self._waiting) > total else 1):
                return
            free = max(total - len(self._sent), 0) or total
            self._send(worker, self._group(math.ceil(len(self._waiting) / free)))
            tasks[worker] += 1

    def _group(self, most: int) -> list[Wanted]:
        """One long run, or as many short ones as make a task worth its cost."""
        group = [self._waiting.popleft()]
        seconds = self._expected(group[0][0])
        while self._waiting and len(group) < min(most, _LARGEST_GROUP):
            if (seconds := seconds + self._expected(self._waiting[0][0])) > _TASK_SECONDS:
                break
            group.append(self._waiting.popleft())
        return group

    def _expected(self, job: Job) -> float:
        return self._seconds.get(_kind(job), math.inf)

    def _send(self, worker: str, group: list[Wanted]) -> None:
        needed = {}

        def share(value: Instance | Target) -> str:
            if (key := str(id(value))) not in self._shared:
                # As a task, and not scattered: then the scheduler can replace it if it is lost.
                name = f"data-{uuid.uuid4().hex}"
                sent = self._client.submit(bytes, cloudpickle.dumps(value), key=name)
                self._shared[key] = value, sent  # Kept alive, so that no id comes twice.
            needed[key] = self._shared[key][1]
            return key

        try:
            packed = remote.pack([job for job, _ in group], share)
            task = self._client.submit(
                self._entry,
                *(self._study, packed, needed),
                key=f"swarmtune-{uuid.uuid4().hex}",
                workers=[worker],
                allow_other_workers=True,  # Should this one die.
            )
        except BaseException:
            self._waiting += group
            raise
        self._sent[task] = worker, group
        task.add_done_callback(self._events.put)


def _kind(job: Job) -> tuple[str, str]:
    return job.target.name, job.case.fingerprint


def _first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0][:300].rstrip(".") or type(error).__name__
