"""A process that starts a user's solver, watches it, and ends whatever it leaves behind.

It takes orders over a socket. When that closes, for whatever reason, it ends the solver and exits,
so not even `kill -9` on a study leaves one running. It imports little, so that it starts quickly.
"""

import contextlib
import math
import os
import re
import sys
import time

from swarmtune.tuning.processes.channel import Channel, Message
from swarmtune.tuning.processes.process_tree import finished_children_seconds
from swarmtune.tuning.processes.supervision.file_locks import users_locks
from swarmtune.tuning.processes.supervision.file_use import FileUse
from swarmtune.tuning.processes.supervision.function_runner import FunctionRunner
from swarmtune.tuning.processes.supervision.monitor import Fork, ProcessMonitor
from swarmtune.tuning.processes.supervision.run_files import Output, RunFiles

_LOCK_POLL_SECONDS = 0.01
_SEPARATORS = re.compile(r"[\s=:;,]")  # Within a word, these may stand beside a file's name.


class Supervisor:
    """Answers each order with the fields of a `ProcessResult`, or with a `file_error`.

    An order is a dictionary with these keys, and for a function those that `FunctionRunner` lists.

        folder: The working folder.
        environment: Variables to set, or for None to remove.
        timeout: Seconds by the clock, or None.
        cap: Seconds of CPU time, or None.
        memory_limit: Bytes, or None.
        is_timed: The run's time is what the study measures.
        files: Its `RunFiles`.
        instance: The instance's path, or None.
        ignored: Patterns for the paths of files that do not matter.
        words: A program's command.
        merged: A program's standard error goes to its standard output.
    """

    def __init__(self, orders: Channel, fork: Fork | None) -> None:
        self._orders = orders
        self._files = FileUse(users_locks())
        self._monitor = ProcessMonitor(orders, self._files)
        self._function_runner = FunctionRunner(self._monitor, self._files, fork)

    def serve(self) -> None:
        """Answer orders until the channel closes."""
        try:
            with contextlib.suppress(EOFError, ConnectionError):
                while True:
                    self._orders.send(self._carry_out(self._orders.receive()))
        finally:
            self._monitor.end()

    def _carry_out(self, order: Message) -> Message:
        """Make a run, and make it again for as long as other runs disturb its files."""
        self._monitor.memory_limit = order["memory_limit"] or math.inf
        for name, value in order["environment"].items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
        self._files.begin_order(order["folder"], order["ignored"], order["instance"])
        try:
            while True:
                while not self._files.begin_try():
                    if self._orders.is_ready(_LOCK_POLL_SECONDS):
                        sys.exit()
                result = self._try(order)
                self._files.end_try()
                if not self._files.must_restart:
                    return result | self._files.end_order() | {"is_traced": self._monitor.is_traced}
                if self._files.needs_privileges:
                    self._monitor.end()
        except OSError as error:
            self._monitor.end()
            place = error.filename or order["files"].kept or order["folder"]
            return {"file_error": f"{place}: {error.strerror or error}"}

    def _try(self, order: Message) -> Message:
        monitor = self._monitor
        files: RunFiles = order["files"]
        is_program = "words" in order
        earlier_end = files.cost_file_end()
        monitor.peak_memory = 0
        with files.opened() as outputs:
            if is_program:
                result = self._run_program(order, outputs)
            else:
                result = self._function_runner.run(order, outputs)
            peak = max(monitor.peak_memory, result.pop("peak", 0))
            if not order.get("reuses"):  # A process that serves many runs has one peak for all.
                result["peak_bytes"] = peak if peak < math.inf else monitor.memory_limit
            if peak > monitor.memory_limit:
                monitor.end(outputs)
                result.update(is_too_large=True, late=False, has_returned=False, failure=None)
            was_stopped = is_program and bool(result.get("late"))
            return result | files.results(outputs, earlier_end, whole_lines=was_stopped)

    def _run_program(self, order: Message, outputs: list[Output]) -> Message:
        monitor, words, folder = self._monitor, order["words"], order["folder"]
        names = {*words, *_SEPARATORS.split(" ".join(words))}
        self._files.note_named(
            name if name.startswith("/") else f"{folder}/{name}" for name in names
        )
        if order["timeout"]:  # What a program still holds in its buffer when it is stopped is lost.
            os.environ.setdefault("PYTHONUNBUFFERED", "1")
        cpu_before, started = finished_children_seconds(), time.monotonic()
        error = monitor.spawn(words, folder, merges_streams=order["merged"])
        if error:
            return {"unstarted": error}
        if order["is_timed"]:
            monitor.start_stopwatch()
        result = monitor.watch_limits(outputs, order["timeout"], order["cap"])
        result["seconds"] = time.monotonic() - started
        result["status"] = monitor.end(outputs)
        result["cpu_seconds"] = finished_children_seconds() - cpu_before
        return monitor.with_elapsed(result)


def serve(descriptor: int, fork: Fork | None = None) -> None:
    """Be a supervisor on this socket, and then exit. `fork` replaces the spawning of templates."""
    Supervisor(Channel(descriptor), fork).serve()
    os._exit(0)  # The study is waiting, and Python would take a while to finalise.
