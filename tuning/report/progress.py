"""Shows how far a study is: live bars on a terminal, and a line now and then in a log."""

import contextlib
import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Self

from rich.console import RenderableType
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.run_budget import RunBudget
from swarmtune.tuning.ledger.records import Arm, Trial
from swarmtune.tuning.ledger.run import Run, by_instance
from swarmtune.tuning.objectives.measure import Measure, Summary
from swarmtune.tuning.objectives.presentation import Figures, Presentation
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import stream_of
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.text.console import errors
from swarmtune.tuning.text.durations import span

_LINE_SECONDS = 15
_BEST_SECONDS = 2  # Between looks at a leader, whose runs may be thousands.
_BEFORE_TEST = 0.7  # Of the bar.


class _Bars(Progress):
    def __init__(self, end: float = math.inf, renew: Callable[[], None] = lambda: None) -> None:
        """Set up the bars. `renew` is called before each drawing, in the thread that draws."""
        self._end, self._renew = end, renew
        super().__init__(
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=12),
            TaskProgressColumn(),
            TextColumn("{task.fields[status]}", markup=False),
            TimeElapsedColumn(),
            console=errors,
            transient=True,
            refresh_per_second=2,
            redirect_stdout=False,
            disable=not errors.is_terminal,
        )

    def time_left(self) -> str:
        left = max(self._end - time.monotonic(), 0)
        return "" if math.isinf(left) else f"{span(round(left))} left"

    def get_renderables(self) -> Iterable[RenderableType]:
        if self.tasks:  # Rich also draws while it is being made.
            self._renew()
        yield from super().get_renderables()
        yield from filter(None, [self.time_left()])

    def stop(self) -> None:
        if not self.disable:  # Rich would print an empty line.
            super().stop()


@contextlib.contextmanager
def counting(name: str, total: int) -> Iterator[Callable[[], None]]:
    """Show a bar, and yield a function to call after each of so many runs."""
    errors.print(f"{name}: {total:,} runs")
    with _Bars() as bars:
        task = bars.add_task(name, total=total, status="")
        yield lambda: bars.advance(task)


class Standing(NamedTuple):
    """How far one solver has come."""

    solver: str
    stage: str
    share: float  # Of its budget.
    runs: int
    trials: int
    lead: Figures  # The incumbent's, over the defaults.


class StudyProgress:
    """Runs and trials are only counted. Words are found when they are about to be shown."""

    def __init__(
        self,
        evaluators: list[Evaluator],
        expected_runs: Callable[[RunBudget], int],
        presentation: Presentation[Any],
        on_standing: Callable[[Standing], None] | None = None,
    ) -> None:
        self._presentation, self._on_standing = presentation, on_standing
        # The steps of a trade-off share a title, and the last is the one to show.
        self._evaluators = {each.scenario.title: each for each in evaluators}
        self._totals: Counter[str] = Counter()
        for each in evaluators:
            self._totals[each.scenario.title] += expected_runs(each.runs)
        self._runs: Counter[str] = Counter()
        self._counted: set[str] = set()
        self._trials: dict[str, set[tuple[str, int]]] = {name: set() for name in self._totals}
        self._best, self._best_due = dict.fromkeys(self._totals, ""), 0.0
        self._standings_due = dict.fromkeys(self._totals, 0.0)
        self._is_done = False
        first = evaluators[0].scenario.target.traits.preparation
        self._max_time = evaluators[0].scenario.settings.max_time
        self._stages = dict.fromkeys(self._totals, first)
        self._reused, self._last_line = 0, time.monotonic()
        self._line_seconds = min(_LINE_SECONDS, (self._max_time or math.inf) / 8)
        self._bars = _Bars(evaluators[0].time_budget.end, self._renew)
        for name in self._totals:
            self._bars.add_task(name, total=1, status=first)

    def __enter__(self) -> Self:
        self._bars.start()
        return self

    def __exit__(self, *failure: object) -> None:
        self._bars.stop()

    def on_trial(self, scenario: Scenario, trial: Trial) -> None:
        self._trials[scenario.title].add((scenario.label, trial.number))

    def on_run(self, job: Job, run: Run, reused: bool) -> None:
        if job.key in self._counted:  # A deterministic solver's run is asked for again and again.
            return
        self._counted.add(job.key)
        # A rung, a step of a ladder and a search for a member each count for their solver.
        name = job.label if job.label in self._totals else job.target.name
        self._runs[name] += 1
        self._reused += reused
        stage, self._stages[name] = self._stages[name], stream_of(job.seed)
        is_due = stage != self._stages[name] or time.monotonic() > self._standings_due[name]
        if self._on_standing and is_due:
            self._standings_due[name] = time.monotonic() + _BEST_SECONDS
            self._on_standing(self._standing(name))
        if self._bars.disable and time.monotonic() > self._last_line + self._line_seconds:
            self._last_line = time.monotonic()
            self._look_at_leaders()
            parts = [f"{name}: {self._status(name)}" for name in self._totals]
            errors.print("; ".join(filter(None, [*parts, self._bars.time_left()])))

    def finishing(self) -> None:
        self._is_done = True
        reused = f", {self._reused:,} of them from the ledger" if self._reused else ""
        errors.print(f"{self._runs.total():,} runs{reused}. Writing the results.")

    def _renew(self) -> None:
        if time.monotonic() > self._best_due:
            self._look_at_leaders()
        for task in self._bars.tasks:
            if self._is_done:
                self._bars.update(task.id, completed=1, status="done")
            elif self._runs[task.description]:
                name = task.description
                self._bars.update(task.id, completed=self._share(name), status=self._status(name))

    def _look_at_leaders(self) -> None:
        self._best_due = time.monotonic() + _BEST_SECONDS
        for name, evaluator in self._evaluators.items():
            if leader := evaluator.time_budget.leader:
                lead = _lead(leader, evaluator.time_budget.default, self._presentation)
                self._best[name] = f", best so far: {lead}"

    def _standing(self, name: str) -> Standing:
        budget, lead = self._evaluators[name].time_budget, Figures()
        measure = self._presentation.measure
        if budget.leader and (means := _on_shared(budget.leader, budget.default, measure)):
            lead = self._presentation.tracked_lead(*means)
        runs, trials = self._runs[name], len(self._trials[name])
        return Standing(name, self._stages[name], self._share(name), runs, trials, lead)

    def _share(self, name: str) -> float:
        """Return the share that is spent of whichever budget is furthest along."""
        evaluator = self._evaluators[name]
        shares = [self._runs[name] / self._totals[name]]
        if self._max_time:
            shares.append(1 - (evaluator.time_budget.end - time.monotonic()) / self._max_time)
        if most := evaluator.scenario.settings.max_cpu_time:
            shares.append(_BEFORE_TEST * evaluator.solver_time / most)
        return min(max(shares), 0.99)

    def _status(self, name: str) -> str:
        trials = f"{len(self._trials[name])} trials, " if self._trials[name] else ""
        return f"{self._stages[name]}, {trials}{self._runs[name]:,} runs{self._best[name]}"


def _lead(leader: Trial, default: Arm, presentation: Presentation[Any]) -> str:
    """Say how far a leader is ahead on the instances that both have met. That is partly luck."""
    if leader.number == 0:
        return "the defaults"
    means = _on_shared(leader, default, presentation.measure)
    return presentation.lead(*means) if means else f"trial {leader.number}"


def _on_shared(leader: Trial, default: Arm, measure: Measure) -> tuple[Summary, Summary] | None:
    """Return the defaults' means and a leader's, on the instances that both have met."""
    usual, own = (
        by_instance(run for run in arm.runs if not run.capped) for arm in (default, leader)
    )
    shared = own.keys() & usual.keys()
    if not shared:
        return None
    old, new = (
        measure.summary(run for key in shared for run in runs[key]) for runs in (usual, own)
    )
    return old, new
