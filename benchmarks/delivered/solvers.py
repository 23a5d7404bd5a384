"""Studies of HiGHS, clasp and PyVRP themselves, and the test of what they export."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from benchmarks import planted, tuners
from benchmarks.delivered.studies import OURS, Study, Terms, study_of, tuned_by_peer
from benchmarks.peers.costs import cost_for
from benchmarks.tuners.results import Results, Round
from benchmarks.tuners.scenarios import FIRST_SEED, SCENARIOS, Shipped
from benchmarks.tuners.tables import cross_validated
from benchmarks.tuners.testing import whole_round
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.execution.blas import one_blas_thread
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.ledger.run import Run, by_instance
from swarmtune.tuning.lifecycle.stages import search_and_compare
from swarmtune.tuning.params import DEFAULT_PARAMS, Params
from swarmtune.tuning.scenario.identity import open_record
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in

SOLVERS = {name: each for name, each in SCENARIOS.items() if isinstance(each, Shipped)}
# A study's seed has so many seeds of instances to itself, and the test's lie below them all.
_INSTANCE_SEEDS = 1_000_000
_TEST_SEED = FIRST_SEED + 1000  # Past the instances of `benchmarks.tuners`.
_EARLIER_RESULTS = Path(tuners.__file__).with_name("results.jsonl")
_EARLIER_WINNERS = 3


class _Ledger:
    """Answers a repeated job with its first run, as a study's ledger does."""

    def __init__(self) -> None:
        self.runs: dict[str, Run] = {}

    def find(self, key: str) -> Run | None:
        return self.runs.get(key)

    def commit(self, run: Run) -> None:
        self.runs[run.key] = run


@contextmanager
def scenario_on(terms: Terms, **settings: Any) -> Iterator[Scenario]:
    """Yield the shipped set-up on the study's own instances, with `max_runs` as its only budget."""
    solver, first_seed = SOLVERS[terms.table], (terms.seed + 1) * _INSTANCE_SEEDS
    with tempfile.TemporaryDirectory() as scratch:
        instances = solver.instances(Path(scratch), terms.instances, first_seed)
        yield solver.with_settings(
            instances=instances, max_runs=terms.max_runs, seed=terms.seed, **settings
        )


def study(scenario: Scenario) -> tuple[SearchOutcome, list[Run]]:
    """Carry out a study on one core, and return its outcome with all its runs."""
    ledger, record = _Ledger(), open_record([scenario])
    with one_blas_thread():
        found = Runner(1, ledger).drive([search_and_compare(Evaluator(scenario))])
    (outcome,) = planted.judged(record, found, scenario.params)
    return outcome, list(ledger.runs.values())


def fresh_runs(scenario: Scenario, values: Values, seeds: int) -> list[list[Run]]:
    """Run a configuration on each of a scenario's instances, with seeds that no study has had."""
    jobs = [
        scenario.job(values, instance, seed_in("ablation", instance.fingerprint, index))
        for instance in scenario.instances
        for index in range(seeds)
    ]
    return list(by_instance(run for _, run in Runner(1).stream(jobs)).values())


def our_solver_study(terms: Terms, tuner: str, params: Params = DEFAULT_PARAMS) -> Study[Values]:
    with scenario_on(terms, sampler=OURS[tuner]) as usual:
        outcome, runs = study(replace(usual, params=params))
    return study_of(outcome, terms, tuner, len(runs))


def peer_solver_study(terms: Terms, tuner: str, runs: int) -> Study[Values]:
    """Give a peer the `runs` that our whole study has made."""
    with scenario_on(terms._replace(max_runs=runs)) as scenario:
        return tuned_by_peer(scenario, cost_for(scenario), terms, tuner)


class Test(NamedTuple):
    """Configurations' costs on instances and seeds that no tuner has seen."""

    rounds: Sequence[Round]
    default: Values
    rivals: Sequence[Values]  # For the place of the reference.

    def mean(self, values: Values) -> float:
        return fmean(each.of(values).cost for each in self.rounds)

    @property
    def reference(self) -> float:
        """Return the cost of the best rival, which for each round is chosen on the other rounds."""
        costs = [[each.of(values).cost for values in self.rivals] for each in self.rounds]
        return float(cross_validated(np.array(costs)).mean())

    @property
    def gain(self) -> float:
        return self.mean(self.default) - self.reference

    def share_of_gain(self, values: Values) -> float:
        return (self.mean(self.default) - self.mean(values)) / self.gain


def tested(name: str, studies: Sequence[Study[Values]], file: Path, rounds: int) -> Test:
    """Test the studies' configurations side by side, unless the `file` has them all already.

    Each round has instances of its own, so luck with instances does not flatter the reference.
    """
    solver, results = SOLVERS[name], Results(file, name)
    runs = solver.runs_a_round
    with tempfile.TemporaryDirectory() as scratch:
        scenario = solver.with_settings(
            instances=solver.instances(Path(scratch), rounds * runs, _TEST_SEED), unseen=[]
        )
        found = [values for study in studies for values in study.results.values()]
        rivals = [scenario.default, *earlier_winners(name, scenario), *found]
        cost = cost_for(scenario)
        done = [whole_round(scenario, cost, results, each, runs, rivals) for each in range(rounds)]
    return Test(done, scenario.default, rivals)


def earlier_winners(name: str, scenario: Scenario) -> list[Values]:
    """Return the best winners of `benchmarks.tuners`, whose studies include longer ones."""
    results = Results(_EARLIER_RESULTS, name)
    rounds = results.rounds().values()
    winners = [study.winner for study in results.studies().values()]
    winners.sort(key=lambda values: fmean(each.of(values).cost for each in rounds))
    allowed = [values for values in winners if scenario.space.nearest(values) == values]
    return allowed[:_EARLIER_WINNERS]
