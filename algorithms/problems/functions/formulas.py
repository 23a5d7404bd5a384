"""The basic functions, each compiled (`value`) and, apart from that, in plain NumPy (`plain`)."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmtune.algorithms.core.compiling import inlined
from swarmtune.algorithms.core.generator import Generator
from swarmtune.algorithms.core.structure import RealRows, Reals, Structure, operation
from swarmtune.algorithms.problems.functions.waves import cosine, sine, squared_sine


class Formula(Structure):
    """`value` may overwrite its argument: terms are first written there, in a loop that
    vectorises, and then added in a fixed order."""

    def numbers(self) -> list[NDArray[Any]]:
        """All that tells this formula from another."""
        numbers = [np.array(list(type(self).__name__.encode()))]
        for name in self._fields:
            field = getattr(self, name)
            numbers += field.numbers() if isinstance(field, Formula) else [np.asarray(field)]
        return numbers

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        raise NotImplementedError

    def plain(self, point: Reals) -> float:
        raise NotImplementedError


@inlined
def _sum(terms: Reals) -> float:
    total = 0.0
    for term in terms:
        total += term
    return total


@inlined
def _squares(point: Reals) -> float:
    total = 0.0
    for coordinate in point:
        # Subnormal squares are slow, and nothing is lost below 1e-300.
        total += coordinate * coordinate if abs(coordinate) > 1e-150 else 0.0
    return total


@inlined
def _valley(first: float, second: float) -> float:
    return 100 * (first * first - second) ** 2 + (first - 1) ** 2


class Sphere(Formula):
    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        return _squares(point)

    def plain(self, point: Reals) -> float:
        return float(point @ point)


class Exponential(Formula):
    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        return -math.exp(-0.5 * _squares(point))

    def plain(self, point: Reals) -> float:
        return float(-np.exp(-(point @ point) / 2))


class PartialSums(Formula):
    """Schwefel's problem 1.2."""

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        partial = total = 0.0
        for coordinate in point:
            partial += coordinate
            total += partial * partial
        return total

    def plain(self, point: Reals) -> float:
        return float((np.cumsum(point) ** 2).sum())


class Largest(Formula):
    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        largest = 0.0
        for coordinate in point:
            largest = max(largest, abs(coordinate))
        return largest

    def plain(self, point: Reals) -> float:
        return float(np.abs(point).max())


class Rosenbrock(Formula):
    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        total = 0.0
        for index in range(1, len(point)):
            total += _valley(point[index - 1], point[index])
        return total

    def plain(self, point: Reals) -> float:
        return float((100 * (point[1:] - point[:-1] ** 2) ** 2 + (point[:-1] - 1) ** 2).sum())


class Rastrigin(Formula):
    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        for index in range(len(point)):
            point[index] = point[index] * point[index] + 20 * squared_sine(point[index])
        return _sum(point)

    def plain(self, point: Reals) -> float:
        return float((point**2 - 10 * np.cos(2 * np.pi * point) + 10).sum())


class Griewank(Formula):
    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        squares, product = _squares(point), 1.0
        for index in range(len(point)):
            point[index] = cosine(point[index] / math.sqrt(index + 1))
        for factor in point:
            product *= factor
        return squares / 4000 - product + 1

    def plain(self, point: Reals) -> float:
        roots = np.sqrt(np.arange(1, len(point) + 1))
        return float(point @ point / 4000 - np.cos(point / roots).prod() + 1)


class Ackley(Formula):
    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        distance = math.sqrt(_squares(point) / len(point))
        for index in range(len(point)):
            point[index] = squared_sine(point[index])
        ripple = -2 * _sum(point) / len(point)
        return 20 * (1 - math.exp(-0.2 * distance)) + math.e * (1 - math.exp(ripple))

    def plain(self, point: Reals) -> float:
        funnel = -20 * np.exp(-0.2 * np.sqrt((point**2).mean()))
        return float(funnel - np.exp(np.cos(2 * np.pi * point).mean()) + 20 + np.e)


class Schwefel(Formula):
    """As Şevkli and Sevilgen print it. Its rounded constant leaves the minimum just above 0."""

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        for index in range(len(point)):
            point[index] = 418.9829 + point[index] * sine(math.sqrt(abs(point[index])))
        return _sum(point)

    def plain(self, point: Reals) -> float:
        return float(418.9829 * len(point) + point @ np.sin(np.sqrt(np.abs(point))))


class Weierstrass(Formula):
    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        # 3**k is odd, so cos(2 pi 3**k (z + 1/2)) + 1 is 2 sin(pi 3**k z) squared.
        for index in range(len(point)):
            total, height, frequency = 0.0, 2.0, 1.0
            for _ in range(21):
                total += height * squared_sine(frequency * point[index])
                height, frequency = height / 2, frequency * 3
            point[index] = total
        return _sum(point)

    def plain(self, point: Reals) -> float:
        powers = np.arange(21)[:, None]
        waves = np.cos(2 * np.pi * 3.0**powers * (point + 0.5)) - np.cos(np.pi * 3.0**powers)
        return float((0.5**powers * waves).sum())


class Trigonometric(Formula):
    """Schwefel's problem 2.13."""

    sine_weights: RealRows  # [coordinate, equation]
    cosine_weights: RealRows
    aims: Reals
    sums: Reals

    def __init__(self, sine_weights: RealRows, cosine_weights: RealRows, optimum: Reals) -> None:
        sines, cosines = np.vectorize(math.sin)(optimum), np.vectorize(math.cos)(optimum)
        terms = np.hstack([sine_weights * sines, cosine_weights * cosines])
        super().__init__(
            sine_weights=sine_weights.T,
            cosine_weights=cosine_weights.T,
            aims=np.array([math.fsum(row) for row in terms]),
            sums=np.zeros(len(optimum)),
        )

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        sums = self.sums
        for equation in range(len(sums)):
            sums[equation] = self.aims[equation]
        for index in range(len(point)):
            own_sine, own_cosine = sine(point[index]), cosine(point[index])
            sines, cosines = self.sine_weights[index], self.cosine_weights[index]
            for equation in range(len(sums)):
                sums[equation] -= sines[equation] * own_sine + cosines[equation] * own_cosine
        return _squares(sums)

    def plain(self, point: Reals) -> float:
        reached = np.sin(point) @ self.sine_weights + np.cos(point) @ self.cosine_weights
        return float(((self.aims - reached) ** 2).sum())


class GriewankOfRosenbrock(Formula):
    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        first = point[0]
        for index in range(len(point)):
            point[index] = _valley(
                point[index], point[index + 1] if index + 1 < len(point) else first
            )
        for index in range(len(point)):
            point[index] = point[index] * point[index] / 4000 - cosine(point[index]) + 1
        return _sum(point)

    def plain(self, point: Reals) -> float:
        inner = 100 * (point**2 - np.roll(point, -1)) ** 2 + (point - 1) ** 2
        return float((inner**2 / 4000 - np.cos(inner) + 1).sum())


class ExpandedScaffer(Formula):
    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        first = point[0]
        for index in range(len(point)):
            following = point[index + 1] if index + 1 < len(point) else first
            point[index] = point[index] * point[index] + following * following
        for index in range(len(point)):
            ripple = squared_sine(math.sqrt(point[index]) / math.pi) - 0.5
            point[index] = 0.5 + ripple / (1 + 0.001 * point[index]) ** 2
        return _sum(point)

    def plain(self, point: Reals) -> float:
        squares = point**2 + np.roll(point, -1) ** 2
        return float((0.5 + (np.sin(squares**0.5) ** 2 - 0.5) / (1 + squares / 1000) ** 2).sum())
