"""Keeps a plan's stages within `max_time` and `max_cpu_time`, and ends a stopped search."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from time import thread_time

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.task import OUT_OF_TIME, Task
from swarmtune.tuning.instances.case import Case
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.schedule import Command, Schedule
from swarmtune.tuning.protocol.seeds import Stream
from swarmtune.tuning.store.records import Arm, Run
from swarmtune.tuning.targets.target import Job

Pair = tuple[Case, int]
_LAST_RUN = 0.04  # Of `max_cpu_time`: the most that is held back in case the last run is long.


class Pace:
    """Every stage asks for its runs here, and gets None for those that there is no time for."""

    def __init__(self, plan: Plan, command: Command | None = None) -> None:
        self.plan, now = plan, time.monotonic()
        self.schedule = Schedule(plan, command or Command(now), now)
        self._resumed = math.inf, 0.0
        self._charged: set[str] = set()
        self.solver_time = self._longest = 0.0
        self.begin("search")

    def begin(self, stage: Stream) -> None:
        self.stage, self.has_ended = stage, False
        if stage == "test":
            self.schedule.test_began = time.monotonic()
        self.overdue = 0.0  # How long nothing had finished, when the deadline came.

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
            count = int(min(self._safe_count(), len(jobs) - len(runs)))
            if count and self.seconds_left > 0:
                runs += yield from self._until_deadline(jobs[len(runs) :][:count])
            else:
                self.has_ended = True
        return runs + [None] * (len(jobs) - len(runs))

    def run_on(
        self, pairs: Sequence[Pair], configurations: list[Values], traced: bool = False
    ) -> Task[list[Arm]]:
        """Run each configuration on the same pairs. Only those on which all have run are kept."""
        # Pair by pair, so that a change in the machine's load meets them all alike.
        jobs = [self.plan.job(each, *pair, traced) for pair in pairs for each in configurations]
        runs, width = (yield from self.run(jobs)), len(configurations)
        rows = [runs[at * width :][:width] for at in range(len(pairs))]
        # A search can do with less, if its first pair is all that it has time for.
        rows = list(filter(all, rows)) or (rows if self.stage == "search" else [])
        return [
            Arm(parameters=each, runs=list(filter(None, (row[position] for row in rows))))
            for position, each in enumerate(configurations)
        ]

    def _until_deadline(self, jobs: Sequence[Job]) -> Task[list[Run | None]]:
        self.schedule.thought(time.monotonic() - self._resumed[0], thread_time() - self._resumed[1])
        deadline, before = self.schedule.deadline(self.stage), time.monotonic()
        if self.plan.stop and self.stage == "search":
            deadline = -math.inf  # So only the ledger answers.
        runs = yield [
            replace(job, deadline=deadline) if deadline < math.inf else job for job in jobs
        ]
        self._resumed = time.monotonic(), thread_time()
        done = [None if run.failure == OUT_OF_TIME else run for run in runs]
        if not all(done):
            self.has_ended, self.overdue = True, runs[done.index(None)].seconds
        new = {run.key: run for run in done if run and run.key not in self._charged}
        self._charged |= new.keys()
        self.schedule.see(list(new.values()), time.monotonic() - before - self.overdue)
        for run in new.values() if self.stage in ("search", "confirm") else ():
            self.solver_time += run.solver_time
            self._longest = max(self._longest, run.solver_time)
        return done

    @property
    def _solver_time_left(self) -> float:
        most = self.plan.settings.max_cpu_time
        if not most or self.stage not in ("search", "confirm"):
            return math.inf
        held = self.schedule.confirmation_share if self.stage == "search" else 0
        return (1 - held) * most - self.solver_time

    def _safe_count(self) -> float:
        """How many runs may start at once, even if each takes twice as long as any has."""
        settings, left = self.plan.settings, self._solver_time_left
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
