"""The clerk's own side: it takes tasks from standard input, until that closes."""

import contextlib
import functools
import gc
import os
import pickle
import queue
import re
import sys
import threading
import time
from collections.abc import Iterator
from importlib.metadata import distributions
from typing import IO, Any, NoReturn

from swarmtune.algorithms.printable import printable
from swarmtune.tuning.report.tracking.messages import TrackingError
from swarmtune.tuning.text.libraries import uncollected
from swarmtune.tuning.text.masking import masked

# MLflow gives the status of a proxy's answer, or of one that came too often, only in words.
_BUSY = re.compile(
    r"(too many|error code) (429|50[234])\b"
    r"|TEMPORARILY_UNAVAILABLE|REQUEST_LIMIT_EXCEEDED|RESOURCE_EXHAUSTED"
)
_PREAMBLE = re.compile(r"^API request to .* \(Caused by (.*)\)$")
_MOMENT_SECONDS = 0.25
_FOR_MODELS = ("numpy", "pandas", "scipy")  # MLflow imports them if it can, but tracks without.


def serve() -> NoReturn:
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for standard in (0, 1):  # Whatever MLflow or a plug-in prints must not mix with the answers.
        os.dup2(os.open(os.devnull, os.O_RDWR), standard)
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    with contextlib.suppress(Exception):  # The first task meets it again, and reports it.
        _desk()
    present = None
    while True:
        environment, folder, task, calls = tasks.get()
        done, until = [], time.monotonic() + _MOMENT_SECONDS
        try:
            if environment != present:
                os.environ.clear()
                os.environ.update(present := environment)
            os.chdir(folder)
            for arguments in calls:
                done.append(getattr(_desk(), task)(*arguments))
                if time.monotonic() > until:
                    break
        except TrackingError as error:
            done.append(error)
        except Exception as error:  # MLflow passes on the errors of many libraries.
            done.append(_described(error))
        pickle.dump(done, answers)
        answers.flush()


def _listen(requests: IO[bytes], tasks: queue.SimpleQueue[Any]) -> None:
    """Ends the process with the study's, even within a task, so that no two write the same row."""
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        os._exit(0)


@functools.cache
def _desk() -> Any:
    gc.set_threshold(20_000)  # A row's objects are then searched for garbage once at most.
    with uncollected(), _hidden(() if _has_plug_ins() else _FOR_MODELS):
        from swarmtune.tuning.report.tracking.desk import Desk
    return Desk()


def _has_plug_ins() -> bool:
    """They are imported with MLflow, and may need any library."""
    points = (point for each in distributions() for point in each.entry_points)
    return any(
        point.group.startswith("mlflow.") and not point.value.startswith("mlflow.")
        for point in points
    )


@contextlib.contextmanager
def _hidden(libraries: tuple[str, ...]) -> Iterator[None]:
    """As if they were not installed."""
    absent: dict[str, Any] = {name: None for name in libraries if name not in sys.modules}
    sys.modules.update(absent)
    try:
        yield
    finally:
        for name in absent:
            del sys.modules[name]


def _described(error: Exception) -> TrackingError:
    line = masked(str(error).strip().partition("\n")[0])
    is_busy = _BUSY.search(f"{getattr(error, 'error_code', '')} {line}")
    cause = printable(_PREAMBLE.sub(r"\1", line))[:300]
    return TrackingError(cause.rstrip(".") or type(error).__name__, bool(is_busy))
