"""The measure of a study that is tuned for time."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from swarmtune.tuning.ledger.records import InstanceRecord, Run
from swarmtune.tuning.objectives.measure import Measure, Summary
from swarmtune.tuning.stats.resampling import paired_test
from swarmtune.tuning.text.formatting import duration, number

CLOCK_NOISE = 0.002  # Seconds.
_FAR_SLOWER, _SLOWER = 3, 1.05  # Factors.


def slower_by_clock(
    before: Sequence[Run], after: Sequence[Run], penalty: float
) -> tuple[float, float] | None:
    """Return each side's mean seconds by the clock, if those of `after` are clearly more.

    An unsolved run counts as several of the longest, so that no side is quick by failing.
    """
    longest = max((run.elapsed or 0 for run in (*before, *after)), default=0)
    old, new = (
        np.array([run.elapsed or 0 if run.has_finished else penalty * longest for run in runs])
        for runs in (before, after)
    )
    if not (longest and new.mean() > _SLOWER * old.mean() + CLOCK_NOISE):
        return None
    _, (lowest, _) = paired_test([new - _SLOWER * old - CLOCK_NOISE])
    return (float(old.mean()), float(new.mean())) if lowest > 0 else None


class PenalisedTime(Measure):
    """The mean time, in which a run that is not solved counts as several time-outs.

    Where no cutoff is known in the unit of the times, the longest run stands in, so that a crash
    is never fast.
    """

    sorted_by = "penalised_time"
    is_timed = True

    def __init__(
        self, instances: Sequence[InstanceRecord], seen: Iterable[Run], penalty: float
    ) -> None:
        self.penalty, self.name = penalty, f"PAR{penalty:g}"
        self.by_one_instance = self.name, "score"
        self.cutoffs: dict[str, float] = {}
        self._longest = 0.0
        self._counts_evaluations, self._reported, self._clocked = False, 0.0, 0.0
        super().__init__(instances, seen)

    @property
    def key(self) -> str:
        return self.sorted_by

    def see(self, runs: Iterable[Run]) -> None:
        for run in runs:
            longest = max(run.cap or 0, run.cost or 0, self.cutoffs.get(run.instance, 0))
            self.cutoffs[run.instance], self._longest = longest, max(longest, self._longest)
            if run.has_finished:
                super().see([run])
            self._counts_evaluations |= bool(run.evaluations)
            if run.reported and run.has_finished:
                self._reported += run.reported
                self._clocked += run.cpu_seconds
        counts = "time or work, as the solver reports it" if self._reported else "CPU seconds"
        counts = "evaluations until a hit" if self._counts_evaluations else counts
        self.run_label = counts[0].upper() + counts[1:]
        self.explanation = (
            f"{self.name} is the mean of the {counts}, with {self.penalty:g} times the cutoff "
            "for a run that fails or times out. Without a cutoff, the longest run stands in."
        )

    def result(self, run: Run) -> float | None:
        return run.cost

    def shown(self, score: float | None) -> str:
        """What a solver reports is taken for seconds if it is near our clock's."""
        is_seconds = self._clocked / 2 <= self._reported <= 1.2 * self._clocked
        return duration(score) if is_seconds and not self._counts_evaluations else number(score)

    def error(self, instance: str, cost: float | None) -> float:
        return self.failure_cost(instance, 0) if cost is None else cost

    def failure_cost(self, instance: str, bad: float) -> float:
        """Only a budget of evaluations differs between instances."""
        own = self.cutoffs.get(instance) if self._counts_evaluations else None
        return self.penalty * (own or self._longest or 1)

    def unit(self, instance: str) -> float:
        return 1.0

    def is_far_worse(self, run: Run, other: Run) -> bool:
        if run.cost is None or other.cost is None:
            return other.cost is not None
        noise = CLOCK_NOISE if run.reported is None and not run.evaluations else 0
        return run.cost > _FAR_SLOWER * other.cost + noise

    def hit(self, run: Run) -> bool:
        return run.has_finished

    def _summarise(self, runs: list[Run]) -> Summary:
        score = fmean(self.score(run.instance, run.cost) for run in runs)
        return replace(super()._summarise(runs), cost=None, arpe=None, score=score)
