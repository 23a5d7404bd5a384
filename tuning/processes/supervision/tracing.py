"""Has Linux report each file that a solver, in any language, is about to open or replace.

It uses seccomp's user notifications (see `man 2 seccomp_unotify`), which need no privileges. The
filter refuses nothing: each call waits until the supervisor has noted it, and then goes on.
"""

import contextlib
import ctypes
import fcntl
import os
import re
import select
import socket
import struct
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

from swarmtune.tuning.processes.process_tree import is_runnable

Started = TypeVar("Started")
_REPLACES = os.O_WRONLY | os.O_TRUNC
_MOVES = os.O_RDWR | os.O_TRUNC  # What was in the file is read under its new name.


class Access(NamedTuple):
    path: str  # Absolute.
    flags: int  # As for `os.open`.


class _Argument(NamedTuple):
    """Says which arguments of a system call describe one file."""

    folder: int | None  # A descriptor, from which a relative path starts.
    path: int
    flags: int | None = None
    effect: int = _REPLACES  # Where it has no flags.


_OPEN_AT, _UNLINK_AT = [_Argument(0, 1, 2)], [_Argument(0, 1)]
_OPEN_AT_2 = [_Argument(0, 1, effect=os.O_RDWR)]  # Its flags lie in a structure.
_RENAME_AT = [_Argument(0, 1, effect=_MOVES), _Argument(2, 3)]
_LINK_AT, _SYMLINK_AT = [_Argument(2, 3)], [_Argument(1, 2)]
# For each processor: its number in seccomp, that of seccomp's own call, and the calls to report.
_MACHINES = {
    "x86_64": (
        0xC000003E,
        317,
        {
            2: [_Argument(None, 0, 1)],  # open
            82: [_Argument(None, 0, effect=_MOVES), _Argument(None, 1)],  # rename
            85: [_Argument(None, 0)],  # creat
            86: [_Argument(None, 1)],  # link
            87: [_Argument(None, 0)],  # unlink
            88: [_Argument(None, 1)],  # symlink
            257: _OPEN_AT,
            263: _UNLINK_AT,
            264: _RENAME_AT,
            265: _LINK_AT,
            266: _SYMLINK_AT,
            316: _RENAME_AT,
            437: _OPEN_AT_2,
        },
    ),
    "aarch64": (
        0xC00000B7,
        277,
        {
            35: _UNLINK_AT,
            36: _SYMLINK_AT,
            37: _LINK_AT,
            38: _RENAME_AT,
            56: _OPEN_AT,
            276: _RENAME_AT,
            437: _OPEN_AT_2,
        },
    ),
}
_ARCHITECTURE, _SECCOMP, _CALLS = _MACHINES.get(os.uname().machine, (0, 0, {}))
_FIRST_KERNEL = (5, 5)  # That lets a reported call go on.
_NO_NEW_PRIVILEGES, _SET_FILTER = 38, 1
_FILTER_FLAGS = 8 | 4  # A new listener; and no defence against speculation, which slows a solver.
_LOAD, _JUMP_IF_EQUAL, _RETURN = 0x20, 0x15, 0x06
_ALLOW, _NOTIFY = 0x7FFF0000, 0x7FC00000
_RECEIVE, _SEND, _SET_FLAGS = 0xC0502100, 0xC0182101, 0x40082104
_GO_ON = _WAKE_ON_SAME_CORE = 1
_NOTIFICATION = struct.Struct("=QIIiIQ6Q")
_CURRENT_FOLDER = -100
_USUAL_PATH, _LONGEST_PATH = 256, 4096
# What the system keeps for itself. Java's processes look at each other's hsperfdata.
_SYSTEM = re.compile(
    r"/(proc|sys|run(?!/media)|etc|dev(?!/shm)|usr/(lib|share)/(locale|zoneinfo)"
    r"|var/(cache|db|lock|log|run|lib/sss)|tmp/hsperfdata_[^/]*)/|/tmp/krb5cc"
)


def _filter() -> bytes:
    steps = [(_LOAD, 0, 0, 4), (_JUMP_IF_EQUAL, 0, len(_CALLS) + 1, _ARCHITECTURE)]
    steps.append((_LOAD, 0, 0, 0))
    steps += [(_JUMP_IF_EQUAL, len(_CALLS) - at, 0, call) for at, call in enumerate(_CALLS)]
    steps += [(_RETURN, 0, 0, _ALLOW), (_RETURN, 0, 0, _NOTIFY)]
    return b"".join(struct.pack("=HBBI", *step) for step in steps)


def _install_filter() -> int | None:
    """Put this thread under the filter, and return its listener if the system allows that."""
    kernel = tuple(map(int, re.findall(r"\d+", os.uname().release)[:2]))
    if sys.platform != "linux" or not _CALLS or kernel < _FIRST_KERNEL:
        return None
    library, steps = ctypes.CDLL(None), _filter()
    buffer = ctypes.create_string_buffer(steps)
    program = struct.pack("HP", len(steps) // 8, ctypes.addressof(buffer))
    library.prctl(_NO_NEW_PRIVILEGES, 1, 0, 0, 0)
    if (listener := library.syscall(_SECCOMP, _SET_FILTER, _FILTER_FLAGS, program)) < 0:
        return None
    with contextlib.suppress(OSError):  # It is quicker, and newer than the rest.
        fcntl.ioctl(listener, _SET_FLAGS, _WAKE_ON_SAME_CORE)
    return int(listener)


class Tracer:
    """One thread is under the filter and starts processes, which inherit it. Another listens."""

    def __init__(self, allows: Callable[[str, list[Access]], bool]) -> None:
        """`allows` is shown each call's program and files. One that it refuses waits for ever."""
        self._allows, self._starter = allows, ThreadPoolExecutor(1)
        self.listener = self._starter.submit(_install_filter).result()
        self._is_serving = False
        self._thread_id = 0  # Of the latest one that listens.
        if self.listener is not None:
            self._listen_to(self.listener)

    def start(self, starting: Callable[[], Started]) -> Started:
        """Call a function that starts a process, so that the process is traced."""
        return self._starter.submit(starting).result()

    def fork(self, forking: Callable[[Callable[[], None]], int]) -> int:
        """Call a function that forks, and give it what the fork must call to be traced.

        The fork stays this thread, since a connection such as SQLite's serves no other.
        """
        ours, theirs = socket.socketpair()

        def enter() -> None:
            assert self.listener is not None
            os.close(self.listener)
            listeners = [each for each in [_install_filter()] if each is not None]
            with ours, theirs:
                socket.send_fds(theirs, [b"."], listeners)
            for listener in listeners:
                os.close(listener)

        with ours:
            with theirs:
                child = forking(enter)
            for listener in socket.recv_fds(ours, 1, 1)[1]:
                self._listen_to(listener)
        return child

    @property
    def is_busy(self) -> bool:
        """Whether a traced process is waiting for our answer."""
        return self._is_serving or is_runnable(os.getpid(), self._thread_id)

    def _listen_to(self, listener: int) -> None:
        (thread := threading.Thread(target=self._listen, args=[listener], daemon=True)).start()
        self._thread_id = thread.native_id or 0

    def _listen(self, listener: int) -> None:
        """Answer calls until no process is under this listener's filter."""
        (poll := select.poll()).register(listener, select.POLLHUP)
        while True:
            try:
                notification = fcntl.ioctl(listener, _RECEIVE, bytes(_NOTIFICATION.size))
                self._is_serving = True
                ticket, process, _, call, _, _, *words = _NOTIFICATION.unpack(notification)
                if self._is_allowed(process, _CALLS[call], words):
                    fcntl.ioctl(listener, _SEND, struct.pack("=QqiI", ticket, 0, 0, _GO_ON))
            except (FileNotFoundError, InterruptedError):  # A signal may end either side's wait.
                if any(event & select.POLLHUP for _, event in poll.poll(0)):
                    return os.close(listener)
            finally:
                self._is_serving = False

    def _is_allowed(self, process: int, arguments: list[_Argument], words: list[int]) -> bool:
        try:
            accesses = [_access(process, each, words) for each in arguments]
            accesses = [each for each in accesses if not _SYSTEM.match(each.path)]
            # Each program starts with the system's files, and most calls are for those.
            program = os.readlink(f"/proc/{process}/exe") if accesses else ""  # noqa: PTH115
        except (OSError, OverflowError):  # The call will fail as well.
            return True
        return not accesses or self._allows(program, accesses)


def _access(process: int, argument: _Argument, words: list[int]) -> Access:
    memory = os.open(f"/proc/{process}/mem", os.O_RDONLY)
    try:
        text = os.pread(memory, _USUAL_PATH, words[argument.path])
        if b"\0" not in text:
            text = os.pread(memory, _LONGEST_PATH, words[argument.path])
    finally:
        os.close(memory)
    path = os.fsdecode(text.partition(b"\0")[0])
    if not path.startswith("/"):
        folder = _CURRENT_FOLDER
        if argument.folder is not None:
            folder = ctypes.c_int(words[argument.folder]).value
        link = "cwd" if folder == _CURRENT_FOLDER else f"fd/{folder}"
        path = f"{os.readlink(f'/proc/{process}/{link}')}/{path}"  # noqa: PTH115
    return Access(path, argument.effect if argument.flags is None else words[argument.flags])
