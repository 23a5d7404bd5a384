"""What runs on a cluster's worker: a group of jobs, once the code there has proved to be ours."""

import hashlib
import io
import math
import pickle
import threading
import time
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.errors import InputError, RunError
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.shipped import ROOT

_SOURCES = sorted([*ROOT.glob("algorithms/**/*.py"), *ROOT.glob("tuning/**/*.py")])
# Taken on import, so that it describes the code in memory even if the files change later.
CODE = hashlib.sha256(b"".join(map(Path.read_bytes, _SOURCES))).hexdigest()[:16]
_GROUP_SECONDS = 1  # Then the rest of a group goes back, so that a killed worker loses little.
_TRUST_SECONDS = 5  # For so long, what a solver needs is taken to be still there.
_POLL_SECONDS = 0.1
_IDLE_SECONDS = 60


class Report(NamedTuple):
    """The runs of a group's first jobs, each with the time that it took."""

    runs: list[tuple[Run, float]]
    error: Exception | None = None  # It ends the study.


def pack(jobs: list[Job]) -> tuple[bytes, dict[str, Instance | Target]]:
    """Pickle jobs without their instances and targets, and return those by their keys."""
    packed = io.BytesIO()
    packer = _Packer(packed)
    packer.dump(jobs)
    return packed.getvalue(), packer.left_out


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.left_out: dict[str, Instance | Target] = {}

    def reducer_override(self, value: Any) -> Any:
        """Put a key in place of an instance or a target.

        Unlike `persistent_id`, this is not called for every number and text.
        """
        if not isinstance(value, Instance | Target):
            return super().reducer_override(value)
        key = str(id(value))
        self.left_out[key] = value
        return _left_out, (key,)


def _left_out(key: str) -> Any:
    raise NotImplementedError  # `_Unpacker` has a look-up in its place.


class _Unpacker(pickle.Unpickler):
    def __init__(self, packed: bytes, shared: dict[str, Any]) -> None:
        super().__init__(io.BytesIO(packed))
        self._shared = shared

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if found is _left_out:
            return self._shared.__getitem__
        return found


class _StudyState:
    """What this worker keeps for one study, until the study goes away or has long been quiet."""

    def __init__(self, study: str, worker: Any) -> None:
        self.worker_pool = WorkerPool()
        self.tasks: set[str] = set()
        self.last_seen = time.monotonic()
        self._shared: dict[str, Any] = {}
        self._trusted_until: dict[tuple[int, int], float] = {}
        self._unpacking = threading.Lock()
        threading.Thread(target=self._watch, args=(study, worker), daemon=True).start()

    def unpack(self, packed: bytes, shared: dict[str, bytes]) -> list[Job]:
        with self._unpacking:
            for key in shared.keys() - self._shared.keys():
                self._shared[key] = pickle.loads(shared[key])
        jobs: list[Job] = _Unpacker(packed, self._shared).load()
        return jobs

    def refusal(self, job: Job) -> str | None:
        key, now = (id(job.target), id(job.instance.data)), time.monotonic()
        if now > self._trusted_until.get(key, -math.inf):
            refusal = job.target.refusal(job.instance)
            if refusal:
                return refusal
            self._trusted_until[key] = now + _TRUST_SECONDS
        return None

    def _watch(self, study: str, worker: Any) -> None:
        """Close the pool when a task is cancelled, or when the study has long been quiet.

        Dask cannot stop a task that has started, but it does mark it as cancelled.
        """
        while not self.worker_pool.halt.requested:
            time.sleep(_POLL_SECONDS)
            with _LOCK:
                states = [getattr(worker.state.tasks.get(key), "state", "") for key in self.tasks]
                is_quiet = not states and time.monotonic() > self.last_seen + _IDLE_SECONDS
                if is_quiet or "cancelled" in states:
                    del _STUDIES[study]
                    self.worker_pool.close()


_LOCK = threading.Lock()
_STUDIES: dict[str, _StudyState] = {}


def carry_out(worker: Any, study: str, packed: bytes, shared: dict[str, bytes]) -> Report | str:
    """Run a group of jobs on this worker, or return a text that says why it cannot."""
    task = worker.get_current_task()
    with _LOCK:
        state = _STUDIES[study] = _STUDIES.get(study) or _StudyState(study, worker)
        state.tasks.add(task)
    try:
        try:
            jobs = state.unpack(packed, shared)
        except ImportError as error:
            return f"it cannot load an instance: {error}"
        refusals = filter(None, map(state.refusal, jobs))
        return next(refusals, None) or _run(jobs, state.worker_pool)
    finally:
        with _LOCK:
            state.tasks.remove(task)
            state.last_seen = time.monotonic()


def _run(jobs: list[Job], worker_pool: WorkerPool) -> Report:
    runs, first = [], time.monotonic()
    try:
        for job in jobs:
            started = time.monotonic()
            if started > first + _GROUP_SECONDS:
                break
            runs.append((job.execute(worker_pool), time.monotonic() - started))
    except KeyboardInterrupt:  # The pool has closed. If the study goes on, it will ask again.
        pass
    except (InputError, RunError) as error:
        return Report(runs, error)
    return Report(runs)
