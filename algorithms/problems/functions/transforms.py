"""The CEC suites build their functions by wrapping a basic one in these."""

import math

import numpy as np

from swarmtune.algorithms.core.generator import Generator, normal
from swarmtune.algorithms.core.structure import RealRows, Reals, operation
from swarmtune.algorithms.problems.functions.formulas import Formula


class Transform(Formula):
    inner: Formula

    def __init__(self, inner: Formula, **values: object) -> None:
        super().__init__(inner=inner, **values)


class Shifted(Transform):
    origin: Reals

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        origin = self.origin
        for index in range(len(point)):
            point[index] -= origin[index]
        return self.inner.value(point, generator)

    def plain(self, point: Reals) -> float:
        return self.inner.plain(point - self.origin)


class Scaled(Transform):
    factors: Reals

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        factors = self.factors
        for index in range(len(point)):
            point[index] *= factors[index]
        return self.inner.value(point, generator)

    def plain(self, point: Reals) -> float:
        return self.inner.plain(point * self.factors)


class Rotated(Transform):
    """The point is a row, to the left of the matrix."""

    matrix: RealRows
    product: Reals

    def __init__(self, inner: Formula, matrix: RealRows) -> None:
        super().__init__(inner, matrix=matrix, product=np.zeros(len(matrix)))

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        product, matrix, size = self.product, self.matrix, len(point)
        for column in range(size):
            product[column] = point[0] * matrix[0, column] if size % 2 else 0.0
        for row in range(size % 2, size, 2):  # Two rows a pass halve the trips to memory.
            first, second, upper, lower = point[row], point[row + 1], matrix[row], matrix[row + 1]
            for column in range(size):
                product[column] += first * upper[column] + second * lower[column]
        return self.inner.value(product, generator)

    def plain(self, point: Reals) -> float:
        return self.inner.plain(point @ self.matrix)


class Oscillating(Transform):
    """T_osz of CEC 2013, which changes only the first and the last coordinate."""

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        for index in range(0, len(point), max(len(point) - 1, 1)):
            if point[index] != 0:
                size = math.log(abs(point[index]))
                fast, slow = (10.0, 7.9) if point[index] > 0 else (5.5, 3.1)
                point[index] *= math.exp(0.049 * (math.sin(fast * size) + math.sin(slow * size)))
        return self.inner.value(point, generator)

    def plain(self, point: Reals) -> float:
        ends, changed = point[[0, -1]], point.copy()
        size = np.log(np.abs(np.where(ends == 0, 1, ends)))
        waves = np.sin(np.where(ends > 0, [[10.0], [7.9]], [[5.5], [3.1]]) * size).sum(axis=0)
        changed[[0, -1]] = np.sign(ends) * np.exp(size + 0.049 * waves)
        return self.inner.plain(changed)


class Asymmetric(Transform):
    """T_asy of CEC 2013, as its report defines it."""

    strength: float

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        for index in range(1, len(point)):
            if point[index] > 0:
                share = self.strength * index / (len(point) - 1)
                point[index] **= 1 + share * math.sqrt(point[index])
        return self.inner.value(point, generator)

    def plain(self, point: Reals) -> float:
        sizes = np.abs(point)
        powers = 1 + np.linspace(0, self.strength, len(point)) * np.sqrt(sizes)
        return self.inner.plain(np.where(point > 0, sizes**powers, point))


class Noisy(Transform):
    """F4 of CEC 2005. The plain value has the noise off, as the official check values do."""

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        return self.inner.value(point, generator) * (1 + 0.4 * abs(normal(generator)))

    def plain(self, point: Reals) -> float:
        return self.inner.plain(point)
