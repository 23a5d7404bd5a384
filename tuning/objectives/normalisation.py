"""Measures the scale of instances that have no best-known cost to take percentages of."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.ledger.records import ComparisonRecord
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.params import ScoringParams
from swarmtune.tuning.stats.tests import medians

Labels = NDArray[Any]


def scales_of(runs: Iterable[Run], params: ScoringParams) -> dict[str, float]:
    """Return the scale of each instance on which one of these runs has a cost."""
    finished = [run for run in runs if run.cost is not None]
    if not finished:
        return {}
    instances = [run.instance for run in finished]
    costs = np.array([run.cost for run in finished])
    scales = scales_in(costs, np.array(instances), params)
    return dict(zip(instances, scales.tolist(), strict=True))


def scales_in(costs: Reals, instances: Labels, params: ScoringParams) -> Reals:
    """Return, for each cost, the usual size of those on its instance.

    None falls far below the middle one, since a percentage of a cost near 0 is huge, and would let
    one instance decide.
    """
    groups = np.unique(instances, return_inverse=True)[1]
    sizes = medians(np.abs(costs), groups)
    if not sizes.any():
        return np.full(len(costs), np.abs(costs).max() or 1.0)
    middle = np.exp(np.median(np.log(sizes[sizes > 0])))
    return np.where(sizes > 0, np.maximum(sizes, params.smallest_scale * middle), middle)[groups]


def smallest_scales(comparisons: Sequence[ComparisonRecord]) -> dict[str, float]:
    """Return the scales that several comparisons share: the smallest that any has measured."""
    smallest: dict[str, float] = {}
    for comparison in comparisons:
        for instance, scale in (comparison.scales or {}).items():
            if scale:
                smallest[instance] = min(scale, smallest.get(instance, scale))
    return smallest
