"""Functions made of several others: the hybrids and compositions of CEC 2020."""

import math

import numpy as np

from swarmtune.algorithms.core.bits import copy
from swarmtune.algorithms.core.generator import Generator
from swarmtune.algorithms.core.structure import Reals, operation
from swarmtune.algorithms.problems.functions.formulas import Formula


class Split(Formula):
    """One formula of the first coordinates, plus another of the rest."""

    count: int
    first: Formula
    rest: Formula

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        first = self.first.value(point[: self.count], generator)
        return first + self.rest.value(point[self.count :], generator)

    def plain(self, point: Reals) -> float:
        return self.first.plain(point[: self.count]) + self.rest.plain(point[self.count :])


class Mixture(Formula):
    """A weighted mean of formulas; this one, of none."""

    weight: float  # The sum of the weights at the last point.

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        return 0.0

    def plain_parts(self, point: Reals) -> list[tuple[float, float]]:
        return []


class Blend(Mixture):
    """One formula more, which weighs the most near its own origin."""

    inner: Formula
    origin: Reals
    factor: float
    bias: float
    spread: float
    rest: Mixture
    scratch: Reals

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        squares = 0.0
        for index in range(len(point)):
            squares += (point[index] - self.origin[index]) ** 2
        decay = math.exp(-squares / (2 * len(point) * self.spread**2))
        weight = decay / math.sqrt(squares) if squares else 1e99
        copy(self.scratch, point)
        own = self.factor * self.inner.value(self.scratch, generator) + self.bias
        others = self.rest.value(point, generator)
        self.weight = weight + self.rest.weight
        return (weight * own + self.rest.weight * others) / self.weight

    def plain_parts(self, point: Reals) -> list[tuple[float, float]]:
        distance = math.dist(point, self.origin)
        weight = np.exp(-((distance / self.spread) ** 2) / 2 / len(point)) / max(distance, 1e-99)
        own = self.factor * self.inner.plain(point) + self.bias
        return [(own, weight), *self.rest.plain_parts(point)]

    def plain(self, point: Reals) -> float:
        values, weights = zip(*self.plain_parts(point), strict=True)
        return float(np.average(values, weights=weights))
