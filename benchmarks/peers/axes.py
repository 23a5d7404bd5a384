"""Our space in the terms that every peer has: numbers, choices, and a parent that enables one."""

import graphlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.space.dimension import Dimension, Kind
from swarmtune.tuning.space.space import Space

Point = Mapping[str, float]  # A place on each active axis.
Key = frozenset[tuple[str, float]]  # A point that can be hashed.
_FEW = 50


class Axis(NamedTuple):
    """A choice goes by its position, so that no peer has to spell its values."""

    name: str
    kind: Kind
    low: Any
    high: Any
    log: bool = False
    parent: str | None = None
    enabling: tuple[int, ...] = ()  # The parent's positions at which it is active.

    @property
    def positions(self) -> list[int]:
        return list(range(self.high + 1))

    def is_active(self, point: Point) -> bool:
        return self.parent is None or point.get(self.parent) in self.enabling


def axes_of(space: Space) -> list[Axis]:
    """Each after its parent. A parameter with a single value has none."""
    if space.forbidden or any(each.bounded_by for each in space.dimensions):
        raise ValueError("forbidden combinations and dependent bounds are not translated")
    searched = {each.name: each for each in space.dimensions if each.distribution}
    axes = {name: _axis(each, searched) for name, each in searched.items()}
    parents = {name: [each.parent] if each.parent else [] for name, each in axes.items()}
    return [axes[name] for name in graphlib.TopologicalSorter(parents).static_order()]


def key_of(point: Point) -> Key:
    return frozenset(point.items())


def few_points(axes: Sequence[Axis]) -> list[Point]:
    """Return every point of a space that is small enough to try in full, and none of another."""
    points: list[Point] = [{}]
    for axis in axes:
        if axis.kind == "real" or axis.high - axis.low >= _FEW:
            return []
        places = range(axis.low, axis.high + 1)
        active = [point for point in points if axis.is_active(point)]
        points = [point for point in points if not axis.is_active(point)]
        points += [{**point, axis.name: place} for point in active for place in places]
        if len(points) > _FEW:
            return []
    return points


def values_at(space: Space, point: Point) -> Values:
    def choose(dimension: Dimension, others: Values) -> Any:
        place = point[dimension.name] if dimension.distribution else 0
        if dimension.is_number:
            return dimension.value_at(float(place), others)
        return dimension.values[int(place)]

    values = space.settle(choose)
    assert values is not None
    return values


def point_near(space: Space, values: Values) -> Point:
    """A built-in solver's defaults may lie outside the space, which no peer allows."""

    def place(dimension: Any) -> float:
        value = values[dimension.name]
        if not dimension.is_number:
            return dimension.values.index(value)
        return dimension.coordinate_of(min(max(value, dimension.low), dimension.high), values)

    searched = (each for each in space.dimensions if each.distribution)
    return {each.name: place(each) for each in searched if each.is_active(values)}


def _axis(dimension: Dimension, searched: Mapping[str, Dimension]) -> Axis:
    distribution: Any = dimension.distribution
    if dimension.is_number:
        kind: Kind = "integer" if isinstance(distribution.low, int) else "real"
        axis = Axis(dimension.name, kind, distribution.low, distribution.high, distribution.log)
    else:
        axis = Axis(dimension.name, dimension.kind, 0, len(dimension.values) - 1)
    if not (when := dimension.when):
        return axis
    name, *others = when.names
    if others or name not in searched or searched[name].is_number or when.holds({}):
        raise ValueError(f"only a condition on one active choice is translated, not `{when}`")
    enabling = (at for at, value in enumerate(searched[name].values) if when.holds({name: value}))
    return axis._replace(parent=name, enabling=tuple(enabling))
