"""A trade-off between the cost and an output: which tested configurations nothing else beats."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, variance
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from swarmtune.tuning.comparison.front import point_outcomes
from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.ledger.run import Run, by_instance
from swarmtune.tuning.stats.pareto import non_dominated
from swarmtune.tuning.stats.resampling import LEVEL
from swarmtune.tuning.text.formatting import amount, counted, number

_OUR_COLUMNS = (
    "solver",
    "export",
    "defaults",
    "budget",
    "runs",
    "failures",
    "verdict",
    "parameters",
)


class Estimate(NamedTuple):
    """A mean on the tested instances, with its 95 % interval over all seeds, as far as known."""

    mean: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def stretched(self, by: float) -> "Estimate":
        """Return it with the end on that side moved."""
        return Estimate(self.mean, self.low + min(by, 0), self.high + max(by, 0))

    def named(self, name: str) -> dict[str, float | None]:
        """Return its figures under a name, and under that with `_low` and `_high`."""
        figures = zip((name, f"{name}_low", f"{name}_high"), self, strict=True)
        return {key: figure if math.isfinite(figure) else None for key, figure in figures}


@dataclass(frozen=True)
class Point:
    """A configuration with an export of its own, as fresh runs have measured it."""

    outcome: SearchOutcome
    score: Estimate
    cost: Estimate  # In the problem's own sign.
    output: Estimate
    on_front: bool = False

    @property
    def is_default(self) -> bool:
        return self.outcome.recommended.parameters == self.outcome.record.baseline.parameters

    @property
    def figures(self) -> dict[str, float | None]:
        """Return the output, the mean cost and the score, each with the ends of its interval."""
        outcome, found = self.outcome, self.output.named(self.output_name)
        if outcome.measure.shows_costs:
            found |= self.cost.named("cost")
        return found | self.score.named(outcome.measure.key)

    @property
    def output_name(self) -> str:
        """Return its output's name, with a prefix if a figure of ours has that."""
        name = str(self.outcome.study.trade_off)
        return f"metric_{name}" if name in (self.outcome.measure.key, *_OUR_COLUMNS) else name

    @property
    def keeps_limits(self) -> bool:
        return self.outcome.checks_of(self.outcome.recommended).are_kept


def trade_off(outcomes: Sequence[SearchOutcome], solver: str) -> list[Point]:
    """List a solver's points, the lowest output first, if the study asked for a trade-off.

    A built-in solver's are what the steps of its ladder of budgets export.
    """
    own = [each for each in outcomes if each.target.name == solver and each.study.trade_off]
    if own and not own[0].record.budget:
        own = list(point_outcomes(own[0]))
    points = [_point(each) for each in own if each.paired.instances]
    points = [each for each in points if math.isfinite(each.output.mean)]
    points.sort(key=lambda each: (each.output.mean, each.score.mean, not each.is_default))
    allowed = [each for each in points if each.keeps_limits]
    figures = np.array([(each.output.mean, each.score.mean) for each in allowed]).reshape(-1, 2)
    front = {allowed[at].outcome.label for at in non_dominated(figures)}
    return [replace(each, on_front=each.outcome.label in front) for each in points]


def on_front(points: Sequence[Point]) -> Iterator[str]:
    """Yield a sentence on how far a front reaches, if the study has one."""
    if not (front := [each for each in points if each.on_front]):
        return
    outcome = front[0].outcome

    def place(point: Point) -> str:
        level = f"{outcome.presentation.name} {number(point.score.mean)}"
        if outcome.measure.shows_costs:
            level = f"a mean cost of {amount(point.cost.mean)}"
        return f"{level} at {outcome.study.trade_off} {number(point.output.mean)}"

    reach = f"from {place(front[0])} to {place(front[-1])}" if front[1:] else place(front[0])
    yield f"The front of {outcome.target.name} has {counted(len(front), 'point')}: {reach}."


def _point(outcome: SearchOutcome) -> Point:
    measure, name = outcome.measure, str(outcome.study.trade_off)
    runs = outcome.paired.challenger if outcome.takes_candidate else outcome.paired.baseline
    is_exact = outcome.evidence.is_deterministic

    def output(run: Run) -> float | None:
        if outcome.record.budget and name == "evaluations":
            return run.effort
        return measure.outputs(run).get(name)

    score = _estimate(runs, lambda run: measure.score(run.instance, run.cost), is_exact)
    cost = _estimate(runs, measure.result, is_exact)
    if not is_exact and (loss := outcome.record.tail_loss):
        # Few runs seldom meet a rare bad one, so the intervals allow for one more than they met.
        instances = outcome.paired.instances
        unit = fmean(outcome.paired.measure.unit(each.fingerprint) for each in instances)
        score = score.stretched(loss / len(runs))
        cost = cost.stretched(instances[0].sign * unit * loss / len(runs))
    return Point(outcome, score, cost, _estimate(runs, output, is_exact))


def _estimate(
    runs: Sequence[Run], figure: Callable[[Run], float | None], is_exact: bool
) -> Estimate:
    """Return a mean in which instances weigh the same, with Welch and Satterthwaite's interval."""
    figures = ([figure(run) for run in own] for own in by_instance(runs).values())
    groups = [known for own in figures if (known := [each for each in own if each is not None])]
    if not groups:
        return Estimate()
    mean = float(np.mean([np.mean(own) for own in groups]))
    repeated = [own for own in groups if len(own) > 1]
    if not repeated:
        return Estimate(mean, mean, mean) if is_exact else Estimate(mean)
    counts = np.array([len(own) for own in repeated])
    variances = np.array([variance(own) for own in repeated])
    if not variances.any():
        return Estimate(mean, mean, mean)
    parts = variances / counts
    freedom = parts.sum() ** 2 / (parts**2 / (counts - 1)).sum()
    # An instance with one run is taken to vary as the others do.
    total = parts.sum() + (len(groups) - len(repeated)) * variances.mean()
    reach = float(stdtrit(freedom, 1 - LEVEL / 2) * math.sqrt(total) / len(groups))
    return Estimate(mean, mean - reach, mean + reach)
