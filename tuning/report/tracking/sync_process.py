"""The program of the sync process. It takes requests from standard input, until that closes."""

import contextlib
import functools
import importlib
import os
import pickle
import queue
import sys
import threading
from importlib.metadata import distributions
from types import ModuleType
from typing import IO, Any, NoReturn

from swarmtune.tuning.report.tracking.messages import Status
from swarmtune.tuning.text.libraries import uncollected
from swarmtune.tuning.text.masking import masked

# MLflow imports these if it can, for models and data sets. They would double this process's memory.
_UNNEEDED = ("numpy", "pandas", "polars", "pyarrow", "scipy")
_HDFS = "mlflow.store.artifact.hdfs_artifact_repo"


def serve() -> NoReturn:
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for standard in (0, 1):  # Whatever MLflow or a plug-in prints must not mix with the answers.
        os.dup2(os.open(os.devnull, os.O_RDWR), standard)
    waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, waiting), daemon=True).start()

    def send(status: Status | None) -> None:
        pickle.dump(status, answers)
        answers.flush()

    with contextlib.suppress(Exception):  # The first request meets it again, and reports it.
        _import_sync()
    while True:
        environment, folder, request = waiting.get()
        try:
            os.environ.clear()
            os.environ.update(environment)
            os.chdir(folder)
            sync = _import_sync()
            if request.store.address and _HDFS in sys.modules:
                importlib.reload(sys.modules[_HDFS])  # Artifacts on HDFS do need PyArrow.
            sync.carry_out(request, send)
        except Exception as error:
            send(Status(failure=masked(repr(error))))
        send(None)


def _listen(requests: IO[bytes], waiting: queue.SimpleQueue[Any]) -> None:
    """End this process with the study's, even within a call, so that no two write the same row."""
    try:
        while True:
            waiting.put(pickle.load(requests))
    finally:
        os._exit(0)


@functools.cache
def _import_sync() -> ModuleType:
    """Import `sync`, and with it MLflow, as if the unneeded libraries were not installed."""
    hidden: dict[str, Any] = {}
    if not _has_plug_ins():  # They are imported with MLflow, and may need any library.
        hidden = {name: None for name in _UNNEEDED if name not in sys.modules}
    sys.modules.update(hidden)
    try:
        with uncollected():
            from swarmtune.tuning.report.tracking import sync
    finally:
        for name in hidden:
            del sys.modules[name]
    return sync


def _has_plug_ins() -> bool:
    points = (point for each in distributions() for point in each.entry_points)
    return any(
        point.group.startswith("mlflow.") and not point.value.startswith("mlflow.")
        for point in points
    )
