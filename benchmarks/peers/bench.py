"""Where one study's runs are carried out and counted, in the same way for every tuner."""

import itertools
import math
import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, Self

from benchmarks.peers.axes import Key, Point, axes_of, key_of, point_near, values_at
from benchmarks.peers.costs import Cost, cutoff_of
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.lifecycle.searching import search
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.targets.job import Job


class Outcome(NamedTuple):
    cost: float
    seconds: float


class Bench:
    def __init__(self, scenario: Scenario, cost: Cost) -> None:
        self.scenario, self._cost, self._worker_pool = scenario, cost, WorkerPool()
        self.axes, self.first = (
            axes_of(scenario.space),
            point_near(scenario.space, scenario.default),
        )
        self.runs, self.solver_time = 0, 0.0
        self.runs_at: Counter[Key] = Counter()  # Of each point that a peer has run.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._worker_pool.close()

    @property
    def is_spent(self) -> bool:
        settings = self.scenario.settings
        most_time = settings.max_cpu_time or math.inf
        return self.runs >= settings.max_runs or self.solver_time >= most_time

    @property
    def runs_left(self) -> int:
        return self.scenario.settings.max_runs - self.runs

    def pairs(self, generator: random.Random) -> Iterator[tuple[int, int]]:
        """Yield pairs of an instance's index and a seed, with every instance before any repeats."""
        count = len(self.scenario.training)
        for instance in itertools.cycle(generator.sample(range(count), count)):
            yield instance, generator.randrange(2**31)

    def charge(self, run: Run) -> None:
        self.runs += 1
        self.solver_time += run.solver_time

    def run(self, point: Point, instance: int, seed: int, cap: float = math.inf) -> Outcome:
        """On the training instance with this index. A run that its cap ends costs at least that."""
        self.runs_at[key_of(point)] += 1
        return self.run_values(self.values_at(point), instance, seed, cap)

    def run_values(
        self, values: Values, instance: int, seed: int, cap: float = math.inf
    ) -> Outcome:
        job = self.scenario.job(values, self.scenario.training[instance], seed)
        if job.timed and cap < cutoff_of(self.scenario):
            job = replace(job, cap=cap)
        self.charge(run := job.execute(self._worker_pool))
        cost = self._cost(run)
        return Outcome(max(cost, cap) if run.capped else cost, run.solver_time)

    def values_at(self, point: Point) -> Values:
        return values_at(self.scenario.space, point)


def ours(bench: Bench) -> Values:
    def charge(job: Job, run: Run, is_reused: bool) -> None:
        if not is_reused:
            bench.charge(run)

    return Runner(1, on_run=charge).drive([search(Evaluator(bench.scenario))])[0].winner.parameters
