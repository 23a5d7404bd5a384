"""The basic functions that only CEC 2020 uses."""

import math

import numpy as np

from swarmtune.algorithms.core.generator import Generator
from swarmtune.algorithms.core.structure import Reals, operation
from swarmtune.algorithms.problems.functions.formulas import Formula
from swarmtune.algorithms.problems.functions.waves import sine, squared_sine

_PEAK = 418.9828872724338


class FoldedSchwefel(Formula):
    """Past 500 the function is mirrored, and rises."""

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        for index in range(len(point)):
            size = abs(point[index])
            folded = size if size <= 500 else 500 - (size - 500 * np.floor(size / 500))
            wave = math.copysign(folded, point[index]) * sine(math.sqrt(folded))
            point[index] = _PEAK - wave + max(size - 500, 0.0) ** 2 / (10_000 * len(point))
        total = 0.0
        for term in point:
            total += term
        return total

    def plain(self, point: Reals) -> float:
        beyond = np.abs(point) > 500
        folded = np.where(beyond, np.sign(point) * (500 - np.abs(point) % 500), point)
        penalty = ((np.abs(point[beyond]) - 500) ** 2).sum() / 10_000 / len(point)
        return float(_PEAK * len(point) - folded @ np.sin(np.abs(folded) ** 0.5) + penalty)


class HappyCat(Formula):
    is_bat: bool  # HGBat differs in its first term.

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        squares = total = 0.0
        for coordinate in point:
            squares, total = squares + coordinate * coordinate, total + coordinate
        inner = squares**2 - total**2 if self.is_bat else math.sqrt(abs(squares - len(point)))
        return math.sqrt(abs(inner)) + (squares / 2 + total) / len(point) + 0.5

    def plain(self, point: Reals) -> float:
        squares, total, size = point @ point, point.sum(), len(point)
        first = abs(squares**2 - total**2) ** 0.5 if self.is_bat else abs(squares - size) ** 0.25
        return float(first + (0.5 * squares + total) / size + 0.5)


class Ripples(Formula):
    """Rastrigin's function without its bowl."""

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        total = 0.0
        for coordinate in point:
            total += 20 * squared_sine(coordinate)
        return total

    def plain(self, point: Reals) -> float:
        return float(10 * (1 - np.cos(2 * np.pi * point)).sum())


class Lunacek(Formula):
    """The lower of two bowls, plus ripples."""

    ripples: Formula

    @operation
    def value(self, point: Reals, generator: Generator) -> float:
        depth = 1 - 1 / (2 * math.sqrt(len(point) + 20) - 8.2)
        apart, near, far = 2.5 + math.sqrt(5.25 / depth), 0.0, 0.0
        for coordinate in point:
            near, far = near + coordinate**2, far + (coordinate + apart) ** 2
        return min(near, len(point) + depth * far) + self.ripples.value(point, generator)

    def plain(self, point: Reals) -> float:
        depth = 1 - 0.5 / ((len(point) + 20) ** 0.5 - 4.1)
        second = len(point) + depth * ((point + 2.5 + (5.25 / depth) ** 0.5) ** 2).sum()
        return float(min(point @ point, second) + self.ripples.plain(point))
