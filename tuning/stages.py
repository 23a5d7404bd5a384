"""One solver's way through a study: search, confirm, test."""

import os
from collections.abc import Callable

from algorithms.core.parameters import Values
from algorithms.errors import RunError
from tuning.execution.job import Task
from tuning.plan import Plan
from tuning.records import Arm, Finalist, SolverRecord, Trial
from tuning.search.confirming import confirm, places_in_final
from tuning.search.history import History
from tuning.search.race import Race
from tuning.search.searching import Search
from tuning.seeds import seed_in

_CONFIRMATION_SHARE = float(os.environ.get("CS", 0.15))


def tune_and_test(plan: Plan, on_trial: Callable[[Trial], None]) -> Task[SolverRecord]:
    trials, finalists, winner = yield from tune(plan, on_trial)
    default, tuned = yield from test(plan, [plan.default, winner.parameters])
    return SolverRecord(
        solver=plan.solver,
        label=plan.label,
        code=plan.code,
        definition=plan.definition,
        budget=plan.budget,
        space=plan.space.describe(),
        extensions=[name for name, each in plan.space.solver.parameters.items() if each.extension],
        trials=trials,
        finalists=finalists,
        winner=winner.number,
        default=default,
        tuned=tuned,
    )


def tune(
    plan: Plan, on_trial: Callable[[Trial], None] = lambda trial: None
) -> Task[tuple[list[Trial], list[Finalist], Trial]]:
    """Spend at most `max_runs` on finding a candidate. Returns trials, finalists and the winner."""
    runs, history = plan.settings.max_runs, History(plan.training)
    race = Race(plan, "search", history, runs - int(_CONFIRMATION_SHARE * runs))
    search = Search(plan, race, on_trial)
    yield from search.run()
    leaders = search.leaders()
    if not leaders and search.default.outcome != "failed":
        return search.trials, [], search.default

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
        trial.runs += finalist.runs
        trial.outcome = "failed" if any(run.failure for run in trial.runs) else "finalist"
        on_trial(trial)
    for trial in search.trials:
        trial.score = race.score(trial)
    if winner is None and search.default.outcome == "failed":
        failure = next(run.failure for run in search.default.runs if run.failure)
        raise RunError(f"no configuration of {plan.solver} ran without failing: {failure}")
    return search.trials, finalists, search.trials[winner.trial] if winner else search.default


def test(plan: Plan, configurations: list[Values]) -> Task[list[Arm]]:
    """Run each configuration on the same fresh seeds, on every instance."""
    definition = plan.definition
    pairs = [
        (case, seed_in("test", (definition, case.fingerprint), index))
        for case in plan.cases
        for index in range(plan.settings.test_runs)
    ]
    runs = yield [plan.job(each, *pair, traced=True) for each in configurations for pair in pairs]
    return [
        Arm(parameters=each, runs=runs[position * len(pairs) : (position + 1) * len(pairs)])
        for position, each in enumerate(configurations)
    ]
