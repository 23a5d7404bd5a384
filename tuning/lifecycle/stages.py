"""One solver's way through a study: search, confirm, simplify, test, ablation."""

import math
from collections.abc import Callable
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from swarmtune.algorithms.core.budget import Budget
from swarmtune.tuning.comparison.comparison import Testing, check_some_finished
from swarmtune.tuning.execution.evaluator import Evaluator, mean_time
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.execution.time_budget import CONFIRMATION_SHARE, SHARE_FOR_RISK
from swarmtune.tuning.explain.ablation import ablate
from swarmtune.tuning.explain.importance import account_of
from swarmtune.tuning.explain.response_surface import landscape_of
from swarmtune.tuning.explain.simplification import Simplification, runs_to_simplify
from swarmtune.tuning.ledger.records import Arm, Finalist, SolverRecord, Trial
from swarmtune.tuning.objectives.runtime.history import history_of
from swarmtune.tuning.objectives.scoring.history import History
from swarmtune.tuning.objectives.scoring.tail_risk import Hazard
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in
from swarmtune.tuning.search.confirmation import confirm, places_in_final
from swarmtune.tuning.search.race import Race
from swarmtune.tuning.search.search import Search

_FEWEST_TO_CONFIRM = 16
_TIMED_RUNS = 4


class Tuning(NamedTuple):
    trials: list[Trial]
    finalists: list[Finalist]
    winner: Trial
    leader: Trial  # Of the confirmation. The winner is its plainest form.
    history: History
    hazard: Hazard | None
    is_cut_short: bool  # By time, or by the user.


def tune_and_test(
    scenario: Scenario, on_trial: Callable[[Trial], None], evaluator: Evaluator | None = None
) -> Task[SolverRecord]:
    evaluator = evaluator or Evaluator(scenario)
    if is_by_seconds := scenario.settings.trade_off == "cpu_seconds":
        evaluator.scenario = yield from _limited_by_time(scenario)
    tuning = yield from tune(evaluator.scenario, on_trial, evaluator)
    trials, finalists, winner = tuning.trials, tuning.finalists, tuning.winner
    if is_by_seconds:
        scenario = replace(
            scenario, budget=_in_evaluations(evaluator.scenario, tuning.leader, scenario.budget)
        )
    if tuning.is_cut_short or not scenario.settings.counts_runs:
        scenario = _sized(scenario, tuning)
    evaluator.scenario = scenario
    evaluator.schedule.follow(trials, tuning.leader, bool(tuning.hazard))
    evaluator.begin("test")
    test = Testing(evaluator, scenario.target.tidy(winner.parameters), trials, tuning.hazard)
    yield from test.run(fills_time=tuning.is_cut_short and not scenario.stop)
    record = test.record(
        space=scenario.space.extents([trial.parameters for trial in trials]),
        trials=trials,
        finalists=finalists,
        winner=winner.number,
        leader=tuning.leader.number,
    )
    evaluator.begin("ablation")
    record.ablation = ablation = yield from ablate(evaluator, test.tuned, test.default, test.judged)
    # A search by seconds had another budget than the test.
    if scenario.percent == 100 and not is_by_seconds:
        probes = ablation.probes if ablation else []
        for probe in probes:
            tuning.history.add(probe)
        runs = probes[0].runs if probes else winner.runs + tuning.leader.runs
        tuned = Arm(parameters=test.tuned.parameters, runs=runs)
        record.account = account_of(scenario, tuning.history, tuned, test.tested)
    return record


def tune(
    scenario: Scenario,
    on_trial: Callable[[Trial], None] = lambda trial: None,
    evaluator: Evaluator | None = None,
) -> Task[Tuning]:
    """Spend at most the scenario's runs and time on finding a candidate."""
    runs, evaluator = scenario.settings.max_runs, evaluator or Evaluator(scenario)
    history = history_of(scenario, scenario.training)
    usual, more = (int(share * runs) for share in (CONFIRMATION_SHARE, SHARE_FOR_RISK))
    default = Trial(number=0, parameters=scenario.default)
    race = Race(
        evaluator, history, default, runs - usual - runs_to_simplify(scenario, runs), spared=more
    )
    search = Search(scenario, race, on_trial)
    yield from search.run()
    check_some_finished(scenario, search.trials, scenario.training)
    leaders, is_cut_short = search.leaders() or [scenario.default], evaluator.has_ended
    evaluator.begin("confirm")
    left = runs - race.spent
    if is_cut_short or not scenario.settings.counts_runs:
        share = evaluator.schedule.confirmation_share
        wanted = max(race.spent * share / (1 - share), _FEWEST_TO_CONFIRM)
        left = int(min(left, wanted, evaluator.affordable(evaluator.schedule.leader or default)))
    final, finalists = Race(evaluator, history, default, left), []
    spared = min(runs_to_simplify(scenario, race.spent + left), left // 2)
    winner = search.trial_of(leaders[0])
    if final.left and not (len(leaders) == 1 and winner.runs):
        finalists = [
            Finalist(trial=search.trial_of(parameters).number, parameters=parameters)
            for parameters in leaders[: places_in_final(final.left - spared)]
        ]
        winner = search.trials[(yield from confirm(finalists, final, spared)).trial]
    for finalist in finalists:
        trial = search.trials[finalist.trial]
        trial.add(finalist.runs)
        trial.outcome = "failed" if trial.has_failed else "finalist"
    leader, ran = winner, [search.trials[finalist.trial] for finalist in finalists]
    search.rescore()
    may_simplify = scenario.settings.simplify and final.pairs and final.left and not winner.is_out
    if may_simplify and (landscape := landscape_of(scenario, history, winner)):
        simplification = Simplification(final, landscape, winner, search.trial_of)
        yield from simplification.run()
        search.rescore()
        winner, ran = simplification.simplest, ran + simplification.tried
    for trial in ran:
        on_trial(trial)
    if winner.outcome == "flagged":
        winner = leader = search.trial_of([*search.leaders(by_model=False), scenario.default][0])
    hazard = history.hazard_beside(leader, default)
    return Tuning(search.trials, finalists, winner, leader, history, hazard, is_cut_short)


def _sized(scenario: Scenario, tuning: Tuning) -> Scenario:
    """The test follows the search's runs, and takes about half of `max_cpu_time` at most."""
    runs = sum(len(trial.runs) for trial in tuning.trials)
    pair = mean_time(tuning.trials[0]) + mean_time(tuning.leader)
    if scenario.settings.max_cpu_time and pair:
        runs = int(min(runs, 2 * scenario.settings.max_cpu_time / pair))
    return scenario.sized(runs)


def _limited_by_time(scenario: Scenario) -> Task[Scenario]:
    """The scenario with its share of the time that the defaults take for the whole budget."""
    instances = scenario.training[:: math.ceil(len(scenario.training) / _TIMED_RUNS)]
    seed = seed_in("search", (scenario.settings.seed, scenario.label), 0)
    runs = yield [
        replace(scenario.job(scenario.default, instance, seed), stop=False)
        for instance in instances
    ]
    seconds = max(fmean(run.cpu_seconds for run in runs) * scenario.percent / 100, 1e-6)
    settings = scenario.settings.model_copy(
        update={"max_runs": scenario.settings.max_runs - len(runs)}
    )
    return replace(scenario, settings=settings, budget=replace(scenario.budget, seconds=seconds))


def _in_evaluations(timed: Scenario, winner: Trial, most: Budget) -> Budget:
    """What the winner does within the time limit, as a budget that can be replayed."""
    sizes = {instance.fingerprint: instance.data.size for instance in timed.training}
    done = sum(run.evaluations / sizes[run.instance] for run in winner.runs)
    assert timed.budget.seconds
    share = timed.budget.seconds / max(sum(run.cpu_seconds for run in winner.runs), 1e-9)
    budget = Budget("1n").scaled(max(done * share, 0.001))
    fits = all(
        budget.evaluations_for(size) <= most.evaluations_for(size) for size in sizes.values()
    )
    return budget if fits else most
