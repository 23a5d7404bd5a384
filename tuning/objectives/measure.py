"""The scale on which runs compare across instances. Every stage and every view asks it."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.instances.instance import Features
from swarmtune.tuning.ledger.files import safe_name
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.ledger.run import Run, Status, by_instance
from swarmtune.tuning.text.formatting import factor

LARGEST_SCORE = 1e140  # A huge cost among tiny ones would have a score whose square overflows.
_FAILURE_MARGIN = 3  # Times the difference that nine in ten stay within.

Paired = Mapping[str, tuple[Sequence[Run], Sequence[Run]]]  # Two sides' runs on each instance.


@dataclass(frozen=True)
class Summary:
    """Means and counts over runs. A figure that cannot be known is None."""

    score: float | None = None
    final_score: float | None = None  # Of the costs that the solver ended with.
    cost: float | None = None  # In the problem's own sign.
    arpe: float | None = None
    hit_rate: float | None = None
    cpu_seconds: float | None = None
    evaluations: float | None = None
    runs: int = 0
    failures: int = 0
    time_outs: int = 0  # Among the failures.
    capped: int = 0


class SpeedUp(NamedTuple):
    """The baseline's mean score over the challenger's."""

    ratio: float
    interval: tuple[float, float] | None = None

    @property
    def bounds(self) -> list[float] | None:
        """Return its interval as JSON can hold it, or None if that is open."""
        return list(self.interval) if self.interval and math.isfinite(self.interval[1]) else None

    def __str__(self) -> str:
        ratio, ends, word = self.ratio, list(self.interval or ()), "faster"
        if ratio < 1:
            ratio, *ends = (1 / each if each else math.inf for each in (ratio, *ends))
            word = "slower"
        interval = f" ({factor(min(ends))} to {factor(max(ends))})" if ends else ""
        return f"{factor(ratio)} times {word}{interval}"


class Measure:
    """The plain mean of the runs' values. A run's *score* is its value on the shared scale."""

    far_worse: ClassVar[float] = math.inf  # A score that is so much higher is far worse.
    is_logarithmic: ClassVar[bool] = False
    has_speed_up: ClassVar[bool] = False  # The ratio of two mean scores means something.
    breaks_ties_by_effort: ClassVar[bool] = False  # Of equal scores, the quicker one is better.
    shows_costs: ClassVar[bool] = False  # Mean costs stand beside the scores, and must agree.

    def __init__(self, instances: Sequence[InstanceRecord], name: str) -> None:
        self.instances = {instance.fingerprint: instance for instance in instances}
        self.name = name  # Of a mean score.
        self.best_seen: dict[str, float] = {}  # On each instance where a run has finished.
        self._own_outputs: set[str] = set()  # A solver's own `memory` is never mixed with ours.

    @property
    def key(self) -> str:
        """Return its name as a key in JSON and in MLflow."""
        return safe_name(self.name.lower().replace(" ", "_"))

    @property
    def unscaled(self) -> set[str]:
        """Return the instances whose scale has to be measured by runs."""
        return set()

    @property
    def is_provisional(self) -> bool:
        """Say whether every score may change until the study's last run."""
        return False

    def see(self, runs: Iterable[Run]) -> Self:
        """Take note of runs on which the scale may depend, and return the measure."""
        for run in runs:
            self._own_outputs.update(run.metrics or ())
            if (cost := run.last_cost) is not None:
                self.best_seen[run.instance] = min(cost, self.best_seen.get(run.instance, math.inf))
        return self

    def score(self, instance: str, cost: float | None) -> float:
        return math.nan if cost is None else cost

    def unit(self, instance: str) -> float:
        """Return the cost that makes one point of score on this instance."""
        return 1.0

    def result(self, run: Run) -> float | None:
        """Return a run's cost as the user knows it."""
        return run.cost

    def outputs(self, run: Run) -> dict[str, float]:
        """Return a run's numbers, by the names that constraints have for them."""
        found = self._results(run) | {"evaluations": run.evaluations or None}
        if not run.has_failed or run.status in (Status.TIMEOUT, Status.MEMOUT):
            found |= {"cpu_seconds": run.cpu_seconds, "memory": run.memory}
        ours = found.keys() - self._own_outputs
        measured = {name: value for name in ours if (value := found[name]) is not None}
        return measured | (run.metrics or {})

    def _results(self, run: Run) -> dict[str, float | None]:
        return {"cost": self.instances[run.instance].shown(run.last_cost)}

    def hit(self, run: Run) -> bool | None:
        """Say whether a run has reached its goal, or None if its instance has none."""
        return None

    def failure_costs(self, sides: Paired) -> dict[str, float]:
        """Return the price of a failed run on each instance of a comparison."""
        differences = [
            min(abs(this.cost - that.cost) / self.unit(instance), LARGEST_SCORE)
            for instance, runs in sides.items()
            for this, that in zip(*runs, strict=True)
            if this.cost is not None and that.cost is not None
        ]
        worst = {}
        for instance, (these, those) in sides.items():
            costs = (run.cost for run in (*these, *those) if run.cost is not None)
            worst[instance] = max(costs, default=self.best_seen[instance])
        units = np.array([*map(self.unit, worst)])
        prices = failure_prices(np.array([*worst.values()]), np.array(differences), units)
        return dict(zip(worst, prices.tolist(), strict=True))

    def has_crashed(self, run: Run) -> bool:
        """Say whether a run's failure is a fault, and not just a poor result."""
        return run.has_failed

    def standing(self, run: Run) -> tuple[float, int]:
        """Return the key that orders an instance's runs. A failed run comes last."""
        return (math.inf, 0) if run.cost is None else (run.cost, 0)

    def spread(self, runs: Sequence[Run]) -> float:
        """Return how much an instance's runs still differ, or NaN if that cannot be told."""
        return math.nan

    def is_far_worse(self, run: Run, other: Run) -> bool:
        """Compare two runs on one instance."""
        if run.cost is None or other.cost is None:
            return other.cost is not None
        behind = self.score(run.instance, run.cost) - self.score(run.instance, other.cost)
        return behind >= self.far_worse

    def delayed(self, runs: Sequence[Run], features: Mapping[str, Features]) -> list[Run]:
        """Return runs as they count if each must first wait for its instance's features."""
        return list(runs)

    def is_repeated_by(self, run: Run, again: Run) -> bool:
        """Say whether two runs of one job have the same cost, as far as that can be measured."""
        return run.cost == again.cost

    def slower_by_clock(
        self, baseline: Sequence[Run], challenger: Sequence[Run]
    ) -> tuple[float, float] | None:
        """Return each side's mean seconds, if the challenger's are clearly more and that counts."""
        return None

    def by_instance(self, runs: Iterable[Run]) -> dict[str, Summary]:
        return {instance: self._summarise(own) for instance, own in by_instance(runs).items()}

    def summary(self, runs: Iterable[Run]) -> Summary:
        """Summarise runs, with equal weights for instances. A run without a cost only counts."""
        return overall(self.by_instance(runs).values())

    def _summarise(self, runs: list[Run]) -> Summary:
        """Summarise one instance's runs."""
        completed = [run for run in runs if not run.has_failed]
        scores = (self.score(run.instance, run.cost) for run in runs if run.cost is not None)
        return Summary(
            score=mean_of_known(scores),
            hit_rate=mean_of_known(map(self.hit, runs)),
            cpu_seconds=mean_of_known(run.cpu_seconds for run in completed),
            evaluations=mean_of_known(run.effort for run in completed),
            runs=len(runs),
            failures=len(runs) - len(completed),
            time_outs=sum(run.status is Status.TIMEOUT for run in runs),
            capped=sum(run.capped for run in runs),
        )


def failure_prices(worst: Reals, differences: Reals, units: Reals | float = 1.0) -> Reals:
    """Return what a failed run costs on each instance, in a search as in a test.

    It is the cost of the `worst` run there, and a margin. The margin follows the `differences`
    between runs, so that a failure always hurts, but a few by chance do not drown a gain, however
    small the gain is beside the costs. Those are in scores, of which each instance has its `units`.
    """
    large = float(np.quantile(differences, 0.9, method="lower")) if len(differences) else 0.0
    return worst + (_FAILURE_MARGIN * large or 1.0) * units


def overall(parts: Collection[Summary]) -> Summary:
    """Combine instances' summaries. They weigh the same, however many runs each had."""
    hit_rates = [part.hit_rate for part in parts]
    return Summary(
        score=mean_of_known(part.score for part in parts),
        final_score=mean_of_known(part.final_score for part in parts),
        cost=mean_of_known(part.cost for part in parts),
        arpe=mean_of_known(part.arpe for part in parts),
        hit_rate=None if None in hit_rates else mean_of_known(hit_rates),
        cpu_seconds=mean_of_known(part.cpu_seconds for part in parts),
        evaluations=mean_of_known(part.evaluations for part in parts),
        runs=sum(part.runs for part in parts),
        failures=sum(part.failures for part in parts),
        time_outs=sum(part.time_outs for part in parts),
        capped=sum(part.capped for part in parts),
    )


def mean_metrics(runs: Iterable[Run]) -> dict[str, float]:
    """Return each further number's mean over the runs that gave it. Instances weigh the same."""
    given: dict[str, dict[str, list[float]]] = {}
    for run in runs:
        for name, value in (run.metrics or {}).items():
            given.setdefault(name, {}).setdefault(run.instance, []).append(value)

    def mean(values: Collection[float]) -> float:
        total = sum(value / len(values) for value in values)  # Their sum may overflow.
        return min(max(total, min(values)), max(values))

    return {name: mean([*map(mean, own.values())]) for name, own in given.items()}


def mean_of_known(figures: Iterable[float | None]) -> float | None:
    known = [figure for figure in figures if figure is not None]
    return math.fsum(known) / len(known) if known else None
