"""Makes the scenarios for built-in solvers."""

from dataclasses import replace

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.errors import InputError, log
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


def built_in_scenarios(
    settings: Settings,
    training: list[Instance],
    unseen: list[Instance],
    document: Document = NO_FILE,
) -> list[Scenario]:
    instances = [case.data for case in training + unseen]
    if len(problems := {instance.problem for instance in instances}) > 1:
        raise InputError(
            f"a study's instances are of one problem, not {' and '.join(sorted(problems))}"
        )
    if len({(instance.encoding, instance.sign) for instance in instances}) > 1:
        raise InputError("a study's objectives must have one encoding and one direction")
    check_test_size(settings.test_runs, training, unseen)
    if settings.trade_off and not settings.objective.trades_off:
        raise document.error(("trade_off",), 'a trade-off is for tune_for = "cost"')
    wishes_of = {name.lower(): wishes for name, wishes in settings.parameters.items()}
    names = settings.solvers or instances[0].usual_solvers
    for name in sorted(wishes_of.keys() - {name.lower() for name in names}):
        log.warning(f"the parameters of {name} are not used: the study does not tune it")
    scenarios, folder = [], document.folder.resolve()
    for solver in dict.fromkeys(map(find_solver, names)):
        wishes, extended = wishes_of.get(solver.name, {}), settings.space == "extended"
        if isinstance(wishes, str):
            complaint = (
                f"a space from a file is for a solver of your own, and not for {solver.name}"
            )
            raise document.error(("parameters", solver.name), complaint)
        space = built_in_space(solver, extended, wishes, instances[0].encoding, document)
        lows = {
            each.name: each.low
            for each in space.dimensions
            if each.is_number and isinstance(each.low, int | float)
        }
        solver.check_fits(space.base | lows, max(instances, key=lambda each: each.size))
        budget = Budget(settings.evaluations) or solver.study_budget
        target = BuiltIn(solver.name, folder)
        with document.at("tune_for"):
            settings.objective.check([target], training + unseen)
        scenario = Scenario(settings, target, space, solver.usual(wishes), budget, training, unseen)
        scenarios += _ladder(scenario) if settings.trade_off else [scenario]
    return scenarios


def _ladder(scenario: Scenario) -> list[Scenario]:
    """A trade-off tunes for several efforts, which share the runs."""
    runs = scenario.settings.max_runs // len(_LADDER)
    if runs < _FEWEST_RUNS_A_STEP:
        raise InputError(
            f"a trade-off needs max_runs of {_FEWEST_RUNS_A_STEP * len(_LADDER)} or more"
        )
    shares: dict[str, float] = {"max_runs": runs} if scenario.settings.counts_runs else {}
    if scenario.settings.max_cpu_time:
        shares["max_cpu_time"] = scenario.settings.max_cpu_time / len(_LADDER)
    settings = scenario.settings.model_copy(update=shares)
    steps = [replace(scenario, settings=settings, percent=percent) for percent in _LADDER]
    if settings.trade_off == "cpu_seconds":
        return steps  # Their time limits are measured when they start.
    return [replace(step, budget=scenario.budget.scaled(step.percent / 100)) for step in steps]
