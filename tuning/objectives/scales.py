"""The measures for costs that percentages do not suit, and which one a study gets."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmtune.algorithms.core.structure import Reals
from swarmtune.algorithms.problems.own import OWN
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import Arm, InstanceRecord, Run, StudyRecord
from swarmtune.tuning.objectives.measure import Measure, percent
from swarmtune.tuning.objectives.runtime.penalised_time import PenalisedTime
from swarmtune.tuning.stats.tests import medians

_ACCURACY = 1e-8
_CLEARLY = 2.5  # Standard deviations.
_SMALLEST = 0.1

Labels = NDArray[Any]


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
    far = 1.0
    is_logarithmic = True

    def error(self, instance: str, cost: float | None) -> float:
        return self.gap(instance, cost)

    def score(self, instance: str, cost: float | None) -> float:
        known = self.instances[instance].best_known
        accuracy = known.tolerance if known else _ACCURACY
        return math.nan if cost is None else math.log10(max(self.gap(instance, cost) / accuracy, 1))

    def unit(self, instance: str) -> float:
        return 1.0


class UsersError(Measure):
    """ARPE of costs whose scale we do not know."""

    shows_costs = True

    def spread(self, runs: Sequence[Run]) -> float:
        return math.nan  # Percentages of a user's costs may mean nothing.


class ScaledError(UsersError):
    """Where some instance has a unit, for want of a best-known cost to take percentages of."""

    name = "scaled error"
    run_label = "Scaled error"
    explanation = (
        "Scaled error is the distance from the best cost, in percent of the size of the instance's "
        "costs, so that large and small instances count alike. That size comes from runs which "
        "take no part in the verdict."
    )
    by_one_instance = "scaled error", "score"

    def score(self, instance: str, cost: float | None) -> float:
        unit = self.instances[instance].unit
        return percent(self.gap(instance, cost), unit) if unit else self.error(instance, cost)

    def unit(self, instance: str) -> float:
        unit = self.instances[instance].unit
        return unit / 100 if unit else super().unit(instance)


def lacks_scale(instance: Instance) -> bool:
    known = instance.best_known
    is_zero = known and not known.value and instance.data.problem == OWN
    return bool(not known or is_zero) and not instance.data.logarithmic


def units_of(runs: Iterable[Run], noise: float) -> dict[str, float]:
    """For each instance on which one of them finished."""
    if not (finished := [run for run in runs if run.cost is not None]):
        return {}
    instances = [run.instance for run in finished]
    units = units_in(np.array([run.cost for run in finished]), np.array(instances), noise)
    return dict(zip(instances, units.tolist(), strict=True))


def units_in(costs: Reals, instances: Labels, noise: float) -> Reals:
    """For each cost, the usual size of those on its instance.

    Sizes that differ by no more than the `noise` of their logarithms become the same, or an
    instance would weigh more for a lucky run. None falls far below the middle one, since a
    percentage of a cost near 0 is huge, and would let one instance decide.
    """
    groups = np.unique(instances, return_inverse=True)[1]
    if not (sizes := medians(np.abs(costs), groups)).any():
        return np.full(len(costs), np.abs(costs).max() or 1.0)
    middle = np.median(np.log(sizes[sizes > 0]))
    apart = np.log(np.where(sizes > 0, sizes, np.exp(middle))) - middle
    # Breiman's garrote: 0 within the noise, and nearly unchanged far beyond it.
    kept = np.maximum(1 - (_CLEARLY * noise) ** 2 / np.maximum(apart**2, 1e-30), 0)
    return np.exp(middle + np.maximum(kept * apart, np.log(_SMALLEST)))[groups]


def noise_of(arms: Sequence[Arm]) -> float:
    runs = [
        (run.cost, run.instance, at) for at, arm in enumerate(arms) for run in arm.runs if run.cost
    ]
    return noise_in(*map(np.array, zip(*runs, strict=True))) if runs else 0.0


def noise_in(costs: Reals, instances: Labels, configurations: Labels) -> float:
    """How a cost's logarithm varies, beyond what its instance and its configuration explain."""
    if not (kept := costs != 0).any():
        return 0.0
    left = np.log(np.abs(costs[kept]))
    for labels in (instances, configurations):
        groups = np.unique(labels[kept], return_inverse=True)[1]
        left -= medians(left, groups)[groups]
    return float(np.quantile(np.abs(left), 0.8)) / 1.28  # A normal's standard deviation.


def measure_for(
    instances: Sequence[InstanceRecord],
    seen: Iterable[Run] = (),
    units: Mapping[str, float] | None = None,
    penalty: float | None = None,
    anytime: bool = False,
) -> Measure:
    """They are of one problem. Any `units` replace theirs. A `penalty` makes time the measure."""
    if penalty:
        return PenalisedTime(instances, seen, penalty)
    if units is not None:
        instances = [
            each.model_copy(update={"unit": units.get(each.fingerprint)}) for each in instances
        ]
    kind = LogError if instances[0].logarithmic else Measure
    kind = UsersError if instances[0].problem == OWN else kind
    measure = (ScaledError if any(each.unit for each in instances) else kind)(instances, seen)
    return measure.of_anytime_costs() if anytime else measure


def measure_on(
    instances: Iterable[Instance],
    seen: Iterable[Run] = (),
    units: Mapping[str, float] | None = None,
    penalty: float | None = None,
    anytime: bool = False,
) -> Measure:
    return measure_for(
        [InstanceRecord.of(instance) for instance in instances], seen, units, penalty, anytime
    )


def measure_in(
    study: StudyRecord,
    instances: Sequence[InstanceRecord],
    seen: Iterable[Run] = (),
    units: Mapping[str, float] | None = None,
) -> Measure:
    return measure_for(instances, seen, units, study.penalty, study.is_anytime)


def measure_of(study: StudyRecord) -> Measure:
    """The one on which all its solvers are shown."""
    runs = (run for each in study.solvers for run in each.runs)
    return measure_in(study, study.instances, runs)


def calibrate(study: StudyRecord) -> None:
    """Once its last run is in, give the study the units that its solvers share: their smallest."""
    for each in study.instances:
        units = ((solver.units or {}).get(each.fingerprint) for solver in study.solvers)
        each.unit = min(filter(None, units), default=None)
