"""What the runs on one machine share: the flag that stops them, and the solvers' supervisors."""

import contextlib
import subprocess
import sys
import threading
from collections import defaultdict
from collections.abc import Callable
from functools import partial

from swarmtune.algorithms.core.run import Halt
from swarmtune.algorithms.errors import InputError, RunError, cause_of
from swarmtune.tuning.processes.channel import Channel, Message, helper_command
from swarmtune.tuning.processes.process_tree import wait_for_exit
from swarmtune.tuning.processes.result import ProcessResult
from swarmtune.tuning.processes.shipping.fork_server import ForkServer

_POLL_SECONDS = 0.05
_CLOSING_SECONDS = 1.2


class WorkerPool:
    """Keeps a supervisor process for each run that is under way, and reuses the idle ones."""

    def __init__(self) -> None:
        self.halt = Halt()
        self._idle: dict[str, list[Channel]] = defaultdict(list)
        self._waits: list[Callable[[float], object]] = []  # Each waits for one supervisor to end.
        self._lock = threading.Lock()

    def order(
        self, solver: str, order: Message, fork_server: ForkServer | None = None
    ) -> ProcessResult:
        """Have a supervisor make one run, and wait for its result.

        Args:
            solver: Identifies the solver. A supervisor serves only one.
            order: Describes the run, with the keys that `Supervisor` lists.
            fork_server: Forks the supervisors of a function that cannot be pickled.

        Raises:
            KeyboardInterrupt: The pool has been closed.
            RunError: The run could not be made, through no fault of the solver's.
        """
        with self._lock:
            if self.halt.requested:
                raise KeyboardInterrupt
            if self._idle[solver]:
                supervisor = self._idle[solver].pop()
                order.pop("loading", None)  # It has the function, with whatever data that holds.
            else:
                supervisor = self._start_supervisor(fork_server)
        try:
            reply = self._exchange(supervisor, order)
        except BaseException:
            supervisor.close()
            raise
        with self._lock:
            if self.halt.requested:
                supervisor.close()
            else:
                self._idle[solver].append(supervisor)
        if "file_error" in reply:
            raise RunError(
                f"cannot use {reply['file_error']}. The finished runs are kept; put that right and "
                "run the same command again to go on."
            )
        return ProcessResult(**reply)

    def close(self) -> None:
        """Stop every run, and wait until no solver's process is left."""
        with self._lock:
            self.halt.requested = True
            for supervisors in self._idle.values():
                for supervisor in supervisors:
                    supervisor.close()
            self._idle.clear()
        for wait in self._waits:
            with contextlib.suppress(subprocess.TimeoutExpired):
                wait(_CLOSING_SECONDS)

    def _exchange(self, supervisor: Channel, order: Message) -> Message:
        try:
            supervisor.send(order)
            while not supervisor.is_ready(_POLL_SECONDS):
                if self.halt.requested:
                    raise KeyboardInterrupt
            return supervisor.receive()
        except (EOFError, OSError):
            raise RunError(
                "the process that watches the solver was killed. The finished runs are kept; "
                "run the same command again to go on."
            ) from None

    def _start_supervisor(self, fork_server: ForkServer | None) -> Channel:
        check_platform()
        try:
            ours, theirs = Channel.pair()
            with contextlib.closing(theirs):
                if fork_server:
                    process_id = fork_server.start_supervisor(theirs.fileno())
                    self._waits.append(partial(wait_for_exit, process_id))
                else:
                    self._waits.append(_spawn_supervisor(theirs).wait)
        except OSError as error:
            raise RunError(
                f"cannot start a process: {cause_of(error)}; use fewer workers"
            ) from None
        return ours


def check_platform() -> None:
    """Raise `InputError` on a system that cannot run own solvers."""
    if sys.platform == "win32":
        raise InputError("own solvers need Linux, or macOS on Apple silicon; on Windows, use WSL")


def _spawn_supervisor(channel: Channel) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        helper_command("supervision.supervisor", channel, "-P"),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        pass_fds=[channel.fileno()],
        start_new_session=True,  # Ctrl-C reaches it through us, in good order.
    )
