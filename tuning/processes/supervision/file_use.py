"""Notes the files that a supervisor's runs use, and keeps the runs from spoiling each other's.

Runs go side by side until it shows that one has read a file which another was writing. That run
is made again with the file to itself. From then on, a run that is about to write it while another
has it is ended, and starts again when the file is free.

Paths are texts here, since a solver waits for this code and `Path` takes several times as long.
"""

# ruff: noqa: PTH116, PTH118, PTH120

import functools
import os
import re
import stat
import threading
import time
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from swarmtune.tuning.processes.supervision.file_locks import FileLocks
from swarmtune.tuning.processes.supervision.tracing import Access
from swarmtune.tuning.processes.supervision.written import note_written
from swarmtune.tuning.text.ours import others_among

_BYTECODE = re.compile(r"/__pycache__/([^/.]+)\.[^/]*\.pyc$")
_INSTALLED = re.compile(r"^/(usr/)?(lib|lib64|bin|sbin|share)/|/lib/python3|/(site|dist)-packages/")
_O_PATH = getattr(os, "O_PATH", 0)
_TRIES_BESIDE_OTHERS = 3  # Then it is made alone, since it may read any run's new files.
_CREATION = "\0anew"  # With this after it, a path's locks stand for creating or replacing its file.

Stamp = tuple[int, int, int] | None  # Inode, size and time. None where there is no regular file.


class _Use:
    """What one run has done with one file. The arguments are from before it did anything."""

    def __init__(self, stamp: Stamp, writing_mark: int, creation_mark: int) -> None:
        self.stamp = stamp
        self.writing_mark = writing_mark
        self.creation_mark = creation_mark
        self.forget_accesses()

    def forget_accesses(self) -> None:
        self.is_read = False
        self.may_be_written = False
        self.is_replaced = False


class FileUse:
    """Follows one order at a time, through one or more tries of its run.

    Attributes:
        must_restart: The present try does not count, and the run has to start again.
        needs_privileges: The solver uses a program such as sudo, which the filter would hinder.
    """

    def __init__(self, locks: FileLocks) -> None:
        self.must_restart = False
        self.needs_privileges = False
        self._locks = locks
        self._mutex = threading.RLock()  # The tracer calls `allows` from its own thread.
        self._lock_error: OSError | None = None
        # What all orders so far have shown.
        self._scratch: set[str] = set()  # Files that a run must have to itself.
        self._goes_alone = False  # Runs find their files by listing a folder that they share.
        self._reported: dict[str, Stamp] = {}
        self._installed: dict[str, Stamp] = {}
        self._programs: set[str] = set()
        # What the present try has done.
        self._uses: dict[str, _Use] = {}
        self._listed: set[str] = set()  # The folders whose names it has read.
        self._began = 0
        self.begin_order("", (), None)

    def begin_order(self, folder: str, ignored: Sequence[str], instance: Path | None) -> None:
        """Prepare for one run.

        Args:
            folder: Its working folder.
            ignored: Patterns for the paths of files that do not matter.
            instance: The file or the folder of its instance, if that has one.
        """
        self.must_restart = False
        self._folder = folder
        self._ignored = ignored
        self._instance = _with_real_folder(str(instance)) if instance else None
        self._tries = 0
        self._written: set[str] = set()
        self._rewritten: set[str] = set()  # Both written and read.
        self._contested: set[str] = set()  # Those that made it start again.

    def begin_try(self) -> bool:
        """Lock the contested files, or return False if they are not free yet."""
        with self._mutex:
            self.must_restart = False
            self._listed = set()
            self._began = time.time_ns()
            is_alone = self._goes_alone or self._tries >= _TRIES_BESIDE_OTHERS
            if self._locks.acquire(self._folder, exclusive=is_alone) and all(
                self._locks.acquire(path, exclusive=True) for path in self._contested
            ):
                self._tries += 1
                return True
            self._locks.release()
            return False

    def note_named(self, paths: Iterable[str]) -> None:
        """Count those that are files among the run's inputs, though it is not seen to open them."""
        with self._mutex:
            for path in paths:
                if _stamp(path):
                    self._use_of(path)

    def allows(self, program: str, accesses: list[Access]) -> bool:
        """Note the files of a program's system call, and say whether the call may continue."""
        with self._mutex:
            if program not in self._programs:
                self._programs.add(program)
                self.note_named([program])
                if _is_privileged(program):
                    self.needs_privileges = self.must_restart = True
                    return False
            try:
                for path, flags in accesses:
                    if not self._allows_access(path, flags):
                        self.must_restart = True
                        return False
            except OSError as error:  # As on a disk without locks.
                self._lock_error = error
                self.must_restart = True
                return False
            return True

    def end_try(self) -> None:
        """Find out whether another run has disturbed this one, and give up its locks."""
        with self._mutex:
            if self._lock_error:
                raise OSError(self._lock_error.errno, self._lock_error.strerror, self._locks.path)
            for path, use in list(self._uses.items()):
                self._review(path, use)
            self._locks.release()
            self._scratch |= self._contested & self._rewritten
            if self.must_restart:
                for use in self._uses.values():
                    use.forget_accesses()

    def end_order(self) -> dict[str, list[str]]:
        """Return the result's fields on files. An input is reported once, unless it changes."""
        with self._mutex:
            uses, self._uses = self._uses, {}
        inputs = []
        for path, use in uses.items():
            is_known = path in self._reported and self._reported[path] == use.stamp
            self._reported[path] = use.stamp
            # The instance's content is part of the run's key.
            if not is_known and not (self._instance and _is_within(path, self._instance)):
                inputs.append(path)
        if self._listed:
            # Which files it finds in a folder counts too. Python lists the folders of its modules.
            data = [path for path in inputs if uses[path].is_read and not path.endswith(".py")]
            folders = {path.rpartition("/")[0] for path in data} & self._listed
            inputs += sorted(folders - {os.path.realpath(self._folder)})
        return {
            "inputs": inputs,
            "outputs": sorted(self._written),
            "scratch": sorted(self._rewritten),
            "contested": sorted(self._contested),
        }

    def _allows_access(self, path: str, flags: int) -> bool:
        if flags & _O_PATH:
            return True
        if flags & os.O_DIRECTORY:
            if not _is_installed(path):
                self._listed.add(os.path.realpath(path))
            return True
        mode = flags & os.O_ACCMODE
        if mode == os.O_RDONLY and _is_installed(path):  # Most calls are of this kind.
            stamp = _stamp(path)
            if stamp != self._installed.get(path):
                self._installed[path] = stamp
                self._use_of(path)
            return True
        if mode != os.O_RDONLY and "/__pycache__/" in path:
            return True
        path, use = self._use_of(path)
        if use is None:
            return True
        if mode != os.O_WRONLY and not flags & os.O_EXCL:  # With O_EXCL it is new and empty.
            use.is_read = True
        if flags & os.O_TRUNC:
            use.is_replaced = True
        if mode == os.O_RDONLY or use.may_be_written:
            return True
        return self._allows_writing(path, use)

    def _allows_writing(self, path: str, use: _Use) -> bool:
        is_held = path in self._contested
        if not is_held and not self._locks.acquire(path, exclusive=path in self._scratch):
            self._contested.add(path)
            use.is_replaced = False
            return False
        use.may_be_written = True
        self._locks.announce_writing(path)
        if use.is_replaced or use.stamp is None:
            self._locks.announce_writing(path + _CREATION)
        if use.stamp is None and self._is_near_instance(path):
            note_written(Path(path))  # Now, since the study may be killed before the run ends.
        return True

    def _is_near_instance(self, path: str) -> bool:
        if not self._instance:
            return False
        return _is_within(path, os.path.dirname(os.path.dirname(self._instance)))

    def _use_of(self, path: str) -> tuple[str, _Use | None]:
        """Return the path by which a file is known, and its record unless it does not matter."""
        if "/__pycache__/" in path:
            path = _BYTECODE.sub(r"/\1.py", path)
        path = _with_real_folder(path)
        if path not in self._uses:
            is_ours = "/__pycache__/" in path or not others_among([path.rpartition("/")[2]])
            if is_ours or any(fnmatchcase(path, pattern) for pattern in self._ignored):
                return path, None
            marks = self._locks.mark(path), self._locks.mark(path + _CREATION)
            self._uses[path] = _Use(_stamp(path), *marks)
        return path, self._uses[path]

    def _review(self, path: str, use: _Use) -> None:
        """Check a file for other runs' interference, and keep its record if it is unchanged."""
        stamp = _stamp(path)
        is_created = use.may_be_written and use.stamp is None
        has_changed = stamp != use.stamp or use.is_replaced or is_created
        folder = path.rpartition("/")[0]
        if folder in self._listed and self._is_listing_disturbed(path, use, stamp):
            self._contested.add(folder)
            self._goes_alone = self.must_restart = True
        elif path not in self._contested and self._is_reading_disturbed(path, use, has_changed):
            self._contested.add(path)
            self.must_restart = True
        if has_changed:
            del self._uses[path]
            if stamp and use.may_be_written:
                self._written.add(path)
            if use.is_read and use.may_be_written:
                self._rewritten.add(path)

    def _is_listing_disturbed(self, path: str, use: _Use, stamp: Stamp) -> bool:
        """Say whether it has read a file that a run beside it made, or has lost one to that run."""
        creation = path + _CREATION
        if use.may_be_written:
            is_lost = not (stamp or use.stamp or use.is_read)
            return is_lost and self._locks.is_written_by_others(creation, use.creation_mark)
        if not use.is_read:
            return False
        if self._locks.was_written_since(creation, self._began):
            return True
        return self._locks.is_written_by_others(creation, use.creation_mark)

    def _is_reading_disturbed(self, path: str, use: _Use, has_changed: bool) -> bool:
        """Say whether this run may have read there what a run beside it has written.

        A database is opened for writing even where it is only read, so that alone means nothing.
        """
        if not use.is_read:
            return False
        if has_changed and self._locks.is_written_by_others(path, use.writing_mark):
            return True
        return self._locks.is_written_by_others(path + _CREATION, use.creation_mark)


@functools.lru_cache(8192)
def _is_installed(path: str) -> bool:
    return bool(_INSTALLED.search(path))


def _is_within(path: str, folder: str) -> bool:
    return path == folder or path.startswith(folder.rstrip("/") + "/")


def _with_real_folder(path: str) -> str:
    """Resolve a path's folder, and not the file itself, which may be a link that a run makes."""
    folder, name = os.path.split(path)
    return os.path.join(os.path.realpath(folder), name)


def _stamp(path: str) -> Stamp:
    try:
        state = os.stat(path)
    except (OSError, ValueError):
        return None
    return (state.st_ino, state.st_size, state.st_mtime_ns) if stat.S_ISREG(state.st_mode) else None


def _is_privileged(program: str) -> bool:
    try:
        state = os.stat(program)
    except OSError:
        return False
    return bool(state.st_mode & stat.S_ISUID) and state.st_uid != os.geteuid()
