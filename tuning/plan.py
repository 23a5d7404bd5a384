"""A study made definite: its instances found and split, its solvers and their spaces checked."""

import contextlib
from dataclasses import asdict, dataclass, replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from platform import python_version
from typing import Any

from algorithms import limits
from algorithms.core.budget import Budget
from algorithms.core.parameters import Values
from algorithms.errors import InputError, log
from algorithms.running import solver_code
from algorithms.solvers import find_solver
from tuning.analysis.verdict import FEWEST_PAIRS
from tuning.data.case import Case
from tuning.data.finding import Finder
from tuning.data.splitting import split
from tuning.documents import Document
from tuning.execution.job import Job, Task
from tuning.records import Arm, InstanceRecord, StudyRecord
from tuning.search.space import Space, dimension_of
from tuning.seeds import fingerprint
from tuning.settings import Settings

_LADDER = (1, 3, 10, 30, 100)
_FEWEST_RUNS_A_STEP = 10


@dataclass(frozen=True)
class Plan:
    """One solver's part of a study."""

    settings: Settings
    space: Space
    budget: Budget
    training: list[Case]
    unseen: list[Case]
    percent: int = 100  # Of the study's effort, on the ladder of a trade-off.

    @property
    def solver(self) -> str:
        return self.space.solver.name

    @property
    def label(self) -> str:
        return self.solver if self.percent == 100 else f"{self.solver}-{self.percent}pct"

    @property
    def ablation_pairs(self) -> int:
        """About as many runs as the search had; more after a short one, or the bars say nothing."""
        even = self.settings.max_runs // self._ablation_width
        wanted = self.settings.ablation and self.percent == 100
        return min(max(even, min(2 * even, 10), 3), 40) if wanted else 0

    @property
    def _ablation_width(self) -> int:
        """The most runs for each of those pairs."""
        fixed = {name for name, _ in self.space.base.items() - self.default.items()}
        return 5 * len({*self.space.distributions, *fixed}) + 9

    @property
    def most_runs(self) -> int:
        test = 2 * self.settings.test_runs * len(self.cases)
        return self.settings.max_runs + test + self._ablation_width * self.ablation_pairs

    @property
    def cases(self) -> list[Case]:
        return self.training + self.unseen

    @property
    def default(self) -> Values:
        return self.space.solver.configure()

    def job(self, parameters: Values, case: Case, seed: int, traced: bool = False) -> Job:
        return Job(self.space.solver, parameters, case, self.budget, seed, traced=traced)

    def run_on(
        self, pairs: list[tuple[Case, int]], configurations: list[Values], traced: bool = False
    ) -> Task[list[Arm]]:
        """Run each configuration on the same (instance, seed) pairs."""
        runs = yield [self.job(each, *pair, traced) for each in configurations for pair in pairs]
        return [
            Arm(parameters=each, runs=runs[position * len(pairs) : (position + 1) * len(pairs)])
            for position, each in enumerate(configurations)
        ]

    @property
    def code(self) -> str:
        return solver_code(self.space.solver, self.training[0].instance)

    @property
    def definition(self) -> str:
        """Changes with anything that could change a result, and with nothing else."""
        instances = [
            [(case.fingerprint, case.best_known and asdict(case.best_known)) for case in cases]
            for cases in (self.training, self.unseen)
        ]
        space = self.space.describe(), self.space.base
        budget = asdict(self.budget), self.percent
        return fingerprint(
            self.solver, self.code, space, budget, instances, protocol(self.settings)
        )


def protocol(settings: Settings) -> dict[str, Any]:
    keys = {"space", "max_runs", "test_runs", "seed", "batch_size", "sampler", "trade_off"}
    return settings.model_dump(include=keys)


def make_plans(
    settings: Settings,
    finder: Finder,
    document: Document | None = None,
    instances: list[str] | None = None,
) -> list[Plan]:
    """`instances` replace those of the study file, and are looked for from the current folder."""
    at = document.at if document else lambda *keys: contextlib.nullcontext()
    with at("solvers"):
        for name in settings.solvers:
            find_solver(name)
    for name, wishes in settings.parameters.items():
        with at("parameters", name):
            solver = find_solver(name)
        for key, wish in wishes.items():
            with at("parameters", name, key):
                dimension_of(solver.declared(key), wish)
    if instances:
        training, unseen = split(finder.find_all(instances), None, settings.best_known, False)
    else:
        training, unseen = _instances_of(settings, finder, document)
    if len(problems := {case.instance.problem for case in training + unseen}) > 1:
        raise InputError(
            f"a study's instances are of one problem, not {' and '.join(sorted(problems))}"
        )
    if (test_runs := settings.test_runs * len(training + unseen)) > limits.RUNS:
        raise InputError(f"the test would take {test_runs:,} runs; the limit is {limits.RUNS:,}")

    wishes_of = {name.lower(): wishes for name, wishes in settings.parameters.items()}
    names = settings.solvers or training[0].instance.usual_solvers
    for name in sorted(wishes_of.keys() - {name.lower() for name in names}):
        log.warning(f"the parameters of {name} are not used: the study does not tune it")
    if settings.test_runs * len(unseen or training) < FEWEST_PAIRS:
        log.warning(f"a verdict needs {FEWEST_PAIRS} pairs of test runs; raise --test-runs")
    plans = []
    for solver in dict.fromkeys(map(find_solver, names)):
        space = Space.of(
            solver,
            settings.space == "extended",
            wishes_of.get(solver.name, {}),
            training[0].instance.encoding,
        )
        solver.check_fits(
            space.smallest(),
            max((case.instance for case in training + unseen), key=lambda each: each.size),
        )
        budget = Budget(settings.evaluations) or solver.study_budget
        plan = Plan(settings, space, budget, training, unseen)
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


def open_record(plans: list[Plan]) -> StudyRecord:
    """The study's record, before it has results."""
    first = plans[0]
    instances = [InstanceRecord.of(case) for case in first.training]
    instances += [InstanceRecord.of(case, unseen=True) for case in first.unseen]
    # Another Optuna or SciPy may propose other trials, which must not join the old ones.
    versions = library_versions()
    tuner = [versions[library] for library in ("swarmtune", "optuna", "numpy", "scipy")]
    definitions = sorted(plan.definition for plan in plans)
    return StudyRecord(
        name=first.settings.name,
        fingerprint=fingerprint(first.settings.name, definitions, tuner, first.settings.ablation)[
            :10
        ],
        settings=protocol(first.settings) | {"max_runs": _runs_of_each_solver(plans)},
        versions=versions,
        instances=instances,
    )


def _runs_of_each_solver(plans: list[Plan]) -> int:
    return sum(plan.settings.max_runs for plan in plans if plan.solver == plans[0].solver)


def library_versions() -> dict[str, str]:
    versions = {"python": python_version()}
    for library in ("swarmtune", "numba", "numpy", "scipy", "optuna"):
        try:
            versions[library] = version(library)
        except PackageNotFoundError:
            versions[library] = "not installed"
    return versions


def _instances_of(
    settings: Settings, finder: Finder, document: Document | None
) -> tuple[list[Case], list[Case]]:
    at = document.at if document else lambda *keys: contextlib.nullcontext()
    base = document.path.parent if document else Path()
    with at("instances"):
        if not settings.instances:
            raise InputError(
                "the study names no instances: give `instances = [...]` or --instances"
            )
        cases = finder.find_all(settings.instances, base)
    with at("unseen"):
        unseen = None if settings.unseen is None else finder.find_all(settings.unseen, base)
    with at():
        return split(cases, unseen, settings.best_known, True)
