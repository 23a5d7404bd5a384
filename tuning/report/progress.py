"""Shows how far a study is: live bars on a terminal, and a line now and then in a log."""

import contextlib
import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Self

from rich.console import RenderableType
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from swarmtune.algorithms.errors import log
from swarmtune.tuning.comparison.verdict import SpeedUp
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.ledger.records import DEFAULTS, Arm, Run, Trial
from swarmtune.tuning.objectives.measure import Measure, grouped
from swarmtune.tuning.report.readings import files_as_read, space_as_read
from swarmtune.tuning.report.wording import speed
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import stream_of
from swarmtune.tuning.targets.target import Job
from swarmtune.tuning.text.console import errors
from swarmtune.tuning.text.durations import span
from swarmtune.tuning.text.formatting import amount, assignments, counted, joined, listed, number

_LINE_SECONDS = 15
_BEST_SECONDS = 2  # Between looks at a leader, whose runs may be thousands.
_BEFORE_TEST = 0.7  # Of the bar.

_AIMS = {"cost": "", "time": ", for time", "anytime": ", for anytime quality"}


class _Bars(Progress):
    def __init__(self, end: float = math.inf, renew: Callable[[], None] = lambda: None) -> None:
        """`renew` is called before each drawing, in the thread that draws."""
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
    """A function to call after each of so many runs."""
    errors.print(f"{name}: {total:,} runs")
    with _Bars() as bars:
        task = bars.add_task(name, total=total, status="")
        yield lambda: bars.advance(task)


def announce(scenarios: list[Scenario]) -> None:
    """What a study is about to do, and what that may cost."""
    last, solvers = (
        scenarios[-1],
        ", ".join(dict.fromkeys(scenario.target.name for scenario in scenarios)),
    )
    lines = [
        f"Study {last.settings.name}: {solvers} on {len(last.training)} training and "
        f"{len(last.unseen)} unseen instances{_AIMS[last.settings.tune_for]}, "
        f"{_budget(scenarios)}."
    ]
    lines += files_as_read(last.instances)
    for scenario in scenarios:
        if scenario.space.dimensions:
            lines.append(space_as_read(scenario.target.name, scenario.space, scenario.defaults))
        if scenario.baseline != DEFAULTS:
            values = assignments(scenario.default)
            lines.append(
                f"Tuned {scenario.label} will be compared with {scenario.baseline}: {values}"
            )
        if files := scenario.target.watched_files:
            lines.append(f"Watching {listed(files, 8)} for edits.")
    errors.print(*dict.fromkeys(lines), sep="\n", soft_wrap=not errors.is_terminal)
    for key in sorted(last.settings.model_fields_set & {"capping", "penalty"}):
        if not last.settings.is_timed:
            log.warning(f'{key} is only for tune_for = "time", and this study is not')
    if last.settings.is_timed and not last.budget and last.instances[0].data.sign < 0:
        log.warning(
            "maximise plays no part in tuning for time: a number that is reported is a time"
        )
    if last.settings.trade_off == "cpu_seconds":
        log.warning("this search measures CPU time, so it is not repeatable")


def announce_comparison(scenarios: Sequence[Scenario]) -> None:
    first, *others = scenarios
    size, settings = first.test_size, first.settings
    trained = f", {len(first.training):,} of them tuned on" if first.training else ""
    usual = sum(scenario.usual_runs for scenario in scenarios)
    limits = [f"about {counted(usual, 'run')}" + (f" of {first.budget}" if first.budget else "")]
    limits += ["more if a few decide the mean"] * (size.largest != size.usual)
    limits += [f"within {span(settings.max_time)}"] if settings.max_time else []
    errors.print(
        f"Comparing {joined([scenario.label for scenario in others])} with {first.label} on "
        f"{counted(len(first.instances), 'instance')}{trained}{_AIMS[settings.tune_for]}: "
        f"{', '.join(limits)}.",
        *files_as_read(first.instances),
        sep="\n",
        soft_wrap=not errors.is_terminal,
    )


def _budget(scenarios: list[Scenario]) -> str:
    settings, budget = scenarios[-1].settings, scenarios[-1].budget
    limits = [f"within {span(settings.max_time)}"] if settings.max_time else []
    if settings.max_cpu_time:
        most = sum(scenario.settings.max_cpu_time or 0 for scenario in scenarios)
        limits.append(f"with {span(most)} of solver time to search and confirm, and then a test")
    if not settings.counts_runs:
        return ", ".join(limits + [f"in runs of {budget}"] * bool(budget))
    stages = sum((Counter(scenario.runs_by_stage) for scenario in scenarios), Counter[str]())
    parts = ", ".join(f"{runs:,} {stage}" for stage, runs in stages.items())
    runs = f"in at most {counted(stages.total(), 'run')}"
    return ", ".join([*limits, f"{runs} of {budget}" if budget else f"{runs}: {parts}"])


class StudyProgress:
    """Runs and trials are only counted. Words are found when they are about to be shown."""

    def __init__(self, evaluators: list[Evaluator], measure: Measure) -> None:
        self._measure = measure
        self._evaluators = {
            evaluator.scenario.title: evaluator for evaluator in evaluators
        }  # Of a ladder, the top.
        self._titles = {
            evaluator.scenario.label: evaluator.scenario.title for evaluator in evaluators
        }
        self._totals: Counter[str] = Counter()
        for evaluator in evaluators:
            self._totals[evaluator.scenario.title] += evaluator.scenario.usual_runs
        self._runs: Counter[str] = Counter()
        self._counted: set[str] = set()
        self._trials: dict[str, set[tuple[str, int]]] = {name: set() for name in self._totals}
        self._best, self._best_due = dict.fromkeys(self._totals, ""), 0.0
        self._is_done = False
        first, self._max_time = (
            evaluators[0].scenario.target.preparation,
            evaluators[0].scenario.settings.max_time,
        )
        self._stages = dict.fromkeys(self._totals, first)
        self._reused, self._last_line = 0, time.monotonic()
        self._line_seconds = min(_LINE_SECONDS, (self._max_time or math.inf) / 8)
        self._bars = _Bars(evaluators[0].schedule.end, self._renew)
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
        name = self._titles[job.label]
        self._runs[name] += 1
        self._reused += reused
        self._stages[name] = stream_of(job.seed)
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
            elif self._runs[name := task.description]:
                self._bars.update(task.id, completed=self._share(name), status=self._status(name))

    def _look_at_leaders(self) -> None:
        self._best_due = time.monotonic() + _BEST_SECONDS
        for name, evaluator in self._evaluators.items():
            if leader := evaluator.schedule.leader:
                self._best[name] = _best_so_far(leader, evaluator.schedule.default, self._measure)

    def _share(self, name: str) -> float:
        """Of whichever budget is furthest spent."""
        evaluator = self._evaluators[name]
        shares = [self._runs[name] / self._totals[name]]
        if self._max_time:
            shares.append(1 - (evaluator.schedule.end - time.monotonic()) / self._max_time)
        if most := evaluator.scenario.settings.max_cpu_time:
            shares.append(_BEFORE_TEST * evaluator.solver_time / most)
        return min(max(shares), 0.99)

    def _status(self, name: str) -> str:
        trials = (
            f"{len(self._trials[name])} trials, "
            * self._evaluators[name].scenario.settings.is_searched
        )
        return f"{self._stages[name]}, {trials}{self._runs[name]:,} runs{self._best[name]}"


def _best_so_far(leader: Trial, default: Arm, measure: Measure) -> str:
    """On the instances that both have met. It is untested, and so partly luck."""
    own, usual = (grouped(run for run in arm.runs if not run.capped) for arm in (leader, default))
    shared = own.keys() & usual.keys()
    if not leader.number or not shared:
        return f", best so far: {f'trial {leader.number}' if leader.number else 'the defaults'}"
    new, old = (
        measure.summary(run for key in shared for run in runs[key]) for runs in (own, usual)
    )
    if measure.is_timed and new.score and old.score:
        return f", best so far: {speed(SpeedUp(old.score / new.score, None))}"
    if measure.shows_costs:
        return f", best so far: {amount(new.cost)} against {amount(old.cost)}"
    return f", best so far: {measure.name} {number(new.score)} against {number(old.score)}"
