"""The first candidates that a user gives a search."""

from dataclasses import replace
from typing import Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import EVERY_SOLVER
from swarmtune.tuning.space.reading import values_in
from swarmtune.tuning.text.formatting import spelled


def with_starts(scenario: Scenario, solvers: list[str]) -> Scenario:
    """Return the scenario with the `starts` of its settings as whole configurations.

    Args:
        scenario: Its settings hold the starts, as the user wrote them.
        solvers: The names of all solvers that the study might tune.
    """
    given = scenario.settings.starts
    for name in given:
        if name != EVERY_SOLVER and name not in solvers:
            raise InputError(f"starts: {unknown('solver', name, solvers)}")
    tables = given.get(EVERY_SOLVER) or given.get(scenario.title, [])
    starts = list(scenario.starts)
    for number, table in enumerate(tables, 1):
        try:
            starts.append(_completed(scenario, table))
        except InputError as error:
            raise InputError(f"start {number} of {scenario.title}: {error}") from None
    return replace(scenario, starts=starts)


def _completed(scenario: Scenario, table: dict[str, Any]) -> Values:
    """Check a start's values, and give the parameters that it leaves out their defaults."""
    space = scenario.space
    fixed = {name: each for name, each in space.base.items() if name not in space.named}
    for name in table.keys() & fixed.keys():
        if table[name] != fixed[name]:
            raise InputError(f"{name} is not searched, so it must be {spelled(fixed[name])}")
    wanted = values_in(space, {name: table[name] for name in table if name not in fixed})
    single = {each.name: each.values[0] for each in space.dimensions if not each.distribution}
    values = scenario.edited(fixed | single, wanted)
    if values is None:
        raise InputError("it is a forbidden combination")
    for name, value in wanted.items():
        dimension = space.named[name]
        if name not in values:
            raise InputError(f"{name} is inactive there, since it needs {dimension.when}")
        is_inside = values[name] == value and dimension.coordinate_of(value, values) is not None
        if not (is_inside or value == scenario.defaults.get(name)):
            raise InputError(f"{name} = {spelled(value)} is not among the values that are searched")
    return values
