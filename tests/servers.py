"""Real servers on loopback: MLflow, PostgreSQL, and a Dask scheduler with its workers."""

import contextlib
import http.client
import http.server
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import urllib.request
from pathlib import Path

import psutil
import pytest

from swarmtune.tuning.report.tracking.store import mlflow_environment
from tests.support import ROOT, wait_until


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextlib.contextmanager
def mlflow_server(port, *words):
    """MLflow's own command, as a user would type it."""
    environment = mlflow_environment() | {"PATH": "", "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    command = [sys.executable, "-m", "mlflow", *words, "--workers", "1", "--port", str(port)]
    address = f"http://127.0.0.1:{port}"

    def answers():
        with contextlib.suppress(OSError), urllib.request.urlopen(f"{address}/health", timeout=5):
            return True

    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as server:
        try:
            wait_until(answers, server)
            yield address
        finally:
            server.terminate()


@contextlib.contextmanager
def serving(handler):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def proxy(address, fault):
    """`fault(path, body)` may give a status to answer with. With 503, the server acts even so."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, content = fault(self.path, body), b"Not now"
            if status in (None, 503):
                server = http.client.HTTPConnection(address.removeprefix("http://"))
                with contextlib.closing(server):
                    server.request(self.command, self.path, body, self.headers)
                    answer = server.getresponse()
                    if not status:
                        status, content = answer.status, answer.read()
            self.send_response_only(status)
            self.send_header("Content-Length", len(content))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_PUT = forward

    return serving(Handler)


@contextlib.contextmanager
def postgresql():
    """The address of an empty database."""
    debian = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    if not (initdb := shutil.which("initdb") or next(debian, None)):
        pytest.skip("needs PostgreSQL's server")
    programs, port = Path(initdb).resolve().parent, str(free_port())
    user = "nobody" if os.geteuid() == 0 else None  # It refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        quietly = {"user": user, "cwd": folder, "stdout": subprocess.DEVNULL}
        creating = [initdb, "-D", ".", "-U", "tester", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run([*creating, "--no-locale"], check=True, **quietly)
        place = ["-h", "127.0.0.1", "-p", port]
        command = [programs / "postgres", "-D", ".", "-F", "-k", "", *place]
        with subprocess.Popen(command, **quietly) as server:
            try:
                wait_until(
                    lambda: not subprocess.call([programs / "pg_isready", "-q", *place]), server
                )
                yield f"postgresql+psycopg2://tester@127.0.0.1:{port}/postgres"
            finally:
                server.send_signal(signal.SIGINT)


class Cluster:
    """Dask's own commands, each in an empty folder."""

    def __init__(self, folder):
        distributed = pytest.importorskip("distributed")
        self._folder, self._processes, port = folder, [], free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._start("scheduler", "--port", str(port))
        self.client = distributed.Client(self.address, timeout=300, set_as_default=False)

    def add_worker(self, threads=1, root=ROOT, has_nanny=False, **environment):
        known = self.client.nthreads().keys()
        words = ["worker", self.address, "--nthreads", str(threads)]
        words.append("--nanny" if has_nanny else "--no-nanny")
        worker = self._start(*words, PYTHONPATH=str(root), **environment)
        wait_until(lambda: self.client.nthreads().keys() - known, worker)
        return worker

    def close(self):
        with contextlib.suppress(Exception):
            self.client.close(timeout=1)
        for process in self._processes:
            with contextlib.suppress(psutil.Error):  # A nanny's worker.
                for child in psutil.Process(process.pid).children():
                    child.kill()
            process.kill()
            process.wait()

    def _start(self, *words, **environment):
        folder = tempfile.mkdtemp(dir=self._folder)
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *local],
            cwd=folder,
            env=os.environ | {"DASK_TEMPORARY_DIRECTORY": folder} | environment,
            stderr=subprocess.DEVNULL,
        )
        self._processes.append(process)
        return process
