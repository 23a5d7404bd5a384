"""The measures of cost: errors from the best-known cost or, without one, from the best seen."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from swarmtune.algorithms.problems.own import OWN
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.measure import LARGEST_SCORE, Measure, Summary, mean_of_known

_NEARLY_ZERO = 1e-100
_FEWEST_FOR_SPREAD = 4
_ACCURACY = 1e-8  # Of a hit on a function without a known optimum.


class RelativeError(Measure):
    """ARPE. A run's *error* is in its instance's own terms; here that is also its score."""

    far_worse = 20.0
    breaks_ties_by_effort = True

    title: ClassVar[str] = "ARPE"
    run_label: ClassVar[str] = "Error (%)"
    explanation: ClassVar[str] = (
        "ARPE is the mean error in percent of the best-known cost, and a hit is a run that reaches "
        "that cost."
    )
    caveat: ClassVar[str] = ""
    # The heading and the field of a summary that stand for one instance, where no scale is shared.
    by_one_instance: ClassVar[tuple[str, str]] = "ARPE", "arpe"

    def __init__(self, instances: Sequence[InstanceRecord]) -> None:
        super().__init__(instances, self.title)

    @cached_property
    def unscaled(self) -> set[str]:
        return {key for key, instance in self.instances.items() if _lacks_scale(instance)}

    @property
    def is_provisional(self) -> bool:
        return any(each.scale or not each.best_known for each in self.instances.values())

    def reference(self, instance: str) -> float:
        known = self.instances[instance].best_known
        return known.value if known else self.best_seen.get(instance, math.nan)

    def gap(self, instance: str, cost: float | None) -> float:
        return math.nan if cost is None else self._level(instance, cost) - self.reference(instance)

    def error(self, instance: str, cost: float | None) -> float:
        """Return the percent above the reference (Güner's equation 5.1), or the gap from 0."""
        gap, reference = self.gap(instance, cost), abs(self.reference(instance))
        return gap if reference < _NEARLY_ZERO else percent(gap, reference)

    def score(self, instance: str, cost: float | None) -> float:
        return self.error(instance, cost)

    def unit(self, instance: str) -> float:
        reference = abs(self.reference(instance))
        return 1.0 if reference < _NEARLY_ZERO else reference / 100

    def result(self, run: Run) -> float | None:
        return self.instances[run.instance].shown(run.cost)

    def hit(self, run: Run) -> bool | None:
        best_known = self.instances[run.instance].best_known
        if not best_known:
            return None
        return not run.has_failed and best_known.is_hit(run.last_cost or 0)

    def standing(self, run: Run) -> tuple[float, int]:
        if run.cost is None:
            return super().standing(run)
        return self._level(run.instance, run.cost), run.effort

    def spread(self, runs: Sequence[Run]) -> float:
        runs = [run for run in runs if run.cost is not None]
        if len(runs) < _FEWEST_FOR_SPREAD:
            return math.nan
        scores = [self.score(run.instance, run.cost) for run in runs]
        # Once every run hits, the instances that take the most evaluations are the next to miss.
        effort = np.mean([run.effort for run in runs]) / self.instances[runs[0].instance].size
        return float(np.subtract(*np.quantile(scores, [0.75, 0.25]))) + 1e-9 * float(effort)

    def _summarise(self, runs: list[Run]) -> Summary:
        summary = super()._summarise(runs)
        costed = [run for run in runs if run.cost is not None]
        final_score = summary.score
        if any(run.final_cost is not None for run in costed):
            final_score = mean_of_known(self.score(run.instance, run.last_cost) for run in costed)
        return replace(
            summary,
            cost=mean_of_known(map(self.result, costed)),
            arpe=mean_of_known(self.error(run.instance, run.cost) for run in costed),
            final_score=final_score,
        )

    def _level(self, instance: str, cost: float) -> float:
        """Return the best-known cost in place of one that differs from it only by rounding."""
        known = self.instances[instance].best_known
        return known.value if known and known.is_hit(cost) and not known.is_beaten(cost) else cost


class LogError(RelativeError):
    """The measure for errors that span orders of magnitude."""

    far_worse = 1.0
    is_logarithmic = True

    title = "log error"
    run_label = "Log error"
    explanation = "A hit is a run that comes within the function's accuracy level of the optimum."
    caveat = (
        "Log error is the mean number of powers of ten by which runs miss a hit, so 0 is the "
        "best, and no one function outweighs the others."
    )
    by_one_instance = "mean error", "arpe"

    def error(self, instance: str, cost: float | None) -> float:
        return self.gap(instance, cost)

    def score(self, instance: str, cost: float | None) -> float:
        known = self.instances[instance].best_known
        accuracy = known.tolerance if known else _ACCURACY
        return math.nan if cost is None else math.log10(max(self.gap(instance, cost) / accuracy, 1))

    def unit(self, instance: str) -> float:
        return 1.0


class UsersError(RelativeError):
    """ARPE of costs whose scale we do not know."""

    shows_costs = True

    def spread(self, runs: Sequence[Run]) -> float:
        return math.nan  # Percentages of a user's costs may mean nothing.


class ScaledError(UsersError):
    """The measure where some instance has a measured scale, for want of a best-known cost."""

    title = "scaled error"
    run_label = "Scaled error"
    explanation = (
        "Scaled error is the distance from the best cost, in percent of the size of the instance's "
        "costs, so that large and small instances count alike. That size comes from runs which "
        "take no part in the verdict."
    )
    by_one_instance = "scaled error", "score"

    def score(self, instance: str, cost: float | None) -> float:
        scale = self.instances[instance].scale
        return percent(self.gap(instance, cost), scale) if scale else self.error(instance, cost)

    def unit(self, instance: str) -> float:
        scale = self.instances[instance].scale
        return scale / 100 if scale else super().unit(instance)


def error_measure(instances: Sequence[InstanceRecord]) -> RelativeError:
    """Return the measure that suits these instances, which are all of one problem."""
    if any(each.scale for each in instances):
        return ScaledError(instances)
    if instances[0].problem == OWN:
        return UsersError(instances)
    return LogError(instances) if instances[0].logarithmic else RelativeError(instances)


def measure_of_costs(instances: Iterable[Instance], runs: Iterable[Run] = ()) -> RelativeError:
    """Return the measure for runs outside any study, as of `solve` and `reproduce`."""
    return error_measure([InstanceRecord.of(instance) for instance in instances]).see(runs)


def percent(gap: float, size: float) -> float:
    score = 100 * gap / size
    return math.copysign(LARGEST_SCORE, score) if abs(score) > LARGEST_SCORE else score


def _lacks_scale(instance: InstanceRecord) -> bool:
    if instance.logarithmic:
        return False
    known = instance.best_known
    return not known or (known.value == 0 and instance.problem == OWN)
