"""Makes the genes of new configurations, within a space's rules."""

import numpy as np
from numpy.typing import NDArray

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import RealRows, Reals
from swarmtune.tuning.space.cube import Cube
from swarmtune.tuning.space.space import Space

_FEWEST_CHANGED = 10
_ANYWHERE, _BACK = 0.3, 0.2  # Of the changes: to any value, and to the default.


class Variation:
    def __init__(self, space: Space, default: Values, generator: np.random.Generator) -> None:
        self._space, self._generator = space, generator
        self.cube = Cube(space.distributions)
        # NaN for a default that is inactive, or outside its range.
        self.default = np.array(self.cube.genes(space.coordinates_within(default)))

    def first(self, count: int) -> RealRows:
        """A Latin hypercube. In a large space, each row keeps a share of the defaults."""
        generator, size = self._generator, self.cube.size
        strata = generator.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
        genes = (strata + generator.random(strata.shape)) / count
        shares = min(_FEWEST_CHANGED / size, 1) ** generator.random((count, 1))
        return self._back(genes, generator.random(genes.shape) > shares)

    def mutants(self, parents: RealRows, count: int, reach: float) -> RealRows:
        """For each parent, rows with a few of its active genes changed, or many."""
        generator, genes = self._generator, np.repeat(parents[:, None], count, axis=1)
        shape, rows = genes.shape, (len(parents), count, 1)
        steps = reach * generator.uniform(0.05, 0.4, rows) * generator.standard_normal(shape)
        way, lots = generator.random(shape), generator.random(shape) + np.isnan(genes)
        jumps = (way < _ANYWHERE) | (self.cube.choices > 0)
        changed = np.where(jumps, generator.random(shape), np.clip(genes + steps, 0, 1))
        share = np.maximum(reach * generator.random(rows) ** 2, lots.min(axis=2, keepdims=True))
        return np.where(lots <= share, self._back(changed, way > 1 - _BACK), genes)

    def expressed(self, genes: Reals) -> Reals | None:
        """With NaN for just the parameters that are now inactive. None if they are forbidden."""
        (genes,) = self._awake(genes[None])
        values = self._space.complete(self.cube.coordinates(genes[None])[0])
        return None if values is None else self._space.expressed(genes, values)

    def configurations(self, genes: RealRows) -> list[Values]:
        """Those that are allowed."""
        completed = map(self._space.complete, self.cube.coordinates(self._awake(genes)))
        return [values for values in completed if values is not None]

    def _awake(self, genes: RealRows) -> RealRows:
        """With a value for every parameter, since a change may have made it active."""
        lacking = np.isnan(genes)
        return self._back(np.where(lacking, self._generator.random(genes.shape), genes), lacking)

    def _back(self, genes: RealRows, where: NDArray[np.bool_]) -> RealRows:
        return np.where(where & ~np.isnan(self.default), self.default, genes)
