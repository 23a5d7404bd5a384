"""ARPE, hit rate and CPU time."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from algorithms.core.problem import BestKnown
from tuning.records import InstanceRecord, Run, StudyRecord

_ACCURACY = 1e-8
_NEARLY_ZERO = 1e-100


def error_of(
    cost: float | None, best_known: BestKnown | None, best_seen: float, absolute: bool = False
) -> float:
    """Percent above the reference (Güner's equation 5.1); the plain difference where that is 0."""
    if cost is None:
        return math.nan
    if best_known and best_known.is_hit(cost) and not best_known.is_beaten(cost):
        return 0.0
    reference = best_known.value if best_known else best_seen
    absolute = absolute or abs(reference) < _NEARLY_ZERO
    return cost - reference if absolute else 100 * (cost - reference) / abs(reference)


def score_of(cost: float | None, instance: InstanceRecord, best_seen: float) -> float:
    """The error on a scale that instances share: ARPE, scaled error or log error."""
    if instance.unit:
        return 100 * error_of(cost, instance.best_known, best_seen, True) / instance.unit
    error = error_of(cost, instance.best_known, best_seen, instance.logarithmic)
    if not instance.logarithmic or cost is None:
        return error
    accuracy = instance.best_known.tolerance if instance.best_known else _ACCURACY
    return math.log10(max(error / accuracy, 1))


@dataclass(frozen=True)
class Summary:
    """Means over runs. A figure that cannot be known is None."""

    cost: float | None  # In the problem's own sign.
    arpe: float | None
    score: float | None
    hit_rate: float | None
    cpu_seconds: float | None
    evaluations: float | None
    runs: int
    failures: int


class Yardstick:
    """Measures runs from the best-known values or, without one, from the best cost seen."""

    def __init__(self, instances: Sequence[InstanceRecord], seen: Iterable[Run] = ()) -> None:
        self.instances = {instance.fingerprint: instance for instance in instances}
        self.best_seen: dict[str, float] = {}
        self.see(seen)

    @classmethod
    def of(cls, study: StudyRecord) -> "Yardstick":
        arms = (arm for solver in study.solvers for _, arm in solver.arms())
        return cls(study.instances, (run for arm in arms for run in arm.runs))

    def see(self, runs: Iterable[Run]) -> None:
        for run in runs:
            if run.cost is not None:
                self.best_seen[run.instance] = min(
                    run.cost, self.best_seen.get(run.instance, math.inf)
                )

    def error(self, instance: str, cost: float | None) -> float:
        record, best_seen = self.instances[instance], self.best_seen.get(instance, math.nan)
        return error_of(cost, record.best_known, best_seen, record.logarithmic)

    def score(self, instance: str, cost: float | None) -> float:
        return score_of(cost, self.instances[instance], self.best_seen.get(instance, math.nan))

    def hit(self, run: Run) -> bool | None:
        best_known = self.instances[run.instance].best_known
        return run.cost is not None and best_known.is_hit(run.cost) if best_known else None

    def by_instance(self, runs: Iterable[Run]) -> dict[str, Summary]:
        return {instance: self._summarise(own) for instance, own in grouped(runs).items()}

    def summary(
        self, runs: Iterable[Run], among: Sequence[InstanceRecord] | None = None
    ) -> Summary:
        """Instances weigh the same, however many runs each had."""
        wanted = {instance.fingerprint for instance in among} if among else self.instances
        parts = self.by_instance(run for run in runs if run.instance in wanted).values()
        hit_rates = [part.hit_rate for part in parts]
        return Summary(
            cost=_mean(part.cost for part in parts),
            arpe=_mean(part.arpe for part in parts),
            score=_mean(part.score for part in parts),
            hit_rate=None if None in hit_rates else _mean(hit_rates),
            cpu_seconds=_mean(part.cpu_seconds for part in parts),
            evaluations=_mean(part.evaluations for part in parts),
            runs=sum(part.runs for part in parts),
            failures=sum(part.failures for part in parts),
        )

    def _summarise(self, runs: list[Run]) -> Summary:
        finished = [run for run in runs if run.cost is not None]
        return Summary(
            cost=_mean(self.instances[run.instance].shown(run.cost) for run in finished),
            arpe=_mean(self.error(run.instance, run.cost) for run in finished),
            score=_mean(self.score(run.instance, run.cost) for run in finished),
            hit_rate=_mean(map(self.hit, runs)),
            cpu_seconds=_mean(run.cpu_seconds for run in finished),
            evaluations=_mean(run.effort for run in finished),
            runs=len(runs),
            failures=len(runs) - len(finished),
        )


def set_units(study: StudyRecord) -> None:
    """A percentage of a cost near 0 is huge, and would let one instance decide the verdict.

    So where a user's tested costs lie further from the best than that does from 0, their mean
    distance becomes the unit. Both sides of the test count alike in it, which keeps the test fair.
    """
    best_seen = Yardstick.of(study).best_seen
    arms = [arm for solver in study.solvers for arm in (solver.default, solver.tuned)]
    tested = grouped(run for arm in arms for run in arm.runs if run.cost is not None)
    for instance in study.instances:
        known, runs = instance.best_known, tested.get(instance.fingerprint)
        if instance.is_own and runs and not (known and known.value):
            best = known.value if known else best_seen[instance.fingerprint]
            distance = fmean(abs(error_of(run.cost, known, best, True)) for run in runs)
            instance.unit = distance if distance > abs(best) else None


def grouped(runs: Iterable[Run]) -> dict[str, list[Run]]:
    """The runs on each instance."""
    groups: dict[str, list[Run]] = {}
    for run in runs:
        groups.setdefault(run.instance, []).append(run)
    return groups


def _mean(figures: Iterable[float | None]) -> float | None:
    known = [figure for figure in figures if figure is not None]
    return fmean(known) if known else None
