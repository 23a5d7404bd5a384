"""Puts the runs of a search on one scale, whatever the instances' costs."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from algorithms.core.structure import Reals
from tuning.analysis.metrics import score_of
from tuning.data.case import Case
from tuning.records import InstanceRecord, Run

_EFFORT_WEIGHT = 0.3  # So that speed does not make up for missing the optimum now and then.
_RECENT_RUNS = 60  # Of each instance, for its weight.
_EVEN_SHARE = 0.25  # Of the runs, spread evenly so that no instance is forgotten.


class History:
    """A run's score is its rank among the runs on its instance, as a normal quantile.

    Lower cost ranks first, then fewer evaluations, and a failed run last. Ranks need no optimum,
    and let no instance or outlier outvote the rest.
    """

    def __init__(self, cases: Sequence[Case]) -> None:
        self._cases = {case.fingerprint: InstanceRecord.of(case) for case in cases}
        self._runs: dict[str, list[Run]] = {case.fingerprint: [] for case in cases}
        self._standings: dict[str, list[tuple[float, int]]] = {key: [] for key in self._runs}
        self._positions: dict[str, int] = {}
        self._scores: dict[str, Reals] = {}

    def add(self, runs: Sequence[Run]) -> int:
        """Returns how many are new, which is all of them unless the solver is deterministic."""
        new = {run.key: run for run in runs if run.key not in self._positions}
        for run in new.values():
            best_known, cost = self._cases[run.instance].best_known, run.cost
            if cost is None:
                standing = (math.inf, 0)
            elif best_known and best_known.is_hit(cost) and not best_known.is_beaten(cost):
                standing = (best_known.value, run.effort)
            else:
                standing = (cost, run.effort)
            self._positions[run.key] = len(self._runs[run.instance])
            self._runs[run.instance].append(run)
            self._standings[run.instance].append(standing)
            self._scores.pop(run.instance, None)
        return len(new)

    def scores(self, runs: Sequence[Run]) -> Reals:
        return np.array([self._scores_on(run.instance)[self._positions[run.key]] for run in runs])

    def weights(self) -> Reals:
        """The share of runs that each instance deserves: more where errors still differ."""
        even = np.full(len(self._runs), 1 / len(self._runs))
        if any(case.is_own for case in self._cases.values()):
            return even  # Percentages of a user's costs may mean nothing.
        spreads = np.array([self._spread(instance) for instance in self._runs])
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

    def _spread(self, instance: str) -> float:
        recent = [run for run in self._runs[instance][-_RECENT_RUNS:] if run.cost is not None]
        if len(recent) < 4:
            return math.nan
        least = min(self._standings[instance])[0]
        errors = [score_of(run.cost, self._cases[instance], least) for run in recent]
        # Once every run hits, the instances that take the most evaluations are the next to miss.
        effort = np.mean([run.effort for run in recent]) / self._cases[instance].size
        return float(np.subtract(*np.quantile(errors, [0.75, 0.25]))) + 1e-9 * float(effort)
