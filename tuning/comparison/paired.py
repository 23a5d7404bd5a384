"""Two configurations' runs on the same (instance, seed) pairs, as a verdict needs them."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.ledger.records import Run
from swarmtune.tuning.objectives.measure import LARGEST_SCORE, Measure, Summary, grouped

_FAILURE_MARGIN = 3  # Large differences.
_FAR = 3  # Times what nine pairs in ten stay within.
_DECIDING = 0.25  # Of the summed difference.


def mean_of(differences: Sequence[Reals]) -> float:
    """Instances weigh the same, though a test that time ended has a seed more on some."""
    is_even = len({len(own) for own in differences}) == 1
    return float(np.mean(differences if is_even else [own.mean() for own in differences]))


class Comparison:
    """On the measure's instances, without those that have no cost to go by.

    Its failed runs have a cost: that of the worst run on their instance, and a margin. The margin
    follows the differences between the sides, so that a failure always hurts, but a few by chance
    do not drown a gain, however small the gain is beside the costs.
    """

    def __init__(self, measure: Measure, before: Sequence[Run], after: Sequence[Run]) -> None:
        self.measure = measure
        old, new = grouped(before), grouped(after)
        self.instances = [
            each
            for key, each in measure.instances.items()
            if key in old and key in measure.best_seen
        ]
        self._sides = {
            each.fingerprint: (old[each.fingerprint], new[each.fingerprint])
            for each in self.instances
        }
        sizes = [
            min(abs(this.cost - that.cost) / measure.unit(key), LARGEST_SCORE)
            for key, sides in self._sides.items()
            for this, that in zip(*sides, strict=True)
            if this.cost is not None and that.cost is not None
        ]
        margin = _FAILURE_MARGIN * float(np.quantile(sizes or [0], 0.9, method="lower")) or 1.0
        self._bad: dict[str, float] = {}
        for key, sides in self._sides.items():
            costs = (run.cost for runs in sides for run in runs if run.cost is not None)
            bad = max(costs, default=measure.best_seen[key]) + margin * measure.unit(key)
            self._bad[key] = measure.failure_cost(key, bad)
            self._sides[key] = self.counted(sides[0]), self.counted(sides[1])
        self.before = [run for runs, _ in self._sides.values() for run in runs]
        self.after = [run for _, runs in self._sides.values() for run in runs]

    def counted(self, runs: Sequence[Run]) -> list[Run]:
        """Those on its instances, with a cost for the failed ones."""
        return [
            run.model_copy(update={"cost": self._bad[run.instance]}) if run.cost is None else run
            for run in runs
            if run.instance in self._bad
        ]

    @cached_property
    def summaries(self) -> tuple[Summary, Summary]:
        return self.measure.summary(self.before), self.measure.summary(self.after)

    @cached_property
    def differences(self) -> list[Reals]:
        """Of the scores, for each instance. Below 0, `after` did better."""
        return self.differences_in(lambda run: self.measure.score(run.instance, run.cost))

    @property
    def cost_difference(self) -> float:
        return mean_of(self.differences_in(lambda run: run.cost or 0))

    def differences_in(self, figure: Callable[[Run], float]) -> list[Reals]:
        return [
            np.array([figure(new) - figure(old) for old, new in zip(*sides, strict=True)], float)
            for sides in self._sides.values()
        ]

    @cached_property
    def deciding_pairs(self) -> int:
        """How many pairs lie far from the rest, if those few decide the mean; else 0."""
        if not self.instances:
            return 0
        differences = np.concatenate(self.differences)
        distances = np.abs(differences - np.median(differences))
        far = distances[distances > _FAR * np.quantile(distances, 0.9, method="lower")]
        return len(far) if far.sum() > _DECIDING * abs(differences.sum()) else 0
