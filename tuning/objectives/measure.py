"""What a run is worth. Every stage and every view asks the study's one measure."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from swarmtune.tuning.ledger.records import InstanceRecord, Run
from swarmtune.tuning.text.formatting import number

LARGEST_SCORE = 1e140  # A huge cost among tiny ones would have a score whose square overflows.
_NEARLY_ZERO = 1e-100
_FEWEST_FOR_SPREAD = 4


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
    time_outs: int  # Among those.
    final_score: float | None = None  # Where `score` is of anytime costs.


class Measure:
    """ARPE, from the best-known value or, without one, from the best cost seen.

    A run's *error* is in its instance's own terms, and its *score* on a scale that instances share.
    """

    name = "ARPE"  # Of a mean score.
    run_label = "Error (%)"  # Of one run's score.
    explanation = (
        "ARPE is the mean error in percent of the best-known cost, and a hit is a run that reaches "
        "that cost."
    )
    caveat = ""
    by_one_instance = "ARPE", "arpe"  # The heading and the figure, where no scale need be shared.
    sorted_by = "arpe"  # A figure that is there from a study's first trial on.
    far = 20.0  # A score that is so much higher is far worse.
    is_logarithmic = False
    shows_costs = False
    is_timed = False
    is_anytime = False

    def __init__(self, instances: Sequence[InstanceRecord], seen: Iterable[Run] = ()) -> None:
        self.instances = {instance.fingerprint: instance for instance in instances}
        self.best_seen: dict[str, float] = {}
        self.see(seen)

    @property
    def key(self) -> str:
        return self.plain_name.lower().replace(" ", "_")

    @property
    def plain_name(self) -> str:
        return type(self).name

    def of_anytime_costs(self) -> Self:
        self.is_anytime, self.name = True, f"anytime {self.name}"
        self.run_label = f"Anytime {self.run_label.lower()}"
        self.by_one_instance = self.name, "score"
        self.explanation += (
            " Each run counts with the mean of its best cost so far, after each twentieth of its "
            "effort; hits and figures at the end go by the last of those."
        )
        return self

    def see(self, runs: Iterable[Run]) -> None:
        for run in runs:
            if (cost := run.last_cost) is not None:
                self.best_seen[run.instance] = min(cost, self.best_seen.get(run.instance, math.inf))

    def error(self, instance: str, cost: float | None) -> float:
        """Percent above the reference (Güner's equation 5.1); the plain gap where that is 0."""
        gap, reference = self.gap(instance, cost), abs(self.reference(instance))
        return gap if reference < _NEARLY_ZERO else percent(gap, reference)

    def score(self, instance: str, cost: float | None) -> float:
        return self.error(instance, cost)

    def unit(self, instance: str) -> float:
        """The cost that makes one point of difference on this instance."""
        reference = abs(self.reference(instance))
        return 1.0 if reference < _NEARLY_ZERO else reference / 100

    def result(self, run: Run) -> float | None:
        """Its cost as the user knows it."""
        return self.instances[run.instance].shown(run.cost)

    def shown(self, score: float | None) -> str:
        return number(score)

    def failure_cost(self, instance: str, bad: float) -> float:
        """Given a cost that is clearly worse than those of the runs beside it."""
        return bad

    def reference(self, instance: str) -> float:
        known = self.instances[instance].best_known
        return known.value if known else self.best_seen.get(instance, math.nan)

    def gap(self, instance: str, cost: float | None) -> float:
        return math.nan if cost is None else self._level(instance, cost) - self.reference(instance)

    def standing(self, run: Run) -> tuple[float, int]:
        """Orders an instance's runs: by cost, then by evaluations, and a failed run last."""
        return (
            (math.inf, 0) if run.cost is None else (self._level(run.instance, run.cost), run.effort)
        )

    def is_far_worse(self, run: Run, other: Run) -> bool:
        """Compare two runs on one instance."""
        if run.cost is None or other.cost is None:
            return other.cost is not None
        return self.score(run.instance, run.cost) - self.score(run.instance, other.cost) >= self.far

    def spread(self, runs: Sequence[Run]) -> float:
        """How much an instance's runs still differ, or NaN if that cannot be told."""
        if len(runs := [run for run in runs if run.cost is not None]) < _FEWEST_FOR_SPREAD:
            return math.nan
        scores = [self.score(run.instance, run.cost) for run in runs]
        # Once every run hits, the instances that take the most evaluations are the next to miss.
        effort = np.mean([run.effort for run in runs]) / self.instances[runs[0].instance].size
        return float(np.subtract(*np.quantile(scores, [0.75, 0.25]))) + 1e-9 * float(effort)

    def hit(self, run: Run) -> bool | None:
        best_known = self.instances[run.instance].best_known
        return not run.failure and best_known.is_hit(run.last_cost or 0) if best_known else None

    def by_instance(self, runs: Iterable[Run]) -> dict[str, Summary]:
        return {instance: self._summarise(own) for instance, own in grouped(runs).items()}

    def summary(self, runs: Iterable[Run]) -> Summary:
        return overall(self.by_instance(runs).values())

    def _summarise(self, runs: list[Run]) -> Summary:
        counted = [run for run in runs if run.cost is not None]  # See `Comparison` for failed ones.
        finished = [run for run in counted if not run.failure]
        return Summary(
            cost=_mean(self.instances[run.instance].shown(run.cost) for run in counted),
            arpe=_mean(self.error(run.instance, run.cost) for run in counted),
            score=_mean(self.score(run.instance, run.cost) for run in counted),
            hit_rate=_mean(map(self.hit, runs)),
            cpu_seconds=_mean(run.cpu_seconds for run in finished),
            evaluations=_mean(run.effort for run in finished),
            runs=len(runs),
            failures=len(runs) - len(finished),
            time_outs=sum(run.timed_out for run in runs if run.failure),
            final_score=_mean(
                self.score(run.instance, run.last_cost) for run in counted if self.is_anytime
            ),
        )

    def _level(self, instance: str, cost: float) -> float:
        """Costs that differ from the best-known one only by rounding are that one."""
        known = self.instances[instance].best_known
        return known.value if known and known.is_hit(cost) and not known.is_beaten(cost) else cost


def overall(parts: Collection[Summary]) -> Summary:
    """Of each instance's summary. Instances weigh the same, however many runs each had."""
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
        time_outs=sum(part.time_outs for part in parts),
        final_score=_mean(part.final_score for part in parts),
    )


def mean_metrics(runs: Iterable[Run]) -> dict[str, float]:
    """Of each further number, over the runs that gave it. Instances weigh the same."""
    given: dict[str, dict[str, list[float]]] = {}
    for run in runs:
        for name, value in (run.metrics or {}).items():
            given.setdefault(name, {}).setdefault(run.instance, []).append(value)

    def mean(values: Collection[float]) -> float:
        total = sum(value / len(values) for value in values)  # Their sum may overflow.
        return min(max(total, min(values)), max(values))

    return {name: mean([*map(mean, own.values())]) for name, own in given.items()}


def percent(gap: float, size: float) -> float:
    score = 100 * gap / size
    return math.copysign(LARGEST_SCORE, score) if abs(score) > LARGEST_SCORE else score


def grouped(runs: Iterable[Run]) -> dict[str, list[Run]]:
    """The runs on each instance."""
    groups: dict[str, list[Run]] = {}
    for run in runs:
        groups.setdefault(run.instance, []).append(run)
    return groups


def _mean(figures: Iterable[float | None]) -> float | None:
    known = [figure for figure in figures if figure is not None]
    return math.fsum(known) / len(known) if known else None
