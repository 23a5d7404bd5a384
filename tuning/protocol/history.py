"""Puts the runs of a search on one scale, whatever the instances' costs."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.judging.measure import Measure
from swarmtune.tuning.store.records import Run

_EFFORT_WEIGHT = 0.3  # So that speed does not make up for missing the optimum now and then.
_RECENT_RUNS = 60  # Of each instance, for its weight.
_EVEN_SHARE = 0.25  # Of the runs, spread evenly so that no instance is forgotten.


class History:
    """A run's score is its rank among the runs on its instance, as a normal quantile.

    The measure orders them. Ranks need no optimum, and let no instance or outlier outvote the rest.
    """

    def __init__(self, measure: Measure) -> None:
        self._measure = measure
        self._runs: dict[str, list[Run]] = {key: [] for key in measure.instances}
        self._standings: dict[str, list[tuple[float, int]]] = {key: [] for key in self._runs}
        self._positions: dict[str, int] = {}
        self._scores: dict[str, Reals] = {}

    def add(self, runs: Sequence[Run]) -> int:
        """Returns how many are new, which is all of them unless the solver is deterministic."""
        new = {run.key: run for run in runs if run.key not in self._positions}
        self._measure.see(new.values())
        for run in new.values():
            self._positions[run.key] = len(self._runs[run.instance])
            self._runs[run.instance].append(run)
            self._standings[run.instance].append(self._measure.standing(run))
            self._scores.pop(run.instance, None)
        return len(new)

    def scores(self, runs: Sequence[Run]) -> Reals:
        return np.array([self._scores_on(run.instance)[self._positions[run.key]] for run in runs])

    def weights(self) -> Reals:
        """The share of runs that each instance deserves: more where errors still differ."""
        even = np.full(len(self._runs), 1 / len(self._runs))
        spreads = np.array(
            [self._measure.spread(runs[-_RECENT_RUNS:]) for runs in self._runs.values()]
        )
        if np.isnan(spreads).any() or not spreads.any():
            return even
        return _EVEN_SHARE * even + (1 - _EVEN_SHARE) * spreads / spreads.sum()

    def _scores_on(self, instance: str) -> Reals:
        if instance not in self._scores:
            costs, efforts = np.array(self._standings[instance]).T
            order = rankdata(costs, "dense") * (len(costs) + 1) + rankdata(efforts, "dense")
            by_cost, by_both = (ndtri((rankdata(key) - 0.5) / len(key)) for key in (costs, order))
            self._scores[instance] = by_cost + _EFFORT_WEIGHT * (by_both - by_cost)
        return self._scores[instance]
