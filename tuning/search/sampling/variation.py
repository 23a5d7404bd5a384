"""Makes new configurations as vectors in the unit cube, within a space's rules."""

import numpy as np
from numpy.typing import NDArray

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import RealRows, Reals
from swarmtune.tuning.params import SamplerParams
from swarmtune.tuning.space.cube import Cube
from swarmtune.tuning.space.space import Space


class Variation:
    def __init__(
        self, space: Space, default: Values, generator: np.random.Generator, params: SamplerParams
    ) -> None:
        self._space, self._generator, self._params = space, generator, params
        self.cube = Cube(space.distributions)
        # NaN for a default that is inactive, or outside its range.
        self.default = np.array(self.cube.encode(space.coordinates_within(default)))

    def initial_design(self, count: int) -> RealRows:
        """Return a Latin hypercube. In a large space, each row keeps a share of the defaults."""
        generator, size = self._generator, self.cube.size
        strata = generator.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
        vectors = (strata + generator.random(strata.shape)) / count
        shares = min(self._params.fewest_changed / size, 1) ** generator.random((count, 1))
        return self._reset(vectors, generator.random(vectors.shape) > shares)

    def mutants(self, parents: RealRows, count: int, reach: float) -> RealRows:
        """Return, for each parent, rows with a few of its active parameters changed, or many."""
        generator, vectors = self._generator, np.repeat(parents[:, None], count, axis=1)
        shape, rows = vectors.shape, (len(parents), count, 1)
        steps = reach * generator.uniform(0.05, 0.4, rows) * generator.standard_normal(shape)
        way, lots = generator.random(shape), generator.random(shape) + np.isnan(vectors)
        changed = np.where(
            self.cube.choices > 0, generator.random(shape), np.clip(vectors + steps, 0, 1)
        )
        changed = self._reset(changed, way > 1 - self._params.reset_share)
        share = np.maximum(reach * generator.random(rows) ** 2, lots.min(axis=2, keepdims=True))
        return np.where(lots <= share, changed, vectors)

    def within_rules(self, vector: Reals) -> Reals | None:
        """Return a vector with NaN for just its inactive parameters, or None if it is forbidden."""
        (vector,) = self._filled(vector[None])
        values = self._space.complete(self.cube.coordinates(vector[None])[0])
        return None if values is None else self._space.without_inactive(vector, values)

    def configurations(self, vectors: RealRows) -> list[Values]:
        """Decode vectors, and leave out the forbidden ones."""
        completed = map(self._space.complete, self.cube.coordinates(self._filled(vectors)))
        return [values for values in completed if values is not None]

    def _filled(self, vectors: RealRows) -> RealRows:
        """Give every parameter a value, since a change may have made it active."""
        lacking = np.isnan(vectors)
        drawn = np.where(lacking, self._generator.random(vectors.shape), vectors)
        return self._reset(drawn, lacking)

    def _reset(self, vectors: RealRows, where: NDArray[np.bool_]) -> RealRows:
        return np.where(where & ~np.isnan(self.default), self.default, vectors)
