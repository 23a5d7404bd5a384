"""Changes to SMAC 2.4, all in its favour. One repairs its local search. The others only save time:
without them, a study with a minute of runs takes over ten.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numba
import numpy as np
from ConfigSpace import Configuration
from ConfigSpace.hyperparameters import Hyperparameter
from smac.model.random_forest.random_forest import EPMRandomForest

from swarmtune.algorithms.core.structure import RealRows, Reals

_GET_ARRAY, _TO_VALUE = Configuration.get_array, Hyperparameter.to_value
_MOST_KEPT = 100_000


@contextlib.contextmanager
def patched() -> Iterator[None]:
    prediction = "predict_marginalized_over_instances_batch"
    values, text = _kept("_as_dictionary", dict), _kept("_as_text", Configuration.__str__)
    with (
        mock.patch.object(EPMRandomForest, prediction, _means_over_instances),
        mock.patch.object(Hyperparameter, "to_value", _to_value),
        mock.patch.multiple(
            Configuration,
            get_array=lambda self: _GET_ARRAY(self).view(_Vector),
            __eq__=lambda self, other: other is not None and values(self) == values(other),
            __str__=text,  # Its hash is that of this.
        ),
    ):
        yield


class _Vector(np.ndarray):
    """The local search skips a neighbour unless `!=` finds just one change. An inactive parameter
    is NaN, and always differs, so with conditions the search would never take a step.
    """

    def __ne__(self, other: Any) -> Any:
        return np.abs(np.asarray(self) - np.asarray(other)) > 0


def _kept(name: str, work_out: Callable[[Configuration], Any]) -> Callable[[Any], Any]:
    """SMAC never changes a configuration, but compares each with all the others for every run."""

    def kept(configuration: Any) -> Any:
        if name not in (attributes := configuration.__dict__):
            attributes[name] = work_out(configuration)
        return attributes[name]

    return kept


def _to_value(parameter: Any, place: Any) -> Any:
    """The local search asks about the same choices again and again."""
    if isinstance(place, np.ndarray) or parameter.size > _MOST_KEPT:
        return _TO_VALUE(parameter, place)
    if place not in (values := vars(parameter).setdefault("_values_at", {})):
        values[place] = _TO_VALUE(parameter, place)
    return values[place]


def _means_over_instances(
    forest: Any, points: RealRows, features: RealRows, log_y: bool
) -> RealRows:
    """SMAC's own predictions, where an instance's one feature is its index."""
    means = functools.partial(_tree_means, np.asarray(points, np.float32), len(features))
    trees = (each.tree_ for each in forest.estimators_)
    return np.column_stack(
        [
            means(each.children_left, each.children_right, each.feature, each.threshold, each.value)
            for each in trees
        ]
    )


@numba.njit
def _tree_means(
    points: Any, instances: int, left: Any, right: Any, feature: Any, threshold: Any, value: Any
) -> Reals:
    """All instances go down together, as a range that a split on their index divides."""
    means, waiting = np.zeros(len(points)), np.empty((len(left), 3), np.int64)
    for row, point in enumerate(points):
        waiting[0], count = (0, 0, instances), 1
        while count:
            count -= 1
            node, low, high = waiting[count, 0], waiting[count, 1], waiting[count, 2]
            while left[node] >= 0 and low < high:
                if feature[node] < len(point):
                    node = left[node] if point[feature[node]] <= threshold[node] else right[node]
                else:
                    cut = int(threshold[node]) + 1
                    waiting[count], count = (right[node], max(low, cut), high), count + 1
                    node, high = left[node], min(high, cut)
            means[row] += max(high - low, 0) * value[node, 0, 0]
    return means / instances
