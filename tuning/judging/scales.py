"""The measures for costs that percentages do not suit, and which one a study gets."""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean

from swarmtune.algorithms.problems.own import OWN
from swarmtune.tuning.instances.case import Case
from swarmtune.tuning.judging.measure import Measure, grouped
from swarmtune.tuning.store.records import InstanceRecord, Run, StudyRecord

_ACCURACY = 1e-8


class LogError(Measure):
    """For errors that span orders of magnitude."""

    name = "log error"
    run_label = "Log error"
    explanation = "A hit is a run that comes within the function's accuracy level of the optimum."
    caveat = (
        "Log error is the mean number of powers of ten by which runs miss a hit, so 0 is the "
        "best, and no one function outweighs the others."
    )
    by_one_instance = "mean error", "arpe"
    sorted_by = "log_error"
    is_logarithmic = True

    def error(self, instance: str, cost: float | None) -> float:
        return self.gap(instance, cost)

    def score(self, instance: str, cost: float | None) -> float:
        known = self.instances[instance].best_known
        accuracy = known.tolerance if known else _ACCURACY
        return math.nan if cost is None else math.log10(max(self.gap(instance, cost) / accuracy, 1))


class UsersError(Measure):
    """ARPE of costs whose scale we do not know."""

    shows_costs = True

    def spread(self, runs: Sequence[Run]) -> float:
        return math.nan  # Percentages of a user's costs may mean nothing.

    def calibrate(self, tested: Iterable[Run]) -> None:
        """A percentage of a cost near 0 is huge, and would let one instance decide the verdict.

        So where the tested costs lie further from the best than that does from 0, their mean
        distance becomes the unit. Both sides of the test count alike in it, which keeps it fair.
        """
        for key, runs in grouped(run for run in tested if run.cost is not None).items():
            instance = self.instances[key]
            if not (instance.best_known and instance.best_known.value):
                distance = fmean(abs(self.gap(key, run.cost)) for run in runs)
                instance.unit = distance if distance > abs(self.reference(key)) else None


class ScaledError(UsersError):
    """Where calibrating has given some instance a unit."""

    name = "scaled error"
    run_label = "Scaled error"
    explanation = ""
    caveat = (
        "Some costs lie too near 0 for percentages. On those instances the scaled error is in "
        "percent of the test runs' mean distance from the best cost; on the others it is ARPE."
    )
    by_one_instance = "scaled error", "score"

    def score(self, instance: str, cost: float | None) -> float:
        unit = self.instances[instance].unit
        return 100 * self.gap(instance, cost) / unit if unit else self.error(instance, cost)


def measure_for(instances: Sequence[InstanceRecord], seen: Iterable[Run] = ()) -> Measure:
    """They are of one problem."""
    kind = LogError if instances[0].logarithmic else Measure
    if instances[0].problem == OWN:
        kind = ScaledError if any(each.unit for each in instances) else UsersError
    return kind(instances, seen)


def measure_on(cases: Iterable[Case], seen: Iterable[Run] = ()) -> Measure:
    return measure_for([InstanceRecord.of(case) for case in cases], seen)


def measure_of(study: StudyRecord) -> Measure:
    arms = (arm for solver in study.solvers for _, arm in solver.arms())
    return measure_for(study.instances, (run for arm in arms for run in arm.runs))


def calibrate(study: StudyRecord) -> None:
    """Once its last run is in."""
    arms = (arm for solver in study.solvers for arm in (solver.default, solver.tuned))
    measure_of(study).calibrate(run for arm in arms for run in arm.runs)
