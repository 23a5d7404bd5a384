"""A study made definite: its instances found and split, its solvers and their spaces checked."""

from dataclasses import asdict, dataclass, replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from platform import python_version
from typing import Any

from algorithms import limits
from algorithms.core.budget import Budget
from algorithms.core.parameters import Values
from algorithms.core.problem import BestKnown
from algorithms.errors import InputError, log, unknown
from algorithms.running import solver_code
from algorithms.solvers import find_solver
from tuning.data.case import Case
from tuning.data.finding import Finder, named_apart
from tuning.documents import Document
from tuning.execution.job import Job
from tuning.records import InstanceRecord, StudyRecord
from tuning.search.space import Space, dimension_of
from tuning.seeds import fingerprint
from tuning.settings import Settings

_HELD_OUT_EVERY = 3


@dataclass(frozen=True)
class Plan:
    """One solver's part of a study."""

    settings: Settings
    space: Space
    budget: Budget
    training: list[Case]
    unseen: list[Case]

    @property
    def solver(self) -> str:
        return self.space.solver.name

    @property
    def cases(self) -> list[Case]:
        return self.training + self.unseen

    @property
    def default(self) -> Values:
        return self.space.solver.configure()

    def job(self, parameters: Values, case: Case, seed: int, traced: bool = False) -> Job:
        return Job(self.space.solver, parameters, case, self.budget, seed, traced=traced)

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
        budget = asdict(self.budget)
        return fingerprint(self.solver, self.code, space, budget, instances, protocol(self.settings))


def protocol(settings: Settings) -> dict[str, Any]:
    keys = {"space", "max_runs", "test_runs", "seed", "batch_size", "sampler"}
    return settings.model_dump(include=keys)


def make_plans(settings: Settings, finder: Finder, document: Document | None = None) -> list[Plan]:
    def error(complaint: object, *keys: str) -> InputError:
        return document.error(keys, str(complaint)) if document else InputError(str(complaint))

    for name in settings.solvers:
        try:
            find_solver(name)
        except InputError as failure:
            raise error(failure, "solvers") from None
    for name, wishes in settings.parameters.items():
        for key in (None, *wishes):
            try:
                solver = find_solver(name)
                if key:
                    dimension_of(solver.declared(key), wishes[key])
            except InputError as failure:
                raise error(failure, "parameters", name, key or "") from None
    if not settings.instances:
        raise error("the study names no instances: give `instances = [...]` or --instances")
    training, unseen = _split(settings, finder, document.path.parent if document else Path())
    if (test_runs := settings.test_runs * len(training + unseen)) > limits.RUNS:
        raise InputError(f"the test would take {test_runs:,} runs; the limit is {limits.RUNS:,}")

    wishes_of = {name.lower(): wishes for name, wishes in settings.parameters.items()}
    names = settings.solvers or training[0].instance.usual_solvers
    plans = []
    for solver in dict.fromkeys(map(find_solver, names)):
        space = Space.of(solver, settings.space == "extended", wishes_of.get(solver.name, {}))
        budget = Budget(settings.evaluations) or solver.study_budget
        plans.append(Plan(settings, space, budget, training, unseen))
    return plans


def open_record(plans: list[Plan]) -> StudyRecord:
    """The study's record, before it has results."""
    first = plans[0]
    instances = [
        InstanceRecord(
            name=case.name,
            problem=case.instance.problem,
            fingerprint=case.fingerprint,
            size=case.instance.size,
            unseen=index >= len(first.training),
            known_as=case.known_as,
            best_known=case.best_known,
        )
        for index, case in enumerate(first.cases)
    ]
    # Another Optuna or SciPy may propose other trials, which must not join the old ones.
    versions = library_versions()
    tuner = [versions[library] for library in ("swarmtune", "optuna", "numpy", "scipy")]
    definitions = sorted(plan.definition for plan in plans)
    return StudyRecord(
        name=first.settings.name,
        fingerprint=fingerprint(first.settings.name, definitions, tuner)[:10],
        settings=protocol(first.settings),
        versions=versions,
        instances=instances,
    )


def library_versions() -> dict[str, str]:
    versions = {"python": python_version()}
    for library in ("swarmtune", "numba", "numpy", "scipy", "optuna"):
        try:
            versions[library] = version(library)
        except PackageNotFoundError:
            versions[library] = "not installed"
    return versions


def _split(settings: Settings, finder: Finder, base: Path) -> tuple[list[Case], list[Case]]:
    unseen = finder.find_all(settings.unseen or [], base)
    cases = named_apart(unseen + finder.find_all(settings.instances, base))
    cases = _with_references(cases, settings)
    distinct: dict[str, Case] = {}
    for case in cases:
        first = distinct.setdefault(case.fingerprint, case)
        if first.name != case.name:
            log.warning(f"{case.name} is the same instance as {first.name}, and is used only once")
    if settings.unseen is not None:
        held_out = {case.fingerprint for case in unseen}
    elif len(distinct) >= _HELD_OUT_EVERY:
        held_out = set(list(distinct)[_HELD_OUT_EVERY - 1 :: _HELD_OUT_EVERY])
    else:
        held_out = set()
    training = [case for key, case in distinct.items() if key not in held_out]
    if not training:
        raise InputError("every instance is listed as unseen, so none is left to train on")
    return training, [case for key, case in distinct.items() if key in held_out]


def _with_references(cases: list[Case], settings: Settings) -> list[Case]:
    given = {}
    for name, reference in settings.best_known.items():
        matches = [
            case
            for case in cases
            if name.lower() in (case.name.lower(), case.path and case.path.name.lower())
        ]
        if not matches:
            raise InputError(unknown("instance in best_known", name, [case.name for case in cases]))
        digits = repr(reference.value).removesuffix(".0")
        given[matches[0].fingerprint] = BestKnown.printed(digits, reference.proven)
    return [
        replace(case, best_known=given.get(case.fingerprint, case.best_known)) for case in cases
    ]
