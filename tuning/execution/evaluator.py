"""Keeps a scenario's stages within `max_time` and `max_cpu_time`, and ends a stopped search."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from time import thread_time
from typing import NamedTuple

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.task import OUT_OF_TIME, Fork, Returned, Task
from swarmtune.tuning.execution.time_budget import Command, Schedule
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import Arm, Run
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import Stream
from swarmtune.tuning.targets.target import Allowance, Job

Pair = tuple[Instance, int]
Ask = Callable[[Sequence[Job]], Task[list[Run | None]]]  # None for a job that had no time.
_LAST_RUN = 0.04  # Of `max_cpu_time`: the most that is held back in case the last run is long.


class _Bill(NamedTuple):
    """What came of jobs that were asked for together."""

    runs: list[Run | None]
    waited: float
    overdue: float | None  # How long nothing had finished, if the deadline came.


class Evaluator:
    """Every stage asks for its runs here."""

    def __init__(self, scenario: Scenario, command: Command | None = None) -> None:
        self.scenario, now = scenario, time.monotonic()
        self.schedule = Schedule(scenario, command or Command(now), now)
        self._resumed = math.inf, 0.0
        self._heard = now
        self._charged: set[str] = set()
        self._promised = 0  # Runs that work which has been started may yet take.
        self.solver_time = self._longest = 0.0
        most = scenario.settings.max_cpu_time
        self._allowance = Allowance(most) if most else None
        self.begin("search")

    def begin(self, stage: Stream) -> None:
        self.stage, self.has_ended = stage, False
        if stage == "test":
            self.schedule.test_began = time.monotonic()
        self.overdue = 0.0

    @property
    def seconds_left(self) -> float:
        """For this stage."""
        return self.schedule.deadline(self.stage) - time.monotonic()

    def affordable(self, arm: Arm) -> float:
        """How many more runs like this arm's the stage has time for."""
        by_clock = self.seconds_left / (self.schedule.seconds_for(arm) or 1e-9)
        return max(min(by_clock, self._solver_time_left / (mean_time(arm) or 1e-9)), 0)

    def run(self, jobs: Sequence[Job]) -> Task[list[Run | None]]:
        runs: list[Run | None] = []
        while len(runs) < len(jobs) and not self.has_ended:
            if count := int(min(self._safe_count(), len(jobs) - len(runs))):
                bill = yield from self._until_deadline(jobs[len(runs) :][:count])
                self._charge(bill)
                runs += bill.runs
            else:
                self.has_ended = True
        return runs + [None] * (len(jobs) - len(runs))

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
            result = yield from (fork.join() if fork else work(self.run))
            for bill in bills:
                self._charge(bill)
            return result

        self._promised += most
        is_safe = self._promised <= self._safe_count() and not self.has_ended
        if fork := Fork(work(ask)) if is_safe else None:
            yield fork
        return finish()

    def run_on(
        self, pairs: Sequence[Pair], configurations: list[Values], ask: Ask | None = None
    ) -> Task[list[Arm]]:
        """Run each configuration on the same pairs. Only those on which all have run are kept."""
        # Pair by pair, so that a change in the machine's load meets them all alike.
        jobs = [self.scenario.job(each, *pair) for pair in pairs for each in configurations]
        runs, width = (yield from (ask or self.run)(jobs)), len(configurations)
        rows = [runs[at * width : (at + 1) * width] for at in range(len(pairs))]
        # A search can do with less, if its first pair is all that it has time for.
        rows = list(filter(all, rows)) or (rows if self.stage == "search" else [])
        return [
            Arm(parameters=each, runs=list(filter(None, (row[position] for row in rows))))
            for position, each in enumerate(configurations)
        ]

    def _until_deadline(self, jobs: Sequence[Job]) -> Task[_Bill]:
        self.schedule.thought(time.monotonic() - self._resumed[0], thread_time() - self._resumed[1])
        self._resumed = math.inf, 0.0
        deadline, before = self.schedule.deadline(self.stage), time.monotonic()
        if deadline <= before:
            return _Bill([None] * len(jobs), 0.0, 0.0)
        if self.scenario.stop and self.stage == "search":
            deadline = -math.inf  # So only the ledger answers.
        # Runs may take far longer than any before them, so the runner too must keep the budget.
        allowance = self._allowance if self.stage in ("search", "confirm") else None
        if deadline < math.inf or allowance:
            jobs = [replace(job, deadline=deadline, allowance=allowance) for job in jobs]
        runs = yield list(jobs)
        now = time.monotonic()
        # Time in which other work was waited for as well counts once.
        waited, self._heard = now - max(before, self._heard), now
        self._resumed = now, thread_time()
        overdue = next((run.seconds for run in runs if run.failure == OUT_OF_TIME), None)
        done = [None if run.failure == OUT_OF_TIME else run for run in runs]
        return _Bill(done, max(waited - (overdue or 0), 0), overdue)

    def _charge(self, bill: _Bill) -> None:
        if bill.overdue is not None:
            self.has_ended, self.overdue = True, bill.overdue
        new = {run.key: run for run in bill.runs if run and run.key not in self._charged}
        self._charged |= new.keys()
        self.schedule.see(list(new.values()), bill.waited)
        for run in new.values() if self.stage in ("search", "confirm") else ():
            self.solver_time += run.solver_time
            self._longest = max(self._longest, run.solver_time)

    @property
    def _solver_time_left(self) -> float:
        most = self.scenario.settings.max_cpu_time
        if not most or self.stage not in ("search", "confirm"):
            return math.inf
        held = self.schedule.confirmation_share if self.stage == "search" else 0
        return (1 - held) * most - self.solver_time

    def _safe_count(self) -> float:
        """How many runs may start at once, even if each takes twice as long as any has."""
        settings, left = self.scenario.settings, self._solver_time_left
        most = settings.max_cpu_time
        if settings.max_time and not (most or self._charged):  # The schedule needs some times.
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
