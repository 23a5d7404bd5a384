"""A search space as a unit cube: an axis for each number, and one for each choice of a category."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution

from swarmtune.algorithms.core.structure import RealRows


class Cube:
    """Encodes configurations as vectors, and embeds those for a model.

    A vector has one number in [0, 1] for each parameter, and NaN for an inactive one.
    """

    def __init__(self, distributions: Mapping[str, BaseDistribution]) -> None:
        self._names = list(distributions)
        self.size = len(distributions)
        self._choices = [getattr(each, "choices", ()) for each in distributions.values()]
        numbers = [_numeric(each) for each in distributions.values()]
        self._is_whole = np.array([isinstance(each, IntDistribution) for each in numbers], bool)
        self._is_log = np.array([each.log for each in numbers], bool)
        self._range = np.reshape([(each.low, each.high) for each in numbers], (-1, 2)).T
        self._low, high = self._scaled(self._range + np.outer([-0.5, 0.5], self._is_whole))
        self._width = high - self._low
        self.choices = np.array([len(each) for each in self._choices], int)  # 0 for a number.
        # For each axis of the embedding, the index of its parameter.
        self.owners = np.repeat(np.arange(self.size), np.maximum(self.choices, 1))

    def encode(self, coordinates: Mapping[str, Any]) -> list[float]:
        """Return the vector of a configuration's coordinates."""
        numbers = [
            _number(coordinates.get(name), choices)
            for name, choices in zip(self._names, self._choices, strict=True)
        ]
        return list((self._scaled(np.array(numbers, float)) - self._low) / self._width)

    def coordinates(self, vectors: RealRows) -> list[dict[str, Any]]:
        """Decode each vector into coordinates, by the parameters' names."""
        kinds = list(zip(self._names, self._choices, self._is_whole.tolist(), strict=True))
        return [
            {
                name: _coordinate(number, choices, is_whole)
                for (name, choices, is_whole), number in zip(kinds, row, strict=True)
            }
            for row in self._numbers(vectors).tolist()
        ]

    def embed(self, vectors: RealRows) -> RealRows:
        """Return a model's inputs, with categories one-hot.

        Vectors that mean the same configuration become the same point.
        """
        numbers, owners, inactive = self._numbers(vectors), self.owners, np.isnan(vectors)
        places = np.where(inactive, 0.5, (self._scaled(numbers) - self._low) / self._width)
        positions = np.arange(len(owners)) - np.searchsorted(owners, owners)
        counts = self.choices[owners]
        chosen = np.where(inactive[:, owners], 1 / counts.clip(1), numbers[:, owners] == positions)
        return np.where(counts > 0, chosen / 2, places[:, owners])

    def _scaled(self, numbers: RealRows) -> RealRows:
        return np.log(numbers, out=numbers.astype(float), where=self._is_log)

    def _numbers(self, vectors: RealRows) -> RealRows:
        numbers = self._low + np.where(np.isnan(vectors), 0.5, vectors) * self._width
        np.exp(numbers, out=numbers, where=self._is_log)
        # A component on the line between two choices has the later one.
        numbers = np.where(self.choices > 0, np.floor(numbers + 0.5), numbers)
        return np.clip(np.where(self._is_whole, numbers.round(), numbers), *self._range)


def _numeric(distribution: BaseDistribution) -> Any:
    """Return a numeric distribution, in which a choice is taken for its position."""
    if isinstance(distribution, CategoricalDistribution):
        return IntDistribution(0, len(distribution.choices) - 1)
    return distribution


def _number(coordinate: Any, choices: tuple[Any, ...]) -> Any:
    if coordinate is None:
        return np.nan
    if choices:
        return choices.index(coordinate)
    return coordinate


def _coordinate(number: float, choices: tuple[Any, ...], is_whole: bool) -> Any:
    if choices:
        return choices[int(number)]
    return int(number) if is_whole else number
