"""Two configurations' runs on the same (instance, seed) pairs, as a verdict needs them."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.ledger.run import Run, by_instance
from swarmtune.tuning.objectives.failures import fails_clearly_more
from swarmtune.tuning.objectives.measure import Measure, Summary
from swarmtune.tuning.params import DEFAULT_PARAMS, ComparisonParams


def mean_of(differences: Sequence[Reals]) -> float:
    """Return a mean in which instances weigh the same, though some may have had a seed more."""
    is_even = len({len(own) for own in differences}) == 1
    return float(np.mean(differences if is_even else [own.mean() for own in differences]))


class PairedRuns:
    """Holds the runs on the measure's instances, without those that have no cost to go by.

    Each failed run has the measure's price as its cost.
    """

    def __init__(
        self,
        measure: Measure,
        baseline: Sequence[Run],
        challenger: Sequence[Run],
        params: ComparisonParams = DEFAULT_PARAMS.comparison,
    ) -> None:
        self.measure, self.params = measure, params
        old, new = by_instance(baseline), by_instance(challenger)
        tested = [key for key in measure.instances if key in old]
        keys = [key for key in tested if key in measure.best_seen]
        self.unsolved = len(tested) - len(keys)
        self.instances = [measure.instances[key] for key in keys]
        self._prices = measure.failure_costs({key: (old[key], new[key]) for key in keys})
        self._sides = [(self.priced(old[key]), self.priced(new[key])) for key in keys]
        self.baseline = [run for runs, _ in self._sides for run in runs]
        self.challenger = [run for _, runs in self._sides for run in runs]

    def priced(self, runs: Sequence[Run]) -> list[Run]:
        """Return those of some runs that are on its instances, with a cost for the failed ones."""
        return [
            run.model_copy(update={"cost": self._prices[run.instance]}) if run.cost is None else run
            for run in runs
            if run.instance in self._prices
        ]

    @cached_property
    def summaries(self) -> tuple[Summary, Summary]:
        return self.measure.summary(self.baseline), self.measure.summary(self.challenger)

    @cached_property
    def differences(self) -> list[Reals]:
        """Return each instance's differences in score. Below 0, the challenger did better."""
        return self.differences_in(lambda run: self.measure.score(run.instance, run.cost))

    @property
    def cost_difference(self) -> float:
        return mean_of(self.differences_in(lambda run: run.cost or 0))

    def differences_in(self, figure: Callable[[Run], float]) -> list[Reals]:
        return [
            np.array([figure(new) - figure(old) for old, new in zip(*sides, strict=True)], float)
            for sides in self._sides
        ]

    @property
    def challenger_fails_more(self) -> bool:
        return fails_clearly_more(self.challenger, self.baseline, self.params.tolerated_failures)

    @property
    def baseline_fails_more(self) -> bool:
        return fails_clearly_more(self.baseline, self.challenger, self.params.tolerated_failures)

    @cached_property
    def deciding_pairs(self) -> int:
        """Count the pairs that lie far from the rest, if those few decide the mean; else 0."""
        if not self.instances:
            return 0
        differences = np.concatenate(self.differences)
        distances = np.abs(differences - np.median(differences))
        usual = float(np.quantile(distances, 0.9, method="lower"))
        far = distances[distances > self.params.far_pair * usual]
        return len(far) if far.sum() > self.params.deciding_share * abs(differences.sum()) else 0
