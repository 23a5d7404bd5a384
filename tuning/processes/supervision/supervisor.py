"""A process that starts a user's solver, watches it, and ends whatever it leaves behind.

It takes orders over a socket. When that closes, for whatever reason, it ends the solver and exits,
so not even `kill -9` on a study leaves one running. It imports little, so that it starts quickly.
"""

import contextlib
import math
import os
import re
import resource
import subprocess
import sys
import time

from swarmtune.tuning.processes.channel import Channel
from swarmtune.tuning.processes.supervision.file_locks import users_locks
from swarmtune.tuning.processes.supervision.file_use import FileUse
from swarmtune.tuning.processes.supervision.function_runner import Fork, FunctionRunner
from swarmtune.tuning.processes.supervision.monitor import Message
from swarmtune.tuning.processes.supervision.run_files import Output, RunFiles
from swarmtune.tuning.processes.supervision.stopwatch import Stopwatch

_WAITING_SECONDS = 0.01  # Between tries for a file that another run has.


class Supervisor(FunctionRunner):
    def __init__(self, orders: Channel, fork: Fork | None) -> None:
        super().__init__(orders, FileUse(users_locks()), fork)

    def serve(self) -> None:
        try:
            with contextlib.suppress(EOFError, ConnectionError):
                while True:
                    self._orders.send(self._carry_out(self._orders.receive()))
        finally:
            self._end()

    def _carry_out(self, order: Message) -> Message:
        self._memory_limit = order["memory_limit"] or math.inf
        for name, value in order["environment"].items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
        self._files.begin_order(order["folder"], order["ignored"], order["instance"])
        try:
            while True:
                while not self._files.begin_try():
                    if self._orders.is_ready(_WAITING_SECONDS):
                        sys.exit()
                answer = self._try(order)
                self._files.end_try()
                if not self._files.must_restart:
                    return answer | self._files.end_order() | {"is_traced": self._is_traced}
                if self._files.needs_privileges:
                    self._end()
        except OSError as error:
            self._end()
            place = error.filename or order["files"].kept or order["folder"]
            return {"trouble": f"{place}: {error.strerror or error}"}

    def _try(self, order: Message) -> Message:
        files: RunFiles = order["files"]
        earlier, self._peak = files.earlier_end(), 0
        with files.opened() as outputs:
            answer = (self._run if "words" in order else self._call)(order, outputs)
            if max(self._peak, answer.pop("peak", 0)) > self._memory_limit:
                self._end(outputs)
                answer |= {"is_too_large": True, "late": False}
                answer |= {"has_returned": False, "failure": None}
            is_stopped = "words" in order and bool(answer.get("late"))
            return answer | files.results(outputs, earlier, whole_lines=is_stopped)

    def _run(self, order: Message, outputs: list[Output]) -> Message:
        parts = {part for word in order["words"] for part in (word, *re.split(r"[\s=:;,]", word))}
        self._files.note_named(os.path.join(order["folder"], part) for part in parts)  # noqa: PTH118
        before, started = _children_seconds(), time.monotonic()
        errors = subprocess.STDOUT if order["merged"] else subprocess.PIPE
        if order["timeout"]:  # What a program still holds in its buffer when it is stopped is lost.
            os.environ.setdefault("PYTHONUNBUFFERED", "1")
        if refusal := self._start(order["words"], order["folder"], stderr=errors):
            return refusal
        self._stopwatch = Stopwatch() if order["is_timed"] else None
        answer = self._watch_capped(outputs, order["timeout"], order["cap"])
        answer["seconds"] = time.monotonic() - started
        answer |= {"status": self._end(outputs), "cpu_seconds": _children_seconds() - before}
        return self._with_elapsed(answer)


def _children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def serve(descriptor: int, fork: Fork | None = None) -> None:
    os.set_inheritable(descriptor, False)
    Supervisor(Channel(descriptor), fork).serve()
