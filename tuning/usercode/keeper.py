"""A process that starts a user's solver, watches it, and ends whatever it leaves behind.

It takes orders over a socket. When that closes, for whatever reason, it ends the solver and exits,
so not even `kill -9` on a study leaves one running. It imports little, so that it starts quickly.
"""

import contextlib
import ctypes
import errno
import math
import os
import resource
import selectors
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from swarmtune.tuning.usercode import processes
from swarmtune.tuning.usercode.answer import with_grace
from swarmtune.tuning.usercode.run_files import KEPT_BYTES, Output, RunFiles
from swarmtune.tuning.usercode.timing import Limits, Rehearsal

_GRACE_SECONDS = 0.5
_LOADING_SECONDS = 300
_WEIGHING_SECONDS = 0.05
_TICK_SECONDS = 0.01  # Of the CPU time that the system reports for a running process.
_COMPILING_SECONDS, _IDLE_SECONDS = 60, 5
_STUCK = 15  # Processes in a row whose first run was late.
_ADOPT_ORPHANS = 36  # Linux's PR_SET_CHILD_SUBREAPER.

Message = dict[str, Any]
# Given a socket, a folder, a pipe for its output and what to close, forks a function's process.
Fork = Callable[[int, str, int, list[Any]], int]


class Keeper:
    def __init__(self, orders: Connection, fork: Fork | None) -> None:
        self._orders, self._fork = orders, fork
        self._process: Any = None
        self._memory_limit, self._peak = math.inf, 0.0
        self._caller: Connection | None = None
        self._warm_up = math.inf  # The seconds of the quickest first run of a process.
        self._late_starts = 0
        self._rehearsal = Rehearsal()
        self._signals, wake = os.pipe()
        os.set_blocking(wake, False)
        signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *signalled: None)
        signal.signal(signal.SIGTERM, lambda *signalled: sys.exit(1))
        if sys.platform == "linux":  # Then no descendant can escape, or take its CPU time along.
            ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1, 0, 0, 0)

    def serve(self) -> None:
        try:
            with contextlib.suppress(EOFError, ConnectionError):
                while True:
                    self._orders.send(self._carry_out(self._orders.recv()))
        finally:
            self._end()

    def _carry_out(self, order: Message) -> Message:
        files: RunFiles = order["files"]
        self._memory_limit, self._peak = order["memory_limit"] or math.inf, 0
        try:
            earlier = files.earlier_end()
            with files.opened() as outputs:
                answer = (self._run if "words" in order else self._call)(order, outputs)
                if max(self._peak, answer.pop("peak", 0)) > self._memory_limit:
                    self._end(outputs)
                    answer |= {
                        "is_too_large": True,
                        "late": False,
                        "has_returned": False,
                        "failure": None,
                    }
                is_stopped = "words" in order and bool(answer.get("late"))
                return answer | files.results(outputs, earlier, whole_lines=is_stopped)
        except OSError as error:
            self._end()
            return {"trouble": f"{error.filename or files.kept}: {error.strerror or error}"}

    def _run(self, order: Message, outputs: list[Output]) -> Message:
        before, started = _children_seconds(), time.monotonic()
        errors = subprocess.STDOUT if order["merged"] else subprocess.PIPE
        # What a program still holds in its buffer when it is stopped is lost.
        environment = {"PYTHONUNBUFFERED": "1"} | dict(os.environ) if order["timeout"] else None
        if refusal := self._start(order["words"], order["folder"], stderr=errors, env=environment):
            return refusal
        answer = self._watch_capped(outputs, order["timeout"], order["cap"])
        answer["seconds"] = time.monotonic() - started
        return answer | {"status": self._end(outputs), "cpu_seconds": _children_seconds() - before}

    def _call(self, order: Message, outputs: list[Output]) -> Message:
        """The function's process lasts from run to run, and so do its imports and its caches."""
        timeout, arguments, limits = order["timeout"], order["arguments"], order["limits"]
        self._reap()
        if not self._process or self._process.returncode is not None:
            self._end()
            self._peak = 0
            if refusal := self._start_caller(order["folder"]):
                return refusal
            seconds = timeout and max(timeout, _LOADING_SECONDS)
            if answer := self._ask(order["loading"], outputs, seconds):  # It did not load.
                self._end(outputs)
                return answer
            if answer := self._warm(arguments, limits, outputs, timeout):
                return answer
        cap = limits and limits.cap
        if self._rehearsal.takes_cutoff:
            cap, timeout = None, timeout and with_grace(timeout)
        answer = self._ask((arguments, limits), outputs, timeout, cap)
        self._rehearsal.note(arguments, answer)
        return answer

    def _warm(
        self, arguments: bytes, limits: Limits | None, outputs: list[Output], timeout: float | None
    ) -> Message:
        """A new process's first run. Returns its answer, if that can stand."""
        if not limits:
            return self._first_call((arguments, None), outputs, timeout) if timeout else {}
        chosen = self._rehearsal.arguments or arguments
        # It is ended from here, and late: within the function, it might be in the middle of set-up.
        question, cap = (chosen, limits._replace(interrupts=False)), limits.cap
        cap = cap and cap + _COMPILING_SECONDS
        answer = self._first_call(question, outputs, timeout or math.inf, cap)
        if chosen is not arguments:
            return {} if self._process else self._lost_rehearsal()
        self._rehearsal.note(arguments, answer)
        return answer if not self._process or Rehearsal.can_stand(answer) else {}

    def _lost_rehearsal(self) -> Message:
        self._rehearsal = Rehearsal()
        return {"failure": "its process ended in a run that had finished before"}

    def _first_call(
        self, question: object, outputs: list[Output], timeout: float, cap: float | None = None
    ) -> Message:
        """It may compile, so it gets longer. If it needs that, it is no answer and must run again.

        Each time-out brings a new process, so the long wait is for when no first run has yet shown
        what compiling takes, and comes ever more seldom.
        """
        late, known = self._late_starts, self._warm_up < math.inf
        patient = late & (late + 1) == 0 and (late >= _STUCK or not known)
        started = time.monotonic()
        longer = timeout + (2 * self._warm_up if known else 0)
        answer = self._ask(question, outputs, longer, cap, patient)
        seconds = time.monotonic() - started
        self._late_starts = late + 1 if answer.get("late") else 0
        if answer.get("has_returned"):
            self._warm_up = seconds if patient else min(self._warm_up, seconds)
        return answer if seconds <= timeout or not self._process else {}

    def _start_caller(self, folder: str) -> Message:
        self._caller, theirs = Pipe()
        with theirs:
            if self._fork:
                output, their_output = os.pipe()
                child = self._fork(
                    theirs.fileno(), folder, their_output, [self._orders, self._caller]
                )
                os.close(their_output)
                os.set_blocking(output, False)
                stream = os.fdopen(output, "rb")
                self._process = SimpleNamespace(
                    pid=child, stdout=stream, stderr=None, returncode=None
                )
                return {}
            # The workers have the cores; and sets keep their order from one process to the next.
            environment = dict.fromkeys(processes.THREADS, "1") | {"PYTHONHASHSEED": "0"}
            options = {"env": environment | dict(os.environ), "pass_fds": [theirs.fileno()]}
            words = processes.serving("caller", theirs.fileno(), "-PBu")
            return self._start(words, folder, stderr=subprocess.STDOUT, **options)

    def _ask(
        self,
        question: object,
        outputs: list[Output],
        seconds: float | None,
        cap: float | None = None,
        patient: bool = False,
    ) -> Message:
        assert self._caller
        with contextlib.suppress(ConnectionError):
            self._caller.send(question)
        # The function's process stops itself at the cap, unless it is stuck in compiled code.
        ending = self._watch_capped(outputs, seconds, cap, _GRACE_SECONDS)
        if patient and ending.get("late") and self._watch_while_busy(outputs):
            ending = {}
        with contextlib.suppress(EOFError, OSError):
            if not ending and self._caller.poll():
                answer: Message = self._caller.recv()
                # A process that cannot undo its run makes way for a new one.
                (self._end if answer.pop("is_spent", False) else self._drain)(outputs)
                return answer
        return ending | {"status": self._end(outputs)}

    def _start(self, words: list[str], folder: str, **options: Any) -> Message:
        """Says why, if it cannot."""
        try:
            self._process = subprocess.Popen(
                words,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                start_new_session=True,
                **options,
            )
        except (OSError, ValueError) as error:
            if getattr(error, "errno", None) == errno.ENOEXEC and (
                script := _script(words[0], folder)
            ):
                return self._start(["/bin/sh", script, *words[1:]], folder, **options)
            return {"unstarted": getattr(error, "strerror", None) or str(error)}
        for stream in self._streams():
            os.set_blocking(stream.fileno(), False)
        return {}

    def _watch(self, outputs: list[Output], seconds: float | None) -> bool:
        """Read until the process exits or answers. False if its time or memory runs out first."""
        assert self._process
        deadline = time.monotonic() + (seconds or math.inf)
        pause = _WEIGHING_SECONDS if self._memory_limit < math.inf else 60
        weighed = time.monotonic()
        with selectors.DefaultSelector() as selector:
            sources: list[Any] = [self._orders, self._signals, self._caller]
            for source in filter(None, sources):
                selector.register(source, selectors.EVENT_READ)
            for stream, output in zip(self._streams(), outputs, strict=False):
                selector.register(stream, selectors.EVENT_READ, output)
            while self._process.returncode is None:
                if (left := deadline - time.monotonic()) <= 0:
                    return False
                if self._memory_limit < math.inf and time.monotonic() > weighed + pause:
                    if processes.descendants_exceed(self._memory_limit):
                        self._peak = math.inf
                        return False
                    weighed = time.monotonic()
                for key, _ in selector.select(min(left, pause)):
                    if key.fileobj is self._orders:
                        sys.exit()
                    if key.fileobj is self._caller:
                        return True
                    if not (chunk := os.read(key.fd, KEPT_BYTES)):
                        selector.unregister(key.fileobj)
                    elif key.data:
                        key.data.add(chunk)
                    else:
                        self._reap()
        return True

    def _watch_capped(
        self, outputs: list[Output], seconds: float | None, cap: float | None, grace: float = 0
    ) -> Message:
        """Says which limit it reached, if any. The cap is on the CPU time after its `grace`."""
        deadline, used = time.monotonic() + (seconds or math.inf), 0.0
        before = None if grace else 0.0
        while True:
            pause = max(cap - used, _TICK_SECONDS) if cap else math.inf
            left = deadline - time.monotonic()
            if self._watch(
                outputs, max(min(grace if cap and before is None else pause, left), 1e-9)
            ):
                return {}
            if not cap or time.monotonic() >= deadline or self._peak > self._memory_limit:
                return {
                    "late": True,
                    "cpu_seconds": min(processes.descendants_seconds(), seconds or 0),
                }
            now = processes.descendants_seconds()
            before = now if before is None else before
            if (used := now - before) >= cap:
                return {"is_capped": True, "cpu_seconds": used}

    def _watch_while_busy(self, outputs: list[Output]) -> bool:
        for _ in range(_COMPILING_SECONDS // _IDLE_SECONDS):
            if self._peak > self._memory_limit:
                break
            before = processes.descendants_seconds()
            if self._watch(outputs, _IDLE_SECONDS):
                return True
            if processes.descendants_seconds() - before < _IDLE_SECONDS / 50:
                break
        return False

    def _end(self, outputs: list[Output] | None = None) -> int | None:
        """End the process and all that it started, gently at first. Returns its exit status."""
        if not (process := self._process):
            return None
        deadline = time.monotonic() + _GRACE_SECONDS
        if self._reap():
            self._signal_all(signal.SIGTERM)
        while self._reap() and time.monotonic() < deadline + 20 * _GRACE_SECONDS:
            if time.monotonic() > deadline:
                self._signal_all(signal.SIGKILL)
            time.sleep(0.005)
        with contextlib.suppress(OSError):  # For systems where orphans are not ours.
            os.killpg(process.pid, signal.SIGKILL)
        self._drain(outputs or [])
        for each in filter(None, (*self._streams(), self._caller)):
            each.close()
        self._process = self._caller = None
        return process.returncode

    def _signal_all(self, number: int) -> None:
        import psutil

        assert self._process
        descendants = processes.descendants()  # Some may have left the group.
        with contextlib.suppress(OSError):
            os.killpg(self._process.pid, number)
        for descendant in descendants:
            with contextlib.suppress(psutil.Error):
                descendant.send_signal(number)

    def _reap(self) -> bool:
        """Collect the children that have exited, and say whether any is left."""
        with contextlib.suppress(ChildProcessError):
            while (ended := os.wait4(-1, os.WNOHANG))[0]:
                self._peak = max(self._peak, processes.peak_bytes(ended[2]))
                if self._process and ended[0] == self._process.pid:
                    self._process.returncode = os.waitstatus_to_exitcode(ended[1])
            return True
        return False

    def _drain(self, outputs: list[Output]) -> None:
        for stream, output in zip(self._streams(), outputs, strict=False):
            with contextlib.suppress(BlockingIOError):
                output.add(os.read(stream.fileno(), 16 * KEPT_BYTES))  # The largest pipe.

    def _streams(self) -> list[Any]:
        assert self._process
        return [stream for stream in (self._process.stdout, self._process.stderr) if stream]


def _children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _script(program: str, folder: str) -> str | None:
    """A text without a #! line is a shell script, as a shell would have it."""
    path = Path(folder, program if os.sep in program else shutil.which(program) or program)
    with contextlib.suppress(OSError), path.open("rb") as file:
        if not (start := file.read(256)).startswith(b"#!") and b"\0" not in start:
            return str(path)
    return None


def serve(descriptor: int, fork: Fork | None = None) -> None:
    Keeper(Connection(descriptor), fork).serve()
