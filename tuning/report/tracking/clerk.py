"""A process that makes our calls to MLflow.

MLflow takes its settings from the environment and sets up loggers as it is imported, all for the
whole process, which may be the user's. And a call that hangs can only be ended with its process.
"""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from swarmtune.algorithms.errors import cause_of
from swarmtune.tuning.report.tracking.messages import TrackingError
from swarmtune.tuning.report.tracking.store import mlflow_environment

# MLflow repeats a request, and heeds Retry-After. Its own settings would spend four minutes on a
# server that is gone; longer faults are the tracker's business.
_SETTINGS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
    "MLFLOW_HTTP_REQUEST_BACKOFF_JITTER": "0.3",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",  # It costs a request for each run.
}
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from swarmtune.tuning.report.tracking.clerk_process import serve; serve()"
)
# MLflow takes seconds to import, so a process is kept for the next study.
_IDLE: list[subprocess.Popen[bytes]] = []


class Clerk:
    """Works in the environment and the folder that we have when it is made."""

    def __init__(self) -> None:
        environment = _SETTINGS | mlflow_environment()
        try:
            self._place = environment, Path.cwd()
            self._process = _idle_process() or _new_process(environment)
        except OSError as error:
            raise TrackingError(f"cannot start its process: {cause_of(error)}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if kind in (None, TrackingError):  # Otherwise it may be in the middle of a task.
            with contextlib.suppress(TrackingError):
                self.ask("close")
                return _IDLE.append(self._process)
        _end(self._process)

    def ask(self, task: str, *arguments: object) -> Any:
        """Call a method of `Desk`."""
        (answer,) = self.ask_each(task, [arguments])
        if isinstance(answer, TrackingError):
            raise answer
        return answer

    def ask_each(self, task: str, calls: Sequence[tuple[object, ...]]) -> list[Any]:
        """The answers to the first calls: as many as take a moment, and none after a failure.

        Between calls that were asked for singly, the clerk would wait for our interpreter lock.
        """
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        try:
            pickle.dump((*self._place, task, calls), requests)
            requests.flush()
            return list(pickle.load(answers))
        except (OSError, EOFError, pickle.UnpicklingError):
            self.kill()
            raise TrackingError(f"its process ended with status {self._process.wait()}") from None

    def kill(self) -> None:
        self._process.kill()


def call_clerk_early() -> None:
    """It then imports MLflow while we import the rest."""
    with contextlib.suppress(OSError):  # The tracker tries again, and reports it.
        _IDLE.append(_new_process(_SETTINGS | mlflow_environment()))


@atexit.register
def dismiss_idle_clerks() -> None:
    while process := _idle_process():
        _end(process)


def _idle_process() -> subprocess.Popen[bytes] | None:
    with contextlib.suppress(IndexError):
        # After a fork, those of the parent count as ended.
        while (process := _IDLE.pop()).poll() is not None:
            _end(process)
        return process
    return None


def _new_process(environment: dict[str, str]) -> subprocess.Popen[bytes]:
    # The user's script may itself be called swarmtune.py.
    folders = [Path(each).absolute() for each in sys.path]
    folders = [folder for folder in folders if not os.path.isfile(folder / "swarmtune.py")]  # noqa: PTH113
    return subprocess.Popen(
        [sys.executable, "-c", _PROGRAM, *folders],
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # MLflow logs tracebacks of what we report.
        start_new_session=True,  # Ctrl-C is for us.
    )


def _end(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(OSError), process:
        process.kill()
