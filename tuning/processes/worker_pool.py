"""What the runs on one machine share: the flag that stops them, and the solvers' supervisors."""

import contextlib
import subprocess
import sys
import threading
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from swarmtune.algorithms.core.run import Halt
from swarmtune.algorithms.errors import InputError, RunError, cause_of
from swarmtune.tuning.processes.channel import Channel
from swarmtune.tuning.processes.process_tree import serving, wait_for
from swarmtune.tuning.processes.result import ProcessResult
from swarmtune.tuning.processes.shipping.fork_server import ForkServer

_POLL_SECONDS = 0.05
_CLOSING_SECONDS = 1.2


class WorkerPool:
    def __init__(self) -> None:
        self.halt = Halt()
        self._idle: dict[str, list[Channel]] = defaultdict(list)
        self._supervisors: list[Callable[[float], object]] = []  # Each waits for one to end.
        self._lock = threading.Lock()

    def order(
        self, solver: str, order: dict[str, Any], origin: ForkServer | None = None
    ) -> ProcessResult:
        """Have one of this solver's supervisors carry out a run, and return its answer."""
        with self._lock:
            if self.halt.requested:
                raise KeyboardInterrupt
            if self._idle[solver]:
                supervisor = self._idle[solver].pop()
                order.pop("loading", None)  # It has the function, with whatever data that holds.
            else:
                supervisor = self._start(origin)
        with contextlib.ExitStack() as unless_answered:
            unless_answered.callback(supervisor.close)
            try:
                supervisor.send(order)
                while not supervisor.is_ready(_POLL_SECONDS):
                    if self.halt.requested:
                        raise KeyboardInterrupt
                answer = ProcessResult(**supervisor.receive())
            except (EOFError, OSError):
                raise RunError(
                    "the process that watches the solver was killed. The finished runs are kept; "
                    "run the same command again to go on."
                ) from None
            with self._lock:
                if not self.halt.requested:
                    self._idle[solver].append(supervisor)
                    unless_answered.pop_all()
        if answer.trouble:
            raise RunError(
                f"cannot use {answer.trouble}. The finished runs are kept; put that right and run "
                "the same command again to go on."
            )
        return answer

    def close(self) -> None:
        """Stop every run, and wait until no solver's process is left."""
        with self._lock:
            self.halt.requested = True
            while self._idle:
                for supervisor in self._idle.popitem()[1]:
                    supervisor.close()
        for wait in self._supervisors:
            with contextlib.suppress(subprocess.TimeoutExpired):
                wait(_CLOSING_SECONDS)

    def _start(self, origin: ForkServer | None) -> Channel:
        check_platform()
        try:
            ours, theirs = Channel.pair()
            with contextlib.closing(theirs):
                if origin:
                    self._supervisors.append(partial(wait_for, origin.start(theirs.fileno())))
                else:
                    self._supervisors.append(_new_supervisor(theirs.fileno()).wait)
        except OSError as error:
            raise RunError(
                f"cannot start a process: {cause_of(error)}; use fewer workers"
            ) from None
        return ours


def check_platform() -> None:
    if sys.platform == "win32":
        raise InputError("own solvers need Linux or macOS; on Windows, use WSL")


def _new_supervisor(descriptor: int) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        serving("supervision.supervisor", descriptor, "-P"),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        pass_fds=[descriptor],
        start_new_session=True,  # Ctrl-C reaches it through us, in good order.
    )
