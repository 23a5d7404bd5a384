"""Where one study's runs are carried out and counted, in the same way for every tuner."""

import math
from dataclasses import replace
from typing import NamedTuple, Self

from benchmarks.peers.axes import Point, axes_of, point_near, values_at
from benchmarks.peers.costs import Cost, cutoff_of
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.stages import tune
from swarmtune.tuning.store.records import Run
from swarmtune.tuning.targets.target import Job
from swarmtune.tuning.usercode.workshop import Workshop


class Outcome(NamedTuple):
    cost: float
    seconds: float


class Bench:
    def __init__(self, plan: Plan, cost: Cost) -> None:
        self.plan, self._cost, self._workshop = plan, cost, Workshop()
        self.axes, self.first = axes_of(plan.space), point_near(plan.space, plan.default)
        self.runs, self.solver_time = 0, 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._workshop.close()

    @property
    def is_spent(self) -> bool:
        settings = self.plan.settings
        most_time = settings.max_cpu_time or math.inf
        return self.runs >= settings.max_runs or self.solver_time >= most_time

    def charge(self, run: Run) -> None:
        self.runs += 1
        self.solver_time += run.solver_time

    def run(self, point: Point, instance: int, seed: int, cap: float = math.inf) -> Outcome:
        """On the training instance with this index. A run that its cap ends costs at least that."""
        job = self.plan.job(self.values_at(point), self.plan.training[instance], seed)
        if job.timed and cap < cutoff_of(self.plan):
            job = replace(job, cap=cap)
        self.charge(run := job.execute(self._workshop))
        cost = self._cost(run)
        return Outcome(max(cost, cap) if run.capped else cost, run.solver_time)

    def values_at(self, point: Point) -> Values:
        return values_at(self.plan.space, point)


def ours(bench: Bench) -> Values:
    def charge(job: Job, run: Run, is_reused: bool) -> None:
        if not is_reused:
            bench.charge(run)

    return Runner(1, on_run=charge).drive([tune(bench.plan)])[0].winner.parameters
