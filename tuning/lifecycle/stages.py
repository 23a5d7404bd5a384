"""One solver's way through a study: search, confirm, simplify, compare, and explain."""

import math
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from optuna.storages import BaseStorage

from swarmtune.algorithms.core.budget import Budget
from swarmtune.tuning.comparison.after_search import WinnerComparison, against_defaults
from swarmtune.tuning.comparison.front import measured_front
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.explain.ablation import ablate
from swarmtune.tuning.explain.importance import importance_of
from swarmtune.tuning.ledger.records import (
    Arm,
    ComparisonRecord,
    PortfolioRecord,
    Rung,
    SearchRecord,
    Trial,
)
from swarmtune.tuning.lifecycle.portfolio import PortfolioSearch
from swarmtune.tuning.lifecycle.searching import search
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in
from swarmtune.tuning.search.rungs import search_cheaply
from swarmtune.tuning.search.sampling.batch import BatchSampler
from swarmtune.tuning.search.sampling.front import FrontSampler
from swarmtune.tuning.search.search import OnTrial

_TIMED_RUNS = 4


class SolverResult(NamedTuple):
    search: SearchRecord
    comparison: ComparisonRecord
    sampler: BatchSampler
    portfolio: PortfolioRecord | None = None


def search_and_compare(
    evaluator: Evaluator, on_trial: OnTrial = lambda *_: None, storage: BaseStorage | None = None
) -> Task[SolverResult]:
    """Carry out the whole study of the evaluator's scenario."""
    scenario = evaluator.scenario
    is_by_seconds = scenario.is_limited_by_time
    if is_by_seconds:
        evaluator.begin("search", (yield from _limited_by_time(scenario)))
    rungs: list[Rung] = []
    if scenario.settings.fidelity and scenario.space.distributions:
        warm, rungs, full_runs = yield from search_cheaply(evaluator, on_trial)
        evaluator.begin("search", warm)
        if scenario.settings.counts_runs:
            scenario = scenario.sized(full_runs)
    if scenario.portfolio_kind:  # Its members get the other half of the time.
        evaluator.begin_part("search", scenario, 2)
    found = yield from search(evaluator, on_trial, storage)
    if is_by_seconds:
        budget = _in_evaluations(evaluator.scenario, found.leader, scenario.budget)
        scenario = replace(scenario, budget=budget)
    if found.is_cut_short or not scenario.settings.counts_runs:
        scenario = scenario.sized(evaluator.runs_to_size_by(found.trials, found.leader))

    tail = found.history.tail_for_test(found.leader, found.trials[0])
    if found.is_replicated:  # Then no seed brings a bad run.
        scenario, tail = replace(scenario, is_replicated=True), None
    members = PortfolioSearch(evaluator, scenario, found) if scenario.portfolio_kind else None
    if members and (single := (yield from members.run(on_trial))) is not found.winner:
        found = found._replace(winner=single, leader=single)
    evaluator.time_budget.follow(found.trials, found.leader, bool(tail))
    evaluator.begin("test", scenario)
    points = []
    if isinstance(found.sampler, FrontSampler):
        points = found.sampler.front(evaluator.runs.front_points)
    winner = scenario.target.tidy(found.winner.parameters)
    test = WinnerComparison(evaluator, against_defaults(scenario, winner), found.trials, tail)
    comparison = yield from test.run()

    record = SearchRecord(
        label=scenario.label,
        percent=scenario.percent,
        extensions=list(scenario.target.traits.extensions),
        space=scenario.space.extents([trial.parameters for trial in found.trials]),
        trials=found.trials,
        rungs=rungs,
        finalists=found.finalists,
        winner=found.winner.number,
        leader=found.leader.number,
        is_exhaustive=found.sampler.has_tried_all,
    )
    portfolio = (yield from members.tested(record, comparison, tail)) if members else None

    evaluator.begin("ablation", scenario)  # The front and a portfolio's tests share its time.
    if points:
        record.front = yield from measured_front(evaluator, [winner, *points], test.judged)
    record.ablation = yield from ablate(evaluator, test.challenger, test.baseline, test.judged)
    if scenario.percent == 100 and not is_by_seconds:  # Or the search had another budget.
        probes = record.ablation.probes if record.ablation else []
        for probe in probes:
            found.history.add(probe)
        runs = probes[0].runs if probes else found.winner.runs + found.leader.runs
        tuned = Arm(parameters=winner, runs=runs)
        record.importance = importance_of(scenario, found.feasibility, tuned, test.tested)
    return SolverResult(record, comparison, found.sampler, portfolio)


def _limited_by_time(scenario: Scenario) -> Task[Scenario]:
    """Return the scenario with its share of the time that the defaults take for a whole budget."""
    instances = scenario.training[:: math.ceil(len(scenario.training) / _TIMED_RUNS)]
    seed = seed_in("search", (scenario.settings.seed, scenario.label), 0)
    jobs = [scenario.job(scenario.default, instance, seed) for instance in instances]
    runs = yield [replace(job, stop=False) for job in jobs]
    seconds = max(fmean(run.cpu_seconds for run in runs) * scenario.percent / 100, 1e-6)
    left = scenario.settings.max_runs - len(runs)
    settings = scenario.settings.model_copy(update={"max_runs": left})
    return replace(scenario, settings=settings, budget=replace(scenario.budget, seconds=seconds))


def _in_evaluations(timed: Scenario, winner: Trial, most: Budget) -> Budget:
    """Return what the winner does within the time limit, as a budget that can be replayed."""
    sizes = {instance.fingerprint: instance.data.size for instance in timed.training}
    done = sum(run.evaluations / sizes[run.instance] for run in winner.runs)
    assert timed.budget.seconds
    share = timed.budget.seconds / max(sum(run.cpu_seconds for run in winner.runs), 1e-9)
    budget = Budget("1n").scaled(max(done * share, 0.001))
    fits = all(
        budget.evaluations_for(size) <= most.evaluations_for(size) for size in sizes.values()
    )
    return budget if fits else most
