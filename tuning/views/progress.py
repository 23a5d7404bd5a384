"""Shows how far a study is: live bars on a terminal, and a line now and then in a log."""

import contextlib
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Self

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from swarmtune.algorithms.errors import log
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.seeds import stream_of
from swarmtune.tuning.store.records import DEFAULTS, Run, Trial
from swarmtune.tuning.targets.target import Job
from swarmtune.tuning.text.console import errors
from swarmtune.tuning.text.formatting import assignments, counted, listed

_LINE_SECONDS = 15


class _Bars(Progress):
    def __init__(self) -> None:
        super().__init__(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.fields[status]}", markup=False),
            TimeElapsedColumn(),
            console=errors,
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
            disable=not errors.is_terminal,
        )

    def stop(self) -> None:
        if not self.disable:  # Rich would print an empty line.
            super().stop()


@contextlib.contextmanager
def counting(name: str, total: int) -> Iterator[Callable[[], None]]:
    """A function to call after each of so many runs."""
    errors.print(f"{name}: {total:,} runs")
    with _Bars() as bars:
        task = bars.add_task(name, total=total, status="")
        yield lambda: bars.advance(task)


def announce(plans: list[Plan]) -> None:
    """What a study is about to do, and what that may cost."""
    last, solvers = plans[-1], ", ".join(dict.fromkeys(plan.target.name for plan in plans))
    stages = sum((Counter(plan.runs_by_stage) for plan in plans), Counter[str]())
    parts = ", ".join(f"{runs:,} {stage}" for stage, runs in stages.items())
    lines = [
        f"Study {last.settings.name}: {solvers} on {len(last.training)} training and "
        f"{len(last.unseen)} unseen instances, in at most {counted(stages.total(), 'run')}"
        + (f" of {last.budget}." if last.budget else f": {parts}.")
    ]
    for plan in plans:
        if plan.baseline != DEFAULTS:
            values = assignments(plan.default)
            lines.append(f"Tuned {plan.label} will be compared with {plan.baseline}: {values}")
        if files := plan.target.watched_files:
            lines.append(f"Watching {listed(files, 8)} for edits.")
    errors.print(*dict.fromkeys(lines), sep="\n", soft_wrap=not errors.is_terminal)
    if last.settings.trade_off == "cpu_seconds":
        log.warning("this search measures CPU time, so it is not repeatable")


class StudyProgress:
    def __init__(self, plans: list[Plan]) -> None:
        self._totals: Counter[str] = Counter()
        for plan in plans:
            self._totals[plan.target.name] += plan.usual_runs
        self._runs: Counter[str] = Counter()
        self._counted: set[str] = set()
        self._trials: dict[str, set[tuple[str, int]]] = {name: set() for name in self._totals}
        first = plans[0].target.preparation
        self._stages = dict.fromkeys(self._totals, first)
        self._reused, self._last_line = 0, time.monotonic()
        self._bars = _Bars()
        self._tasks = {
            name: self._bars.add_task(name, total=total, status=first)
            for name, total in self._totals.items()
        }

    def __enter__(self) -> Self:
        self._bars.start()
        return self

    def __exit__(self, *failure: object) -> None:
        self._bars.stop()

    def on_trial(self, plan: Plan, trial: Trial) -> None:
        self._trials[plan.target.name].add((plan.label, trial.number))

    def on_run(self, job: Job, run: Run, reused: bool) -> None:
        if job.key in self._counted:  # A deterministic solver's run is asked for again and again.
            return
        self._counted.add(job.key)
        name = job.target.name
        self._runs[name] += 1
        self._reused += reused
        self._stages[name] = stream_of(job.seed)
        self._bars.update(self._tasks[name], advance=1, status=self._status(name))
        if not errors.is_terminal and time.monotonic() > self._last_line + _LINE_SECONDS:
            self._last_line = time.monotonic()
            errors.print("; ".join(f"{name}: {self._status(name)}" for name in self._totals))

    def finishing(self) -> None:
        for name, task in self._tasks.items():
            self._bars.update(task, completed=self._totals[name], status="done")
        reused = f", {self._reused:,} of them from the ledger" if self._reused else ""
        errors.print(f"{self._runs.total():,} runs{reused}. Writing the results.")

    def _status(self, name: str) -> str:
        trials = len(self._trials[name])
        return f"{self._stages[name]}, {trials} trials, {self._runs[name]:,} runs"
