"""One solver's way through a study: search, confirm, simplify, compare, and explain."""

import math
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from optuna.storages import BaseStorage

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.comparison.after_search import WinnerComparison
from swarmtune.tuning.comparison.comparison import check_some_finished
from swarmtune.tuning.comparison.front import measured_front
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.explain.ablation import ablate
from swarmtune.tuning.explain.importance import importance_of
from swarmtune.tuning.explain.response_surface import response_surface
from swarmtune.tuning.explain.simplification import Simplification
from swarmtune.tuning.ledger.records import (
    Arm,
    ComparisonRecord,
    Finalist,
    Rung,
    SearchRecord,
    Trial,
)
from swarmtune.tuning.objectives.scoring.history import RunHistory
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in
from swarmtune.tuning.search.confirmation import confirm, places_in_final, replicate
from swarmtune.tuning.search.race import Race
from swarmtune.tuning.search.rungs import search_cheaply
from swarmtune.tuning.search.sampling.batch import BatchSampler
from swarmtune.tuning.search.sampling.feasibility import Feasibility
from swarmtune.tuning.search.sampling.front import FrontSampler
from swarmtune.tuning.search.search import OnTrial, Search, empty_history

_TIMED_RUNS = 4


class Searched(NamedTuple):
    trials: list[Trial]
    finalists: list[Finalist]
    winner: Trial
    leader: Trial  # Of the confirmation. The winner is its plainest form.
    feasibility: Feasibility
    sampler: BatchSampler
    is_cut_short: bool  # By time, or by the user.
    is_replicated: bool

    @property
    def history(self) -> RunHistory:
        return self.feasibility.history


class SolverResult(NamedTuple):
    search: SearchRecord
    comparison: ComparisonRecord
    sampler: BatchSampler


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
    found = yield from search(evaluator, on_trial, storage)
    if is_by_seconds:
        budget = _in_evaluations(evaluator.scenario, found.leader, scenario.budget)
        scenario = replace(scenario, budget=budget)
    if found.is_cut_short or not scenario.settings.counts_runs:
        scenario = scenario.sized(evaluator.runs_to_size_by(found.trials, found.leader))

    tail = found.history.tail_for_test(found.leader, found.trials[0])
    if found.is_replicated:  # Then no seed brings a bad run.
        scenario, tail = replace(scenario, is_replicated=True), None
    evaluator.time_budget.follow(found.trials, found.leader, bool(tail))
    evaluator.begin("test", scenario)
    points = []
    if isinstance(found.sampler, FrontSampler):
        points = found.sampler.front(evaluator.runs.front_points)
    winner = scenario.target.tidy(found.winner.parameters)
    test = WinnerComparison(evaluator, winner, found.trials, tail)
    comparison = yield from test.run()

    evaluator.begin("ablation")  # The front shares its time.
    front = []
    if points:
        front = yield from measured_front(evaluator, [winner, *points], test.judged)
    ablation = yield from ablate(evaluator, test.challenger, test.baseline, test.judged)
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
        front=front,
        ablation=ablation,
        is_exhaustive=found.sampler.has_tried_all,
    )
    if scenario.percent == 100 and not is_by_seconds:  # Or the search had another budget.
        probes = ablation.probes if ablation else []
        for probe in probes:
            found.history.add(probe)
        runs = probes[0].runs if probes else found.winner.runs + found.leader.runs
        tuned = Arm(parameters=winner, runs=runs)
        record.importance = importance_of(scenario, found.feasibility, tuned, test.tested)
    return SolverResult(record, comparison, found.sampler)


def search(
    evaluator: Evaluator, on_trial: OnTrial = lambda *_: None, storage: BaseStorage | None = None
) -> Task[Searched]:
    """Spend at most the scenario's runs and time on finding a candidate."""
    scenario, params = evaluator.scenario, evaluator.scenario.params.search
    runs, history = scenario.settings.max_runs, empty_history(scenario)
    default = Trial(number=0, parameters=scenario.default)
    held = int(params.confirmation_share * runs) + evaluator.runs.for_simplifying(runs)
    feasibility = Feasibility(scenario, history)
    race = Race(evaluator, feasibility, default, runs - held, int(params.replication_share * runs))
    stage = Search(scenario, race, on_trial, storage)
    yield from stage.run()
    check_some_finished(scenario, stage.trials, scenario.training)
    feasibility.conclude()
    leaders, is_cut_short = stage.leaders() or [scenario.default], evaluator.has_ended

    evaluator.begin("confirm")
    left = runs - race.spent
    if is_cut_short or not scenario.settings.counts_runs:
        share = evaluator.time_budget.confirmation_share
        wanted = max(race.spent * share / (1 - share), params.fewest_to_confirm)
        left = int(min(left, wanted, evaluator.affordable(evaluator.time_budget.leader or default)))
    final = Race(evaluator, feasibility, default, left)
    spared = min(evaluator.runs.for_simplifying(race.spent + left), left // 2)
    winner, leader, finalists = yield from _chosen(stage, final, leaders, spared)
    is_replicated = False
    seemed_so, is_default = history.seems_deterministic, winner is default
    if (seemed_so or len(leaders) == 1) and not (scenario.budget or is_default):
        is_replicated = yield from replicate(winner, final)
        stage.rescore()
        stage.tell(winner)
        if seemed_so and not history.seems_deterministic and final.left > spared:
            leaders = stage.leaders() or leaders
            winner, leader, finalists = yield from _chosen(stage, final, leaders, spared)
    if winner.outcome == "flagged":
        winner = leader = stage.trial_of([*stage.leaders(by_model=False), scenario.default][0])
    return Searched(
        stage.trials,
        finalists,
        winner,
        leader,
        feasibility,
        stage.sampler,
        is_cut_short,
        is_replicated,
    )


def _chosen(
    stage: Search, final: Race, leaders: list[Values], spared: int
) -> Task[tuple[Trial, Trial, list[Finalist]]]:
    """Return the simplest form of the confirmation's leader, that leader, and the finalists."""
    scenario = final.evaluator.scenario
    leader, finalists = yield from _confirmed(stage, final, leaders, spared)
    winner, ran = leader, [stage.trials[finalist.trial] for finalist in finalists]
    may_simplify = scenario.settings.simplify and final.pairs and final.left and not leader.is_out
    if may_simplify and (surface := response_surface(scenario, final.history, leader)):
        simplification = Simplification(final, surface, leader, stage.trial_of)
        yield from simplification.run()
        stage.rescore()
        winner, ran = simplification.simplest, ran + simplification.tried
    for trial in ran:
        stage.tell(trial)
    return winner, leader, finalists


def _confirmed(
    stage: Search, final: Race, leaders: list[Values], spared: int
) -> Task[tuple[Trial, list[Finalist]]]:
    """Return the leader that the confirmation picks, and its finalists."""
    leader, finalists = stage.trial_of(leaders[0]), []
    is_settled = len(leaders) == 1 and leader.runs
    if final.left and not is_settled:
        places = places_in_final(final.left - spared, final.evaluator.scenario.params.search)
        finalists = [
            Finalist(trial=stage.trial_of(parameters).number, parameters=parameters)
            for parameters in leaders[:places]
        ]
        leader = stage.trials[(yield from confirm(finalists, final, spared)).trial]
    for finalist in finalists:
        trial = stage.trials[finalist.trial]
        trial.add(finalist.runs)
        trial.outcome = "failed" if trial.has_failed else "finalist"
    # This scores the trials anew. The finalists' runs may have shown that none of them is feasible.
    raced = stage.leaders(by_model=False)[:1]
    if raced and not final.feasibility.as_feasible_as(raced[0], [leader.parameters]):
        leader = stage.trial_of(raced[0])
    return leader, finalists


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
