"""Makes the plans of a study file."""

from dataclasses import replace

from algorithms.core.budget import Budget
from algorithms.errors import InputError, log
from algorithms.solvers import find_solver
from tuning.data.case import Case
from tuning.data.finding import Finder
from tuning.data.splitting import check_test_size, split
from tuning.documents import NO_FILE, Document
from tuning.own.planning import declared_plans
from tuning.plan import Plan
from tuning.settings import Settings
from tuning.space.declaring import built_in_space

_LADDER = (1, 3, 10, 30, 100)
_FEWEST_RUNS_A_STEP = 10


def make_plans(
    settings: Settings,
    finder: Finder,
    document: Document = NO_FILE,
    instances: list[str] | None = None,
) -> list[Plan]:
    """`instances` replace those of the study file, and are looked for from the current folder."""
    if settings.solver:
        return declared_plans(settings, document, instances)
    with document.at("solvers"):
        for name in settings.solvers:
            find_solver(name)
    for name in settings.parameters:
        with document.at("parameters", name):
            find_solver(name)
    if instances:
        training, unseen = split(finder.find_all(instances), None, settings.best_known, False)
    else:
        training, unseen = _instances_of(settings, finder, document)
    return built_in_plans(settings, training, unseen, document)


def built_in_plans(
    settings: Settings, training: list[Case], unseen: list[Case], document: Document = NO_FILE
) -> list[Plan]:
    instances = [case.instance for case in training + unseen]
    if len(problems := {instance.problem for instance in instances}) > 1:
        raise InputError(
            f"a study's instances are of one problem, not {' and '.join(sorted(problems))}"
        )
    if len({(instance.encoding, instance.sign) for instance in instances}) > 1:
        raise InputError("a study's objectives must have one encoding and one direction")
    check_test_size(settings.test_runs, training, unseen)

    wishes_of = {name.lower(): wishes for name, wishes in settings.parameters.items()}
    names = settings.solvers or instances[0].usual_solvers
    for name in sorted(wishes_of.keys() - {name.lower() for name in names}):
        log.warning(f"the parameters of {name} are not used: the study does not tune it")
    plans, folder = [], document.folder.resolve()
    for solver in dict.fromkeys(map(find_solver, names)):
        wishes, extended = wishes_of.get(solver.name, {}), settings.space == "extended"
        space = built_in_space(solver, extended, wishes, instances[0].encoding, document)
        lows = {
            each.name: each.low
            for each in space.dimensions
            if each.is_number and isinstance(each.low, int | float)
        }
        solver.check_fits(space.base | lows, max(instances, key=lambda each: each.size))
        budget = Budget(settings.evaluations) or solver.study_budget
        plan = Plan(settings, solver, space, solver.configure(), budget, training, unseen, folder)
        plans += _ladder(plan) if settings.trade_off else [plan]
    return plans


def _ladder(plan: Plan) -> list[Plan]:
    """A trade-off tunes for several efforts, which share the runs."""
    runs = plan.settings.max_runs // len(_LADDER)
    if runs < _FEWEST_RUNS_A_STEP:
        raise InputError(
            f"a trade-off needs max_runs of {_FEWEST_RUNS_A_STEP * len(_LADDER)} or more"
        )
    settings = plan.settings.model_copy(update={"max_runs": runs})
    steps = [replace(plan, settings=settings, percent=percent) for percent in _LADDER]
    if settings.trade_off == "cpu_seconds":
        return steps  # Their time limits are measured when they start.
    return [replace(step, budget=plan.budget.scaled(step.percent / 100)) for step in steps]


def _instances_of(
    settings: Settings, finder: Finder, document: Document
) -> tuple[list[Case], list[Case]]:
    def find(key: str, items: list[str]) -> list[Case]:
        with document.at(key):
            for item in items:
                if not isinstance(item, str):
                    raise InputError(f"{key}: expected a file or a name in quotes, got {item}")
            return finder.find_all(items, document.folder)

    if not settings.instances:
        raise document.error(
            ("instances",), "the study names no instances: give `instances = [...]` or --instances"
        )
    cases = find("instances", settings.instances)
    unseen = None if settings.unseen is None else find("unseen", settings.unseen)
    with document.at():
        return split(cases, unseen, settings.best_known, True)
