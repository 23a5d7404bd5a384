"""A process that starts a user's solver, watches it, and ends whatever it leaves behind.

It takes orders over a socket. When that closes, for whatever reason, it ends the solver and exits,
so not even `kill -9` on a study leaves one running. It imports little, so that it starts quickly.
"""

import contextlib
import math
import os
import resource
import subprocess
import time
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from swarmtune.tuning.usercode import processes
from swarmtune.tuning.usercode.channel import Channel
from swarmtune.tuning.usercode.limits import Limits, Rehearsal, with_grace
from swarmtune.tuning.usercode.run_files import Output, RunFiles
from swarmtune.tuning.usercode.supervisor import GRACE_SECONDS, Message, Supervisor

_LOADING_SECONDS = 300
_COMPILING_SECONDS, _IDLE_SECONDS = 60, 5
_STUCK = 15  # Processes in a row whose first run was late.

# Given a socket, a folder, a pipe for its output and what to close, forks a function's process.
Fork = Callable[[int, str, int, list[Any]], int]


class Keeper(Supervisor):
    def __init__(self, orders: Channel, fork: Fork | None) -> None:
        super().__init__(orders)
        self._fork = fork
        self._loading = b""  # It comes with the first order.
        self._warm_up = math.inf  # The seconds of the quickest first run of a process.
        self._late_starts = 0
        self._rehearsal = Rehearsal()

    def serve(self) -> None:
        try:
            with contextlib.suppress(EOFError, ConnectionError):
                while True:
                    self._orders.send(self._carry_out(self._orders.receive()))
        finally:
            self._end()

    def _carry_out(self, order: Message) -> Message:
        files: RunFiles = order["files"]
        self._loading = order.get("loading", self._loading)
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
        if order["timeout"]:  # What a program still holds in its buffer when it is stopped is lost.
            os.environ.setdefault("PYTHONUNBUFFERED", "1")
        if refusal := self._start(order["words"], order["folder"], stderr=errors):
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
            if answer := self._ask(self._loading, outputs, seconds):  # It did not load.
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
        self._caller, theirs = Channel.pair()
        with contextlib.closing(theirs):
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
        ending = self._watch_capped(outputs, seconds, cap, GRACE_SECONDS)
        if patient and ending.get("late") and self._watch_while_busy(outputs):
            ending = {}
        with contextlib.suppress(EOFError, OSError):
            if not ending and self._caller.is_ready():
                answer: Message = self._caller.receive()
                # A process that cannot undo its run makes way for a new one.
                (self._end if answer.pop("is_spent", False) else self._drain)(outputs)
                return answer
        return ending | {"status": self._end(outputs)}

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


def _children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def serve(descriptor: int, fork: Fork | None = None) -> None:
    Keeper(Channel(descriptor), fork).serve()
