"""Runs the MLflow UI on loopback, with settings light enough for a laptop."""

import contextlib
import http.client
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from swarmtune.algorithms.errors import InputError, RunError
from swarmtune.tuning.views.tracking.store import Store, mlflow_environment, without_passwords

HOST = "127.0.0.1"
_USUAL_PORT = 5000
_START_SECONDS = 180


def choose_port(wanted: int | None) -> int:
    for port in [wanted] if wanted else [_USUAL_PORT, 0]:
        with (
            contextlib.suppress(OSError, OverflowError),
            socket.create_server((HOST, port)) as free,
        ):
            return int(free.getsockname()[1])
    raise InputError(f"port {wanted} is in use or not allowed; choose another with --port")


@contextlib.contextmanager
def serving(store: Store, port: int) -> Iterator[subprocess.Popen[bytes]]:
    """The server's process, once it answers."""
    command = [sys.executable, "-m", "mlflow", "ui", "--workers", "1"]
    command += ["--host", HOST, "--port", str(port)]
    environment = mlflow_environment() | {
        "MLFLOW_BACKEND_STORE_URI": store.uri,  # Not an argument: it may hold a password.
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        # MLflow would remove containers if it found Docker; the UI needs no other program.
        "PATH": "",
    }
    with tempfile.TemporaryDirectory() as scratch, Path(scratch, "log").open("w+b") as log:
        folder = scratch if store.address is None else None  # A given address may be relative.
        server = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        try:
            deadline = time.monotonic() + _START_SECONDS
            while not _answers(port):
                if server.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    last = log.read().decode(errors="replace").strip().rpartition("\n")[2]
                    raise RunError(f"the MLflow UI did not start: {without_passwords(last)}")
                time.sleep(0.2)
            yield server
        finally:
            server.terminate()
            server.wait()


def _answers(port: int) -> bool:
    with contextlib.closing(http.client.HTTPConnection(HOST, port, timeout=2)) as connection:
        try:
            connection.request("GET", "/health")
            return connection.getresponse().status == 200
        except (OSError, http.client.HTTPException):
            return False
