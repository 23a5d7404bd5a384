"""Lets the supervisors of all a user's studies see who is writing which file.

Each path has two bytes of one lock file, so nothing is left behind, even after `kill -9`.
"""

import fcntl
import hashlib
import os
import struct
import tempfile
import time
from pathlib import Path

from swarmtune.algorithms.folders import cache_folder

_MARKS, _MARK_BYTES = 2**20, 8  # Paths that share a mark only make a run repeat in vain.
_FLOCK = struct.Struct("hhqqi")


class FileLocks:
    def __init__(self, path: Path) -> None:
        """Raises `OSError` if the file cannot be written or locked."""
        self.path = path
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
        self._written: set[str] = set()
        self.enter("", alone=False)

    def enter(self, path: str, alone: bool) -> bool:
        """Try for the right to write a file, `alone` or beside others."""
        try:
            kind = fcntl.LOCK_EX if alone else fcntl.LOCK_SH
            fcntl.lockf(self._file, kind | fcntl.LOCK_NB, 1, 2 * _number(path))
        except (BlockingIOError, PermissionError):
            return False
        return True

    def announce_writing(self, path: str) -> None:
        fcntl.lockf(self._file, fcntl.LOCK_SH, 1, 2 * _number(path) + 1)
        self._written.add(path)

    def mark(self, path: str) -> bytes:
        """Return the time at which the last run that wrote this file ended, as bytes."""
        return os.pread(self._file, _MARK_BYTES, _place(path)).ljust(_MARK_BYTES, b"\0")

    def is_written_by_others(self, path: str, mark: bytes) -> bool:
        """Say whether another run is writing it, or has written it since it had this mark."""
        wish = _FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, 2 * _number(path) + 1, 1, 0)
        is_locked = _FLOCK.unpack(fcntl.fcntl(self._file, fcntl.F_GETLK, wish))[0] != fcntl.F_UNLCK
        return is_locked or self.mark(path) != mark

    def was_written_since(self, path: str, nanoseconds: int) -> bool:
        return nanoseconds <= int.from_bytes(self.mark(path)) <= time.time_ns()

    def release(self) -> None:
        while self._written:
            os.pwrite(self._file, time.time_ns().to_bytes(_MARK_BYTES), _place(self._written.pop()))
        fcntl.lockf(self._file, fcntl.LOCK_UN)


def users_locks() -> FileLocks:
    """Open them in the cache, which a cluster's nodes share if they share the home folder."""
    try:
        return FileLocks(cache_folder() / "files.lock")
    except OSError:  # A container may have no home that can be written.
        return FileLocks(Path(tempfile.gettempdir(), f"swarmtune-{os.getuid()}.lock"))


def _number(path: str) -> int:
    return int.from_bytes(hashlib.sha256(os.fsencode(path)).digest()[:7])


def _place(path: str) -> int:
    return _number(path) % _MARKS * _MARK_BYTES
