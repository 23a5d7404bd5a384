"""Makes the scenarios for built-in solvers."""

from dataclasses import replace

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.errors import InputError, log, unknown
from swarmtune.algorithms.solvers import find_solver
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.scenario.splitting import check_test_size
from swarmtune.tuning.space.declaring import built_in_space
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.text.documents import NO_FILE, Document

_LADDER = (1, 3, 10, 30, 100)
_FEWEST_RUNS_A_STEP = 10
_EFFORTS = ("evaluations", "cpu_seconds")


def built_in_scenarios(
    settings: Settings,
    training: list[Instance],
    unseen: list[Instance],
    document: Document = NO_FILE,
) -> list[Scenario]:
    """Return a scenario for each built-in solver, or for each step of its trade-off.

    Args:
        settings: If they name no solver, the problem's usual ones are tuned.
        training: The instances that the search runs on.
        unseen: The instances that are held out for the test.
        document: The study file, to give errors their lines.
    """
    instances = [instance.data for instance in training + unseen]
    problems = {instance.problem for instance in instances}
    if len(problems) > 1:
        raise InputError(
            f"a study's instances are of one problem, not {' and '.join(sorted(problems))}"
        )
    if len({(instance.encoding, instance.sign) for instance in instances}) > 1:
        raise InputError("a study's objectives must have one encoding and one direction")
    check_test_size(settings.test_runs, training, unseen)
    if settings.trade_off not in (None, *_EFFORTS):
        complaint = unknown("trade_off for a built-in solver", str(settings.trade_off), _EFFORTS)
        raise document.error(("trade_off",), complaint)
    with document.at("fidelity"):
        settings = _at_full_budget(settings)
    tables = {name.lower(): table for name, table in settings.parameters.items()}
    names = settings.solvers or instances[0].usual_solvers
    for name in sorted(tables.keys() - {name.lower() for name in names}):
        log.warning(f"the parameters of {name} are not used: the study does not tune it")

    scenarios = []
    is_extended = settings.space == "extended"
    largest = max(instances, key=lambda each: each.size)
    for solver in dict.fromkeys(map(find_solver, names)):
        overrides = tables.get(solver.name, {})
        if isinstance(overrides, str):
            raise document.error(
                ("parameters", solver.name),
                f"a space from a file is for a solver of your own, and not for {solver.name}",
            )
        space = built_in_space(solver, is_extended, overrides, instances[0].encoding, document)
        lows = {
            each.name: each.low
            for each in space.dimensions
            if each.is_number and isinstance(each.low, int | float)
        }
        solver.check_fits(space.base | lows, largest)
        budget = Budget(settings.evaluations) or solver.study_budget
        target = BuiltIn(solver.name, document.folder.resolve())
        with document.at("tune_for"):
            settings.objective.check([target], training + unseen)
        default = solver.usual(overrides)
        scenario = Scenario(settings, target, space, default, budget, training, unseen)
        if settings.trade_off:
            scenarios += _ladder(scenario)
        else:
            scenarios.append(scenario)
    return scenarios


def _at_full_budget(settings: Settings) -> Settings:
    """Return settings whose `evaluations` are the last of any that `fidelity` gives."""
    full = settings.rungs[-1]
    for name in full.keys() - {"evaluations"}:
        raise InputError(f"a built-in solver's fidelity is in evaluations or instances, not {name}")
    if not full:
        return settings
    *_, budget = (Budget(str(each["evaluations"])) for each in settings.rungs)
    if settings.evaluations not in (None, budget.evaluations):
        raise InputError("give evaluations either by itself or in fidelity, and not both")
    return settings.model_copy(update={"evaluations": budget.evaluations})


def _ladder(scenario: Scenario) -> list[Scenario]:
    """Split a scenario into the steps of a trade-off, which share its runs and its CPU time."""
    runs = scenario.settings.max_runs // len(_LADDER)
    if runs < _FEWEST_RUNS_A_STEP:
        raise InputError(
            f"a trade-off needs max_runs of {_FEWEST_RUNS_A_STEP * len(_LADDER)} or more"
        )
    shares: dict[str, float] = {}
    if scenario.settings.counts_runs:
        shares["max_runs"] = runs
    if scenario.settings.max_cpu_time:
        shares["max_cpu_time"] = scenario.settings.max_cpu_time / len(_LADDER)
    settings = scenario.settings.model_copy(update=shares)
    steps = [replace(scenario, settings=settings, percent=percent) for percent in _LADDER]
    if settings.trade_off == "cpu_seconds":
        return steps  # Their time limits are measured when they start.
    return [replace(step, budget=scenario.budget.scaled(step.percent / 100)) for step in steps]
