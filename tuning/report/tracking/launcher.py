"""Starts the sync process, which makes all our calls to MLflow.

MLflow takes its settings from the environment and sets up loggers as it is imported, all for the
whole process, which may be the user's. And a call that hangs can only be ended with its process.
"""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from swarmtune.algorithms.errors import cause_of, log
from swarmtune.tuning.report.tracking.messages import (
    ListRequest,
    Status,
    SyncRequest,
    TrackingError,
)
from swarmtune.tuning.report.tracking.store import mlflow_environment

Process = subprocess.Popen[bytes]

# MLflow repeats a request, and heeds Retry-After. Its own settings would spend four minutes on a
# server that is gone; `sync` deals with longer faults.
_SETTINGS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
    "MLFLOW_HTTP_REQUEST_BACKOFF_JITTER": "0.3",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",  # It costs a request for each run.
}
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from swarmtune.tuning.report.tracking.sync_process import serve; serve()"
)
# MLflow takes a second or two to import, so a process is kept for the next study.
_IDLE: list[Process] = []


def start_early() -> None:
    """Have a process import MLflow now, beside whatever comes before the first request."""
    with contextlib.suppress(TrackingError):  # The request tries again, and reports it.
        _IDLE.append(take_process())


def take_process() -> Process:
    """Return a process that waits for a request."""
    if process := _idle_process():
        return process
    try:
        # The user's script may itself be called swarmtune.py.
        folders = [Path(each).absolute() for each in sys.path]
        folders = [folder for folder in folders if not os.path.isfile(folder / "swarmtune.py")]  # noqa: PTH113
        return subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *folders],
            env=_SETTINGS | mlflow_environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # MLflow logs tracebacks of what we report.
            start_new_session=True,  # Ctrl-C is for us.
        )
    except OSError as error:
        raise TrackingError(f"cannot start its process: {cause_of(error)}") from None


def ask(process: Process, request: SyncRequest | ListRequest) -> Iterator[Status]:
    """Yield each status until the request is done, and log the warnings among them.

    The process works in our present environment and folder, and is then kept for the next request.
    """
    assert process.stdin and process.stdout
    try:
        pickle.dump((_SETTINGS | mlflow_environment(), Path.cwd(), request), process.stdin)
        process.stdin.flush()
        while status := pickle.load(process.stdout):
            if status.warning:
                log.warning(status.warning)
            yield status
    except (OSError, EOFError, pickle.UnpicklingError):
        _end(process)
        raise TrackingError(f"its process ended with status {process.wait()}") from None
    except BaseException:
        _end(process)
        raise
    _IDLE.append(process)


@atexit.register
def end_idle_processes() -> None:
    while process := _idle_process():
        _end(process)


def _idle_process() -> Process | None:
    with contextlib.suppress(IndexError):
        # After a fork, those of the parent count as ended.
        while (process := _IDLE.pop()).poll() is not None:
            _end(process)
        return process
    return None


def _end(process: Process) -> None:
    with contextlib.suppress(OSError), process:
        process.kill()
