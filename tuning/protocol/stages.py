"""One solver's way through a study: search, confirm, simplify, test, ablation."""

import math
from collections.abc import Callable
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from swarmtune.algorithms.core.budget import Budget
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.protocol.ablation import ablate
from swarmtune.tuning.protocol.account import account_of
from swarmtune.tuning.protocol.confirmation import confirm, places_in_final
from swarmtune.tuning.protocol.history import History
from swarmtune.tuning.protocol.landscape import landscape_of
from swarmtune.tuning.protocol.pace import Pace, mean_time
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.race import Race
from swarmtune.tuning.protocol.risk import Hazard
from swarmtune.tuning.protocol.schedule import CONFIRMATION_SHARE, SHARE_FOR_RISK
from swarmtune.tuning.protocol.search import Search
from swarmtune.tuning.protocol.seeds import seed_in
from swarmtune.tuning.protocol.simplification import Simplification, runs_to_simplify
from swarmtune.tuning.protocol.testing import Testing, check_some_finished
from swarmtune.tuning.protocol.time_history import history_of
from swarmtune.tuning.store.records import Arm, Finalist, SolverRecord, Trial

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
    plan: Plan, on_trial: Callable[[Trial], None], pace: Pace | None = None
) -> Task[SolverRecord]:
    pace = pace or Pace(plan)
    if is_by_seconds := plan.settings.trade_off == "cpu_seconds":
        pace.plan = yield from _limited_by_time(plan)
    tuning = yield from tune(pace.plan, on_trial, pace)
    trials, finalists, winner = tuning.trials, tuning.finalists, tuning.winner
    if is_by_seconds:
        plan = replace(plan, budget=_in_evaluations(pace.plan, tuning.leader, plan.budget))
    if tuning.is_cut_short or not plan.settings.counts_runs:
        plan = _sized(plan, tuning)
    pace.plan = plan
    pace.schedule.follow(trials, tuning.leader, bool(tuning.hazard))
    pace.begin("test")
    test = Testing(pace, plan.target.tidy(winner.parameters), trials, tuning.hazard)
    yield from test.run(fills_time=tuning.is_cut_short and not plan.stop)
    record = test.record(
        space=plan.space.extents([trial.parameters for trial in trials]),
        trials=trials,
        finalists=finalists,
        winner=winner.number,
        leader=tuning.leader.number,
    )
    pace.begin("ablation")
    record.ablation = ablation = yield from ablate(pace, test.tuned, test.default, test.judged)
    # A search by seconds had another budget than the test.
    if plan.percent == 100 and not is_by_seconds:
        probes = ablation.probes if ablation else []
        for probe in probes:
            tuning.history.add(probe)
        runs = probes[0].runs if probes else winner.runs + tuning.leader.runs
        tuned = Arm(parameters=test.tuned.parameters, runs=runs)
        record.account = account_of(plan, tuning.history, tuned, test.tested)
    return record


def tune(
    plan: Plan, on_trial: Callable[[Trial], None] = lambda trial: None, pace: Pace | None = None
) -> Task[Tuning]:
    """Spend at most the plan's runs and time on finding a candidate."""
    runs, pace = plan.settings.max_runs, pace or Pace(plan)
    history = history_of(plan, plan.training)
    usual, more = (int(share * runs) for share in (CONFIRMATION_SHARE, SHARE_FOR_RISK))
    default = Trial(number=0, parameters=plan.default)
    race = Race(pace, history, default, runs - usual - runs_to_simplify(plan, runs), spared=more)
    search = Search(plan, race, on_trial)
    yield from search.run()
    check_some_finished(plan, search.trials, plan.training)
    leaders, is_cut_short = search.leaders() or [plan.default], pace.has_ended
    pace.begin("confirm")
    left = runs - race.spent
    if is_cut_short or not plan.settings.counts_runs:
        share = pace.schedule.confirmation_share
        wanted = max(race.spent * share / (1 - share), _FEWEST_TO_CONFIRM)
        left = int(min(left, wanted, pace.affordable(pace.schedule.leader or default)))
    final, finalists = Race(pace, history, default, left), []
    spared = min(runs_to_simplify(plan, race.spent + left), left // 2)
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
    may_simplify = plan.settings.simplify and final.pairs and final.left and not winner.is_out
    if may_simplify and (landscape := landscape_of(plan, history, winner)):
        simplification = Simplification(final, landscape, winner, search.trial_of)
        yield from simplification.run()
        search.rescore()
        winner, ran = simplification.simplest, ran + simplification.tried
    for trial in ran:
        on_trial(trial)
    if winner.outcome == "flagged":
        winner = leader = search.trial_of([*search.leaders(by_model=False), plan.default][0])
    hazard = history.hazard_beside(leader, default)
    return Tuning(search.trials, finalists, winner, leader, history, hazard, is_cut_short)


def _sized(plan: Plan, tuning: Tuning) -> Plan:
    """The test follows the search's runs, and takes about half of `max_cpu_time` at most."""
    runs = sum(len(trial.runs) for trial in tuning.trials)
    pair = mean_time(tuning.trials[0]) + mean_time(tuning.leader)
    if plan.settings.max_cpu_time and pair:
        runs = int(min(runs, 2 * plan.settings.max_cpu_time / pair))
    return plan.sized(runs)


def _limited_by_time(plan: Plan) -> Task[Plan]:
    """The plan with its share of the time that the defaults take for the whole budget."""
    cases = plan.training[:: math.ceil(len(plan.training) / _TIMED_RUNS)]
    seed = seed_in("search", (plan.settings.seed, plan.label), 0)
    runs = yield [replace(plan.job(plan.default, case, seed), stop=False) for case in cases]
    seconds = max(fmean(run.cpu_seconds for run in runs) * plan.percent / 100, 1e-6)
    settings = plan.settings.model_copy(update={"max_runs": plan.settings.max_runs - len(runs)})
    return replace(plan, settings=settings, budget=replace(plan.budget, seconds=seconds))


def _in_evaluations(timed: Plan, winner: Trial, most: Budget) -> Budget:
    """What the winner does within the time limit, as a budget that can be replayed."""
    sizes = {case.fingerprint: case.instance.size for case in timed.training}
    done = sum(run.evaluations / sizes[run.instance] for run in winner.runs)
    assert timed.budget.seconds
    share = timed.budget.seconds / max(sum(run.cpu_seconds for run in winner.runs), 1e-9)
    budget = Budget("1n").scaled(max(done * share, 0.001))
    fits = all(
        budget.evaluations_for(size) <= most.evaluations_for(size) for size in sizes.values()
    )
    return budget if fits else most
