"""The clerk's own side: it takes tasks from standard input, until that closes."""

import functools
import gc
import os
import pickle
import queue
import re
import threading
from typing import IO, Any, NoReturn

from swarmtune.algorithms.printable import printable
from swarmtune.tuning.views.tracking.messages import TrackingError
from swarmtune.tuning.views.tracking.store import without_passwords

# MLflow gives the status of a proxy's answer, or of one that came too often, only in words.
_BUSY = re.compile(
    r"(too many|error code) (429|50[234])\b"
    r"|TEMPORARILY_UNAVAILABLE|REQUEST_LIMIT_EXCEEDED|RESOURCE_EXHAUSTED"
)
_PREAMBLE = re.compile(r"^API request to .* \(Caused by (.*)\)$")


def serve() -> NoReturn:
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for standard in (0, 1):  # Whatever MLflow or a plug-in prints must not mix with the answers.
        os.dup2(os.open(os.devnull, os.O_RDWR), standard)
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    present = None
    while True:
        environment, folder, task, arguments = tasks.get()
        try:
            if environment != present:
                os.environ.clear()
                os.environ.update(present := environment)
            os.chdir(folder)
            answer = getattr(_desk(), task)(*arguments)
        except TrackingError as error:
            answer = error
        except Exception as error:  # MLflow passes on the errors of many libraries.
            answer = _described(error)
        pickle.dump(answer, answers)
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
    gc.disable()  # It would search MLflow's modules for garbage again and again.
    try:
        from swarmtune.tuning.views.tracking.desk import Desk
    finally:
        gc.freeze()
        gc.enable()
    return Desk()


def _described(error: Exception) -> TrackingError:
    line = without_passwords(str(error).strip().partition("\n")[0])
    is_busy = _BUSY.search(f"{getattr(error, 'error_code', '')} {line}")
    cause = printable(_PREAMBLE.sub(r"\1", line))[:300]
    return TrackingError(cause.rstrip(".") or type(error).__name__, bool(is_busy))
