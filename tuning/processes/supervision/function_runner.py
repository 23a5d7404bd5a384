"""The part of a supervisor that starts a function's template, warms it up and asks it for runs."""

import contextlib
import math
import os
import time

from swarmtune.tuning.processes import process_tree
from swarmtune.tuning.processes.channel import Channel, Message, helper_command
from swarmtune.tuning.processes.limits import THREADS
from swarmtune.tuning.processes.supervision.file_use import FileUse
from swarmtune.tuning.processes.supervision.monitor import GRACE_SECONDS, Fork, ProcessMonitor
from swarmtune.tuning.processes.supervision.run_files import Output

_LOADING_SECONDS = 300
_COMPILING_SECONDS = 60
_IDLE_SECONDS = 5  # A late run that hardly uses the CPU for so long is not compiling.
_MANY_LATE_RUNS = 15  # In a row.
_MOST_TRIES = 4  # Of one run, while its template warms up: a library's import, then its compiling.
_NEGLIGIBLE_SHARE = 0.02  # Of a run's time.
_LONG_RUN_SECONDS = 300  # Beside a run this long, imports and compiling do not matter.
_WORTH_SAVING_SECONDS = 0.1
_LONGEST_PROBE_SECONDS = 30


class FunctionRunner:
    """Makes the runs of one function. Their orders have these further keys.

        loading: A pickled callable that returns the `PackagedFunction`. Only the first has it.
        arguments: The pickled parameters, instance and seed.
        instance_key: Identifies the instance.
        limits: The `Limits` of a timed run, or None.
        timeout_if_told: Replaces the timeout of a function that takes a `cutoff`.
        reuses: One process serves many runs.
        probes: The run also finds out whether reusing a process would pay.

    Args:
        monitor: Watches the template.
        files: Notes the files that the runs use.
        fork: Forks a template from a copy of the user's script. Without it, one is spawned.
    """

    def __init__(self, monitor: ProcessMonitor, files: FileUse, fork: Fork | None) -> None:
        self._monitor = monitor
        self._files = files
        self._fork = fork
        self._template: Channel | None = None
        self._loading = b""
        self._unsafe: set[str] = set()  # What its templates must not do beforehand.
        self._takes_cutoff = False
        self._longest_warm_up = 0.0
        self._has_returned = False
        self._late_runs = 0  # In a row.

    def run(self, order: Message, outputs: list[Output]) -> Message:
        """Make a run, and make it again if a cold start has distorted it."""
        self._loading = order.get("loading", self._loading)
        loading_seconds = 0.0
        for _ in range(_MOST_TRIES):
            is_new = not self._monitor.is_child_alive()
            if is_new:
                started = time.monotonic()
                failure = self._load(order, outputs)
                if failure:
                    return failure
                loading_seconds = time.monotonic() - started
            result = self._request_run(order, outputs, is_new)
            if result.pop("is_void", False):  # Its template had done too much beforehand.
                return self.run(order, outputs)
            seconds = result.get("seconds", 0)
            warm_up = self._warm_up(order, outputs, result, is_new)
            if not self._is_worth_repeating(order, outputs, seconds, warm_up):
                break
        if seconds > self._timeout(order):
            return {"late": True, "cpu_seconds": result.get("cpu_seconds", 0)}
        if order["probes"] and result.get("has_returned") and not order["reuses"]:
            self._suggest_reuse(order, outputs, result, loading_seconds)
        return result

    def _load(self, order: Message, outputs: list[Output]) -> Message | None:
        """Start a template and have it load the function. Returns the run's result on failure."""
        self._monitor.end()
        self._monitor.peak_memory = 0
        error = self._start_template(order["folder"])
        if error:
            return {"unstarted": error}
        request = self._loading, order["reuses"], self._unsafe
        reply = self._request(request, outputs, _loading_timeout(order))
        if "modules" not in reply:
            self._monitor.end(outputs)
            return reply
        self._files.note_named(reply["modules"])
        self._takes_cutoff = reply["takes_cutoff"] and order["is_timed"]
        return None

    def _start_template(self, folder: str) -> str | None:
        """Start a template, and return the reason if that fails."""
        self._template, theirs = Channel.pair()
        with contextlib.closing(theirs):
            if self._fork:
                self._monitor.fork(self._fork, folder, self._template, theirs)
                return None
            # The workers have the cores. numba's usual threads would not survive a fork.
            environment = dict.fromkeys(THREADS, "1")
            environment |= {"NUMBA_THREADING_LAYER": "forksafe", **os.environ}
            os.set_inheritable(theirs.fileno(), True)
            words = helper_command("template.server", theirs, "-PBu")
            return self._monitor.spawn(
                words, folder, environment=environment, channel=self._template
            )

    def _timeout(self, order: Message) -> float:
        key = "timeout_if_told" if self._takes_cutoff else "timeout"
        return order[key] or math.inf

    def _request_run(self, order: Message, outputs: list[Output], is_new: bool) -> Message:
        """Ask the template for a run, with limits that leave it the time to warm up."""
        is_reused, limits = order["reuses"], order["limits"]
        if limits and is_new and is_reused:  # It might be stopped in the middle of its set-up.
            limits = limits._replace(interrupts=False)
        allowance = 2 * self._longest_warm_up if is_new or not is_reused else 0
        cap = None if self._takes_cutoff else order["cap"]
        if cap:
            cap += allowance if self._has_returned else _COMPILING_SECONDS
        if order["is_timed"]:
            self._monitor.start_stopwatch()
            for output in outputs:  # The last line of this try will count.
                output.clear()
        result = self._request(
            ("run", order["arguments"], limits, order["instance_key"]),
            outputs,
            self._timeout(order) + allowance,
            cap,
            waits_while_busy=self._may_be_compiling(),
            in_fork=not is_reused,
        )
        self._late_runs = self._late_runs + 1 if result.get("late") else 0
        if result.get("has_returned"):
            self._has_returned = True
        return self._monitor.with_elapsed(result)

    def _may_be_compiling(self) -> bool:
        """Say whether the next run, if it is late, gets the time to compile.

        That is tried with exponential back-off: after 0, 1, 3, 7, ... late runs in a row.
        """
        if self._has_returned and self._late_runs < _MANY_LATE_RUNS:
            return False
        return (self._late_runs + 1).bit_count() == 1

    def _warm_up(
        self, order: Message, outputs: list[Output], result: Message, is_new: bool
    ) -> float:
        """Have the template do what a run was slow to do, and return the seconds that this took."""
        warm_up = 0.0
        if result.pop("can_warm", False):
            warm_up = self._request(("warm",), outputs, _loading_timeout(order)).get("seconds", 0)
        seconds = result.get("seconds", 0)
        if is_new and order["reuses"] and self._monitor.has_child and seconds < _LONG_RUN_SECONDS:
            warm_up = seconds  # The first run of a reused process is its warm-up.
        self._longest_warm_up = max(self._longest_warm_up, warm_up)
        return warm_up

    def _is_worth_repeating(
        self, order: Message, outputs: list[Output], seconds: float, warm_up: float
    ) -> bool:
        """Say whether a run's warm-up has distorted something that matters."""
        if not warm_up or self._files.must_restart:
            return False
        if order["is_timed"] and outputs[0].text():  # It may print that only while it warms up.
            return True
        if warm_up <= _NEGLIGIBLE_SHARE * seconds:
            return False
        is_probed = order["probes"] and _is_worth_probing(seconds)
        return order["is_timed"] or is_probed or seconds > self._timeout(order)

    def _suggest_reuse(
        self, order: Message, outputs: list[Output], result: Message, loading_seconds: float
    ) -> None:
        """Add a remark to the result if `reuse_process` would save much of each run."""
        if self._monitor.has_child:
            saving = self._saving_as_second_run(order, outputs, result)
        else:  # Each run needs a new template.
            saving = loading_seconds
        if saving > max(_WORTH_SAVING_SECONDS, result.get("seconds", 0) / 2):
            result["remarks"].append(
                f"takes about {saving:.2g} s to start in each run. If no run leaves anything "
                "behind that could change a later one, reuse_process would save that."
            )

    def _saving_as_second_run(self, order: Message, outputs: list[Output], first: Message) -> float:
        """Return the seconds that this run saves as a process's second, if its result stays."""
        if not _is_worth_probing(first["seconds"]):
            return 0
        request = "run_second", order["arguments"], order["limits"]
        second = self._request(request, outputs, 3 * first["seconds"], in_fork=True)
        is_same = all(second.get(key) == first.get(key) for key in ("cost", "answer"))
        return first["seconds"] - second["seconds"] if is_same and "seconds" in second else 0

    def _request(
        self,
        request: object,
        outputs: list[Output],
        timeout: float | None,
        cap: float | None = None,
        waits_while_busy: bool = False,
        in_fork: bool = False,
    ) -> Message:
        """Send the template a request, and return its reply or else how it ended.

        Args:
            request: The name of one of its methods, followed by the arguments.
            outputs: Receive its streams.
            timeout: Seconds by the clock.
            cap: Seconds of CPU time.
            waits_while_busy: After the timeout, it may go on for a while if it is using the CPU.
            in_fork: The work is done in a fork, which can be ended while the template stays.
        """
        monitor, template = self._monitor, self._template
        assert template
        spared = process_tree.descendant_ids() if in_fork else []
        with contextlib.suppress(ConnectionError):
            template.send(request)
        # The function stops itself at the cap, unless it is stuck in compiled code.
        limit = monitor.watch_limits(outputs, timeout, cap, GRACE_SECONDS)
        if waits_while_busy and limit.get("late") and self._watch_while_busy(outputs):
            limit = {}
        if in_fork:
            monitor.end_descendants(spared)
        elif limit:
            return limit | {"status": monitor.end(outputs)}
        with contextlib.suppress(EOFError, OSError):
            if template.is_ready(GRACE_SECONDS if limit else 0):
                reply: Message = template.receive()
                self._unsafe.update(reply.pop("unsafe", ()))
                if reply.pop("is_spent", False):
                    monitor.end(outputs)
                else:
                    monitor.drain(outputs)
                return limit | {"cpu_seconds": reply.get("cpu_seconds", 0)} if limit else reply
        return limit | {"status": monitor.end(outputs)}

    def _watch_while_busy(self, outputs: list[Output]) -> bool:
        """Watch a late run for as long as it may be compiling, and say whether it finished."""
        for _ in range(_COMPILING_SECONDS // _IDLE_SECONDS):
            if self._monitor.must_stop:
                break
            cpu_before = process_tree.descendants_seconds()
            if self._monitor.watch(outputs, _IDLE_SECONDS):
                return True
            if process_tree.descendants_seconds() - cpu_before < _IDLE_SECONDS / 50:
                break
        return False


def _is_worth_probing(seconds: float) -> bool:
    return _WORTH_SAVING_SECONDS < seconds < _LONGEST_PROBE_SECONDS


def _loading_timeout(order: Message) -> float | None:
    """Return the seconds that a template gets to load or to warm up."""
    return max(order["timeout"], _LOADING_SECONDS) if order["timeout"] else None
