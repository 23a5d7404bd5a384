"""Linux's interface for being told of another process's system calls on files.

See `man 2 seccomp_unotify`. It needs no privileges.
"""

import contextlib
import ctypes
import fcntl
import os
import re
import struct
import sys
from typing import NamedTuple

_REPLACES = os.O_WRONLY | os.O_TRUNC
_MOVES = os.O_RDWR | os.O_TRUNC  # What was in the file is read under its new name.


class FileArgument(NamedTuple):
    """The positions of those arguments of a system call that describe one file."""

    folder: int | None  # A descriptor, from which a relative path starts.
    path: int
    flags: int | None = None
    effect: int = _REPLACES  # Stands in for the flags, where the call has none.


_OPENAT = [FileArgument(0, 1, 2)]
_OPENAT2 = [FileArgument(0, 1, effect=os.O_RDWR)]  # Its flags lie in a structure.
_UNLINKAT = [FileArgument(0, 1)]
_RENAMEAT = [FileArgument(0, 1, effect=_MOVES), FileArgument(2, 3)]
_LINKAT = [FileArgument(2, 3)]
_SYMLINKAT = [FileArgument(1, 2)]
# For each processor: its AUDIT_ARCH, the number of the call `seccomp`, and the calls to report.
_MACHINES = {
    "x86_64": (
        0xC000003E,
        317,
        {
            2: [FileArgument(None, 0, 1)],  # open
            82: [FileArgument(None, 0, effect=_MOVES), FileArgument(None, 1)],  # rename
            85: [FileArgument(None, 0)],  # creat
            86: [FileArgument(None, 1)],  # link
            87: [FileArgument(None, 0)],  # unlink
            88: [FileArgument(None, 1)],  # symlink
            257: _OPENAT,
            263: _UNLINKAT,
            264: _RENAMEAT,
            265: _LINKAT,
            266: _SYMLINKAT,
            316: _RENAMEAT,  # renameat2
            437: _OPENAT2,
        },
    ),
    "aarch64": (
        0xC00000B7,
        277,
        {
            35: _UNLINKAT,
            36: _SYMLINKAT,
            37: _LINKAT,
            38: _RENAMEAT,
            56: _OPENAT,
            276: _RENAMEAT,  # renameat2
            437: _OPENAT2,
        },
    ),
}
_AUDIT_ARCH, _SYS_SECCOMP, CALLS = _MACHINES.get(os.uname().machine, (0, 0, {}))
_FIRST_KERNEL = (5, 5)  # The first that lets a reported call continue.

# These have the names of the kernel's headers, less their prefixes.
IOCTL_NOTIF_RECV = 0xC0502100
IOCTL_NOTIF_SEND = 0xC0182101
FLAG_CONTINUE = 1
AT_FDCWD = -100
_IOCTL_NOTIF_SET_FLAGS = 0x40082104
_FD_SYNC_WAKE_UP = 1
_SET_NO_NEW_PRIVS = 38
_SET_MODE_FILTER = 1
_FLAG_SPEC_ALLOW = 4  # Otherwise the kernel turns on a defence that slows the solver down.
_FLAG_NEW_LISTENER = 8
_RET_ALLOW = 0x7FFF0000
_RET_USER_NOTIF = 0x7FC00000
_BPF_LOAD, _BPF_JUMP_IF_EQUAL, _BPF_RETURN = 0x20, 0x15, 0x06

NOTIFICATION = struct.Struct("=QI4xi12x6Q")  # Its id, the thread, the call and its arguments.
RESPONSE = struct.Struct("=Q12xI")  # The notification's id, and flags.


def install_filter() -> int | None:
    """Put this thread under the filter, and return its listener if the system allows that."""
    kernel = tuple(map(int, re.findall(r"\d+", os.uname().release)[:2]))
    if sys.platform != "linux" or not CALLS or kernel < _FIRST_KERNEL:
        return None
    instructions = _filter_instructions()
    code = ctypes.create_string_buffer(
        b"".join(struct.pack("=HBBI", *instruction) for instruction in instructions)
    )
    program = struct.pack("HP", len(instructions), ctypes.addressof(code))
    libc = ctypes.CDLL(None)
    libc.prctl(_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
    flags = _FLAG_NEW_LISTENER | _FLAG_SPEC_ALLOW
    listener: int = libc.syscall(_SYS_SECCOMP, _SET_MODE_FILTER, flags, program)
    if listener < 0:
        return None
    # The listener then runs on the solver's core, which is quicker. It needs Linux 6.6.
    with contextlib.suppress(OSError):
        fcntl.ioctl(listener, _IOCTL_NOTIF_SET_FLAGS, _FD_SYNC_WAKE_UP)
    return listener


def _filter_instructions() -> list[tuple[int, int, int, int]]:
    """Return a BPF program. Each instruction has a code, jumps if true and false, and a value."""
    count = len(CALLS)
    return [
        (_BPF_LOAD, 0, 0, 4),  # The architecture.
        (_BPF_JUMP_IF_EQUAL, 0, count + 1, _AUDIT_ARCH),
        (_BPF_LOAD, 0, 0, 0),  # The call's number.
        *((_BPF_JUMP_IF_EQUAL, count - index, 0, call) for index, call in enumerate(CALLS)),
        (_BPF_RETURN, 0, 0, _RET_ALLOW),
        (_BPF_RETURN, 0, 0, _RET_USER_NOTIF),
    ]
