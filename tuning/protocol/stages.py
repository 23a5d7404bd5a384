"""One solver's way through a study: search, confirm, test, ablation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.errors import RunError
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.instances.case import Case
from swarmtune.tuning.protocol.ablation import ablate
from swarmtune.tuning.protocol.confirmation import confirm, places_in_final
from swarmtune.tuning.protocol.history import History
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.race import Race
from swarmtune.tuning.protocol.risk import Hazard
from swarmtune.tuning.protocol.search import Search
from swarmtune.tuning.protocol.seeds import seed_in
from swarmtune.tuning.protocol.testing import Testing
from swarmtune.tuning.store.records import Arm, Finalist, SolverRecord, Trial

_CONFIRMATION_SHARE = 0.08
_SHARE_FOR_RISK = 0.17  # More for the confirmation, where a few runs decide the mean.
_TIMED_RUNS = 4


class Tuning(NamedTuple):
    trials: list[Trial]
    finalists: list[Finalist]
    winner: Trial
    hazard: Hazard | None


def tune_and_test(plan: Plan, on_trial: Callable[[Trial], None]) -> Task[SolverRecord]:
    searched = plan
    if plan.settings.trade_off == "cpu_seconds":
        searched = yield from _limited_by_time(plan)
    trials, finalists, winner, hazard = yield from tune(searched, on_trial)
    if searched is not plan:
        plan = replace(plan, budget=_in_evaluations(searched, winner, plan.budget))
    test = Testing(plan, trials, winner, hazard)
    yield from test.run()
    _check_some_finished(plan, [test.default, test.tuned], plan.judged, "that the verdict needs ")
    ablation = yield from ablate(plan, test.tuned.parameters, test.judged)
    return SolverRecord(
        solver=plan.target.name,
        label=plan.label,
        code=plan.code,
        definition=plan.definition,
        budget=plan.budget,
        space=plan.space.extents([trial.parameters for trial in trials]),
        extensions=plan.target.extensions,
        trials=trials,
        finalists=finalists,
        winner=winner.number,
        default=test.default,
        tuned=test.tuned,
        yardstick=test.yardstick if test.yardstick.runs else None,
        units=test.units,
        threat=test.threat,
        ablation=ablation,
        recipe=plan.target.description,
        baseline=plan.baseline,
    )


def tune(plan: Plan, on_trial: Callable[[Trial], None] = lambda trial: None) -> Task[Tuning]:
    """Spend at most `max_runs` on finding a candidate."""
    runs, history = plan.settings.max_runs, History(plan, plan.training)
    usual, more = (int(share * runs) for share in (_CONFIRMATION_SHARE, _SHARE_FOR_RISK))
    race = Race(plan, "search", history, runs - usual, spared=more)
    search = Search(plan, race, on_trial)
    yield from search.run()
    _check_some_finished(plan, search.trials, plan.training)
    leaders = search.leaders() or [plan.default]
    final = Race(plan, "confirm", history, runs - race.spent)
    has_no_rival = len(leaders) == 1 and search.trial_of(leaders[0]).runs
    if has_no_rival or not final.left:
        return Tuning(search.trials, [], search.trial_of(leaders[0]), history.hazard)

    finalists = [
        Finalist(trial=search.trial_of(parameters).number, parameters=parameters)
        for parameters in leaders[: places_in_final(final.left)]
    ]
    winner = yield from confirm(finalists, final)
    for finalist in finalists:
        trial = search.trials[finalist.trial]
        trial.add(finalist.runs)
        trial.outcome = "failed" if trial.has_failed else "finalist"
        on_trial(trial)
    for trial in search.trials:
        trial.score = race.score(trial)
    return Tuning(search.trials, finalists, search.trials[winner.trial], history.hazard)


def _check_some_finished(
    plan: Plan, arms: Sequence[Arm], cases: list[Case], which: str = ""
) -> None:
    names = {case.fingerprint: case.name for case in cases}
    runs = [run for arm in arms for run in arm.runs if run.instance in names]
    if all(run.failure for run in runs):
        raise RunError(
            f"every run of {plan.target.name} {which}has failed; on {names[runs[0].instance]}, "
            f"for one: {runs[0].failure}\n{runs[0].details or ''}".strip()
        )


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
