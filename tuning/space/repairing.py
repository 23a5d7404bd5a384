"""A space that allows so little that forbidden configurations are repaired, not dropped."""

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
    """A space that repairs a forbidden configuration by moving it towards the defaults.

    Its bounds must be fixed, and its `defaults`, one for every parameter, must be allowed.
    """

    defaults: Values = field(default_factory=dict)

    def complete(self, coordinates: Mapping[str, Any]) -> Values | None:
        """Decode coordinates. Each broken rule resets one parameter, until none is broken."""
        wanted = {
            each.name: each.value_at(coordinates.get(each.name), {}) for each in self.dimensions
        }
        # Drawn at random, so that no parameter always gives way, but alike for the same values.
        generator = random.Random(repr(wanted))
        values, suspects = self._active(wanted), self.forbidden
        while broken := [rule for rule in suspects if rule.holds(values)]:
            repaired: set[str] = set()
            for rule in broken:
                if not repaired.isdisjoint(rule.names):
                    continue
                moved = self._moved(rule.names, wanted)
                if moved:
                    name = generator.choice(moved)
                    repaired.add(name)
                    wanted[name] = self.defaults[name]
            if not repaired:
                return None
            before, values = values, self._active(wanted)
            changed = {name for name, _ in before.items() ^ values.items()}
            suspects = [
                rule
                for rule in self.forbidden
                if rule in broken or not changed.isdisjoint(rule.names)
            ]
        return values

    def without_inactive(self, vector: Reals, values: Values) -> Reals:
        """Return the vector of the repaired configuration, since that is the one that runs."""
        is_default = [values.get(name) == self.defaults[name] for name in self.distributions]
        return super().without_inactive(np.where(is_default, self._default_vector, vector), values)

    def _active(self, wanted: Mapping[str, Any]) -> Values:
        return self._unruled.settle(lambda each, _: wanted[each.name]) or {}

    def _moved(self, names: set[str], wanted: Mapping[str, Any]) -> list[str]:
        """List the parameters that are off their defaults, or else their nearest such ancestors."""
        moved = [name for name in sorted(names) if wanted[name] != self.defaults[name]]
        if moved or not names:
            return moved
        parents = {parent for name in names for parent in self.named[name].parents}
        return self._moved(parents, wanted)

    @cached_property
    def _default_vector(self) -> Reals:
        found = {
            each.name: each.coordinate_of(self.defaults[each.name], {}) for each in self.dimensions
        }
        on_grid = {name: each for name, each in found.items() if each is not None}
        return np.array(Cube(self.distributions).encode(on_grid))

    @cached_property
    def _unruled(self) -> Space:
        return Space(self.dimensions)


def searchable(space: Space, defaults: Values) -> Space:
    """Return the space, as a `Repairing` one if few random configurations are allowed.

    Repairs favour the defaults, so they are only for where dropping would leave too little.
    """
    if not (space.forbidden and space.distributions):
        return space
    cube = Cube(space.distributions)
    probes = cube.coordinates(np.random.default_rng(0).random((_PROBES, cube.size)))
    if sum(space.complete(each) is not None for each in probes) >= _FEWEST_ALLOWED:
        return space
    return Repairing(space.dimensions, space.forbidden, defaults=defaults)
