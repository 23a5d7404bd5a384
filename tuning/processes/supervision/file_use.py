"""Notes the files that a supervisor's runs use, and keeps the runs from spoiling each other's.

Runs go side by side until it shows that one has read a file which another was writing. That run
is made again with the file to itself. From then on, a run that is about to write it while another
has it is ended, and starts again when the file is free.
"""

import os
import re
import stat
import threading
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from swarmtune.tuning.processes.supervision.file_locks import FileLocks
from swarmtune.tuning.processes.supervision.tracing import Access
from swarmtune.tuning.processes.supervision.written import note_written
from swarmtune.tuning.text.ours import others_among

_BYTECODE = re.compile(r"/__pycache__/([^/.]+)\.[^/]*\.pyc$")
_INSTALLED = re.compile(r"^/(usr/)?(lib|lib64|bin|sbin|share)/|/lib/python3|/(site|dist)-packages/")
_NO_FILE = os.O_DIRECTORY | getattr(os, "O_PATH", 0)
_TRIES_BESIDE_OTHERS = 3  # Then it is made alone, since it may read any run's new files.
_ANEW = "\0anew"  # After a path, in the locks: its file has been created or replaced.

Stamp = tuple[int, ...] | None  # None where there is no regular file.


@dataclass
class _Use:
    """What one run has done with one file."""

    stamp: Stamp  # Before it did anything.
    marks: tuple[bytes, bytes]  # Of its writers, and of those that have made it anew.
    is_read: bool = False
    may_be_written: bool = False
    is_replaced: bool = False


class FileUse:
    def __init__(self, locks: FileLocks) -> None:
        self._locks = locks
        self._mutex = threading.RLock()  # The tracer calls `allows` from its own thread.
        self._scratch: set[str] = set()  # Files that a run must have to itself.
        self._reported: dict[str, Stamp] = {}
        self._installed: dict[str, Stamp] = {}
        self._programs: set[str] = set()
        self._uses: dict[str, _Use] = {}
        self._listed: set[str] = set()  # The folders whose names this try has read.
        self._began = 0
        self._goes_alone = False  # Runs find their files by listing a folder that they share.
        self._trouble: OSError | None = None
        self.needs_privileges = False  # The filter would deny them to a program such as sudo.
        self.begin_order("", (), None)

    def begin_order(self, folder: str, ignored: Sequence[str], instance: Path | None) -> None:
        """Prepare for one run, which may take several tries. `ignored` has patterns of paths."""
        self._folder, self._ignored, self._tries = folder, ignored, 0
        self._instance = instance and Path(_plain(str(instance)))
        self._written: set[str] = set()
        self._rewritten: set[str] = set()
        self.contested: set[str] = set()  # Those that made it start again.
        self.must_restart = False

    def begin_try(self) -> bool:
        """Take the contested files, or else say that they are not free yet."""
        with self._mutex:
            self.must_restart = False
            self._listed, self._began = set(), time.time_ns()
            is_alone = self._goes_alone or self._tries >= _TRIES_BESIDE_OTHERS
            has_room = self._locks.enter(self._folder, is_alone)
            if has_room and all(self._locks.enter(path, alone=True) for path in self.contested):
                self._tries += 1
                return True
            self._locks.release()
            return False

    def note_named(self, paths: Iterable[str]) -> None:
        """Count these among its inputs, if they are files, though it is not seen to open them."""
        with self._mutex:
            for path in filter(_stamp, paths):
                self._use_of(path)

    def allows(self, program: str, accesses: list[Access]) -> bool:
        """Note a system call, and say whether it may go on."""
        with self._mutex:
            if program not in self._programs:
                self._programs.add(program)
                self.note_named([program])
                if _is_privileged(program):
                    self.needs_privileges = self.must_restart = True
                    return False
            for path, flags in accesses:
                if flags & _NO_FILE == os.O_DIRECTORY and not _INSTALLED.search(path):
                    self._listed.add(os.path.realpath(path))
            try:
                files = [each for each in accesses if not each.flags & _NO_FILE]
                is_allowed = all(self._admits(*each) for each in files)
            except OSError as error:  # As on a disk without locks.
                self._trouble, is_allowed = error, False
            self.must_restart |= not is_allowed
            return is_allowed

    def end_try(self) -> None:
        """Find out whether another run has disturbed this one, and give up its files."""
        with self._mutex:
            if self._trouble:
                raise OSError(self._trouble.errno, self._trouble.strerror, self._locks.path)
            self._judge_uses()
            self._locks.release()
            self._scratch |= self.contested & self._rewritten
            if self.must_restart:
                self._uses = {path: _Use(use.stamp, use.marks) for path, use in self._uses.items()}

    def _judge_uses(self) -> None:
        """Keep only the files that are as they were."""
        for path, use in list(self._uses.items()):
            stamp = _stamp(path)
            is_created = use.may_be_written and use.stamp is None
            has_changed = stamp != use.stamp or use.is_replaced or is_created
            folder = path.rpartition("/")[0]
            if folder in self._listed and self._is_disturbed_in_listing(path, stamp):
                self.contested.add(folder)
                self._goes_alone = self.must_restart = True
            elif (
                use.is_read and path not in self.contested and self._is_disturbed(path, has_changed)
            ):
                self.contested.add(path)
                self.must_restart = True
            if has_changed:
                del self._uses[path]
                if stamp and use.may_be_written:
                    self._written.add(path)
                if use.is_read and use.may_be_written:
                    self._rewritten.add(path)

    def _is_disturbed_in_listing(self, path: str, stamp: Stamp) -> bool:
        """Say whether it has read a file that a run beside it made, or has lost one to that run."""
        use, key = self._uses[path], path + _ANEW
        if use.may_be_written and (stamp or use.stamp or use.is_read):
            return False
        if not use.may_be_written and not use.is_read:
            return False
        is_new = not use.may_be_written and self._locks.was_written_since(key, self._began)
        return is_new or self._locks.is_written_by_others(key, use.marks[1])

    def _is_disturbed(self, path: str, has_changed: bool) -> bool:
        """Say whether this run may have read there what a run beside it has written.

        A database is opened for writing even where it is only read, so that alone means nothing.
        """
        writers, makers = self._uses[path].marks
        if has_changed and self._locks.is_written_by_others(path, writers):
            return True
        return self._locks.is_written_by_others(path + _ANEW, makers)

    def end_order(self) -> dict[str, list[str]]:
        """Return the fields of the result. An input is told once, unless it changes."""
        with self._mutex:
            uses, self._uses = self._uses, {}
        stamps = {path: use.stamp for path, use in uses.items()}
        inputs = [path for path, stamp in stamps.items() if self._reported.get(path, ()) != stamp]
        if self._instance:  # Its content is part of the run's key.
            inputs = [path for path in inputs if not Path(path).is_relative_to(self._instance)]
        self._reported |= stamps
        # Which files it finds in a folder counts too. Python lists the folders of its modules.
        data = [path for path in inputs if uses[path].is_read and not path.endswith(".py")]
        folders = {path.rpartition("/")[0] for path in data} & self._listed
        inputs += sorted(folders - {os.path.realpath(self._folder)})
        return {
            "inputs": inputs,
            "outputs": sorted(self._written),
            "scratch": sorted(self._rewritten),
            "contested": sorted(self.contested),
        }

    def _admits(self, path: str, flags: int) -> bool:
        mode = flags & os.O_ACCMODE
        if mode == os.O_RDONLY and _INSTALLED.search(path):  # Most calls are of this kind.
            if (stamp := _stamp(path)) != self._installed.get(path):
                self._installed[path] = stamp
                self._use_of(path)
            return True
        if mode != os.O_RDONLY and "/__pycache__/" in path:
            return True
        if not (found := self._use_of(path)):
            return True
        path, use = found
        use.is_read |= mode != os.O_WRONLY and not flags & os.O_EXCL  # Then it is new and empty.
        use.is_replaced |= bool(flags & os.O_TRUNC)
        if mode == os.O_RDONLY or use.may_be_written:
            return True
        is_held = path in self.contested
        if not (is_held or self._locks.enter(path, alone=path in self._scratch)):
            self.contested.add(path)
            use.is_replaced = False
            return False
        use.may_be_written = True
        self._locks.announce_writing(path)
        if use.is_replaced or use.stamp is None:
            self._locks.announce_writing(path + _ANEW)
        is_near = self._instance and Path(path).is_relative_to(self._instance.parent.parent)
        if is_near and use.stamp is None:  # Now, since the study may be killed before the run ends.
            note_written(Path(path))
        return True

    def _use_of(self, path: str) -> tuple[str, _Use] | None:
        """Return a file's plain path and its record, unless it is of no concern."""
        if (path := _plain(_BYTECODE.sub(r"/\1.py", path))) not in self._uses:
            is_ours = "/__pycache__/" in path or not others_among([path.rpartition("/")[2]])
            if is_ours or any(fnmatch(path, pattern) for pattern in self._ignored):
                return None
            marks = self._locks.mark(path), self._locks.mark(path + _ANEW)
            self._uses[path] = _Use(_stamp(path), marks)
        return path, self._uses[path]


def _plain(path: str) -> str:
    """Resolve its folder, and not the file itself, which may be a link that a run makes."""
    folder, name = os.path.split(path)
    return os.path.join(os.path.realpath(folder), name)  # noqa: PTH118


def _stamp(path: str) -> Stamp:
    try:
        state = os.stat(path)  # noqa: PTH116
    except (OSError, ValueError):
        return None
    return (state.st_ino, state.st_size, state.st_mtime_ns) if stat.S_ISREG(state.st_mode) else None


def _is_privileged(program: str) -> bool:
    try:
        state = os.stat(program)  # noqa: PTH116
    except OSError:
        return False
    return bool(state.st_mode & stat.S_ISUID) and state.st_uid != os.geteuid()
