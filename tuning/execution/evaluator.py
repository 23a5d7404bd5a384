"""Gets a scenario's runs made, within `max_time` and `max_cpu_time`."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from time import thread_time
from typing import NamedTuple

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.run_budget import RunBudget
from swarmtune.tuning.execution.task import Returned, Subtask, Task
from swarmtune.tuning.execution.time_budget import Command, TimeBudget
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import Arm, Trial
from swarmtune.tuning.ledger.run import Run, Status
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import Stream
from swarmtune.tuning.targets.job import Allowance, Job

Pair = tuple[Instance, int]  # With a seed.
Ask = Callable[[Sequence[Job]], Task[list[Run | None]]]  # None for a job that had no time.
_LAST_RUN = 0.04  # Of `max_cpu_time`: the most that is held back in case the last run is long.
_FIRST_ROUND = 6  # Groups of jobs, before their pace is known.


class _Bill(NamedTuple):
    """What came of jobs that were asked for together."""

    runs: list[Run | None]
    waited: float
    overdue: float | None  # How long nothing had finished, if the deadline came.


class Evaluator:
    """Every stage asks for its runs here, so that no stage reads a clock or a budget in time."""

    def __init__(self, scenario: Scenario, command: Command | None = None) -> None:
        now = time.monotonic()
        self.scenario = scenario
        command = command or Command(now)
        self.time_budget = TimeBudget(scenario, command, now)
        self.family = command.scenarios  # The study has no more verdicts than this.
        self._resumed = math.inf, 0.0  # When runs last came back, by the clock and in CPU time.
        self._heard = now
        self._charged: set[str] = set()
        self._promised = 0  # Runs that work which has been started may yet take.
        self._groups_done, self._groups_seconds = 0, 0.0
        self.solver_time = self._longest = 0.0
        most = scenario.settings.max_cpu_time
        self._allowance = Allowance(most) if most else None
        self.begin("search")

    def begin(self, stage: Stream, scenario: Scenario | None = None, share: float = 1.0) -> None:
        """Begin a stage, which may have a scenario of its own, as with another budget.

        It ends early, once that `share` of its time is spent, counted from the study's start.
        """
        self.stage, self.scenario, self._share = stage, scenario or self.scenario, share
        self.runs = RunBudget(self.scenario)
        self.has_ended = False  # Its time is up.
        self.overdue = 0.0  # How long nothing had finished by then.
        if stage == "test":
            self.time_budget.test_began = time.monotonic()

    def begin_part(self, stage: Stream, scenario: Scenario, parts: float) -> None:
        """Begin the first of so many equal parts, into which the rest of a stage's time goes."""
        self.begin(stage, scenario)
        spent, most = self.time_budget.spent_share(stage), scenario.settings.max_cpu_time
        if most and self._is_charged:
            spent = max(spent, 1 - self._solver_time_left / most)
        self._share = min(spent + (1 - spent) / parts, 1)

    @property
    def has_deadline(self) -> bool:
        return bool(self.scenario.settings.max_time)

    def affordable(self, arm: Arm) -> float:
        """Return how many more runs like this arm's the stage has time for."""
        by_clock = self._seconds_left / (self.time_budget.seconds_for(arm) or 1e-9)
        return max(min(by_clock, self._solver_time_left / (mean_time(arm) or 1e-9)), 0)

    def runs_to_size_by(self, trials: Sequence[Trial], leader: Trial) -> int:
        """Return the search's runs; or fewer, to keep a test within half of `max_cpu_time`."""
        runs, most = sum(len(trial.runs) for trial in trials), self.scenario.settings.max_cpu_time
        pair = mean_time(trials[0]) + mean_time(leader)
        return int(min(runs, 2 * most / pair)) if most and pair else runs

    def run(self, jobs: Sequence[Job]) -> Task[list[Run | None]]:
        """Return the jobs' runs, with None for each that had no time."""
        runs: list[Run | None] = []
        while len(runs) < len(jobs) and not self.has_ended:
            count = int(min(self._safe_count(), len(jobs) - len(runs)))
            if count:
                bill = yield from self._until_deadline(jobs[len(runs) : len(runs) + count])
                self._charge(bill)
                runs += bill.runs
            else:
                self.has_ended = True
        return runs + [None] * (len(jobs) - len(runs))

    def run_groups(self, groups: Sequence[Sequence[Job]]) -> Task[list[list[Run | None]]]:
        """Run groups of jobs that are of use only whole.

        Under a deadline they go in rounds that take a third of the time left, so that its end
        seldom cuts into one.
        """
        done: list[list[Run | None]] = []
        while len(done) < len(groups):
            before = time.monotonic()
            batch = groups[len(done) : len(done) + self._round_size(len(groups))]
            runs = iter((yield from self.run([job for group in batch for job in group])))
            done += ([next(runs) for _ in group] for group in batch)
            self._groups_done += len(batch)
            self._groups_seconds += time.monotonic() - before
        return done

    def run_on(
        self, pairs: Sequence[Pair], configurations: list[Values], ask: Ask | None = None
    ) -> Task[list[Arm]]:
        """Run each configuration on the same pairs, and keep the pairs on which all have run."""
        # Pair by pair, so that a change in the machine's load meets them all alike.
        jobs = [self.scenario.job(each, *pair) for pair in pairs for each in configurations]
        runs, width = (yield from (ask or self.run)(jobs)), len(configurations)
        rows = [runs[at * width : (at + 1) * width] for at in range(len(pairs))]
        whole = [row for row in rows if all(row)]
        if (
            not whole and self.stage == "search"
        ):  # Part of one pair may be all that it has time for.
            whole = rows
        return [
            Arm(parameters=each, runs=list(filter(None, (row[position] for row in whole))))
            for position, each in enumerate(configurations)
        ]

    def start(self, work: Callable[[Ask], Task[Returned]], most: int) -> Task[Task[Returned]]:
        """Begin work of up to `most` runs, and return a task that waits for its result.

        Its runs count only then, so their order of finishing changes nothing. Work that the budget
        might not cover is put off until then too.
        """
        bills: list[_Bill] = []

        def ask(jobs: Sequence[Job]) -> Task[list[Run | None]]:
            if any(bill.overdue is not None for bill in bills):
                return [None] * len(jobs)
            bills.append((yield from self._until_deadline(jobs)))
            return bills[-1].runs

        def finish() -> Task[Returned]:
            self._promised -= most
            result = yield from (subtask.join() if subtask else work(self.run))
            for bill in bills:
                self._charge(bill)
            return result

        self._promised += most
        subtask = None
        if self._promised <= self._safe_count() and not self.has_ended:
            subtask = Subtask(work(ask))
            yield subtask
        return finish()

    @property
    def _seconds_left(self) -> float:
        return self.time_budget.deadline(self.stage, self._share) - time.monotonic()

    def _round_size(self, groups: int) -> int:
        """Return how many groups to run next, and end the stage if there is time for none."""
        if self.has_ended or not self.has_deadline:
            return groups
        if not self._groups_done:
            return _FIRST_ROUND
        fitting = self._seconds_left * self._groups_done / (self._groups_seconds or 1e-9)
        self.has_ended = fitting < 1
        return max(int(fitting / 3), 1)

    def _until_deadline(self, jobs: Sequence[Job]) -> Task[_Bill]:
        clock, cpu = self._resumed
        self.time_budget.see_own_work(time.monotonic() - clock, thread_time() - cpu)
        self._resumed = math.inf, 0.0
        deadline, before = self.time_budget.deadline(self.stage, self._share), time.monotonic()
        if deadline <= before:
            return _Bill([None] * len(jobs), 0.0, 0.0)
        if self.scenario.stop and self.stage == "search":
            deadline = -math.inf  # So only the ledger answers.
        # Runs may take far longer than any before them, so the runner too must keep the budget.
        allowance = self._allowance if self._is_charged else None
        if deadline < math.inf or allowance:
            jobs = [replace(job, deadline=deadline, allowance=allowance) for job in jobs]
        runs = yield list(jobs)
        now = time.monotonic()
        # Time in which other work was waited for as well counts once.
        waited, self._heard = now - max(before, self._heard), now
        self._resumed = now, thread_time()
        overdue = next((run.seconds for run in runs if run.status is Status.CANCELLED), None)
        done = [None if run.status is Status.CANCELLED else run for run in runs]
        return _Bill(done, max(waited - (overdue or 0), 0), overdue)

    def _charge(self, bill: _Bill) -> None:
        if bill.overdue is not None:
            self.has_ended, self.overdue = True, bill.overdue
        new = {run.key: run for run in bill.runs if run and run.key not in self._charged}
        self._charged |= new.keys()
        self.time_budget.see(list(new.values()), bill.waited)
        if self._is_charged:
            for run in new.values():
                self.solver_time += run.solver_time
                self._longest = max(self._longest, run.solver_time)

    @property
    def _is_charged(self) -> bool:
        """Say whether this stage counts against `max_cpu_time`."""
        return self.stage in ("search", "confirm")

    @property
    def _solver_time_left(self) -> float:
        most = self.scenario.settings.max_cpu_time
        if not (most and self._is_charged):
            return math.inf
        held = self.time_budget.confirmation_share if self.stage == "search" else 0
        return self._share * (1 - held) * most - self.solver_time

    def _safe_count(self) -> float:
        """Return how many runs may start at once, even if each takes twice as long as any has."""
        settings, left = self.scenario.settings, self._solver_time_left
        most = settings.max_cpu_time
        if settings.max_time and not (most or self._charged):  # The time budget needs some times.
            return settings.batch_size + 1
        if not most or math.isinf(left):
            return math.inf
        mean = self.solver_time / max(len(self._charged), 1)
        if left < min(self._longest, max(mean, _LAST_RUN * most)) or left <= 0:
            return 0
        if not self._longest:
            return 1 + len(self._charged)
        return max(min((most - self.solver_time) / (2 * self._longest), left / mean), 1)


def mean_time(arm: Arm) -> float:
    return sum(run.solver_time for run in arm.runs) / max(len(arm.runs), 1)
