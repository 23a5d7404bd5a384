"""What the runs on one machine share: the flag that stops them, and the solvers' keepers."""

import contextlib
import subprocess
import sys
import threading
from collections import defaultdict
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any

from swarmtune.algorithms.core.run import Halt
from swarmtune.algorithms.errors import InputError, RunError, cause_of
from swarmtune.tuning.usercode.answer import Answer

_KEEPER = Path(__file__).with_name("keeper.py")
_POLL_SECONDS = 0.05
_CLOSING_SECONDS = 1.2


class Workshop:
    def __init__(self) -> None:
        self.halt = Halt()
        self._idle: dict[str, list[Connection]] = defaultdict(list)
        self._keepers: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()

    def order(self, solver: str, order: dict[str, Any]) -> Answer:
        """Have one of this solver's keepers carry out a run, and return its answer."""
        with self._lock:
            if self.halt.requested:
                raise KeyboardInterrupt
            keeper = self._idle[solver].pop() if self._idle[solver] else self._start()
        with contextlib.ExitStack() as unless_answered:
            unless_answered.callback(keeper.close)
            try:
                keeper.send(order)
                while not keeper.poll(_POLL_SECONDS):
                    if self.halt.requested:
                        raise KeyboardInterrupt
                answer = Answer(**keeper.recv())
            except (EOFError, OSError):
                raise RunError(
                    "the process that watches the solver was killed. The finished runs are kept; "
                    "run the same command again to go on."
                ) from None
            with self._lock:
                if not self.halt.requested:
                    self._idle[solver].append(keeper)
                    unless_answered.pop_all()
        return answer

    def close(self) -> None:
        """Stop every run, and wait until no solver's process is left."""
        with self._lock:
            self.halt.requested = True
            while self._idle:
                for keeper in self._idle.popitem()[1]:
                    keeper.close()
        for process in self._keepers:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_CLOSING_SECONDS)

    def _start(self) -> Connection:
        if sys.platform == "win32":
            raise InputError("own solvers need Linux or macOS; on Windows, use WSL")
        try:
            ours, theirs = Pipe()
            with theirs:
                process = subprocess.Popen(
                    [sys.executable, "-P", str(_KEEPER), str(theirs.fileno())],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,  # Ctrl-C reaches it through us, in good order.
                )
        except OSError as error:
            raise RunError(
                f"cannot start a process: {cause_of(error)}; use fewer workers"
            ) from None
        self._keepers.append(process)
        return ours
