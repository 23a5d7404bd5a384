"""The measure of a study that is tuned for time."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Self

import numpy as np

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.instances.instance import Features
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.measure import Measure, Paired, Summary
from swarmtune.tuning.stats.resampling import paired_test

CLOCK_NOISE = 0.002  # Seconds.
_FAR_SLOWER, _SLOWER = 3, 1.05  # Factors.
_REPEAT_FACTOR, _REPEAT_SECONDS = 1.5, 0.02  # Two times of one job that are so near are the same.


class PenalisedTime(Measure):
    """PARk: the mean time, in which a run that is not solved counts as k cutoffs."""

    has_speed_up = True

    def __init__(self, instances: Sequence[InstanceRecord], penalty: float) -> None:
        super().__init__(instances, f"PAR{penalty:g}")
        self.penalty = penalty
        self.counts_evaluations = self.is_work = False
        self.reported = self.clocked = 0.0  # Totals, over the runs that have reported a time.
        self._cutoffs: dict[str, float] = {}
        self._longest = 0.0

    @property
    def key(self) -> str:
        return "penalised_time"

    def see(self, runs: Iterable[Run]) -> Self:
        for run in runs:
            longest = max(run.cap or 0, run.cost or 0, self._cutoffs.get(run.instance, 0))
            self._cutoffs[run.instance], self._longest = longest, max(longest, self._longest)
            self.counts_evaluations |= bool(run.evaluations)
            self.is_work |= run.is_work
            if run.has_finished:
                super().see([run])
            if run.has_finished and run.reported:
                self.reported += run.reported
                self.clocked += run.cpu_seconds
        return self

    def failure_cost(self, instance: str) -> float:
        """Return the price of a run that is not solved: so many cutoffs.

        Where no cutoff is known in the unit of the times, the longest run stands in, so that a
        crash is never fast. Only a budget of evaluations differs between instances.
        """
        own = self._cutoffs.get(instance) if self.counts_evaluations else None
        return self.penalty * (own or self._longest or 1)

    def failure_costs(self, sides: Paired) -> dict[str, float]:
        return {instance: self.failure_cost(instance) for instance in sides}

    def score(self, instance: str, cost: float | None) -> float:
        return self.failure_cost(instance) if cost is None else cost

    def _results(self, run: Run) -> dict[str, float | None]:
        answer = run.answer if isinstance(run.answer, float) else None
        return {"time": self.score(run.instance, run.cost), "answer": answer}

    def hit(self, run: Run) -> bool:
        return run.has_finished

    def has_crashed(self, run: Run) -> bool:
        return run.has_failed and not run.timed_out

    def is_far_worse(self, run: Run, other: Run) -> bool:
        if run.cost is None or other.cost is None:
            return other.cost is not None
        noise = CLOCK_NOISE if run.reported is None and not run.evaluations else 0
        return run.cost > _FAR_SLOWER * other.cost + noise

    def delayed(self, runs: Sequence[Run], features: Mapping[str, Features]) -> list[Run]:
        """Add their time. Where work is counted, a second is worth what the solver does in one."""
        solved, pace = [run for run in runs if run.has_finished], 1.0
        if self.counts_evaluations or self.is_work or any(run.is_counted for run in solved):
            seconds = sum(max(run.cpu_seconds, run.elapsed or 0) for run in solved)
            pace = sum(run.cost or 0 for run in solved) / seconds if seconds else 0.0
        waits = {key: own.time * (pace if own.is_measured else 1) for key, own in features.items()}
        return [
            run.model_copy(update={"cost": run.cost + waits.get(run.instance, 0)})
            if run.cost is not None
            else run
            for run in runs
        ]

    def is_repeated_by(self, run: Run, again: Run) -> bool:
        shorter, longer = sorted((run.cost or 0, again.cost or 0))
        is_counted_work = again.reported is not None and shorter % 1 == longer % 1 == 0
        if is_counted_work:
            return shorter == longer
        return longer <= _REPEAT_FACTOR * shorter + _REPEAT_SECONDS

    def slower_by_clock(
        self, baseline: Sequence[Run], challenger: Sequence[Run]
    ) -> tuple[float, float] | None:
        longest = max((run.elapsed or 0 for run in (*baseline, *challenger)), default=0)

        def seconds(runs: Sequence[Run]) -> Reals:
            unsolved = self.penalty * longest  # So that no side is quick by failing.
            return np.array([run.elapsed or 0 if run.has_finished else unsolved for run in runs])

        old, new = seconds(baseline), seconds(challenger)
        if not (longest and new.mean() > _SLOWER * old.mean() + CLOCK_NOISE):
            return None
        _, (lowest, _) = paired_test([new - _SLOWER * old - CLOCK_NOISE])
        return (float(old.mean()), float(new.mean())) if lowest > 0 else None

    def _summarise(self, runs: list[Run]) -> Summary:
        score = fmean(self.score(run.instance, run.cost) for run in runs)
        return replace(super()._summarise(runs), score=score)
