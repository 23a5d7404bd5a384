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
from swarmtune.tuning.report.tracking.store import Store, mlflow_environment
from swarmtune.tuning.text.masking import masked

HOST = "127.0.0.1"
# These are no arguments, since every account can read a command line.
TOKEN_VARIABLE, STORE_VARIABLE = "SWARMTUNE_UI_TOKEN", "SWARMTUNE_UI_STORE"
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
def serving(store: Store, port: int, token: str) -> Iterator[subprocess.Popen[bytes]]:
    """Yield the server's process, once it answers. It lets in only those who have the token."""
    command = [sys.executable, "-P", "-m", f"{__package__}.ui_process", str(port)]
    environment = mlflow_environment() | {
        TOKEN_VARIABLE: token,
        STORE_VARIABLE: store.uri,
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
                    raise RunError(f"the MLflow UI did not start: {masked(last)}")
                time.sleep(0.2)
            yield server
        finally:
            server.terminate()
            server.wait()


def _answers(port: int) -> bool:
    with contextlib.closing(http.client.HTTPConnection(HOST, port, timeout=2)) as connection:
        try:
            connection.request("GET", "/health")
            return connection.getresponse().status == http.HTTPStatus.UNAUTHORIZED
        except (OSError, http.client.HTTPException):
            return False
