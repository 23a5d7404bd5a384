"""Reads tables of measured performance. `docs/benchmarks.md` credits their sources."""

import csv
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import RealRows, Reals
from swarmtune.tuning.scenario.inputs.spaces.reading import read_space
from swarmtune.tuning.space.declaring import own_space
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.text.documents import NO_FILE

PENALTY = 10
_TREES = 30
_SHORTEST = 0.005  # Seconds. The tables round shorter times to 0.
_FIRST_PARAMETER = 5  # The column in Spear's and LKH's configurations.
_BETTER_SHARE = 0.03  # As with Spear's and LKH's own defaults.
_USUAL_DE = 13  # The row of rand/1/bin.
_LOG_ERROR_SHIFT = 9  # It makes every cost positive.


class Table(ABC):
    """A solver's costs, or its PAR10 times if it has a `cutoff`."""

    space: Space
    default: Values
    measured: list[Values]  # The configurations that were run.
    cutoff: float | None = None

    @abstractmethod
    def costs(self, values: Values) -> RealRows:
        """Return a configuration's costs: a row for each instance, and a column for each run."""

    @property
    def instances(self) -> int:
        return len(self.costs(self.default))

    def mean(self, values: Values) -> float:
        """Return the true mean over all instances, whichever of them a study has had."""
        return float(self.costs(values).mean())

    @cached_property
    def gain(self) -> float:
        """Return how much better than the defaults the best measured configuration is."""
        return self.mean(self.default) - min(map(self.mean, self.measured))


class Grid(Table):
    """Every combination of some choices has been measured."""

    def __init__(
        self, measured: list[Values], costs: Any, default: int, cutoff: float | None = None
    ) -> None:
        """Take the `costs` by configuration, instance and run, and the defaults' row."""
        choices = {name: sorted({each[name] for each in measured}) for name in measured[0]}
        declared = {name: {"values": own} for name, own in choices.items()}
        self.space = own_space("table", declared, NO_FILE)[0]
        self.measured, self.default, self.cutoff = measured, measured[default], cutoff
        keys = (frozenset(each.items()) for each in measured)
        self._costs = dict(zip(keys, costs, strict=True))

    def costs(self, values: Values) -> RealRows:
        return self._costs[frozenset(values.items())]


class Sample(Table):
    """Random configurations have been measured, and extra trees fill the space between them.

    Each tree is grown until a leaf holds one measured configuration, and stands for one run. So
    every cost is a measured one, and a measured configuration has its own in every run.
    """

    def __init__(
        self, space: Space, measured: list[Values], times: RealRows, cutoff: float
    ) -> None:
        """Take the `times` by configuration and instance. The first is the defaults."""
        self.space, self.measured, self.default, self.cutoff = space, measured, measured[0], cutoff
        self._times = penalised(times, cutoff)
        points = np.array([self._point(each) for each in measured], np.float32)
        forest = ExtraTreesRegressor(_TREES, random_state=0).fit(points, np.log(self._times))
        self._trees = [each.tree_ for each in forest.estimators_]
        self._rows = [
            {leaf: row for row, leaf in enumerate(tree.apply(points))} for tree in self._trees
        ]

    def costs(self, values: Values) -> RealRows:
        point = np.array([self._point(values)], np.float32)
        trees = zip(self._trees, self._rows, strict=True)
        return self._times[[rows[tree.apply(point)[0]] for tree, rows in trees]].T

    def _point(self, values: Values) -> list[float]:
        """Encode a configuration, with a column for each choice. An inactive number is -1."""
        point: list[Any] = []
        for dimension in self.space.dimensions:
            value = values.get(dimension.name)
            if dimension.is_number:
                point.append(-1 if value is None else value)
            else:
                point += [value == choice for choice in dimension.values]
        return point


def penalised(times: Reals, cutoff: float) -> Reals:
    return np.where(times < cutoff, np.maximum(times, _SHORTEST), PENALTY * cutoff)


def modde(dimensions: int, evaluations: int, folder: Path) -> Table:
    """Read the variants of modular differential evolution. A cost is a shifted log error."""
    names, *rows = _rows_of(folder / "modde/configurations.csv")
    measured: list[Values] = [dict(zip(names[1:], row[1:], strict=True)) for row in rows]
    errors = np.load(folder / f"modde/log_errors_d{dimensions}.npz")[f"budget_{evaluations}"]
    return Grid(measured, _LOG_ERROR_SHIFT + errors.astype(float), _USUAL_DE)


def aslib(name: str, folder: Path) -> Table:
    """Read a scenario of ASlib as one choice among its solvers. The median one is the default."""
    description = (folder / "aslib" / name / "description.txt").read_text(encoding="utf-8")
    cutoff = float(re.findall(r"algorithm_cutoff_time: (\d+)", description)[0])
    times: dict[str, dict[str, float]] = {}
    for row in _rows_of(folder / "aslib" / name / "algorithm_runs.arff"):
        if row and not row[0].startswith(("@", "%")):
            instance, _, solver, time, status = row
            times.setdefault(solver, {})[instance] = float(time) if status == "ok" else cutoff
    table = np.array([[own[instance] for instance in sorted(own)] for own in times.values()])
    costs = penalised(table, cutoff)
    median = int(np.argsort(costs.mean(axis=1))[len(costs) // 2])
    return Grid([{"solver": solver} for solver in times], costs[:, :, None], median, cutoff)


def random_configurations(solver: str, cutoff: float, folder: Path) -> Table:
    """Read Spear's or LKH's times. Their columns are the parameters in the order of their names."""
    space, defaults = read_space(folder / solver / "space.pcs")
    dimensions = sorted(space.dimensions, key=lambda each: each.name)
    configurations = [defaults]
    for row in _rows_of(folder / solver / "configurations.csv")[1:]:
        cells = zip(dimensions, row[_FIRST_PARAMETER:], strict=True)
        configurations.append({each.name: _value(each, cell) for each, cell in cells})
    measured = [_active(space, each) for each in configurations]
    first = {name: float(time) for name, time in _rows_of(folder / solver / "default_times.csv")}
    rows = _rows_of(folder / solver / "times.csv")
    times = np.array([[first[name], *map(float, own)] for name, *own in rows])
    return Sample(space, measured, times.T, cutoff)


def _value(dimension: Any, cell: str) -> Any:
    if dimension.is_number:
        return float(cell)
    for choice in dimension.values:
        if str(choice) == cell or (not isinstance(choice, str) and choice == float(cell)):
            return choice
    raise ValueError(f"{dimension.name} has no value {cell}")


def _active(space: Space, values: Values) -> Values:
    settled = space.settle(lambda dimension, others: values[dimension.name])
    assert settled is not None
    return settled


def _rows_of(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file, skipinitialspace=True))


def well_set(name: str, folder: Path) -> Table:
    """Read a table with other defaults, which only 3 % of the measured configurations beat."""
    table = READERS[name](folder)
    ranked = sorted(table.measured, key=table.mean)
    table.default = ranked[math.ceil(_BETTER_SHARE * len(ranked))]
    return table


ASLIB = ("CPMP-2015", "MAXSAT12-PMS", "MIP-2016", "QBF-2011", "SAT11-HAND")
READERS: dict[str, Callable[[Path], Table]] = {
    "modde-5": partial(modde, 5, 2000),
    "modde-30": partial(modde, 30, 10_000),
    "spear": partial(random_configurations, "spear", 300),
    "lkh": partial(random_configurations, "lkh", 300),
    **{name: partial(aslib, name) for name in ASLIB},
    **{f"{name}-well-set": partial(well_set, name) for name in ("modde-5", "MAXSAT12-PMS")},
}
# Rules are designed on these, with seeds below `FIRST_SEED`. The other tables only report.
FOR_DESIGN = (
    "modde-5",
    "modde-5-well-set",
    "spear",
    "CPMP-2015",
    "MAXSAT12-PMS",
    "MAXSAT12-PMS-well-set",
)


@cache
def table_named(name: str, folder: Path) -> Table:
    return READERS[name](folder)
