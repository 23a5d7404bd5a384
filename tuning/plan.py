"""A study made definite: its instances found and split, its solvers and their spaces checked."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from platform import python_version
from typing import Any

from algorithms.core.budget import Budget
from algorithms.core.parameters import Values
from algorithms.problems.own import OWN
from tuning.data.case import Case
from tuning.data.files import relative
from tuning.execution.job import AnySolver, Job, Task, code_of
from tuning.own.instance import OwnInstance
from tuning.own.recipe import Recipe
from tuning.own.solver import OwnSolver
from tuning.records import DEFAULTS, Arm, InstanceRecord, StudyRecord
from tuning.seeds import fingerprint, scattered, seed_in
from tuning.settings import Settings
from tuning.space.space import Space

_TRIAL_RUNS = 2


@dataclass(frozen=True)
class Plan:
    """One solver's part of a study."""

    settings: Settings
    solver: AnySolver
    space: Space
    default: Values
    budget: Budget
    training: list[Case]
    unseen: list[Case]
    folder: Path  # Resolved. The user's code is found from here.
    baseline: str = DEFAULTS  # What `default` is.
    starts: Sequence[Values] = ()  # The first candidates.
    shuffled: bool = False  # Whether the races take the instances in a random order.
    percent: int = 100  # Of the study's effort, on the ladder of a trade-off.

    @property
    def label(self) -> str:
        return self.solver.name + ("" if self.percent == 100 else f"-{self.percent}pct")

    @property
    def cases(self) -> list[Case]:
        return self.training + self.unseen

    @property
    def is_own(self) -> bool:
        """Whether it runs a user's solver or objective."""
        return self.training[0].instance.problem == OWN

    @property
    def recipe(self) -> Recipe | None:
        return self.solver.recipe if isinstance(self.solver, OwnSolver) else None

    @property
    def is_deterministic(self) -> bool:
        return bool(self.recipe and self.recipe.deterministic)

    @property
    def extensions(self) -> list[str]:
        declared = {} if isinstance(self.solver, OwnSolver) else self.solver.parameters
        return [name for name, parameter in declared.items() if parameter.extension]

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
    def runs_by_stage(self) -> dict[str, int]:
        """The most that each can take."""
        return {
            "to try the set-up": _TRIAL_RUNS * self.is_own,
            "to search and confirm": self.settings.max_runs,
            "to test": 2 * self.settings.test_runs * len(self.cases),
            "for the ablation": self._ablation_width * self.ablation_pairs,
        }

    @property
    def most_runs(self) -> int:
        return sum(self.runs_by_stage.values())

    def tidy(self, parameters: Values) -> Values:
        return parameters if isinstance(self.solver, OwnSolver) else self.solver.tidy(parameters)

    def job(self, parameters: Values, case: Case, seed: int, traced: bool = False) -> Job:
        if self.is_deterministic:  # With one seed for each instance, the ledger answers a repeat.
            seed = seed_in("search", (self.settings.seed, case.fingerprint), 0)
        if self.recipe:
            seed, traced = scattered(seed), False
        return Job(self.solver, parameters, case, self.budget, seed, traced=traced)

    def run_on(
        self, pairs: list[tuple[Case, int]], configurations: list[Values], traced: bool = False
    ) -> Task[list[Arm]]:
        """Run each configuration on the same (instance, seed) pairs."""
        # Pair by pair, so that a change in the machine's load meets them all alike.
        runs = yield [self.job(each, *pair, traced) for pair in pairs for each in configurations]
        return [
            Arm(parameters=each, runs=runs[position :: len(configurations)])
            for position, each in enumerate(configurations)
        ]

    @property
    def code(self) -> str:
        return code_of(self.solver, self.training[0].instance)

    @property
    def definition(self) -> str:
        """Changes with anything that could change a result, and with nothing else."""
        instances = [
            [(case.fingerprint, case.best_known and asdict(case.best_known)) for case in cases]
            for cases in (self.training, self.unseen)
        ]
        search = repr(self.space), self.default, list(self.starts), self.shuffled
        budget = asdict(self.budget), self.percent
        return fingerprint(
            self.solver.name, self.code, search, budget, instances, protocol(self.settings)
        )


def protocol(settings: Settings) -> dict[str, Any]:
    keys = {"space", "max_runs", "test_runs", "seed", "batch_size", "sampler", "trade_off"}
    return settings.model_dump(include=keys)


def open_record(plans: list[Plan]) -> StudyRecord:
    """The study's record, before it has results."""
    first = plans[0]
    instances = [
        InstanceRecord.of(case, unseen).model_copy(update=origin_of(case, first.folder))
        for cases, unseen in ((first.training, False), (first.unseen, True))
        for case in cases
    ]
    # Another Optuna or SciPy may propose other trials, which must not join the old ones.
    versions = library_versions()
    tuner = [versions[library] for library in ("swarmtune", "optuna", "numpy", "scipy")]
    definitions = sorted(plan.definition for plan in plans)
    identity = fingerprint(first.settings.name, definitions, tuner, first.settings.ablation)
    runs = sum(plan.settings.max_runs for plan in plans if plan.solver is first.solver)
    settings = protocol(first.settings) | {"max_runs": runs}
    return StudyRecord(
        name=first.settings.name,
        fingerprint=identity[:10],
        settings=settings | ({"space": None} if first.recipe else {}),
        versions=versions,
        instances=instances,
    )


def origin_of(case: Case, folder: Path) -> dict[str, Any]:
    """What `replay` needs to make a user's instance again."""
    if isinstance(case.instance, OwnInstance):
        return {"given": case.instance.given}
    if case.path and case.variable:
        return {"source": f"{relative(case.path, folder)}:{case.variable}"}
    return {}


def library_versions() -> dict[str, str]:
    versions = {"python": python_version()}
    for library in ("swarmtune", "numba", "numpy", "scipy", "optuna"):
        try:
            versions[library] = version(library)
        except PackageNotFoundError:
            versions[library] = "not installed"
    return versions
