"""The part of a supervisor that starts a function's template, warms it up and asks it for runs."""

import contextlib
import math
import os
import subprocess
import time
from collections.abc import Callable
from types import SimpleNamespace

from swarmtune.tuning.processes import process_tree
from swarmtune.tuning.processes.channel import Channel
from swarmtune.tuning.processes.limits import THREADS
from swarmtune.tuning.processes.supervision.file_use import FileUse
from swarmtune.tuning.processes.supervision.monitor import GRACE_SECONDS, Message, ProcessMonitor
from swarmtune.tuning.processes.supervision.run_files import Output
from swarmtune.tuning.processes.supervision.stopwatch import Stopwatch

_LOADING_SECONDS = 300
_COMPILING_SECONDS, _IDLE_SECONDS = 60, 5
_STUCK = 15  # Runs in a row that were late.
_MOST_TRIES = 4  # Of one run, while its template warms up: a library's import, then its compiling.
_NEGLIGIBLE = 0.02  # Of a run's time.
_LONG_SECONDS = 300  # Beside a run this long, imports and compiling do not matter.
_WORTH_SAVING, _LONGEST_PROBE = 0.1, 30  # Seconds of a run.

# Forks a template, given its socket, its folder, pipes for its streams and what it must do first.
Fork = Callable[[int, str, list[int], Callable[[], None]], int]


class FunctionRunner(ProcessMonitor):
    def __init__(self, orders: Channel, files: FileUse, fork: Fork | None) -> None:
        super().__init__(orders, files)
        self._fork = fork
        self._loading = b""  # It comes with the first order.
        self._unsafe: set[str] = set()  # What its templates must not do.
        self._takes_cutoff = False
        self._warm_up = 0.0  # The most seconds that a run has been seen to spend on that.
        self._has_returned = False
        self._late_runs = 0

    def _call(self, order: Message, outputs: list[Output]) -> Message:
        """Make a function's run, and make it again if a cold start has distorted it."""
        self._loading, loading_seconds = order.get("loading", self._loading), 0.0
        for _ in range(_MOST_TRIES):
            self._reap()
            is_new = not self._process or self._process.returncode is not None
            if is_new:
                started = time.monotonic()
                if refusal := self._load(order, outputs):
                    return refusal
                loading_seconds = time.monotonic() - started
            timeout, cap = self._limits_for(order)
            answer = self._ask_for_run(order, outputs, timeout, cap, is_new)
            if answer.pop("is_void", False):  # Its template had done too much beforehand.
                return self._call(order, outputs)
            seconds = answer.get("seconds", 0)
            warm_up = self._warm(order, outputs) if answer.pop("can_warm", False) else 0
            if is_new and order["reuses"] and self._process and seconds < _LONG_SECONDS:
                warm_up = seconds
            self._warm_up = max(self._warm_up, warm_up)
            has_printed = warm_up and order["is_timed"] and outputs[0].text()  # Perhaps only then.
            is_distorted = warm_up > _NEGLIGIBLE * seconds or has_printed
            if self._files.must_restart:
                break
            is_probed = order["probes"] and _WORTH_SAVING < seconds < _LONGEST_PROBE
            if not (is_distorted and (order["is_timed"] or is_probed or seconds > timeout)):
                break
        if seconds > timeout:
            return {"late": True, "cpu_seconds": answer.get("cpu_seconds", 0)}
        if order["probes"] and answer.get("has_returned") and not order["reuses"]:
            saving = self._saving(order, outputs, answer) if self._process else loading_seconds
            if saving > max(_WORTH_SAVING, seconds / 2):
                answer["remarks"].append(
                    f"takes about {saving:.2g} s to start in each run. If no run leaves anything "
                    "behind that could change a later one, reuse_process would save that."
                )
        return answer

    def _load(self, order: Message, outputs: list[Output]) -> Message:
        """Start a template, and say why if that fails."""
        self._end()
        self._peak = 0
        if refusal := self._start_template(order["folder"]):
            return refusal
        question = self._loading, order["reuses"], self._unsafe
        answer = self._ask(question, outputs, _patience(order))
        if "modules" not in answer:
            self._end(outputs)
            return answer
        self._files.note_named(answer["modules"])
        self._takes_cutoff = answer["takes_cutoff"] and order["is_timed"]
        return {}

    def _limits_for(self, order: Message) -> tuple[float, float | None]:
        """Return the limits by the clock and in CPU time. One with a `cutoff` keeps its own."""
        if self._takes_cutoff:
            return order["timeout_if_told"] or math.inf, None
        return order["timeout"] or math.inf, order["cap"]

    def _ask_for_run(
        self, order: Message, outputs: list[Output], timeout: float, cap: float | None, is_new: bool
    ) -> Message:
        """Ask for a run, and allow it the time to warm up.

        Until a run has shown what compiling takes, a late one gets far longer, ever more seldom.
        """
        late, limits = self._late_runs, order["limits"]
        is_patient = late & (late + 1) == 0 and (late >= _STUCK or not self._has_returned)
        if limits and is_new and order["reuses"]:  # It might be stopped in the middle of set-up.
            limits = limits._replace(interrupts=False)
        allowance = 2 * self._warm_up if is_new or not order["reuses"] else 0
        cap = cap and cap + (allowance if self._has_returned else _COMPILING_SECONDS)
        self._stopwatch = Stopwatch() if order["is_timed"] else None
        for output in outputs if order["is_timed"] else ():  # Its last line will count.
            output.forget()
        question = "run", order["arguments"], limits, order["instance_key"]
        answer = self._ask(
            question, outputs, timeout + allowance, cap, is_patient, not order["reuses"]
        )
        self._late_runs = late + 1 if answer.get("late") else 0
        self._has_returned |= bool(answer.get("has_returned"))
        return self._with_elapsed(answer)

    def _warm(self, order: Message, outputs: list[Output]) -> float:
        """Have the template do what the last run was slow to do, and return its seconds."""
        return float(self._ask(("warm",), outputs, _patience(order)).get("seconds", 0))

    def _saving(self, order: Message, outputs: list[Output], first: Message) -> float:
        """Return the seconds that this run saves as a process's second, if its result stays."""
        if not _WORTH_SAVING < first["seconds"] < _LONGEST_PROBE:
            return 0
        question = "run_second", order["arguments"], order["limits"]
        second = self._ask(question, outputs, 3 * first["seconds"], in_fork=True)
        is_same = all(second.get(key) == first.get(key) for key in ("cost", "answer"))
        return first["seconds"] - second["seconds"] if is_same and "seconds" in second else 0

    def _start_template(self, folder: str) -> Message:
        self._template, theirs = Channel.pair()
        with contextlib.closing(theirs):
            if self._fork:
                self._fork_template(self._fork, theirs.fileno(), folder)
                return {}
            # The workers have the cores. numba's usual threads would not survive a fork.
            environment = dict.fromkeys(THREADS, "1")
            environment |= {"NUMBA_THREADING_LAYER": "forksafe", **os.environ}
            os.set_inheritable(theirs.fileno(), True)
            words = process_tree.serving("template.server", theirs.fileno(), "-PBu")
            return self._start(words, folder, stderr=subprocess.PIPE, env=environment)

    def _fork_template(self, fork: Fork, descriptor: int, folder: str) -> None:
        ours, theirs = zip(os.pipe(), os.pipe(), strict=True)

        def start(enter_filter: Callable[[], None]) -> int:
            def enter() -> None:
                for connection in filter(None, (self._orders, self._template)):
                    connection.close()
                enter_filter()

            return fork(descriptor, folder, list(theirs), enter)

        child = self._tracer.fork(start) if self._is_traced else start(lambda: None)
        for reading, writing in zip(ours, theirs, strict=True):
            os.close(writing)
            os.set_blocking(reading, False)
        out, errors = (os.fdopen(each, "rb") for each in ours)
        self._process = SimpleNamespace(pid=child, stdout=out, stderr=errors, returncode=None)

    def _ask(
        self,
        question: object,
        outputs: list[Output],
        seconds: float | None,
        cap: float | None = None,
        is_patient: bool = False,
        in_fork: bool = False,
    ) -> Message:
        """Return the template's answer. Work `in_fork` can be ended while the template stays."""
        assert self._template
        lasting = process_tree.descendant_ids()
        with contextlib.suppress(ConnectionError):
            self._template.send(question)
        # The function stops itself at the cap, unless it is stuck in compiled code.
        ending = self._watch_capped(outputs, seconds, cap, GRACE_SECONDS)
        if is_patient and ending.get("late") and self._watch_while_busy(outputs):
            ending = {}
        if in_fork:
            self._end_all_but(lasting)
        with contextlib.suppress(EOFError, OSError):
            if (in_fork or not ending) and self._template.is_ready(GRACE_SECONDS * bool(ending)):
                answer: Message = self._template.receive()
                self._unsafe.update(answer.pop("unsafe", ()))
                (self._end if answer.pop("is_spent", False) else self._drain)(outputs)
                return ending | {"cpu_seconds": answer.get("cpu_seconds", 0)} if ending else answer
        return ending | {"status": self._end(outputs)}

    def _watch_while_busy(self, outputs: list[Output]) -> bool:
        for _ in range(_COMPILING_SECONDS // _IDLE_SECONDS):
            if self._peak > self._memory_limit or self._files.must_restart:
                break
            before = process_tree.descendants_seconds()
            if self._watch(outputs, _IDLE_SECONDS):
                return True
            if process_tree.descendants_seconds() - before < _IDLE_SECONDS / 50:
                break
        return False


def _patience(order: Message) -> float | None:
    """Return the seconds that a template gets to load or to warm up."""
    return max(order["timeout"], _LOADING_SECONDS) if order["timeout"] else None
