"""Starts one process at a time, watches its output and its limits, and ends all that it started."""

import contextlib
import ctypes
import errno
import math
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import Any

from swarmtune.tuning.processes import process_tree
from swarmtune.tuning.processes.channel import Channel
from swarmtune.tuning.processes.supervision.file_use import FileUse
from swarmtune.tuning.processes.supervision.run_files import KEPT_BYTES, Output
from swarmtune.tuning.processes.supervision.stopwatch import Stopwatch
from swarmtune.tuning.processes.supervision.tracing import Access, Tracer

GRACE_SECONDS = 0.5
_WEIGHING_SECONDS = 0.05
_TICK_SECONDS = 0.01  # Of the CPU time that the system reports for a running process.
_ADOPT_ORPHANS = 36  # Linux's PR_SET_CHILD_SUBREAPER.

Message = dict[str, Any]


class ProcessMonitor:
    def __init__(self, orders: Channel, files: FileUse) -> None:
        """It exits if `orders` closes while it watches."""
        self._orders, self._files = orders, files
        self._stopwatch: Stopwatch | None = None
        self._process: Any = None
        self._memory_limit, self._peak = math.inf, 0.0
        self._template: Channel | None = None
        self._signals, self._wake = os.pipe()
        os.set_blocking(self._wake, False)
        signal.set_wakeup_fd(self._wake, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *signalled: None)
        signal.signal(signal.SIGTERM, lambda *signalled: sys.exit(1))
        if sys.platform == "linux":  # Then no descendant can escape, or take its CPU time along.
            ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1, 0, 0, 0)
        self._tracer = Tracer(self._allows)

    @property
    def _is_traced(self) -> bool:
        return self._tracer.listener is not None and not self._files.needs_privileges

    def _allows(self, program: str, accesses: list[Access]) -> bool:
        if not (is_allowed := self._files.allows(program, accesses)):
            with contextlib.suppress(BlockingIOError):
                os.write(self._wake, b".")
        return is_allowed

    def _start(self, words: list[str], folder: str, **options: Any) -> Message:
        """Says why, if it cannot."""
        # Our input is empty. For DEVNULL or close_fds, Popen would open files under the filter.
        options |= {"stdin": 0, "stdout": subprocess.PIPE, "close_fds": False}
        starting = partial(subprocess.Popen, words, cwd=folder, start_new_session=True, **options)
        try:
            self._process = self._tracer.start(starting) if self._is_traced else starting()
        except (OSError, ValueError) as error:
            if getattr(error, "errno", None) == errno.ENOEXEC and (
                script := _script(words[0], folder)
            ):
                return self._start(["/bin/sh", script, *words[1:]], folder, **options)
            return {"unstarted": getattr(error, "strerror", None) or str(error)}
        for stream in self._streams():
            os.set_blocking(stream.fileno(), False)
        return {}

    def _watch(self, outputs: list[Output], seconds: float | None) -> bool:
        """Read until the process exits or answers.

        Returns False if its time or memory runs out first, or if it must start again.
        """
        assert self._process
        deadline = time.monotonic() + (seconds or math.inf)
        pause = _WEIGHING_SECONDS if self._memory_limit < math.inf else 60
        weighed = time.monotonic()
        streams = dict(zip((each.fileno() for each in self._streams()), outputs, strict=False))
        orders, template = self._orders.fileno(), self._template and self._template.fileno()
        poll = select.poll()
        for source in (orders, self._signals, template, *streams):
            if source is not None:
                poll.register(source, select.POLLIN)
        while self._process.returncode is None:
            if (left := deadline - time.monotonic()) <= 0 or self._files.must_restart:
                return False
            if self._stopwatch:
                left = min(left, max(self._stopwatch.due - time.monotonic(), 0))
            if self._memory_limit < math.inf and time.monotonic() > weighed + pause:
                if process_tree.descendants_exceed(self._memory_limit):
                    self._peak = math.inf
                    return False
                weighed = time.monotonic()
            events = poll.poll(1000 * min(left, pause))
            if self._stopwatch and time.monotonic() >= self._stopwatch.due:
                # Whatever woke us has just worked.
                self._stopwatch.sample(waits_for_us=bool(events) or self._tracer.is_busy)
            for source, _ in events:
                if source == orders:
                    sys.exit()
                if source == template:
                    return True
                if not (chunk := os.read(source, KEPT_BYTES)):
                    poll.unregister(source)
                elif source in streams:
                    streams[source].add(chunk)
                else:
                    self._reap()
        return True

    def _watch_capped(
        self, outputs: list[Output], seconds: float | None, cap: float | None, grace: float = 0
    ) -> Message:
        """Says which limit it reached, if any. The cap is on the CPU time after its `grace`."""
        deadline, used = time.monotonic() + (seconds or math.inf), 0.0
        before = None if grace else 0.0
        while True:
            pause = max(cap - used, _TICK_SECONDS) if cap else math.inf
            left = deadline - time.monotonic()
            pause = grace if cap and before is None else pause
            if self._watch(outputs, max(min(pause, left), 1e-9)):
                return {}
            is_over = self._peak > self._memory_limit or self._files.must_restart
            if not cap or time.monotonic() >= deadline or is_over:
                return {
                    "late": True,
                    "cpu_seconds": min(process_tree.descendants_seconds(), seconds or 0),
                }
            now = process_tree.descendants_seconds()
            before = now if before is None else before
            if (used := now - before) >= cap:
                return {"is_capped": True, "cpu_seconds": used}

    def _with_elapsed(self, answer: Message) -> Message:
        """Stop the stopwatch, if it runs, and add its estimate to the answer."""
        stopwatch, self._stopwatch = self._stopwatch, None
        if stopwatch and "seconds" in answer:
            answer["elapsed"] = stopwatch.elapsed(answer["cpu_seconds"], answer["seconds"])
        return answer

    def _end(self, outputs: list[Output] | None = None) -> int | None:
        """End the process and all that it started. Returns its exit status."""
        if not (process := self._process):
            return None
        if self._reap():
            self._end_all_but(())
        with contextlib.suppress(OSError):  # For systems where orphans are not ours.
            os.killpg(process.pid, signal.SIGKILL)
        self._drain(outputs or [])
        for each in filter(None, (*self._streams(), self._template)):
            each.close()
        self._process = self._template = None
        return process.returncode

    def _end_all_but(self, spared: Collection[int]) -> None:
        """End the processes below this one, gently at first."""
        started, told = time.monotonic(), set[int]()
        while left := set(process_tree.descendant_ids()).difference(spared):
            waited = time.monotonic() - started
            # One that must start again would tidy away the files of the run that it waits for.
            if waited > GRACE_SECONDS or self._files.must_restart:
                _signal(left, signal.SIGKILL)
            elif not told:
                _signal(told := left, signal.SIGTERM)
            if waited > 20 * GRACE_SECONDS:
                break
            time.sleep(0.002)
            self._reap()

    def _reap(self) -> bool:
        """Collect the children that have exited, and say whether any is left."""
        with contextlib.suppress(ChildProcessError):
            while (ended := os.wait4(-1, os.WNOHANG))[0]:
                self._peak = max(self._peak, process_tree.peak_bytes(ended[2]))
                if self._process and ended[0] == self._process.pid:
                    self._process.returncode = os.waitstatus_to_exitcode(ended[1])
            return True
        return False

    def _drain(self, outputs: list[Output]) -> None:
        for stream, output in zip(self._streams(), outputs, strict=False):
            with contextlib.suppress(BlockingIOError):
                output.add(os.read(stream.fileno(), 16 * KEPT_BYTES))  # The largest pipe.

    def _streams(self) -> list[Any]:
        assert self._process
        return [stream for stream in (self._process.stdout, self._process.stderr) if stream]


def _signal(process_ids: Collection[int], number: int) -> None:
    for process_id in sorted(process_ids):
        with contextlib.suppress(OSError):
            os.kill(process_id, number)


def _script(program: str, folder: str) -> str | None:
    """A text without a #! line is a shell script, as a shell would have it."""
    path = Path(folder, program if os.sep in program else shutil.which(program) or program)
    with contextlib.suppress(OSError), path.open("rb") as file:
        if not (start := file.read(256)).startswith(b"#!") and b"\0" not in start:
            return str(path)
    return None
