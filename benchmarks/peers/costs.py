"""What a run is worth, on one scale for all instances. The peers minimise it; the test shows it."""

from collections.abc import Callable
from statistics import fmean

from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.errors import measure_of_costs
from swarmtune.tuning.scenario.inputs.options import is_for_run_time
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in

Cost = Callable[[Run], float]
_YARDSTICK_RUNS = 3
_FAILED = 120  # Worse than a poor run, but not so far that a model sees nothing else.


def cutoff_of(scenario: Scenario) -> float:
    cutoff = scenario.target.cutoff(scenario.job(scenario.default, scenario.training[0], 0))
    assert cutoff
    return cutoff


def unsolved_time(scenario: Scenario) -> float:
    """Return the price of a run that has failed or has reached the cutoff."""
    return scenario.settings.penalty * cutoff_of(scenario)


def cost_for(scenario: Scenario) -> Cost:
    """Penalised time; else the error in percent; else, with no optimum, percent of the defaults."""
    if is_for_run_time(scenario.settings):
        unsolved = unsolved_time(scenario)
        return lambda run: unsolved if run.has_failed or run.cost is None else run.cost
    if all(instance.best_known for instance in scenario.instances):
        measure = measure_of_costs(scenario.instances)
        return lambda run: measure.error(run.instance, run.cost)
    usual = _usual_costs(scenario)
    return lambda run: _FAILED if run.cost is None else 100 * run.cost / usual[run.instance]


def _usual_costs(scenario: Scenario) -> dict[str, float]:
    """From runs of the defaults, which no tuner is charged for."""
    jobs = (
        scenario.job(scenario.default, case, seed_in("ablation", case.name, index))
        for case in scenario.instances
        for index in range(_YARDSTICK_RUNS)
    )
    costs: dict[str, list[float]] = {case.fingerprint: [] for case in scenario.instances}
    for _, run in Runner(1).stream(jobs):
        if run.cost is not None:
            costs[run.instance].append(run.cost)
    return {instance: fmean(own) for instance, own in costs.items()}
