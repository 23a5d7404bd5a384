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
_STREAM_FILES = ("output.txt", "errors.txt")


class Output:
    """Keeps the end of a stream, the last match of each pattern anywhere in it, and its progress.

    Args:
        patterns: Regular expressions. The first group of a match is kept, if there is one.
        copy: A file that receives the whole stream.
        progress_pattern: A regular expression with the groups `effort` and `cost`.
    """

    def __init__(
        self, patterns: Sequence[str] = (), copy: BinaryIO | None = None, progress_pattern: str = ""
    ) -> None:
        self.found: dict[str, str] = {}
        self.is_cut = False
        self._patterns = patterns
        self._copy = copy
        self._end = bytearray()
        self._progress = PrintedProgress(progress_pattern) if progress_pattern else None

    def add(self, chunk: bytes) -> None:
        if self._copy and self._copy.tell() < _LARGEST_COPY:
            self._copy.write(chunk)
        if self._progress:
            self._progress.read(chunk)
        self._end += chunk
        if len(self._end) > 2 * KEPT_BYTES:
            self.text()  # It finds the matches in what is about to be dropped.
            newline = self._end.find(b"\n", -KEPT_BYTES, -KEPT_BYTES // 2)
            cut = -KEPT_BYTES if newline < 0 else newline + 1
            del self._end[:cut]
            self.is_cut = True

    def clear(self) -> None:
        """Drop the end that it has kept so far."""
        self._end.clear()

    def text(self, whole_lines: bool = False) -> str:
        """Return the end of the stream, and bring `found` up to date.

        With `whole_lines`, an unfinished line is left out, since it may end in half a number.
        """
        end = self._end
        if whole_lines:
            end = end[: max(end.rfind(b"\r"), end.rfind(b"\n")) + 1]
        text = end.decode(errors="replace")
        for pattern in self._patterns:
            for match in re.finditer(pattern, text, re.MULTILINE):
                group = 1 if match.re.groups else 0
                self.found[pattern] = match[group] or ""
        return text

    def progress(self, whole_lines: bool) -> list[Point]:
        """Return the efforts and costs that were printed. `whole_lines` is as for `text`."""
        if not self._progress:
            return []
        if not whole_lines:
            self._progress.read(b"\n")
        return self._progress.points


class RunFiles(NamedTuple):
    """The files of a run. The supervisor makes and removes them, even if the study is killed."""

    patterns: Sequence[str] = ()  # To look for in the streams and the cost file.
    temporary: Path | None = None  # A folder for this run alone.
    contents: dict[Path, bytes | None] = {}  # The files to make in it. None stands for a folder.
    cost_file: Path | None = None
    progress_pattern: str = ""
    kept: Path | None = None  # The folder that keeps the streams and the temporary files.
    call: str = ""  # The command or the call, which is kept beside them.

    @contextlib.contextmanager
    def opened(self) -> Iterator[list[Output]]:
        """Make the files for one try, and yield the receivers of its output and its errors."""
        with contextlib.ExitStack() as stack:
            copies: list[BinaryIO | None] = [None, None]
            if self.temporary:
                self.temporary.mkdir(0o700)
                stack.callback(shutil.rmtree, self.temporary, ignore_errors=True)
            if self.kept:
                kept = _new_folder(self.kept)
                (kept / KEPT_RUN).write_bytes(os.fsencode(f"{self.call}\n"))
                copies = [
                    stack.enter_context((kept / name).open("wb", 0)) for name in _STREAM_FILES
                ]
                if self.temporary:
                    stack.callback(_move_contents, self.temporary, kept)
            for path, content in self.contents.items():
                path.parent.mkdir(exist_ok=True)
                if content is None:
                    path.mkdir()
                else:
                    path.write_bytes(content)
            if self.cost_file and self.cost_file.is_file():
                stack.enter_context(_backdated(self.cost_file))
            yield [Output(self.patterns, copy, self.progress_pattern) for copy in copies]

    def cost_file_end(self) -> tuple[int, bytes]:
        """Return the offset and the content of the cost file's end."""
        if not (self.cost_file and self.cost_file.is_file()):
            return 0, b""
        with self.cost_file.open("rb") as file:
            offset = file.seek(max(0, self.cost_file.stat().st_size - KEPT_BYTES))
            return offset, file.read()

    def results(
        self, outputs: list[Output], earlier_end: tuple[int, bytes], whole_lines: bool
    ) -> dict[str, Any]:
        """Return the result's fields on what the run printed and wrote.

        Args:
            outputs: What `opened` has yielded.
            earlier_end: What `cost_file_end` returned before the run.
            whole_lines: The run was stopped, so an unfinished line does not count.
        """
        out, errors = outputs
        progress = out.progress(whole_lines) + errors.progress(whole_lines)
        fields: dict[str, Any] = {
            "out": out.text(whole_lines),
            "errors": errors.text(whole_lines and bool(self.patterns)),
            "found": errors.found | out.found,
            "is_cut": out.is_cut,
        }
        if self.cost_file and _is_written(self.cost_file):
            written = Output(self.patterns, None, self.progress_pattern)
            _read_new_part(self.cost_file, earlier_end, written)
            progress += written.progress(whole_lines)
            fields["written"] = written.text(whole_lines)
            fields["found_written"] = written.found
        if progress:  # Otherwise it would replace the progress that a function has returned.
            fields["progress"] = progress
        return fields


@contextlib.contextmanager
def _backdated(cost_file: Path) -> Iterator[None]:
    """Set a file's time to zero, and put it back afterwards unless the file has been written.

    An earlier run's cost must not pass for this one's, yet we may delete no user's file.
    """
    before = cost_file.stat()
    os.utime(cost_file, (0, 0))
    try:
        yield
    finally:
        if cost_file.is_file() and not _is_written(cost_file):
            os.utime(cost_file, ns=(before.st_atime_ns, before.st_mtime_ns))


def _is_written(cost_file: Path) -> bool:
    return cost_file.is_file() and cost_file.stat().st_mtime != 0


def _read_new_part(cost_file: Path, earlier_end: tuple[int, bytes], output: Output) -> None:
    """Read the lines that a run has appended to a file, or else all of the file."""
    offset, end = earlier_end
    with cost_file.open("rb") as file:
        file.seek(offset)
        has_appended = end.endswith(b"\n") and file.read(len(end)) == end and file.peek(1)
        if not has_appended:
            file.seek(0)
        while chunk := file.read(KEPT_BYTES):
            output.add(chunk)


def _move_contents(source: Path, destination: Path) -> None:
    for path in source.iterdir():
        shutil.move(path, destination)


def _new_folder(wanted: Path) -> Path:
    """Make a folder, with a number after its name if an earlier try of the run has one."""
    for number in itertools.count(1):
        folder = wanted.with_name(f"{wanted.name}-try{number}") if number > 1 else wanted
        with contextlib.suppress(FileExistsError):
            folder.mkdir(parents=True)
            break
        if not wanted.parent.is_dir():
            raise NotADirectoryError(f"{wanted.parent} is no folder")
    return folder
