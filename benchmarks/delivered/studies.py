"""One study of a table, by us or by a peer."""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel

from benchmarks import planted
from benchmarks.delivered.tables import PENALTY, Table
from benchmarks.peers.bench import Bench
from benchmarks.tuners.studies import TUNERS
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.blas import one_blas_thread
from swarmtune.tuning.instances.own.opaque import Given, instance_of
from swarmtune.tuning.ledger.records import DEFAULTS
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.params import DEFAULT_PARAMS, Params
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.scenario.own import Baseline, own_scenario
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.scenario.splitting import split
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.own.function import Function, FunctionSpec
from swarmtune.tuning.targets.own.raw_run import RawRun
from swarmtune.tuning.targets.own.solver import arguments_of
from swarmtune.tuning.text.documents import NO_FILE

OURS = {"swarmtune": "surrogate", "swarmtune-tpe": "tpe"}  # Each one's sampler.
PEERS: dict[str, Callable[[Bench], Values]] = {
    name: TUNERS[name].tune for name in ("irace", "smac", "tpe")
}
EVERYTHING = "everything"  # Each measured configuration once on each instance, whatever that takes.


class Terms(NamedTuple):
    """What every tuner of one study gets."""

    table: str
    instances: int
    max_runs: int
    seed: int


class Study(BaseModel):
    terms: Terms
    tuner: str
    runs: int
    exported: float  # Its share of the gain. The defaults have 0, and a loss is negative.
    # Only ours have these.
    candidate: float | None = None
    unsimplified: float | None = None
    verdict: str | None = None


@dataclass(frozen=True, eq=False)
class LookedUp(Function):
    """Answers from a table, and keeps a cap as a solver that is told its limit does."""

    table: Table | None = None

    def run_once(self, job: Job, worker_pool: WorkerPool) -> RawRun:
        parameters, instance, seed = arguments_of(job)
        assert self.table and isinstance(instance.given.value, int)
        runs = self.table.costs(parameters)[instance.given.value]
        cost = float(runs[seed % len(runs)])
        if not self.table.cutoff:
            return RawRun(cost)
        time = min(cost, job.cap or self.table.cutoff)
        return RawRun(time=time, answer="solved", knows_limit=True)


def drawn_instances(table: Table, terms: Terms) -> list[int]:
    return random.Random(f"{terms.table} {terms.seed}").sample(
        range(table.instances), terms.instances
    )


def scenario_of(table: Table, terms: Terms, sampler: str = "surrogate") -> Scenario:
    """Return the scenario that a user gets with the default settings."""
    tune_for = "time" if table.cutoff else "cost"
    settings = Settings(
        max_runs=terms.max_runs, seed=terms.seed, tune_for=tune_for, sampler=sampler
    )
    instances = [
        instance_of(Given(value=each), Path(), 1) for each in drawn_instances(table, terms)
    ]
    training, unseen = split([*instances], None, {}, strict=True, seed=terms.seed)
    target = LookedUp("table", Path(), FunctionSpec(timeout=table.cutoff), table=table)
    baseline = Baseline(table.default, DEFAULTS)
    return own_scenario(settings, target, table.space, baseline, training, unseen, NO_FILE)


def share_of_gain(table: Table, values: Values) -> float:
    return (table.mean(table.default) - table.mean(values)) / table.gain


def our_study(table: Table, terms: Terms, tuner: str, params: Params = DEFAULT_PARAMS) -> Study:
    jobs: list[Job] = []
    scenario = replace(scenario_of(table, terms, OURS[tuner]), params=params)
    (outcome,) = planted.study([scenario], jobs)
    assert outcome.search.leader is not None
    return Study(
        terms=terms,
        tuner=tuner,
        runs=len({job.key for job in jobs}),
        exported=share_of_gain(table, outcome.recommended.parameters),
        candidate=share_of_gain(table, outcome.record.challenger.parameters),
        unsimplified=share_of_gain(table, outcome.search.trials[outcome.search.leader].parameters),
        verdict=outcome.verdict.word,
    )


def peer_study(table: Table, terms: Terms, tuner: str, runs: int) -> Study:
    """Give a peer every instance, and the `runs` that our whole study has made."""

    def cost(run: Run) -> float:
        if run.cost is not None:
            return run.cost
        assert table.cutoff
        return PENALTY * table.cutoff

    scenario = scenario_of(table, terms._replace(max_runs=runs))
    scenario = replace(scenario, training=scenario.instances, unseen=[])
    with Bench(scenario, cost) as bench, one_blas_thread():
        winner = PEERS[tuner](bench)
    return Study(terms=terms, tuner=tuner, runs=bench.runs, exported=share_of_gain(table, winner))


def exhaustive_study(table: Table, terms: Terms) -> Study:
    instances = drawn_instances(table, terms)
    best = min(table.measured, key=lambda values: table.costs(values)[instances, 0].mean())
    runs = len(table.measured) * len(instances)
    return Study(terms=terms, tuner=EVERYTHING, runs=runs, exported=share_of_gain(table, best))
