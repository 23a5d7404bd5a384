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
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from pathlib import Path

from swarmtune.tuning.processes import process_tree
from swarmtune.tuning.processes.channel import Channel, Message
from swarmtune.tuning.processes.supervision.file_use import FileUse
from swarmtune.tuning.processes.supervision.run_files import KEPT_BYTES, Output
from swarmtune.tuning.processes.supervision.stopwatch import Stopwatch
from swarmtune.tuning.processes.supervision.tracing import Access, Tracer

GRACE_SECONDS = 0.5  # Between SIGTERM and SIGKILL.
_GIVE_UP_SECONDS = 10  # On a process that survives SIGKILL.
_MEMORY_POLL_SECONDS = 0.05
_LONGEST_POLL_SECONDS = 60
_TICK_SECONDS = 0.01  # The resolution of the CPU time that is reported for a running process.
_LARGEST_PIPE = 2**20
_PR_SET_CHILD_SUBREAPER = 36

# Forks a template and returns its id. It is given the template's socket, its folder, the pipes for
# its output and its errors, and a function that the fork must call first.
Fork = Callable[[int, str, list[int], Callable[[], None]], int]


class _Child:
    """The process that is being watched."""

    def __init__(self, process_id: int, pipes: list[int], channel: Channel | None) -> None:
        self.id = process_id
        self.channel = channel  # Only a template has one.
        self.status: int | None = None
        # For each open pipe, 0 if it is standard output and 1 if it is standard error.
        self.pipes = {pipe: stream for stream, pipe in enumerate(pipes)}
        for pipe in pipes:
            os.set_blocking(pipe, False)


class ProcessMonitor:
    """Watches a program or a template. It takes over this process's signals and children.

    Wherever a method takes `outputs`, they receive the child's standard output and standard error.

    Args:
        orders: The channel from the study. If it closes during a watch, this process exits.
        files: Is shown each file that the child and its descendants open.
    """

    def __init__(self, orders: Channel, files: FileUse) -> None:
        self.memory_limit = math.inf
        self.peak_memory = 0.0
        self._orders = orders
        self._files = files
        self._child: _Child | None = None
        self._stopwatch: Stopwatch | None = None
        self._wakeups, self._wake = os.pipe()
        os.set_blocking(self._wake, False)
        signal.set_wakeup_fd(self._wake, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda number, frame: None)
        signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(1))
        if sys.platform == "linux":  # Then no descendant can escape, or take its CPU time along.
            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        self._tracer = Tracer(self._allows)

    @property
    def is_traced(self) -> bool:
        return self._tracer.is_available and not self._files.needs_privileges

    @property
    def has_child(self) -> bool:
        """True from a child's start until `end`."""
        return self._child is not None

    @property
    def must_stop(self) -> bool:
        """True if the run has exceeded its memory limit, or has to start again."""
        return self.peak_memory > self.memory_limit or self._files.must_restart

    def is_child_alive(self) -> bool:
        self._reap()
        return self._child is not None and self._child.status is None

    def spawn(
        self,
        words: list[str],
        folder: str,
        merges_streams: bool = False,
        environment: Mapping[str, str] | None = None,
        channel: Channel | None = None,
    ) -> str | None:
        """Start a command in a session of its own, and return the reason if that fails.

        Args:
            words: The command.
            folder: Its working folder.
            merges_streams: Its standard error goes to its standard output.
            environment: Its variables, if they differ from ours.
            channel: Our end of a template's channel. `end` closes it.
        """
        readers, writers = [], []
        try:
            for _ in range(1 if merges_streams else 2):
                reader, writer = os.pipe()
                readers.append(reader)
                writers.append(writer)
            # Our input is empty. For DEVNULL or close_fds, Popen would open files under the filter.
            start = partial(
                subprocess.Popen,
                words,
                stdin=0,
                stdout=writers[0],
                stderr=writers[-1],
                close_fds=False,
                cwd=folder,
                env=environment,
                start_new_session=True,
            )
            process = self._tracer.spawn(start) if self.is_traced else start()
        except (OSError, ValueError) as error:
            _close(readers)
            if getattr(error, "errno", None) == errno.ENOEXEC:
                script = _shell_script(words[0], folder)
                if script:
                    words = ["/bin/sh", script, *words[1:]]
                    return self.spawn(words, folder, merges_streams, environment, channel)
            return getattr(error, "strerror", None) or str(error)
        finally:
            _close(writers)
        process.returncode = 0  # `_reap` waits for it, so Popen must not.
        self._child = _Child(process.pid, readers, channel)
        return None

    def fork(self, fork: Fork, folder: str, ours: Channel, theirs: Channel) -> None:
        """Fork a template, given its working folder and the two ends of its channel."""
        readers, writers = zip(os.pipe(), os.pipe(), strict=True)

        def start(enter_filter: Callable[[], None]) -> int:
            def prepare() -> None:
                self._orders.close()
                ours.close()
                enter_filter()

            return fork(theirs.fileno(), folder, list(writers), prepare)

        process_id = self._tracer.fork(start) if self.is_traced else start(lambda: None)
        _close(writers)
        self._child = _Child(process_id, list(readers), ours)

    def watch(self, outputs: Sequence[Output], seconds: float) -> bool:
        """Read the child's output until it exits or has a message for us.

        Returns False if its `seconds` or its memory run out first, or if it must start again.
        """
        child = self._child
        assert child
        now = time.monotonic()
        deadline = now + seconds
        memory_due = now + _MEMORY_POLL_SECONDS if self.memory_limit < math.inf else math.inf
        orders = self._orders.fileno()
        messages = child.channel.fileno() if child.channel else None
        poll = select.poll()
        for source in (orders, self._wakeups, messages, *child.pipes):
            if source is not None:
                poll.register(source, select.POLLIN)
        while child.status is None:
            now = time.monotonic()
            if now >= deadline or self._files.must_restart:
                return False
            if now >= memory_due:
                if process_tree.descendants_exceed(self.memory_limit):
                    self.peak_memory = math.inf
                    return False
                now = time.monotonic()
                memory_due = now + _MEMORY_POLL_SECONDS
            sample_due = self._stopwatch.due if self._stopwatch else math.inf
            pause = min(deadline, memory_due, sample_due, now + _LONGEST_POLL_SECONDS) - now
            events = poll.poll(1000 * max(pause, 0))
            if self._stopwatch and time.monotonic() >= sample_due:
                # Whatever woke us has just worked.
                self._stopwatch.sample(waits_for_us=bool(events) or self._tracer.is_busy)
            for source, _ in events:
                if source == orders:
                    sys.exit()
                if source == messages:
                    return True
                chunk = os.read(source, KEPT_BYTES)
                if source == self._wakeups:
                    self._reap()
                elif chunk:
                    outputs[child.pipes[source]].add(chunk)
                else:
                    poll.unregister(source)
                    del child.pipes[source]
                    os.close(source)
        return True

    def watch_limits(
        self, outputs: Sequence[Output], timeout: float | None, cap: float | None, grace: float = 0
    ) -> Message:
        """Watch the child, and return the result's fields for the limit that it reached, if any.

        Args:
            outputs: Receive its streams.
            timeout: Seconds by the clock.
            cap: Seconds of CPU time, of all descendants.
            grace: Seconds by the clock that pass before CPU time counts towards the cap.
        """
        deadline = time.monotonic() + (timeout or math.inf)
        cpu_before = None if grace else 0.0
        pause = (grace or max(cap, _TICK_SECONDS)) if cap else math.inf
        while not self.watch(outputs, min(pause, deadline - time.monotonic())):
            cpu_now = process_tree.descendants_seconds()
            if not cap or time.monotonic() >= deadline or self.must_stop:
                return {"late": True, "cpu_seconds": min(cpu_now, timeout or 0)}
            if cpu_before is None:
                cpu_before = cpu_now
            used = cpu_now - cpu_before
            if used >= cap:
                return {"is_capped": True, "cpu_seconds": used}
            pause = max(cap - used, _TICK_SECONDS)
        return {}

    def start_stopwatch(self) -> None:
        self._stopwatch = Stopwatch()

    def with_elapsed(self, result: Message) -> Message:
        """Stop the stopwatch, if it runs, and add its estimate to the result."""
        if self._stopwatch and "seconds" in result:
            result["elapsed"] = self._stopwatch.elapsed(result["cpu_seconds"], result["seconds"])
        self._stopwatch = None
        return result

    def drain(self, outputs: Sequence[Output]) -> None:
        """Read what is waiting in the child's pipes."""
        assert self._child
        for pipe, stream in self._child.pipes.items():
            with contextlib.suppress(BlockingIOError):
                outputs[stream].add(os.read(pipe, _LARGEST_PIPE))

    def end(self, outputs: Sequence[Output] = ()) -> int | None:
        """End the child and all that it started, and return its exit status."""
        child = self._child
        if not child:
            return None
        if self._reap():
            self.end_descendants(spared=())
        with contextlib.suppress(OSError):  # For systems where orphans do not become our children.
            os.killpg(child.id, signal.SIGKILL)
        if outputs:
            self.drain(outputs)
        self._child = None
        _close(child.pipes)
        if child.channel:
            child.channel.close()
        return child.status

    def end_descendants(self, spared: Collection[int]) -> None:
        """End all processes below this one but the `spared`, first with SIGTERM."""
        started = time.monotonic()
        has_asked = False
        while left := set(process_tree.descendant_ids()).difference(spared):
            waited = time.monotonic() - started
            # One that must start again would tidy away the files of the run that it waits for.
            if waited > GRACE_SECONDS or self._files.must_restart:
                _send_signal(left, signal.SIGKILL)
            elif not has_asked:
                _send_signal(left, signal.SIGTERM)
                has_asked = True
            if waited > _GIVE_UP_SECONDS:
                break
            time.sleep(0.002)
            self._reap()

    def _allows(self, program: str, accesses: list[Access]) -> bool:
        """Pass a system call on to `FileUse`, and wake the watch if the run must start again."""
        if self._files.allows(program, accesses):
            return True
        with contextlib.suppress(BlockingIOError):
            os.write(self._wake, b".")
        return False

    def _reap(self) -> bool:
        """Collect the children that have exited, and say whether any is left."""
        while True:
            try:
                process_id, status, usage = os.wait4(-1, os.WNOHANG)
            except ChildProcessError:
                return False
            if not process_id:
                return True
            self.peak_memory = max(self.peak_memory, process_tree.peak_bytes(usage))
            if self._child and process_id == self._child.id:
                self._child.status = os.waitstatus_to_exitcode(status)


def _close(descriptors: Collection[int]) -> None:
    for descriptor in descriptors:
        os.close(descriptor)


def _send_signal(process_ids: Collection[int], number: int) -> None:
    for process_id in sorted(process_ids):
        with contextlib.suppress(OSError):
            os.kill(process_id, number)


def _shell_script(program: str, folder: str) -> str | None:
    """Return the program's path if it is a text without a #! line, which a shell would run."""
    if os.sep not in program:
        program = shutil.which(program) or program
    path = Path(folder, program)
    with contextlib.suppress(OSError), path.open("rb") as file:
        start = file.read(256)
        if not start.startswith(b"#!") and b"\0" not in start:
            return str(path)
    return None
