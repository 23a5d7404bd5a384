"""One study, by us or by a peer, and how it is carried out on a table."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from pydantic import BaseModel

from benchmarks import planted
from benchmarks.delivered.tables import Table
from benchmarks.peers.bench import Bench
from benchmarks.peers.costs import Cost, cost_for
from benchmarks.tuners.studies import TUNERS
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import RunError
from swarmtune.tuning.comparison.outcome import SearchOutcome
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

DEFAULT = "swarmtune"  # Its runs are the peers' budget.
OURS = {DEFAULT: "surrogate", "swarmtune-tpe": "tpe"}  # Each one's sampler.
PEERS: dict[str, Callable[[Bench], Values]] = {
    name: TUNERS[name].tune for name in ("irace", "crace", "smac", "tpe", "tpe-pruned")
}
EVERYTHING = "everything"  # Each measured configuration once on each instance, whatever that takes.


class Terms(NamedTuple):
    """What every tuner of one study gets."""

    table: str
    instances: int
    max_runs: int
    seed: int


Result = TypeVar("Result", float, Values)


class Study(BaseModel, Generic[Result]):
    """A finished study, with its configurations or with their shares of the gain.

    The defaults have a share of 0, and a loss is negative.
    """

    terms: Terms
    tuner: str
    runs: int
    budget: int = 0  # The runs that a peer was given.
    exported: Result
    # Only ours have these.
    candidate: Result | None = None
    unsimplified: Result | None = None
    verdict: str | None = None

    @property
    def results(self) -> dict[str, Result]:
        stages = {
            "exported": self.exported,
            "candidate": self.candidate,
            "unsimplified": self.unsimplified,
        }
        return {stage: result for stage, result in stages.items() if result is not None}


def scored(study: Study[Values], share: Callable[[Values], float]) -> Study[float]:
    shares = {stage: share(values) for stage, values in study.results.items()}
    return Study[float].model_validate(dict(study) | shares)


def study_of(outcome: SearchOutcome, terms: Terms, tuner: str, runs: int) -> Study[Values]:
    assert outcome.search.leader is not None
    return Study[Values](
        terms=terms,
        tuner=tuner,
        runs=runs,
        exported=outcome.recommended.parameters,
        candidate=outcome.record.challenger.parameters,
        unsimplified=outcome.search.trials[outcome.search.leader].parameters,
        verdict=outcome.verdict.word,
    )


def tuned_by_peer(scenario: Scenario, cost: Cost, terms: Terms, tuner: str) -> Study[Values]:
    """Give a peer the scenario's runs and all of its instances, the unseen ones included."""
    scenario = replace(scenario, training=scenario.instances, unseen=[])
    with Bench(scenario, cost) as bench, one_blas_thread():
        winner = PEERS[tuner](bench)
    budget = scenario.settings.max_runs
    return Study[Values](terms=terms, tuner=tuner, runs=bench.runs, budget=budget, exported=winner)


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


def scenario_of(
    table: Table, terms: Terms, sampler: str = "surrogate", numbers: Sequence[int] = ()
) -> Scenario:
    """Return the scenario of the default settings, on drawn instances or on these."""
    tune_for = "time" if table.cutoff else "cost"
    settings = Settings(
        max_runs=terms.max_runs, seed=terms.seed, tune_for=tune_for, sampler=sampler
    )
    instances = [
        instance_of(Given(value=each), Path(), 1)
        for each in numbers or drawn_instances(table, terms)
    ]
    training, unseen = split([*instances], None, {}, strict=True, seed=terms.seed)
    target = LookedUp("table", Path(), FunctionSpec(timeout=table.cutoff), table=table)
    baseline = Baseline(table.default, DEFAULTS)
    return own_scenario(settings, target, table.space, baseline, training, unseen, NO_FILE)


def share_of_gain(table: Table, values: Values) -> float:
    return (table.mean(table.default) - table.mean(values)) / table.gain


def our_study(
    table: Table, terms: Terms, tuner: str, params: Params = DEFAULT_PARAMS
) -> Study[float]:
    jobs: list[Job] = []
    scenario = replace(scenario_of(table, terms, OURS[tuner]), params=params)
    try:
        (outcome,) = planted.study([scenario], jobs)
    except RunError:  # As where no unseen instance is solved. The user is left with the defaults.
        runs = len({job.key for job in jobs})
        return Study[float](
            terms=terms, tuner=tuner, runs=runs, exported=0, candidate=0, unsimplified=0
        )
    runs = len({job.key for job in jobs})
    return scored(study_of(outcome, terms, tuner, runs), partial(share_of_gain, table))


def peer_study(table: Table, terms: Terms, tuner: str, runs: int) -> Study[float]:
    """Give a peer the `runs` that our whole study has made."""
    scenario = scenario_of(table, terms._replace(max_runs=runs))
    cost = cost_for(scenario) if table.cutoff else _plain_cost
    return scored(tuned_by_peer(scenario, cost, terms, tuner), partial(share_of_gain, table))


def _plain_cost(run: Run) -> float:
    """Return a table's cost unscaled, since their plain mean is what an export is scored by."""
    assert run.cost is not None
    return run.cost


def exhaustive_study(table: Table, terms: Terms) -> Study[float]:
    instances = drawn_instances(table, terms)
    best = min(table.measured, key=lambda values: table.costs(values)[instances, 0].mean())
    runs, share = len(table.measured) * len(instances), share_of_gain(table, best)
    return Study[float](terms=terms, tuner=EVERYTHING, runs=runs, exported=share)
