"""The template: a process that loads a user's function and never calls it.

It answers a supervisor's requests, and forks a worker process for each run. Beside the fields of a
`ProcessResult`, a reply may have these keys.

    peak: The run's peak of resident memory, in bytes.
    can_warm: The template could do beforehand some of what this run did.
    unsafe: What later templates must not do beforehand.
    is_spent: This template must make no further run.
    is_void: The run must be made again, from a new template.
"""

import contextlib
import gc
import os
import pickle
import resource
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Collection
from typing import Any

from swarmtune.tuning.processes import process_tree
from swarmtune.tuning.processes.channel import Channel, Message
from swarmtune.tuning.processes.code.inspecting import attributes_of, is_users_module
from swarmtune.tuning.processes.code.loading import described
from swarmtune.tuning.processes.limits import Limits
from swarmtune.tuning.processes.shipping.packaged import PackagedFunction
from swarmtune.tuning.processes.template.mlflow_capture import MlflowCapture
from swarmtune.tuning.processes.template.pools import restart_pool
from swarmtune.tuning.processes.template.warm_up import Step, UnsafeError, WarmUp
from swarmtune.tuning.processes.template.worker import Worker

_FORKING = "fork"  # Its name among what is unsafe.
_IDLE_SECONDS = 2


class Template:
    """Each public method answers one of the supervisor's requests.

    Args:
        worker: Calls the function.
        unsafe: What earlier templates have found that they must not do.
    """

    def __init__(self, worker: Worker, unsafe: Collection[str]) -> None:
        self._worker = worker
        self._warm_up = WarmUp(worker.reach.helpers, unsafe)
        self._steps: list[Step] = []  # What the last run did, and this process could have done.
        self._can_fork = _FORKING not in unsafe and threading.active_count() == 1
        self._has_fork_returned = False
        self._result_file = tempfile.TemporaryFile()  # noqa: SIM115
        self._offsets = _read_offsets(worker.reach.files)

    def run(self, arguments: bytes, limits: Limits | None, instance_key: str) -> Message:
        """Make a run in a fork. Where that cannot work, make it here, as this process's last."""
        if self._can_fork:
            result, is_stuck = self._in_fork(lambda: self._call_and_review(arguments, limits))
            self._steps = result.pop("steps", [])
            calls = result.pop("calls", {})
            if result.get("has_returned"):
                try:
                    self._warm_up.check_calls(instance_key, calls)
                except UnsafeError as error:
                    return _void(error)
                self._has_fork_returned = True
            if not is_stuck and not self._may_have_failed_by_forking(result):
                return result | {"can_warm": bool(self._steps)}
        result = self._worker.call(arguments, limits)
        unsafe = [_FORKING] if result.get("has_returned") else []
        return result | {"is_spent": True, "unsafe": unsafe, "peak": _own_peak()}

    def warm(self) -> Message:
        """Do beforehand what the last run had to do, and say how long that took."""
        started = time.monotonic()
        try:
            self._warm_up.perform(self._steps)
        except UnsafeError as error:
            return {"is_spent": True, "unsafe": error.names}
        self._worker.flush()
        return {"seconds": time.monotonic() - started}

    def run_second(self, arguments: bytes, limits: Limits | None) -> Message:
        """Make a run after one with another seed, as a process that is reused would."""

        def call_twice() -> Message:
            parameters, instance, seed = pickle.loads(arguments)
            self._worker.call(pickle.dumps((parameters, instance, seed ^ 1)), limits)
            return self._worker.call(arguments, limits)

        result, _ = self._in_fork(call_twice)
        return result

    def _may_have_failed_by_forking(self, result: Message) -> bool:
        """Say whether a library's threads, as for a GPU, may be why a run failed in a fork."""
        if self._has_fork_returned or not result.get("failure"):
            return False
        return process_tree.count_threads() > 1

    def _call_and_review(self, arguments: bytes, limits: Limits | None) -> Message:
        """Make a run, and add to its result what the template could have done beforehand."""
        result = self._worker.call(arguments, limits, self._warm_up.helper_codes)
        parameters, instance, seed = pickle.loads(arguments)
        try:
            steps, calls = self._warm_up.review_run(parameters, instance, seed, bool(limits))
        except UnsafeError as error:
            return _void(error)
        return result | {"steps": steps, "calls": calls}

    def _in_fork(self, work: Callable[[], Message]) -> tuple[Message, bool]:
        """Return the result of work in a fork, and whether that was ended for being stuck."""
        self._result_file.seek(0)
        self._result_file.truncate()
        gc.freeze()  # Or each fork would copy every page as it looked for garbage.
        with warnings.catch_warnings(action="ignore"):  # Python warns if there is any other thread.
            child = os.fork()
        if not child:
            try:
                for descriptor, offset in self._offsets.items():  # All forks share these.
                    os.lseek(descriptor, offset, os.SEEK_SET)
                for pool in self._worker.reach.pools:
                    restart_pool(pool)
                pickle.dump(work(), self._result_file)
                self._result_file.flush()
                os._exit(0)
            finally:
                os._exit(1)
        status, usage, is_stuck = _wait_for(child)
        self._result_file.seek(0)
        try:
            result = pickle.load(self._result_file)
        except (EOFError, pickle.UnpicklingError):
            result = {"status": status, "cpu_seconds": usage.ru_utime + usage.ru_stime}
        return result | {"peak": process_tree.peak_bytes(usage)}, is_stuck


class ReusedProcess:
    """Stands in for the template under `reuse_process`, and makes every run itself."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker

    def run(self, arguments: bytes, limits: Limits | None, instance_key: str) -> Message:
        return self._worker.call(arguments, limits) | {"peak": _own_peak()}


def serve(descriptor: int, inherited: Callable[[], PackagedFunction] | None = None) -> None:
    """Load the function, and answer a supervisor's requests until its socket closes.

    Args:
        descriptor: The socket.
        inherited: Returns the function in a fork of the user's script. Otherwise the supervisor's
            first message says how to load it.
    """
    with (
        contextlib.suppress(EOFError, ConnectionError),
        contextlib.closing(Channel(descriptor)) as supervisor,
    ):
        loading, is_reused, unsafe = supervisor.receive()
        mlflow = MlflowCapture()
        try:
            load = inherited or pickle.loads(loading)
            worker = Worker(load(), mlflow)
            server = ReusedProcess(worker) if is_reused else Template(worker, unsafe)
            if inherited and is_reused:
                for pool in worker.reach.pools:
                    restart_pool(pool)
        except BaseException as error:
            supervisor.send({"failure": f"cannot load the function: {described(error)}"})
            return
        supervisor.send({"modules": _library_files(), "takes_cutoff": worker.takes_cutoff})
        while True:
            method, *arguments = supervisor.receive()
            supervisor.send(getattr(server, method)(*arguments))


def _void(error: UnsafeError) -> Message:
    return {"is_spent": True, "is_void": True, "unsafe": error.names}


def _wait_for(child: int) -> tuple[int, resource.struct_rusage, bool]:
    """Return a fork's exit status, its use of resources, and whether it was stuck.

    A fork has none of its template's other threads, and may wait for them for ever.
    """
    last_cpu_seconds = None
    is_stuck = False

    def end_if_idle(number: int, frame: object) -> None:
        nonlocal last_cpu_seconds, is_stuck
        cpu_seconds = process_tree.descendants_seconds()
        if cpu_seconds == last_cpu_seconds and process_tree.count_threads() > 1:
            is_stuck = True
            os.kill(child, signal.SIGKILL)
        last_cpu_seconds = cpu_seconds

    handler = signal.signal(signal.SIGALRM, end_if_idle)
    signal.setitimer(signal.ITIMER_REAL, _IDLE_SECONDS, _IDLE_SECONDS)
    _, status, usage = os.wait4(child, 0)
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, handler or signal.SIG_DFL)
    return os.waitstatus_to_exitcode(status), usage, is_stuck


def _read_offsets(files: list[Any]) -> dict[int, int]:
    """Return the offset of each file that is open for reading, by its descriptor."""
    offsets = {}
    for file in files:
        with contextlib.suppress(OSError, ValueError):
            if file.readable():
                offsets[file.fileno()] = os.lseek(file.fileno(), 0, os.SEEK_CUR)
    return offsets


def _own_peak() -> int:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return max(map(process_tree.peak_bytes, usages))


def _library_files() -> list[str]:
    """List the files of the loaded libraries. A fork of a script has not opened them itself."""
    libraries = (module for name, module in list(sys.modules.items()) if not is_users_module(name))
    files = (attributes_of(module).get("__file__") for module in libraries)
    return [file for file in files if isinstance(file, str)]
