"""Has Linux report each file that a solver, in any language, is about to open or replace.

The seccomp filter refuses nothing: each call waits until the supervisor has noted it, and then
continues. Even a small shell script makes dozens, so the listener does as little as it can.
"""

# ruff: noqa: PTH115, PTH123

import ctypes
import fcntl
import os
import queue
import re
import select
import socket
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from swarmtune.tuning.processes.process_tree import is_runnable
from swarmtune.tuning.processes.supervision import seccomp

_Result = TypeVar("_Result")
_USUAL_PATH_BYTES = 256
_LONGEST_PATH_BYTES = 4096
# The files that the system keeps for itself. Java's processes look at each other's hsperfdata.
_SYSTEM = re.compile(
    rb"/(?:usr/(?:lib|share)/(?:locale|zoneinfo)|proc|sys|run(?!/media)|etc|dev(?!/shm)"
    rb"|var/(?:cache|db|lock|log|run|lib/sss)|tmp/hsperfdata_[^/]*)/|/tmp/krb5cc"
)


class Access(NamedTuple):
    """A file that a system call is about to use."""

    path: str  # Absolute.
    flags: int  # As for `os.open`.


class Tracer:
    """Starts processes under the filter, and answers their calls in a thread of its own.

    A filter cannot be removed, so only one thread installs it. That starts the processes, which
    inherit it.

    Args:
        allows: Is given the path of the calling program, and the call's files unless they are the
            system's. A call for which it returns False waits for ever.
    """

    def __init__(self, allows: Callable[[str, list[Access]], bool]) -> None:
        self._allows = allows
        self._is_answering = False
        self._listening_thread = 0  # The latest one.
        self._tasks: queue.SimpleQueue[Callable[[], Any]] = queue.SimpleQueue()
        self._outcomes: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._do_tasks, daemon=True).start()
        self._listener = self._in_filtered_thread(seccomp.install_filter)
        if self._listener is not None:
            self._start_listening(self._listener)

    @property
    def is_available(self) -> bool:
        return self._listener is not None

    @property
    def is_busy(self) -> bool:
        """True while a traced process is waiting for our answer."""
        return self._is_answering or is_runnable(os.getpid(), self._listening_thread)

    def spawn(self, start: Callable[[], _Result]) -> _Result:
        """Call a function that starts a process, so that the process is traced."""
        return self._in_filtered_thread(start)

    def fork(self, start: Callable[[Callable[[], None]], int]) -> int:
        """Call a function that forks, and give it what the fork must call to be traced.

        The fork is made from this thread, since a connection such as SQLite's serves no other. So
        it installs a filter of its own, and sends us the listener.
        """
        ours, theirs = socket.socketpair()

        def enter_filter() -> None:
            assert self._listener is not None
            os.close(self._listener)
            listener = seccomp.install_filter()
            with ours, theirs:
                socket.send_fds(theirs, [b"."], [] if listener is None else [listener])
            if listener is not None:
                os.close(listener)

        with ours:
            with theirs:
                child = start(enter_filter)
            for listener in socket.recv_fds(ours, 1, 1)[1]:
                self._start_listening(listener)
        return child

    def _in_filtered_thread(self, task: Callable[[], _Result]) -> _Result:
        # `concurrent.futures` would add to each run, and 5 ms to the supervisor's start.
        self._tasks.put(task)
        outcome = self._outcomes.get()
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def _do_tasks(self) -> None:
        while True:
            try:
                self._outcomes.put(self._tasks.get()())
            except Exception as error:
                self._outcomes.put(error)

    def _start_listening(self, listener: int) -> None:
        thread = threading.Thread(target=self._listen, args=[listener], daemon=True)
        thread.start()
        self._listening_thread = thread.native_id or 0

    def _listen(self, listener: int) -> None:
        """Answer calls until no process is under this listener's filter."""
        poll = select.poll()
        poll.register(listener, select.POLLHUP)
        reader = _PathReader()
        blank = bytes(seccomp.NOTIFICATION.size)
        while True:
            try:
                notification = fcntl.ioctl(listener, seccomp.IOCTL_NOTIF_RECV, blank)
                self._is_answering = True
                call_id, thread, call, *arguments = seccomp.NOTIFICATION.unpack(notification)
                if self._is_allowed(reader, thread, call, arguments):
                    response = seccomp.RESPONSE.pack(call_id, seccomp.FLAG_CONTINUE)
                    fcntl.ioctl(listener, seccomp.IOCTL_NOTIF_SEND, response)
            except (FileNotFoundError, InterruptedError):  # A signal may end either side's wait.
                if any(event & select.POLLHUP for _, event in poll.poll(0)):
                    os.close(listener)
                    return
            finally:
                self._is_answering = False

    def _is_allowed(
        self, reader: "_PathReader", thread: int, call: int, arguments: list[int]
    ) -> bool:
        accesses = []
        try:
            for file in seccomp.CALLS[call]:
                path = reader.read(thread, arguments[file.path])
                if not path.startswith(b"/"):
                    path = _base_folder(thread, file, arguments) + b"/" + path
                if not _SYSTEM.match(path):
                    flags = file.effect if file.flags is None else arguments[file.flags]
                    accesses.append(Access(os.fsdecode(path), flags))
            if not accesses:  # Most calls are for the system's files.
                return True
            program = os.readlink(f"/proc/{thread}/exe")
        except (OSError, OverflowError):  # The call will fail as well.
            return True
        return self._allows(program, accesses)


class _PathReader:
    """Reads a path from the memory of another process."""

    def __init__(self) -> None:
        self._read_memory = ctypes.PyDLL(None).process_vm_readv
        self._buffer = ctypes.create_string_buffer(_USUAL_PATH_BYTES)
        iovec = ctypes.c_size_t * 2  # An address and a length.
        self._local = iovec(ctypes.addressof(self._buffer), _USUAL_PATH_BYTES)
        self._remote = iovec(0, _USUAL_PATH_BYTES)

    def read(self, thread: int, address: int) -> bytes:
        self._remote[0] = address
        count = self._read_memory(thread, self._local, 1, self._remote, 1, 0)
        path = self._buffer.value
        if len(path) < count:
            return path
        # The path is long, or a container forbids that call. This way takes several times as long.
        with open(f"/proc/{thread}/mem", "rb", 0) as memory:
            return os.pread(memory.fileno(), _LONGEST_PATH_BYTES, address).partition(b"\0")[0]


def _base_folder(thread: int, file: seccomp.FileArgument, arguments: list[int]) -> bytes:
    """Return the folder from which a call's relative path starts."""
    if file.folder is not None:
        descriptor = ctypes.c_int(arguments[file.folder]).value
        if descriptor != seccomp.AT_FDCWD:
            return os.readlink(b"/proc/%d/fd/%d" % (thread, descriptor))
    return os.readlink(b"/proc/%d/cwd" % thread)
