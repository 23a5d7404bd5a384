"""Lets the supervisors of all a user's studies see who is writing which file.

Each path has two bytes of one lock file, chosen by its hash: a lock on the first is the right to
write, and one on the second announces a writer. So nothing is left behind, even after `kill -9`.
The file's content is a hash table of *marks*: the times at which the last writers' runs ended.
"""

import fcntl
import functools
import hashlib
import os
import struct
import tempfile
import time
from pathlib import Path

from swarmtune.algorithms.folders import cache_folder

_MARKS = 2**20  # Paths that share a mark only make a run repeat in vain.
_MARK_BYTES = 8
_FLOCK = struct.Struct("hhqqi")


class FileLocks:
    """One supervisor's locks. Raises `OSError` if their file cannot be written or locked."""

    def __init__(self, path: Path) -> None:
        self.path = path
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
        self._announced: set[str] = set()
        self.acquire("", exclusive=False)  # Some disks have no locks.

    def acquire(self, path: str, exclusive: bool) -> bool:
        """Try for the right to write a file, without waiting, and say whether we have it."""
        kind = fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH
        try:
            fcntl.lockf(self._file, kind | fcntl.LOCK_NB, 1, 2 * _hash(path))
        except (BlockingIOError, PermissionError):
            return False
        return True

    def announce_writing(self, path: str) -> None:
        """Let the others see that our run is writing this file."""
        fcntl.lockf(self._file, fcntl.LOCK_SH, 1, 2 * _hash(path) + 1)
        self._announced.add(path)

    def mark(self, path: str) -> int:
        """Return the time in nanoseconds at which the last run that wrote this file ended."""
        content = os.pread(self._file, _MARK_BYTES, _mark_offset(path))
        return int.from_bytes(content.ljust(_MARK_BYTES, b"\0"))

    def is_written_by_others(self, path: str, mark: int) -> bool:
        """Say whether another run is writing a file, or has written it since it had this mark."""
        query = _FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, 2 * _hash(path) + 1, 1, 0)
        conflict = _FLOCK.unpack(fcntl.fcntl(self._file, fcntl.F_GETLK, query))[0]
        return conflict != fcntl.F_UNLCK or self.mark(path) != mark

    def was_written_since(self, path: str, nanoseconds: int) -> bool:
        """Say whether a run that wrote this file has ended since then."""
        return nanoseconds <= self.mark(path) <= time.time_ns()

    def release(self) -> None:
        """Mark the files that our run has written, and give up all locks."""
        while self._announced:
            offset = _mark_offset(self._announced.pop())
            os.pwrite(self._file, time.time_ns().to_bytes(_MARK_BYTES), offset)
        fcntl.lockf(self._file, fcntl.LOCK_UN)


def users_locks() -> FileLocks:
    """Open the locks in the cache, which a cluster's nodes share if they share the home folder."""
    try:
        return FileLocks(cache_folder() / "files.lock")
    except OSError:  # A container may have no home that can be written.
        return FileLocks(Path(tempfile.gettempdir(), f"swarmtune-{os.getuid()}.lock"))


@functools.lru_cache(4096)
def _hash(path: str) -> int:
    return int.from_bytes(hashlib.sha256(os.fsencode(path)).digest()[:7])


def _mark_offset(path: str) -> int:
    return _hash(path) % _MARKS * _MARK_BYTES
