"""A study's settings, under the keys of a study file."""

import math
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from swarmtune.algorithms import limits
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.algorithms.printable import checked_name
from swarmtune.tuning.objectives import objective_named, objective_of
from swarmtune.tuning.objectives.constraint_text import constraints_in
from swarmtune.tuning.objectives.objective import Objective
from swarmtune.tuning.text.documents import AS_LIST, Names, Schema
from swarmtune.tuning.text.durations import seconds_in
from swarmtune.tuning.text.labels import is_plain

FORMAT_VERSION = 1
EVERY_SOLVER = ""
CHEAP_INSTANCES = "instances"  # The key of `fidelity` that names no parameter.
SAMPLERS = ("surrogate", "tpe", "cmaes", "random")
_FAR_APART = 10  # A factor. Below it, a value in between would save too little.
_RUNS_A_TRIAL = 5  # Its three, with its share of the incumbent's and of the later stages'.


def _evaluations(given: object) -> int | str | None:
    if isinstance(given, float) and given < 1000:  # TOML has read 50.000 as fifty.
        raise InputError(f"write evaluations without a point, as in 50000 or 50_000; got {given:g}")
    return Budget(str(given)).evaluations


def _whole(given: object) -> object:
    """Accept a count that is written as a float, such as 1e4."""
    if type(given) is float and given % 1 == 0:
        return int(given)
    return given


def _seconds(given: object, about: ValidationInfo) -> float:
    return seconds_in(given, str(about.field_name))


Duration = Annotated[float, BeforeValidator(_seconds)]
Items = Annotated[list[Any], AS_LIST]
Name = Annotated[str, AfterValidator(checked_name), Field(max_length=100)]
Evaluations = Annotated[int | str, BeforeValidator(_evaluations)]
Count = Annotated[int, BeforeValidator(_whole)]


def _decimal(given: object) -> object:
    if type(given) not in (int, float, Decimal) or not math.isfinite(Decimal(str(given))):
        raise InputError(f"a best-known value must be a finite number, got {given!r}")
    return Decimal(str(given))


class Reference(Schema):
    """An instance's best-known value, as a user gives it."""

    value: Annotated[Decimal, BeforeValidator(_decimal)]  # Its digits say how exact it is.
    proven: bool = False


def _reference_table(given: object) -> object:
    if isinstance(given, dict):
        return given
    return {"value": given}


def _tables(given: object) -> object:
    if not (isinstance(given, dict) and all(isinstance(each, dict) for each in given.values())):
        raise InputError(
            "name built-in solvers in `solvers = [...]`, or declare your own under [solver.NAME]"
        )
    return given


def _table_or_file(given: object) -> object:
    if not isinstance(given, dict | str):
        raise InputError(
            f'parameters go under [parameters.SOLVER], or in a file as SOLVER = "space.pcs"; '
            f"got {repr(given)[:60]}"
        )
    return given


def _by_solver(given: object) -> object:
    """Return starts by their solver. A plain list is for every solver."""
    tables = given if isinstance(given, dict) else {EVERY_SOLVER: given}
    for own in tables.values():
        if not (isinstance(own, list) and all(isinstance(each, dict) for each in own)):
            raise InputError(
                "starts is a list of configurations, each with its values by name, or such a list "
                f"for each solver; got {repr(given)[:60]}"
            )
    return tables


def _objective(name: str) -> str:
    return objective_named(name).name


def _constraints(texts: list[str]) -> list[str]:
    return list(dict.fromkeys(each.text for each in constraints_in(texts)))


def _fidelity(given: object) -> object:
    """Check that each parameter has its cheap values and then its full one, and add a middle."""
    if not isinstance(given, dict):
        raise InputError(
            "fidelity maps a parameter's name to its cheap and full values, such as [300, 6000]"
            f"; got {repr(given)[:60]}"
        )
    ladders = {name: values for name, values in given.items() if name != CHEAP_INSTANCES}
    for name, values in ladders.items():
        checked_name(str(name), "a parameter's name")
        if not (isinstance(values, list) and len(values) > 1 and all(map(is_plain, values))):
            raise InputError(
                f"fidelity: {name} needs its cheap value and then its full one, each a number or "
                f"a text, as in [300, 6000]; got {repr(values)[:60]}"
            )
        if values[0] == values[-1]:
            raise InputError(f"fidelity: the cheap and the full value of {name} are the same")
        are_numbers = all(type(each) in (int, float) for each in values)
        if are_numbers and sorted(values) not in (values, values[::-1]):
            raise InputError(f"fidelity: give {name} in order, from its cheapest value to its full")
    if len(set(map(len, ladders.values()))) > 1:
        raise InputError(f"fidelity: give as many values for each of {', '.join(ladders)}")
    cheap = given.get(CHEAP_INSTANCES)
    if cheap == []:
        raise InputError("fidelity: the list of instances is empty")
    if cheap is not None and not isinstance(cheap, list):
        given = given | {CHEAP_INSTANCES: [cheap]}
    middles = {name: _middle(values) for name, values in ladders.items()}
    if all(middles.values()):
        given = given | {name: [own[0], middles[name], own[1]] for name, own in ladders.items()}
    return given


def _middle(values: list[Any]) -> float | None:
    """Return the geometric mean of two numbers that lie far apart, as a rung to move up to."""
    if len(values) != 2 or not all(type(each) in (int, float) and each > 0 for each in values):
        return None
    if max(values) < _FAR_APART * min(values):
        return None
    middle = float(f"{math.sqrt(values[0]) * math.sqrt(values[1]):.2g}")
    return round(middle) if set(map(type, values)) == {int} else middle


def _features(given: object) -> object:
    if not (isinstance(given, str | dict) and given):
        raise InputError(
            f'features is "auto", a CSV file, FILE.py:FUNCTION or a table; got {repr(given)[:60]}'
        )
    return given


def _sampler(name: str) -> str:
    if name not in SAMPLERS and not all(name.rpartition(":")):
        advice = f'choose from {", ".join(SAMPLERS)}, or give "module:factory"'
        raise InputError(unknown("sampler", name, SAMPLERS, advice))
    return name


class Settings(Schema):
    """The keys of a study file, which are also the keywords of `tune`."""

    format_version: Literal[1] = 1
    name: Name = "custom"
    description: str = ""
    solvers: Names = []
    # Each kind of target reads its own table.
    solver: Annotated[dict[Name, dict[str, Any]], BeforeValidator(_tables)] = {}
    instances: Items = []
    unseen: Items | None = None
    groups: dict[Name, Items] = {}
    features: Annotated[Any, AfterValidator(_features)] = None
    portfolio: Count | None = Field(default=None, ge=2, le=limits.PORTFOLIO)
    problem: str | None = None
    space: Literal["published", "extended"] = "extended"
    evaluations: Evaluations | None = None
    max_runs: Count = Field(default=1000, ge=2, le=limits.RUNS)
    n_trials: Count | None = Field(default=None, ge=2, le=limits.RUNS // 10)
    max_time: Duration | None = None
    max_cpu_time: Duration | None = None
    tune_for: Annotated[str, AfterValidator(_objective)] = "cost"
    constraints: Annotated[Names, AfterValidator(_constraints)] = []
    capping: bool = True
    penalty: float = Field(default=10.0, ge=1, le=1e6)
    test_runs: Count | None = Field(default=None, ge=1, le=limits.TEST_RUNS)
    seed: Count = Field(default=0, ge=0, le=limits.SEED)
    batch_size: Count = Field(default=8, ge=2, le=limits.BATCH_SIZE)
    sampler: Annotated[str, AfterValidator(_sampler)] = "surrogate"
    aggregate: Literal["mean", "rank"] = "mean"
    trade_off: Annotated[str, Field(min_length=1)] | None = None
    fidelity: Annotated[dict[str, list[Any]], BeforeValidator(_fidelity)] = {}
    simplify: bool = True
    ablation: bool = True
    warm_start: Annotated[str, Field(min_length=1)] | None = None
    storage: Annotated[str, Field(min_length=1)] | None = None
    starts: Annotated[dict[str, list[dict[str, Any]]], BeforeValidator(_by_solver)] = {}
    parameters: dict[str, Annotated[dict[str, Any] | str, BeforeValidator(_table_or_file)]] = {}
    best_known: dict[str, Annotated[Reference, BeforeValidator(_reference_table)]] = {}

    @model_validator(mode="after")
    def _other_budgets_replace_runs(self) -> Self:
        if "max_runs" in self.model_fields_set:
            return self
        if self.n_trials:
            self.max_runs = _RUNS_A_TRIAL * (self.n_trials + self.batch_size)
        elif self.max_time or self.max_cpu_time:
            self.max_runs = limits.RUNS
        return self

    @property
    def objective(self) -> Objective:
        return objective_of(vars(self))

    @property
    def rungs(self) -> list[Values]:
        """Return the values of `fidelity` on each rung. The last are those of production."""
        ladders = {name: own for name, own in self.fidelity.items() if name != CHEAP_INSTANCES}
        if not ladders:
            return [{}, {}] if self.fidelity else [{}]
        return [dict(zip(ladders, row, strict=True)) for row in zip(*ladders.values(), strict=True)]

    @property
    def counts_runs(self) -> bool:
        """Say whether its budget is, or includes, a number of runs."""
        return self.max_runs < limits.RUNS or not (self.max_time or self.max_cpu_time)
