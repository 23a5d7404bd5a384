"""A process that loads a user's function and never calls it. Each run is a fork of it."""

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
from typing import Any, NamedTuple

from swarmtune.tuning.processes import process_tree
from swarmtune.tuning.processes.channel import Channel
from swarmtune.tuning.processes.code.inspecting import attributes_of, is_users_module
from swarmtune.tuning.processes.code.loading import described
from swarmtune.tuning.processes.limits import Limits
from swarmtune.tuning.processes.shipping.packaged import PackagedFunction
from swarmtune.tuning.processes.template.logged import Logged
from swarmtune.tuning.processes.template.pools import restart
from swarmtune.tuning.processes.template.warming import Need, UnsafeError, Warming
from swarmtune.tuning.processes.template.worker import Worker

Message = dict[str, Any]
_FORKS = "fork"  # Among what may be unsafe.
_IDLE_SECONDS = 2


class Template:
    """Each public method answers one of the supervisor's questions."""

    def __init__(self, worker: Worker, unsafe: Collection[str]) -> None:
        self._worker, self._warming = worker, Warming(worker.reach.helpers, unsafe)
        self._needs: list[Need] = []
        self._can_fork = _FORKS not in unsafe and threading.active_count() == 1
        self._has_forked_well = False
        self._answers = tempfile.TemporaryFile()  # noqa: SIM115
        self._positions = _read_positions(worker.reach.files)

    def run(self, arguments: bytes, limits: Limits | None, instance: str) -> Message:
        """Make a run in a fork. Where that cannot work, make it here, as this process's last."""
        if self._can_fork:
            answer, is_stuck = self._forked(lambda: self._call_in_fork(arguments, limits))
            self._needs = answer.pop("needs", [])
            try:
                if "calls" in answer and answer.get("has_returned"):
                    self._warming.check_calls(instance, answer["calls"])
            except UnsafeError as error:
                return _void(error)
            answer.pop("calls", None)
            self._has_forked_well |= bool(answer.get("has_returned"))
            # A library that has started threads, as for a GPU, may not work in a fork.
            is_doubtful = answer.get("failure") and not self._has_forked_well
            if not (is_stuck or (is_doubtful and process_tree.count_threads() > 1)):
                return answer | {"can_warm": bool(self._needs)}
        answer = self._worker.call(arguments, limits)
        unsafe = [_FORKS] if answer.get("has_returned") else []
        return answer | {"is_spent": True, "unsafe": unsafe, "peak": _own_peak()}

    def warm(self) -> Message:
        """Do what the last run needed, and say how long that took."""
        started = time.monotonic()
        try:
            self._warming.meet(self._needs)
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

        return self._forked(call_twice)[0]

    def _call_in_fork(self, arguments: bytes, limits: Limits | None) -> Message:
        answer = self._worker.call(arguments, limits, self._warming.helper_codes)
        parameters, instance, seed = pickle.loads(arguments)
        try:
            own = [seed, *parameters.values()]
            needs, calls = self._warming.needs(instance, own, bool(limits))
        except UnsafeError as error:
            return _void(error)
        return answer | {"needs": needs, "calls": calls}

    def _forked(self, work: Callable[[], Message]) -> tuple[Message, bool]:
        """Return the answer of work in a fork, and whether that was ended for being stuck."""
        self._answers.seek(0)
        self._answers.truncate()
        gc.freeze()  # Or each fork would copy every page as it looked for garbage.
        with warnings.catch_warnings(action="ignore"):  # Python warns if there is any other thread.
            child = os.fork()
        if not child:
            try:
                for descriptor, position in self._positions.items():  # All forks share these.
                    os.lseek(descriptor, position, os.SEEK_SET)
                for pool in self._worker.reach.pools:
                    restart(pool)
                pickle.dump(work(), self._answers)
                self._answers.flush()
                os._exit(0)
            finally:
                os._exit(1)
        status, usage, is_stuck = _wait_for(child)
        self._answers.seek(0)
        try:
            answer = pickle.load(self._answers)
        except (EOFError, pickle.UnpicklingError):
            answer = {"status": status, "cpu_seconds": sum(usage[:2])}
        return answer | {"peak": process_tree.peak_bytes(usage)}, is_stuck


class Reused(NamedTuple):
    """Stands in for the template under `reuse_process`, and makes every run itself."""

    worker: Worker

    def run(self, arguments: bytes, limits: Limits | None, instance: str) -> Message:
        return self.worker.call(arguments, limits) | {"peak": _own_peak()}


def _void(error: UnsafeError) -> Message:
    """Return the answer for a run that must be made again, from a new template."""
    return {"is_spent": True, "is_void": True, "unsafe": error.names}


def _wait_for(child: int) -> tuple[int, Any, bool]:
    """Return its exit status, its use of resources, and whether it was stuck.

    A fork has none of its template's other threads, and may wait for them for ever.
    """
    used: list[float] = []
    is_stuck = False

    def end_if_idle(*signalled: object) -> None:
        nonlocal is_stuck
        used.append(process_tree.descendants_seconds())
        if used[-2:-1] == used[-1:] and process_tree.count_threads() > 1:
            is_stuck = True
            os.kill(child, signal.SIGKILL)

    handler = signal.signal(signal.SIGALRM, end_if_idle)
    signal.setitimer(signal.ITIMER_REAL, _IDLE_SECONDS, _IDLE_SECONDS)
    _, status, usage = os.wait4(child, 0)
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, handler or signal.SIG_DFL)
    return os.waitstatus_to_exitcode(status), usage, is_stuck


def _read_positions(files: list[Any]) -> dict[int, int]:
    positions = {}
    for file in files:
        with contextlib.suppress(OSError, ValueError):
            if file.readable():
                positions[file.fileno()] = os.lseek(file.fileno(), 0, os.SEEK_CUR)
    return positions


def _own_peak() -> int:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return max(map(process_tree.peak_bytes, usages))


def _library_files() -> list[str]:
    """List those that are loaded. A fork of a script has opened none of them itself."""
    libraries = (each for name, each in list(sys.modules.items()) if not is_users_module(name))
    files = (attributes_of(module).get("__file__") for module in libraries)
    return [file for file in files if isinstance(file, str)]


def serve(descriptor: int, inherited: Callable[[], PackagedFunction] | None = None) -> None:
    """Answer a supervisor. Its first message says how to load the function, unless that is here."""
    with (
        contextlib.suppress(EOFError, ConnectionError),
        contextlib.closing(Channel(descriptor)) as supervisor,
    ):
        (unpack, is_reused, unsafe), logged = supervisor.receive(), Logged()
        try:
            worker = Worker((inherited or pickle.loads(unpack))(), logged)
            server = Reused(worker) if is_reused else Template(worker, unsafe)
            for pool in worker.reach.pools if inherited and is_reused else ():
                restart(pool)
        except BaseException as error:
            return supervisor.send({"failure": f"cannot load the function: {described(error)}"})
        supervisor.send({"modules": _library_files(), "takes_cutoff": worker.takes_cutoff})
        while True:
            question, *arguments = supervisor.receive()
            supervisor.send(getattr(server, question)(*arguments))
