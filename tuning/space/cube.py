"""A search space as a unit cube: an axis for each number, and one for each choice of a category."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution

from swarmtune.algorithms.core.structure import RealRows


class Cube:
    """Works on *genes*, one number in [0, 1] for each parameter, and embeds them for a model.

    An inactive parameter's gene is NaN.
    """

    def __init__(self, distributions: Mapping[str, BaseDistribution]) -> None:
        self._distributions: dict[str, Any] = dict(distributions)
        self.size = len(distributions)

    def genes(self, coordinates: Mapping[str, Any]) -> list[float]:
        return [
            _gene(each, coordinates[name]) if name in coordinates else np.nan
            for name, each in self._distributions.items()
        ]

    def coordinates(self, genes: RealRows) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = [{} for _ in genes]
        columns = np.nan_to_num(genes, nan=0.5).T
        for (name, each), column in zip(self._distributions.items(), columns, strict=True):
            if isinstance(each, CategoricalDistribution):
                found = [each.choices[position] for position in _position(each, column)]
            else:
                kind = int if isinstance(each, IntDistribution) else float
                found = _number(each, column).astype(kind).tolist()
            for row, coordinate in zip(rows, found, strict=True):
                row[name] = coordinate
        return rows

    def embed(self, genes: RealRows) -> RealRows:
        """Genes that mean the same configuration become the same point."""
        columns = []
        for each, column in zip(self._distributions.values(), genes.T, strict=True):
            inactive, column = np.isnan(column), np.nan_to_num(column, nan=0.5)
            if isinstance(each, CategoricalDistribution):
                chosen = np.eye(len(each.choices))[_position(each, column)]
                chosen[inactive] = 1 / len(each.choices)
                columns.append(chosen / 2)
            else:
                columns.append(np.where(inactive, 0.5, _gene(each, _number(each, column))))
        return np.column_stack(columns)


def _position(distribution: CategoricalDistribution, gene: Any) -> Any:
    count = len(distribution.choices)
    return np.minimum(gene * count, count - 1).astype(int)


def _ends(distribution: Any) -> tuple[float, float]:
    margin = 0.5 if isinstance(distribution, IntDistribution) else 0
    ends = distribution.low - margin, distribution.high + margin
    return tuple(np.log(ends)) if distribution.log else ends


def _gene(distribution: Any, value: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return (distribution.choices.index(value) + 0.5) / len(distribution.choices)
    low, high = _ends(distribution)
    return ((np.log(value) if distribution.log else value) - low) / (high - low)


def _number(distribution: Any, gene: Any) -> Any:
    low, high = _ends(distribution)
    number = low + np.float64(gene) * (high - low)
    number = np.exp(number) if distribution.log else number
    number = np.round(number) if isinstance(distribution, IntDistribution) else number
    return np.clip(number, distribution.low, distribution.high)
