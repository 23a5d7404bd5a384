"""One solver's way through a study: search, confirm, test, ablation."""

import math
from collections.abc import Callable
from dataclasses import replace
from statistics import fmean

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import RunError
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.judging.scales import measure_on
from swarmtune.tuning.protocol.ablation import ablate
from swarmtune.tuning.protocol.confirmation import confirm, places_in_final
from swarmtune.tuning.protocol.history import History
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.race import Race
from swarmtune.tuning.protocol.search import Search
from swarmtune.tuning.protocol.seeds import seed_in
from swarmtune.tuning.store.records import Arm, Finalist, Run, SolverRecord, Trial

_CONFIRMATION_SHARE = 0.08
_TIMED_RUNS = 4


def tune_and_test(plan: Plan, on_trial: Callable[[Trial], None]) -> Task[SolverRecord]:
    if plan.settings.trade_off == "cpu_seconds":
        timed = yield from _limited_by_time(plan)
        trials, finalists, winner = yield from tune(timed, on_trial)
        plan = replace(plan, budget=_in_evaluations(timed, winner, plan.budget))
    else:
        trials, finalists, winner = yield from tune(plan, on_trial)
    candidate = plan.target.tidy(winner.parameters)
    default, tuned = yield from test(plan, [plan.default, candidate])
    _check_some_finished(plan, [default, tuned])
    ablation = yield from ablate(plan, candidate)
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
        default=default,
        tuned=tuned,
        ablation=ablation,
        recipe=plan.target.description,
        baseline=plan.baseline,
    )


def tune(
    plan: Plan, on_trial: Callable[[Trial], None] = lambda trial: None
) -> Task[tuple[list[Trial], list[Finalist], Trial]]:
    """Spend at most `max_runs` on finding a candidate. Returns trials, finalists and the winner."""
    runs, history = plan.settings.max_runs, History(measure_on(plan.training))
    race = Race(plan, "search", history, runs - int(_CONFIRMATION_SHARE * runs))
    search = Search(plan, race, on_trial)
    yield from search.run()
    leaders = search.leaders()
    if not leaders and search.default.outcome != "failed":
        return search.trials, [], search.default

    if len(leaders) == 1 and search.trial_of(leaders[0]).runs:  # It has no rival.
        return search.trials, [], search.trial_of(leaders[0])

    final = Race(plan, "confirm", history, runs - race.spent)
    finalists = [
        Finalist(trial=search.trial_of(parameters).number, parameters=parameters)
        for parameters in leaders[: places_in_final(final.left)]
    ]
    if leaders and not finalists:
        return search.trials, [], search.trial_of(leaders[0])
    winner = yield from confirm(finalists, final)
    for finalist in finalists:
        trial = search.trials[finalist.trial]
        trial.add(finalist.runs)
        trial.outcome = "failed" if any(run.failure for run in trial.runs) else "finalist"
        on_trial(trial)
    for trial in search.trials:
        trial.score = race.score(trial)
    if winner is None and search.default.outcome == "failed":
        failure = _first_failure(plan, search.default.runs)
        raise RunError(f"no configuration of {plan.target.name} ran without failing; {failure}")
    return search.trials, finalists, search.trials[winner.trial] if winner else search.default


def test(plan: Plan, configurations: list[Values]) -> Task[list[Arm]]:
    """Run each configuration on the same fresh seeds, on every instance."""
    lineage = plan.lineage
    pairs = [
        (case, seed_in("test", (lineage, case.fingerprint), index))
        for case in plan.cases
        for index in range(plan.settings.test_runs)
    ]
    return plan.run_on(pairs, configurations, traced=True)


def _check_some_finished(plan: Plan, tested: list[Arm]) -> None:
    judged = {case.fingerprint for case in plan.unseen or plan.training}
    runs = [run for arm in tested for run in arm.runs if run.instance in judged]
    if all(run.failure for run in runs):
        raise RunError(
            f"every run of {plan.target.name} that the verdict needs has failed; "
            f"{_first_failure(plan, runs)}"
        )


def _first_failure(plan: Plan, runs: list[Run]) -> str:
    run = next(run for run in runs if run.failure)
    name = next(case.name for case in plan.cases if case.fingerprint == run.instance)
    return f"on {name}, for one: {run.failure}" + (f"\n{run.details}" if run.details else "")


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
