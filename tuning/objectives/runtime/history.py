"""Puts the runs of a search for time on one scale, though many are only lower bounds."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from swarmtune.algorithms.core.structure import Integers, RealRows, Reals
from swarmtune.tuning.ledger.records import Arm
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.runtime.censoring import imputed
from swarmtune.tuning.objectives.runtime.penalised_time import CLOCK_NOISE, PenalisedTime
from swarmtune.tuning.objectives.scoring.history import (
    RunHistory,
    Scores,
    SearchTerms,
    normal_ranks,
)
from swarmtune.tuning.objectives.scoring.tail_risk import Risk, Tail

_TELLING_RUNS = 200  # Early candidates are random, so most of them may truly give up.


class TimeHistory(RunHistory):
    """Scores a run by its time over its instance's usual one, ranked among all runs.

    Instances count in the measure by their times. Half of that, the square root, decides how often
    one is drawn, and half how much its runs weigh: that is cheapest for a given precision (Neyman).
    """

    measure: PenalisedTime

    def __init__(self, measure: PenalisedTime, terms: SearchTerms) -> None:
        super().__init__(measure, terms)
        self._roots = np.zeros(0)  # For each run.
        self._wrong: dict[int, int] = {}  # The configuration of each run with a wrong answer.
        self._owners: list[int] = []
        self._given_up: set[int] = set()
        self._elapsed: list[float] = []  # Of each run that our clock has timed, and else 0.

    def add(self, arm: Arm) -> int:
        """Add an arm's runs. One of the defaults' may convict earlier runs, or clear them all."""
        rules, count = self.answers.rules, super().add(arm)
        self._owners += [self.number_of(arm)] * count
        affected: Sequence[int] = range(len(self._runs) - count, len(self._runs))
        self._elapsed += (_elapsed(self._runs[at]) for at in affected)
        if self.answers.rules != rules:
            affected = range(len(self._runs))
        elif not self.number_of(arm):
            instances = {self._instances[run.instance] for run in arm.runs}
            affected = [at for instance in instances for at in self._on_instance[instance]]
        for at in affected:
            if self.answers.is_wrong(self._runs[at]):
                self._wrong[at] = self._owners[at]
            else:
                self._wrong.pop(at, None)
            if self.answers.has_given_up(self._runs[at]):
                self._given_up.add(at)
            else:
                self._given_up.discard(at)
        return count

    def check_endings(self, solver: str, is_last: bool) -> None:
        if self._given_up and (is_last or len(self._runs) >= _TELLING_RUNS):
            self.answers.check_endings(self._runs, solver)

    def flagged(self) -> set[int]:
        return set(self._wrong.values())

    def disputed(self) -> Reals:
        disputed = super().disputed()
        disputed[[self._instances[self._runs[at].instance] for at in self._wrong]] = 1
        return disputed

    def tail_for_test(self, winner: Arm, default: Arm) -> Tail | None:
        tail = self.tail
        if not (tail and winner.runs and default.runs):
            return tail
        # The quickest runs may be those of risky settings, so the winner's own gain counts.
        usual = self._assess()[1].usual
        new, old = (np.median(usual[self.positions(arm.runs)]) for arm in (winner, default))
        most = tail.attainable_gain
        gain = np.clip(old - new, self._params.least_gain_share * most, most)
        return tail._replace(attainable_gain=float(gain))

    def _importance(self, positions: list[int]) -> Reals:
        self._assess()
        return self._roots[positions]

    def _instance_weights(self, spreads: Reals) -> Reals:
        roots = np.array([self._importance(own[:1])[0] if own else 0 for own in self._on_instance])
        roots[roots == 0] = roots[roots > 0].mean() if roots.any() else 1
        return roots / roots.sum()

    def _with_waiting(self, times: Reals, is_solved: NDArray[np.bool_], owners: Integers) -> Reals:
        """Lengthen the times of runs that wait more, or use fewer threads, than the defaults'.

        The verdict would refuse those, so the search must look elsewhere.
        """
        elapsed = np.array(self._elapsed)
        if not (usual := is_solved & (owners == 0) & (elapsed > 0)).any():
            return times
        factor = np.median(times[usual] / elapsed[usual]) / self._params.waiting_factor
        return np.maximum(times, factor * (elapsed - CLOCK_NOISE))

    def _figures(self, run: Run) -> tuple[float, float, float]:
        return run.cost or 0.0, run.has_failed, run.capped

    def _assessment(self, labels: Integers, columns: RealRows) -> tuple[Scores, Risk]:
        (instances, pairs, configurations), times = labels, columns[0]
        is_lost, is_capped = columns[1:] > 0
        is_lost[[*self._wrong, *self._given_up]] = True
        is_bound = is_lost | is_capped
        penalties = np.array([self.measure.failure_cost(each) for each in self._instances])
        penalties = penalties[instances]
        cutoffs = penalties / self.measure.penalty
        times = np.where(is_lost, cutoffs, self._with_waiting(times, ~is_bound, configurations))
        times = np.maximum(times, times[times > 0].min(initial=1) / 2)  # A clock may read 0.
        logarithms, levels = imputed(np.log(times), is_bound, instances, configurations)
        if not self._params.imputes_censored:
            logarithms = np.log(times)
        is_solvable = (np.bincount(instances, ~is_bound) > 0)[instances]
        usual = np.minimum(np.exp(levels), np.maximum(cutoffs, times))
        typical = usual[is_solvable].mean() if is_solvable.any() else usual.mean()
        self._roots = np.sqrt(np.where(is_solvable, usual, usual.min()))

        if not self._params.weighs_by_time:
            self._roots = np.ones(len(times))
        relative = np.exp(logarithms - levels)
        figures = np.where(is_lost, penalties, typical * relative)
        figures[is_lost & ~is_solvable] = np.nan
        risk = Risk.of(figures, instances, configurations, self._embedded, self._params)
        if np.ptp(risk.expected) and not self._terms.by_rank:
            relative += self._params.risk_aversion * risk.expected[configurations] / typical
        values = normal_ranks(np.zeros(len(times), int), relative.round(9))
        return Scores(instances, pairs, configurations, values, self._roots), risk


def _elapsed(run: Run) -> float:
    return run.elapsed if run.elapsed and run.reported is None else 0.0
