"""A process that starts a user's solver, watches it, and ends whatever it leaves behind.

It takes orders over a socket. When that closes, for whatever reason, it ends the solver and exits,
so not even `kill -9` on a study leaves one running. It is started by its path, and imports nothing
of ours so that it starts quickly.
"""

import contextlib
import ctypes
import math
import os
import re
import resource
import selectors
import signal
import subprocess
import sys
import time
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any

KEPT_BYTES = 2**16
_GRACE_SECONDS = 0.5
_LOADING_SECONDS = 300
_COMPILING_SECONDS, _IDLE_SECONDS = 60, 5
_STUCK = 15  # Processes in a row whose first run was late.
_ADOPT_ORPHANS = 36  # Linux's PR_SET_CHILD_SUBREAPER.
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

Message = dict[str, Any]


class Output:
    """The end of a stream, and the last match of a pattern anywhere in it."""

    def __init__(self, pattern: str | None = None) -> None:
        self._pattern, self._end = pattern, bytearray()
        self.found: str | None = None
        self.is_cut = False

    def add(self, chunk: bytes) -> None:
        self._end += chunk
        if len(self._end) > 2 * KEPT_BYTES:
            self.text()
            line = self._end.find(b"\n", -KEPT_BYTES, -KEPT_BYTES // 2)
            del self._end[: line + 1 or -KEPT_BYTES]
            self.is_cut = True

    def text(self, whole_lines: bool = False) -> str:
        """A line that is not whole may end in half a number."""
        end = max(map(self._end.rfind, b"\r\n")) + 1 if whole_lines else None
        text = self._end[:end].decode(errors="replace")
        for match in re.finditer(self._pattern, text, re.MULTILINE) if self._pattern else ():
            self.found = match[match.re.groups and 1]
        return text


class Keeper:
    def __init__(self, orders: Connection) -> None:
        self._orders = orders
        self._process: subprocess.Popen[bytes] | None = None
        self._caller: Connection | None = None
        self._warm_up = math.inf  # The seconds of the quickest first run of a process.
        self._late_starts = 0
        self._signals, wake = os.pipe()
        os.set_blocking(wake, False)
        signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *signalled: None)
        signal.signal(signal.SIGTERM, lambda *signalled: sys.exit(1))
        if sys.platform == "linux":  # Then no descendant can escape, or take its CPU time along.
            ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1, 0, 0, 0)

    def serve(self) -> None:
        try:
            with contextlib.suppress(EOFError, ConnectionError):
                while True:
                    self._orders.send(self._carry_out(self._orders.recv()))
        finally:
            self._end()

    def _carry_out(self, order: Message) -> Message:
        outputs = [Output(order.get("pattern")), Output()]
        try:
            answer = (self._run if "words" in order else self._call)(order, outputs)
        except (OSError, ValueError) as error:
            answer = {"unstarted": getattr(error, "strerror", None) or str(error)}
        out = outputs[0].text(whole_lines="words" in order and bool(answer.get("late")))
        errors = outputs[1].text()
        found, is_cut = outputs[0].found, outputs[0].is_cut
        return answer | {"out": out, "errors": errors, "found": found, "is_cut": is_cut}

    def _run(self, order: Message, outputs: list[Output]) -> Message:
        before = _children_seconds()
        errors = subprocess.STDOUT if order["merged"] else subprocess.PIPE
        # What a program still holds in its buffer when it is stopped is lost.
        environment = {"PYTHONUNBUFFERED": "1"} | dict(os.environ) if order["timeout"] else None
        self._start(order["words"], cwd=order["folder"], stderr=errors, env=environment)
        in_time = self._watch(outputs, order["timeout"])
        status = self._end(outputs)
        return {"status": status, "late": not in_time, "cpu_seconds": _children_seconds() - before}

    def _call(self, order: Message, outputs: list[Output]) -> Message:
        """The function's process lasts from run to run, and so do its imports and its caches."""
        timeout = order["timeout"]
        self._reap()
        if not self._process or self._process.returncode is not None:
            self._end()
            self._start_caller(order["folder"])
            seconds = timeout and max(timeout, _LOADING_SECONDS)
            if answer := self._ask(order["loading"], outputs, seconds):  # It did not load.
                self._end(outputs)
                return answer
            if timeout and (answer := self._first_call(order["arguments"], outputs, timeout)):
                return answer
        return self._ask(order["arguments"], outputs, timeout)

    def _first_call(self, arguments: bytes, outputs: list[Output], timeout: float) -> Message:
        """It may compile, so it gets longer. If it needs that, it is no answer and must run again.

        Each time-out brings a new process, so the long wait is for when no first run has yet shown
        what compiling takes, and comes ever more seldom.
        """
        late, known = self._late_starts, self._warm_up < math.inf
        patient = late & (late + 1) == 0 and (late >= _STUCK or not known)
        started = time.monotonic()
        answer = self._ask(
            arguments, outputs, timeout + (2 * self._warm_up if known else 0), patient
        )
        seconds = time.monotonic() - started
        self._late_starts = late + 1 if answer.get("late") else 0
        if "cost" in answer:
            self._warm_up = seconds if patient else min(self._warm_up, seconds)
        return answer if seconds <= timeout or not self._process else {}

    def _start_caller(self, folder: str) -> None:
        self._caller, theirs = Pipe()
        script = Path(__file__).with_name("caller.py")
        # The workers have the cores; and sets keep their order from one process to the next.
        environment = dict.fromkeys(_THREADS, "1") | {"PYTHONHASHSEED": "0"} | dict(os.environ)
        with theirs:
            words = [sys.executable, "-PBu", str(script), str(theirs.fileno())]
            options = {"env": environment, "pass_fds": [theirs.fileno()]}
            self._start(words, cwd=folder, stderr=subprocess.STDOUT, **options)

    def _ask(
        self, question: object, outputs: list[Output], seconds: float | None, patient: bool = False
    ) -> Message:
        assert self._caller
        with contextlib.suppress(ConnectionError):
            self._caller.send(question)
        in_time = self._watch(outputs, seconds) or (patient and self._watch_while_busy(outputs))
        with contextlib.suppress(EOFError, OSError):
            if in_time and self._caller.poll():
                answer: Message = self._caller.recv()
                self._drain(outputs)
                return answer
        return {"status": self._end(outputs), "late": not in_time}

    def _start(self, words: list[str], **options: Any) -> None:
        self._process = subprocess.Popen(
            words,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            start_new_session=True,
            **options,
        )
        for stream in self._streams():
            os.set_blocking(stream.fileno(), False)

    def _watch(self, outputs: list[Output], seconds: float | None) -> bool:
        """Read until the process exits or answers. False if its time runs out first."""
        assert self._process
        deadline = time.monotonic() + (seconds or math.inf)
        with selectors.DefaultSelector() as selector:
            sources: list[Any] = [self._orders, self._signals, self._caller]
            for source in filter(None, sources):
                selector.register(source, selectors.EVENT_READ)
            for stream, output in zip(self._streams(), outputs, strict=False):
                selector.register(stream, selectors.EVENT_READ, output)
            while self._process.returncode is None:
                if (left := deadline - time.monotonic()) <= 0:
                    return False
                for key, _ in selector.select(min(left, 60)):
                    if key.fileobj is self._orders:
                        sys.exit()
                    if key.fileobj is self._caller:
                        return True
                    if not (chunk := os.read(key.fd, KEPT_BYTES)):
                        selector.unregister(key.fileobj)
                    elif key.data:
                        key.data.add(chunk)
                    else:
                        self._reap()
        return True

    def _watch_while_busy(self, outputs: list[Output]) -> bool:
        for _ in range(_COMPILING_SECONDS // _IDLE_SECONDS):
            before = _descendants_seconds()
            if self._watch(outputs, _IDLE_SECONDS):
                return True
            if _descendants_seconds() - before < _IDLE_SECONDS / 50:
                break
        return False

    def _end(self, outputs: list[Output] | None = None) -> int | None:
        """End the process and all that it started, gently at first. Returns its exit status."""
        if not (process := self._process):
            return None
        deadline = time.monotonic() + _GRACE_SECONDS
        if self._reap():
            self._signal_all(signal.SIGTERM)
        while self._reap() and time.monotonic() < deadline + 20 * _GRACE_SECONDS:
            if time.monotonic() > deadline:
                self._signal_all(signal.SIGKILL)
            time.sleep(0.005)
        with contextlib.suppress(OSError):  # For systems where orphans are not ours.
            os.killpg(process.pid, signal.SIGKILL)
        self._drain(outputs or [])
        for each in filter(None, (*self._streams(), self._caller)):
            each.close()
        self._process = self._caller = None
        return process.returncode

    def _signal_all(self, number: int) -> None:
        import psutil

        assert self._process
        descendants = psutil.Process().children(recursive=True)  # Some may have left the group.
        with contextlib.suppress(OSError):
            os.killpg(self._process.pid, number)
        for descendant in descendants:
            with contextlib.suppress(psutil.Error):
                descendant.send_signal(number)

    def _reap(self) -> bool:
        """Collect the children that have exited, and say whether any is left."""
        with contextlib.suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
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


def _children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _descendants_seconds() -> float:
    """The CPU time of those that are still running, with that of their finished children."""
    import psutil

    seconds = 0.0
    for descendant in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            seconds += sum(descendant.cpu_times()[:4])
    return seconds


if __name__ == "__main__":
    Keeper(Connection(int(sys.argv[1]))).serve()
