"""Two changes to SMAC 2.4, both in its favour: one saves time, and one repairs its local search."""

import contextlib
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np
from ConfigSpace import Configuration
from smac.model.random_forest.random_forest import EPMRandomForest

from swarmtune.algorithms.core.structure import RealRows

_GET_ARRAY = Configuration.get_array


@contextlib.contextmanager
def patched() -> Iterator[None]:
    prediction = "predict_marginalized_over_instances_batch"
    with (
        mock.patch.object(EPMRandomForest, prediction, _means_over_instances),
        mock.patch.object(Configuration, "get_array", lambda self: _GET_ARRAY(self).view(_Vector)),
    ):
        yield


class _Vector(np.ndarray):
    """The local search skips a neighbour unless `!=` finds just one change. An inactive parameter
    is NaN, and always differs, so with conditions the search would never take a step.
    """

    def __ne__(self, other: Any) -> Any:
        return np.abs(np.asarray(self) - np.asarray(other)) > 0


def _means_over_instances(
    forest: Any, points: RealRows, features: RealRows, log_y: bool
) -> RealRows:
    """SMAC's own predictions, in a call for each tree, where it makes one for each instance too."""
    rows = np.hstack([points.repeat(len(features), axis=0), np.tile(features, (len(points), 1))])
    rows = rows.astype(np.float32)
    predictions = np.array([tree.tree_.predict(rows) for tree in forest.estimators_])
    return predictions.reshape(-1, len(points), len(features)).mean(axis=2).T
