"""Measures the scale of instances that have no best-known cost to take percentages of."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.ledger.records import Arm, ComparisonRecord
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.params import ScoringParams
from swarmtune.tuning.stats.tests import medians

Labels = NDArray[Any]


def scales_of(runs: Iterable[Run], noise: float, params: ScoringParams) -> dict[str, float]:
    """Return the scale of each instance on which one of these runs has a cost."""
    finished = [run for run in runs if run.cost is not None]
    if not finished:
        return {}
    instances = [run.instance for run in finished]
    costs = np.array([run.cost for run in finished])
    scales = scales_in(costs, np.array(instances), noise, params)
    return dict(zip(instances, scales.tolist(), strict=True))


def scales_in(costs: Reals, instances: Labels, noise: float, params: ScoringParams) -> Reals:
    """Return, for each cost, the usual size of those on its instance.

    Sizes that differ by no more than the `noise` of their logarithms become the same, or an
    instance would weigh more for a lucky run. None falls far below the middle one, since a
    percentage of a cost near 0 is huge, and would let one instance decide.
    """
    groups = np.unique(instances, return_inverse=True)[1]
    sizes = medians(np.abs(costs), groups)
    if not sizes.any():
        return np.full(len(costs), np.abs(costs).max() or 1.0)
    middle = np.median(np.log(sizes[sizes > 0]))
    apart = np.log(np.where(sizes > 0, sizes, np.exp(middle))) - middle
    kept = garrote(apart, params.scale_shrinkage * noise)
    lowest = np.log(params.smallest_scale) if params.smallest_scale else -np.inf
    return np.exp(middle + np.maximum(kept * apart, lowest))[groups]


def garrote(effects: Reals, threshold: Reals | float) -> Reals:
    """Return Breiman's shrinkage factors: 0 within the threshold, and nearly 1 far beyond it."""
    return np.maximum(1 - threshold**2 / np.maximum(effects**2, 1e-30), 0)


def noise_of(arms: Sequence[Arm]) -> float:
    """Return `noise_in` the runs of some configurations."""
    runs = [
        (run.cost, run.instance, at) for at, arm in enumerate(arms) for run in arm.runs if run.cost
    ]
    return noise_in(*map(np.array, zip(*runs, strict=True))) if runs else 0.0


def noise_in(costs: Reals, instances: Labels, configurations: Labels) -> float:
    """Return how a cost's logarithm varies, beyond what its instance and configuration explain."""
    kept = costs != 0
    if not kept.any():
        return 0.0
    left = np.log(np.abs(costs[kept]))
    for labels in (instances, configurations):
        groups = np.unique(labels[kept], return_inverse=True)[1]
        left -= medians(left, groups)[groups]
    return float(np.quantile(np.abs(left), 0.8)) / 1.28  # A normal's standard deviation.


def smallest_scales(comparisons: Sequence[ComparisonRecord]) -> dict[str, float]:
    """Return the scales that several comparisons share: the smallest that any has measured."""
    smallest: dict[str, float] = {}
    for comparison in comparisons:
        for instance, scale in (comparison.scales or {}).items():
            if scale:
                smallest[instance] = min(scale, smallest.get(instance, scale))
    return smallest
