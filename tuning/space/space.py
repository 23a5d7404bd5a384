"""The values that a study may give a solver's parameters."""

import graphlib
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, distribution_to_json

from swarmtune.algorithms.core.parameters import Value, Values
from swarmtune.algorithms.core.structure import Reals
from swarmtune.algorithms.errors import InputError, log
from swarmtune.tuning.space.cube import Cube
from swarmtune.tuning.space.dimension import Dimension
from swarmtune.tuning.space.expression import Expression

_PROBES = 200
_MOST_PROBES = 20_000
_DRAWS_EACH = 50


@dataclass(frozen=True)
class Space:
    """A solver's parameters, with their conditions and forbidden combinations.

    A configuration leaves an inactive parameter out, unless `base` has a value for it.
    """

    dimensions: Sequence[Dimension]
    forbidden: Sequence[Expression] = ()
    base: Values = field(default_factory=dict)  # A built-in solver's defaults and fixed values.

    @cached_property
    def distributions(self) -> dict[str, BaseDistribution]:
        """Return the distribution of each searched parameter's coordinate."""
        return {each.name: each.distribution for each in self.dimensions if each.distribution}

    @cached_property
    def named(self) -> dict[str, Dimension]:
        return {each.name: each for each in self.dimensions}

    @cached_property
    def has_rules(self) -> bool:
        """Say whether it has any condition, dependent bound or forbidden combination."""
        return bool(self.forbidden) or any(each.when or each.bounded_by for each in self.dimensions)

    def settle(self, choose: Callable[[Dimension, Values], Value | None]) -> Values | None:
        """Build a configuration, or return None if it is not allowed.

        `choose` is asked for the value of each active parameter, given those chosen before.
        """
        values = dict(self.base)
        for dimension in self._ordered:
            if dimension.is_active(values):
                value = choose(dimension, values)
                if value is None:
                    return None
                values[dimension.name] = value
        if any(rule.holds(values) for rule in self.forbidden):
            return None
        return self.base | {
            each.name: values[each.name] for each in self.dimensions if each.name in values
        }

    def complete(self, coordinates: Mapping[str, Any]) -> Values | None:
        """Decode coordinates into a configuration, or return None if it is not allowed."""
        return self.settle(lambda each, others: each.value_at(coordinates.get(each.name), others))

    def coordinates(self, values: Values) -> dict[str, Any] | None:
        """Return the active parameters' coordinates, or None if one lies outside its domain."""
        found = self.coordinates_within(values)
        return None if None in found.values() else found

    def coordinates_within(self, values: Values) -> dict[str, Any]:
        """Return the active parameters' coordinates, with None for each outside its domain."""
        return {
            each.name: each.coordinate_of(values[each.name], values)
            for each in self.dimensions
            if each.distribution and each.is_active(values)
        }

    def without_inactive(self, vector: Reals, values: Values) -> Reals:
        """Return the vector that was decoded to these values, with NaN for the inactive ones."""
        active = values
        if self.base:  # Then the values include the inactive parameters.
            active = self.coordinates(values) or {}
        return np.where([name in active for name in self.distributions], vector, np.nan)

    def nearest(self, wanted: Values) -> Values | None:
        """Return the configuration nearest to the wanted values, or None if it is forbidden.

        A value is moved within any dependent bounds, and a missing one is the middle of its range.
        """

        def choose(dimension: Dimension, others: Values) -> Value | None:
            value: Any = wanted.get(dimension.name)
            if value is None:
                return dimension.value_at(self._middle.get(dimension.name), others)
            if not dimension.bounded_by:
                return value
            ends = dimension.ends(others)
            return ends and type(value)(min(max(value, ends[0]), ends[1]))

        base = {name: wanted[name] for name in self.base}
        return Space(self.dimensions, self.forbidden, base).settle(choose)

    def samples(self) -> Iterator[Values]:
        """Yield random allowed configurations, always the same ones."""
        cube, generator = Cube(self.distributions), np.random.default_rng(0)
        for _ in range(_MOST_PROBES // _PROBES):
            drawn = map(self.complete, cube.coordinates(generator.random((_PROBES, cube.size))))
            yield from (values for values in drawn if values is not None)

    def enumerated(self, most: int) -> list[Values]:
        """List every allowed configuration if there are no more than `most`, and else none.

        They are found among the random ones, which miss none of so few but by a rare chance.
        """
        found: dict[tuple[object, ...], Values] = {}
        for values in itertools.islice(self.samples(), _DRAWS_EACH * most):
            found[tuple(values.items())] = values
            if len(found) > most:
                return []
        return list(found.values())

    def check(self) -> None:
        """Try the rules on random configurations, to find their mistakes before any run."""
        if not list(itertools.islice(self.samples(), _PROBES)):
            raise InputError(
                f"none of {_MOST_PROBES:,} random configurations is allowed; look at the forbidden "
                "combinations and at the bounds that depend on other parameters"
            )
        choices = {each.name: each.values for each in self.dimensions}
        for rule in (*self.forbidden, *(each.when for each in self.dimensions if each.when)):
            for name, text in rule.matched_texts():
                if choices.get(name) and text not in map(str, choices[name]):
                    log.warning(f"in `{rule}`: {text!r} is not a value of {name}")

    @property
    def domains(self) -> dict[str, BaseDistribution]:
        """Return each parameter's distribution in terms of values, as far as that is known."""
        return {each.name: each.domain for each in self.dimensions}

    def extents(self, tried: Sequence[Values]) -> dict[str, str]:
        """Return each searched parameter's domain in Optuna's JSON, given the values tried."""
        extents = {
            each.name: each.extent([values[each.name] for values in tried if each.name in values])
            for each in self.dimensions
        }
        return {name: distribution_to_json(each) for name, each in extents.items() if each}

    @cached_property
    def _middle(self) -> dict[str, Any]:
        cube = Cube(self.distributions)
        firsts = {
            each.name: each.values[0] for each in self.dimensions if each.kind == "categorical"
        }
        middle = cube.coordinates(np.full((1, cube.size), 0.5))[0]
        return {name: firsts.get(name, coordinate) for name, coordinate in middle.items()}

    @cached_property
    def _ordered(self) -> list[Dimension]:
        """Return the dimensions, each after those that its condition and its bounds name."""
        named = self.named
        needs = {name: sorted(each.parents) for name, each in named.items()}
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            circle = ", ".join(dict.fromkeys(error.args[1]))
            raise InputError(f"the conditions and bounds of {circle} form a circle") from None
        return [named[name] for name in order if name in named]
