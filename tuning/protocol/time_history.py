"""Puts the runs of a search for time on one scale, though many are only lower bounds."""

from collections.abc import Sequence

import numpy as np

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.instances.case import Case
from swarmtune.tuning.protocol.censoring import imputed
from swarmtune.tuning.protocol.history import CAUTION, History, normal_ranks
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.risk import Hazard, Risk
from swarmtune.tuning.store.records import Arm, Run

_DISPUTED = 0.25  # More pairs for the instances that show up wrong answers.


class TimeHistory(History):
    """A run's score is its time over its instance's usual one, ranked among all runs.

    Instances count in the measure by their times. Half of that, the square root, decides how often
    one is drawn, and half how much its runs weigh: that is cheapest for a given precision (Neyman).
    """

    def __init__(self, plan: Plan, cases: Sequence[Case]) -> None:
        super().__init__(plan, cases)
        self._roots = np.zeros(0)  # For each run.

    def hazard_beside(self, winner: Arm, default: Arm) -> Hazard | None:
        """The quickest runs may be those of ruinous settings, so the stake is the winner's gain."""
        if not ((hazard := self.hazard) and winner.runs and default.runs):
            return hazard
        usual = self._assess()[1].usual
        new, old = (
            np.median(usual[[self._positions[run.key] for run in arm.runs]])
            for arm in (winner, default)
        )
        return hazard._replace(stake=float(np.clip(old - new, hazard.stake / 5, hazard.stake)))

    def _run_weights(self, positions: list[int]) -> Reals:
        self._assess()
        return self._roots[positions]

    def _instance_weights(self, recent: list[list[Run]]) -> Reals:
        roots = np.array([self._run_weights(own[:1])[0] if own else 0 for own in self._on_instance])
        roots[roots == 0] = roots[roots > 0].mean() if roots.any() else 1
        weights = roots / roots.sum()
        if (disputed := self.disputed()).any():
            weights += _DISPUTED * disputed / disputed.sum()
        return weights / weights.sum()

    def _assessment(self) -> tuple[Reals, Risk]:
        instances, configurations = np.array(self._labels).T
        runs, measure = self._runs, self.measure
        is_lost = np.array([bool(run.failure) or self.answers.is_wrong(run) for run in runs])
        is_bound = is_lost | [run.capped for run in runs]
        penalties = np.array([measure.failure_cost(run.instance, 0) for run in runs])
        cutoffs = penalties / self._penalty
        times = np.where(is_lost, cutoffs, [run.cost or 0.0 for run in runs])
        times = np.maximum(times, times[times > 0].min(initial=1) / 2)  # A clock may read 0.
        logarithms, levels = imputed(np.log(times), is_bound, instances, configurations)
        is_solvable = (np.bincount(instances, ~is_bound) > 0)[instances]
        usual = np.minimum(np.exp(levels), np.maximum(cutoffs, times))
        typical = usual[is_solvable].mean() if is_solvable.any() else usual.mean()
        self._roots = np.sqrt(np.where(is_solvable, usual, usual.min()))

        relative = np.exp(logarithms - levels)
        figures = np.where(is_lost, penalties, typical * relative)
        figures[is_lost & ~is_solvable] = np.nan
        risk = Risk.of(figures, instances, configurations, self._embedded)
        if np.ptp(risk.expected) and not self._by_rank:
            relative += CAUTION * risk.expected[configurations] / typical
        return normal_ranks(np.zeros(len(runs), int), relative.round(9)), risk


def history_of(plan: Plan, cases: Sequence[Case]) -> History:
    return (TimeHistory if plan.settings.is_timed else History)(plan, cases)
