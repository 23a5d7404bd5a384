"""What one run reads and writes: its streams, a scratch folder, its parameters and its cost."""

import contextlib
import itertools
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from swarmtune.tuning.processes.supervision.progress import Point, PrintedProgress
from swarmtune.tuning.text.ours import KEPT_RUN

KEPT_BYTES = 2**16
_LARGEST_COPY = 2**27


class Output:
    """The end of a stream, the last match of each pattern anywhere in it, and its progress."""

    def __init__(
        self, patterns: Sequence[str] = (), copy: BinaryIO | None = None, progress: str = ""
    ) -> None:
        self._patterns, self._copy, self._end = patterns, copy, bytearray()
        self._progress = PrintedProgress(progress) if progress else None
        self.found: dict[str, str] = {}
        self.is_cut = False

    def add(self, chunk: bytes) -> None:
        if self._copy and self._copy.tell() < _LARGEST_COPY:
            self._copy.write(chunk)
        if self._progress:
            self._progress.read(chunk)
        self._end += chunk
        if len(self._end) > 2 * KEPT_BYTES:
            self.text()
            line = self._end.find(b"\n", -KEPT_BYTES, -KEPT_BYTES // 2)
            del self._end[: line + 1 or -KEPT_BYTES]
            self.is_cut = True

    def forget(self) -> None:
        """Drop the end that it has kept, which is not of the run that follows."""
        self._end.clear()

    def text(self, whole_lines: bool = False) -> str:
        """A line that is not whole may end in half a number."""
        end = max(map(self._end.rfind, b"\r\n")) + 1 if whole_lines else None
        text = self._end[:end].decode(errors="replace")
        for pattern in self._patterns:
            for match in re.finditer(pattern, text, re.MULTILINE):
                self.found[pattern] = match[match.re.groups and 1] or ""
        return text

    def progress(self, whole_lines: bool) -> list[Point]:
        if self._progress and not whole_lines:
            self._progress.read(b"\n")
        return self._progress.points if self._progress else []


class RunFiles(NamedTuple):
    """The files of a run. The supervisor makes and removes them, also if the study is killed."""

    patterns: Sequence[str] = ()
    temporary: Path | None = None  # A folder for this run alone,
    contents: dict[Path, bytes | None] = {}  # with these files in it, or for None a folder.
    cost_file: Path | None = None
    progress_pattern: str = ""
    kept: Path | None = None  # Where all of it goes afterwards,
    call: str = ""  # with this note.

    @contextlib.contextmanager
    def opened(self) -> Iterator[list[Output]]:
        """Gives standard output and standard error."""
        with contextlib.ExitStack() as stack:
            copies: list[BinaryIO | None] = [None, None]
            if self.temporary:
                self.temporary.mkdir(0o700)
                stack.callback(shutil.rmtree, self.temporary, ignore_errors=True)
            if self.kept:
                kept = _new_folder(self.kept)
                (kept / KEPT_RUN).write_bytes(os.fsencode(f"{self.call}\n"))
                names = ("output.txt", "errors.txt")
                copies = [stack.enter_context((kept / name).open("wb", 0)) for name in names]
                stack.callback(self._move_to, kept)
            for path, content in self.contents.items():
                path.parent.mkdir(exist_ok=True)
                path.mkdir() if content is None else path.write_bytes(content)
            stack.enter_context(self._aged())
            yield [Output(self.patterns, copy, self.progress_pattern) for copy in copies]

    def earlier_end(self) -> tuple[int, bytes]:
        """Where the cost file's last lines start before a run, and what they are."""
        if not (self.cost_file and self.cost_file.is_file()):
            return 0, b""
        with self.cost_file.open("rb") as file:
            return file.seek(max(0, self.cost_file.stat().st_size - KEPT_BYTES)), file.read()

    def results(
        self, outputs: list[Output], earlier: tuple[int, bytes], whole_lines: bool
    ) -> dict[str, Any]:
        out, errors = outputs
        progress = out.progress(whole_lines) + errors.progress(whole_lines)
        texts: dict[str, Any] = {
            "out": out.text(whole_lines),
            "errors": errors.text(whole_lines and bool(self.patterns)),
            "found": errors.found | out.found,
            "is_cut": out.is_cut,
        }
        texts |= {"progress": progress} if progress else {}
        if not (self.cost_file and self._is_written()):
            return texts
        written = Output(self.patterns, None, self.progress_pattern)
        with self.cost_file.open("rb") as file:
            start, end = earlier  # If it has appended, only the new lines are this run's.
            file.seek(start)
            if not (end.endswith(b"\n") and file.read(len(end)) == end and file.peek(1)):
                file.seek(0)
            while chunk := file.read(KEPT_BYTES):
                written.add(chunk)
        texts["progress"] = progress + written.progress(whole_lines)
        return texts | {"written": written.text(whole_lines), "found_written": written.found}

    def _is_written(self) -> bool:
        return bool(self.cost_file and self.cost_file.is_file() and self.cost_file.stat().st_mtime)

    @contextlib.contextmanager
    def _aged(self) -> Iterator[None]:
        """An earlier run's cost must not pass for this one's, yet we may delete no user's file."""
        if not (self.cost_file and self.cost_file.is_file()):
            yield
            return
        before = self.cost_file.stat()
        os.utime(self.cost_file, (0, 0))
        try:
            yield
        finally:
            if self.cost_file.is_file() and not self._is_written():
                os.utime(self.cost_file, ns=(before.st_atime_ns, before.st_mtime_ns))

    def _move_to(self, kept: Path) -> None:
        for path in self.temporary.iterdir() if self.temporary else ():
            shutil.move(path, kept)


def _new_folder(wanted: Path) -> Path:
    """A run that is tried again keeps the output of each try."""
    for number in itertools.count(1):
        folder = wanted.with_name(f"{wanted.name}-try{number}") if number > 1 else wanted
        with contextlib.suppress(FileExistsError):
            folder.mkdir(parents=True)
            break
        if not wanted.parent.is_dir():
            raise NotADirectoryError(f"{wanted.parent} is no folder")
    return folder
