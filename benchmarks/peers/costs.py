"""What a run is worth, on one scale for all instances. The peers minimise it; the test shows it."""

from collections.abc import Callable
from statistics import fmean

from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.judging.scales import measure_on
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.seeds import seed_in
from swarmtune.tuning.store.records import Run

Cost = Callable[[Run], float]
_YARDSTICK_RUNS = 3
_FAILED = 120  # Worse than a poor run, but not so far that a model sees nothing else.


def cutoff_of(plan: Plan) -> float:
    cutoff = plan.target.cutoff(plan.job(plan.default, plan.training[0], 0))
    assert cutoff
    return cutoff


def cost_for(plan: Plan) -> Cost:
    """Penalised time; else the error in percent; else, with no optimum, percent of the defaults."""
    if plan.settings.is_timed:
        unsolved = plan.settings.penalty * cutoff_of(plan)
        return lambda run: unsolved if run.failure or run.cost is None else run.cost
    if all(case.best_known for case in plan.cases):
        measure = measure_on(plan.cases)
        return lambda run: measure.error(run.instance, run.cost)
    usual = _usual_costs(plan)
    return lambda run: _FAILED if run.cost is None else 100 * run.cost / usual[run.instance]


def _usual_costs(plan: Plan) -> dict[str, float]:
    """From runs of the defaults, which no tuner is charged for."""
    jobs = (
        plan.job(plan.default, case, seed_in("ablation", case.name, index))
        for case in plan.cases
        for index in range(_YARDSTICK_RUNS)
    )
    costs: dict[str, list[float]] = {case.fingerprint: [] for case in plan.cases}
    for _, run in Runner(1).stream(jobs):
        if run.cost is not None:
            costs[run.instance].append(run.cost)
    return {instance: fmean(own) for instance, own in costs.items()}
