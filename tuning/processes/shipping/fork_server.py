"""Serves a function that no pickle can hold, as with a C library, from a copy of its script.

The copy is made before the study has threads or open files. Supervisors are forked from it, and the
function's templates from those.
"""

import contextlib
import functools
import gc
import io
import os
import signal
import socket
import sys
import warnings
import weakref
from collections.abc import Callable
from typing import NoReturn

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.processes.limits import THREADS
from swarmtune.tuning.processes.shipping.packaged import PackagedFunction


def _fork(work: Callable[[], object]) -> int:
    """Fork a child that works in a session of its own, and never returns into the script."""
    with warnings.catch_warnings(action="ignore"):  # Python warns if there is any other thread.
        if child := os.fork():
            return child
    try:
        os.setsid()
        gc.freeze()  # The script's garbage is the script's to clear up.
        signal.set_wakeup_fd(-1)
        for number in (signal.SIGCHLD, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        work()
    finally:
        os._exit(1)


class ForkServer:
    """A copy of this process. It lasts as long as this object, so that a result can be replayed.

    Args:
        packaged: The function.
        reason: Why it cannot be pickled, for the error if it is sent to a cluster.
    """

    def __init__(self, packaged: PackagedFunction, reason: str) -> None:
        from swarmtune.tuning.processes.supervision import supervisor  # Windows cannot import it.

        def serve(descriptor: int) -> None:
            supervisor.serve(descriptor, functools.partial(_fork_template, packaged))

        for each in gc.get_objects():  # Or each copy would write what they hold once more.
            if type(each) in (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom):
                with contextlib.suppress(OSError, ValueError):
                    each.flush()
        self.reason = reason
        self._requests, theirs = socket.socketpair()
        with theirs:
            child = _fork(lambda: self._serve_requests(theirs, serve))
        weakref.finalize(self, _end, self._requests, child)

    def start_supervisor(self, descriptor: int) -> int:
        """Fork a supervisor that serves this socket, and return its process id."""
        socket.send_fds(self._requests, [b"."], [descriptor])
        reply = self._requests.recv(32)
        if not reply:
            raise OSError("the copy of the script has been killed")
        return int(reply)

    def __reduce__(self) -> NoReturn:
        raise InputError(
            f"{self.reason}. For a cluster, make or open that in a helper with @functools.cache, "
            "and call the helper from the function"
        )

    def _serve_requests(self, requests: socket.socket, serve: Callable[[int], None]) -> None:
        def work() -> None:
            requests.close()
            serve(descriptors[0])

        self._requests.close()
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        nothing = os.open(os.devnull, os.O_RDWR)
        for stream in (0, 1):
            os.dup2(nothing, stream)
        while descriptors := socket.recv_fds(requests, 1, 1)[1]:
            child = _fork(work)
            os.close(descriptors[0])
            requests.sendall(b"%d" % child)


def _end(requests: socket.socket, child: int) -> None:
    with contextlib.suppress(OSError), requests:
        requests.shutdown(socket.SHUT_RDWR)  # A later copy has this socket open too.
        os.waitpid(child, 0)


def _fork_template(
    packaged: PackagedFunction,
    descriptor: int,
    folder: str,
    pipes: list[int],
    prepare: Callable[[], None],
) -> int:
    """Fork a template from a supervisor. With its first argument given, this is a `Fork`."""
    from threadpoolctl import threadpool_limits  # Importing it changes the environment.

    from swarmtune.tuning.processes.template.server import serve

    def inherited() -> PackagedFunction:
        os.chdir(folder)
        if not os.environ.keys() & THREADS:  # The workers have the cores.
            threadpool_limits(1)
        return packaged

    def work() -> None:
        prepare()
        for stream, pipe in zip((1, 2), pipes, strict=True):
            os.dup2(pipe, stream)
        # A notebook has streams of its own.
        sys.stdout, sys.stderr = (os.fdopen(pipe, "w", 1) for pipe in pipes)
        serve(descriptor, inherited)

    return _fork(work)
