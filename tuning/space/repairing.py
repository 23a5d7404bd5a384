"""A space in which so little is allowed that forbidden configurations are mended, not dropped."""

import random
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.space.cube import Cube
from swarmtune.tuning.space.space import Space

_PROBES, _FEWEST_ALLOWED = 100, 25


@dataclass(frozen=True)
class Repairing(Space):
    """Its bounds are fixed, and its `defaults`, one for every parameter, are allowed."""

    defaults: Values = field(default_factory=dict)

    def complete(self, coordinates: Mapping[str, Any]) -> Values | None:
        """Each rule that holds puts one parameter back to its default, until none holds."""
        wanted = {
            each.name: each.value_at(coordinates.get(each.name), {}) for each in self.dimensions
        }
        # By lot, so that no parameter always gives way; by the same lot for the same values.
        lots = random.Random(repr(wanted))
        values, suspects = self._active(wanted), self.forbidden
        while broken := [rule for rule in suspects if rule.holds(values)]:
            mended: set[str] = set()
            for rule in broken:
                if mended.isdisjoint(rule.names) and (moved := self._moved(rule.names, wanted)):
                    mended.add(name := lots.choice(moved))
                    wanted[name] = self.defaults[name]
            if not mended:
                return None
            before, values = values, self._active(wanted)
            changed = {name for name, _ in before.items() ^ values.items()}
            suspects = [
                rule
                for rule in self.forbidden
                if rule in broken or not changed.isdisjoint(rule.names)
            ]
        return values

    def without_inactive(self, vectors: Reals, values: Values) -> Reals:
        """A model must judge the mended configuration, since that is the one to run."""
        is_default = [values.get(name) == self.defaults[name] for name in self.distributions]
        return super().without_inactive(np.where(is_default, self._default_vector, vectors), values)

    def _active(self, wanted: Mapping[str, Any]) -> Values:
        return self._unruled.settle(lambda each, _: wanted[each.name]) or {}

    def _moved(self, names: set[str], wanted: Mapping[str, Any]) -> list[str]:
        """Those that are off their defaults, or else their nearest ancestors that are."""
        moved = [name for name in sorted(names) if wanted[name] != self.defaults[name]]
        if moved or not names:
            return moved
        return self._moved({parent for name in names for parent in self._parents[name]}, wanted)

    @cached_property
    def _default_vector(self) -> Reals:
        found = {
            each.name: each.coordinate_of(self.defaults[each.name], {}) for each in self.dimensions
        }
        on_grid = {name: each for name, each in found.items() if each is not None}
        return np.array(Cube(self.distributions).encode(on_grid))

    @cached_property
    def _parents(self) -> dict[str, set[str]]:
        return {each.name: each.when.names if each.when else set() for each in self.dimensions}

    @cached_property
    def _unruled(self) -> Space:
        return Space(self.dimensions)


def searchable(space: Space, defaults: Values) -> Space:
    """Mending favours the defaults, so it is only for where dropping would leave too little."""
    if not (space.forbidden and space.distributions):
        return space
    cube = Cube(space.distributions)
    probes = cube.coordinates(np.random.default_rng(0).random((_PROBES, cube.size)))
    if sum(space.complete(each) is not None for each in probes) >= _FEWEST_ALLOWED:
        return space
    return Repairing(space.dimensions, space.forbidden, defaults=defaults)
