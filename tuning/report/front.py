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
    """A mean, with its 95 % interval for the verdict's instances. What is unknown is NaN."""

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
    output: Estimate  # Unknown if a finished run lacks it, or if an instance has no run with it.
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
    worst = 0.0
    if own and not own[0].record.budget:
        own = list(point_outcomes(own[0]))
        worst = max(map(_widest_range, own), default=0.0)
    points = [_point(each, worst) for each in own if each.paired.instances]
    unknown = [each for each in points if math.isnan(each.output.mean)]
    known = [each for each in points if not math.isnan(each.output.mean)]
    known.sort(key=lambda each: (each.output.mean, each.score.mean, not each.is_default))
    allowed = [each for each in known if each.keeps_limits]
    figures = np.array([(each.output.mean, each.score.mean) for each in allowed]).reshape(-1, 2)
    front = {allowed[at].outcome.label for at in non_dominated(figures)}
    return [replace(each, on_front=each.outcome.label in front) for each in known + unknown]


def on_front(points: Sequence[Point]) -> Iterator[str]:
    """Yield how far a front reaches, and what has kept points off it."""
    if not points:
        return
    outcome, front = points[0].outcome, [each for each in points if each.on_front]

    def place(point: Point) -> str:
        level = f"{outcome.presentation.name} {number(point.score.mean)}"
        if outcome.measure.shows_costs:
            level = f"a mean cost of {amount(point.cost.mean)}"
        return f"{level} at {outcome.study.trade_off} {number(point.output.mean)}"

    opening = f"The front of {outcome.target.name} has {counted(len(front), 'point')}"
    if front:
        reach = f"from {place(front[0])} to {place(front[-1])}" if front[1:] else place(front[0])
        opening += f" on {scope_of(outcome)}: {reach}"
    yield f"{opening}."
    if count := sum(not each.keeps_limits for each in points):
        yield f"Left off it: {counted(count, 'point')} not shown to keep the limits."
    if count := sum(math.isnan(each.output.mean) for each in points):
        yield (
            f"Left off it: {counted(count, 'point')} without a known {outcome.study.trade_off}, "
            "since a finished run gave none, or every run on some instance failed."
        )


def scope_of(point: SearchOutcome) -> str:
    """Say on which instances a point has run."""
    whole = f"the {point.study.scope_of(point.study.judged)}"
    return f"{len(point.paired.instances)} of {whole}" if point.evidence.is_drawn else whole


def _widest_range(point: SearchOutcome) -> float:
    """Return the most by which one of a point's finished runs is behind another on its instance."""
    groups = by_instance(run for run in point.recommended.runs if run.has_finished).values()
    scores = [[point.measure.score(run.instance, run.cost) for run in own] for own in groups]
    return max((max(own) - min(own) for own in scores), default=0.0)


def _point(outcome: SearchOutcome, worst: float) -> Point:
    """Estimate a point's figures. `worst` is the loss of the worst run that any point has had."""
    measure, name = outcome.measure, str(outcome.study.trade_off)
    runs = outcome.paired.challenger if outcome.takes_candidate else outcome.paired.baseline
    is_exact, is_sample = outcome.evidence.is_deterministic, outcome.evidence.is_drawn

    def estimate(figure: Callable[[Run], float | None]) -> Estimate:
        figures = (map(figure, own) for own in by_instance(runs).values())
        groups = [[each for each in own if each is not None] for own in figures]
        return _estimate(groups, is_exact, is_sample) if all(groups) else Estimate()

    def output(run: Run) -> float | None:
        if outcome.record.budget and name == "evaluations":
            return run.effort
        return measure.outputs(run).get(name, math.nan if run.has_finished else None)

    score = estimate(lambda run: measure.score(run.instance, run.cost))
    cost = estimate(measure.result)
    if not is_exact and (loss := max(outcome.record.tail_loss or 0, worst)):
        # Few runs seldom meet a rare bad one, so the intervals allow for one more than they met.
        instances = outcome.paired.instances
        unit = fmean(outcome.paired.measure.unit(each.fingerprint) for each in instances)
        score = score.stretched(loss / len(runs))
        cost = cost.stretched(instances[0].sign * unit * loss / len(runs))
    return Point(outcome, score, cost, estimate(output))


def _estimate(groups: list[list[float]], is_exact: bool, is_sample: bool) -> Estimate:
    """Return the mean of the instances' means, with Welch and Satterthwaite's interval.

    That goes by the seeds' noise; or by the instances' spread, if they are a sample or had one run.
    """
    means = [fmean(own) for own in groups]
    if not math.isfinite(mean := fmean(means)):
        return Estimate()
    has_one_run = all(len(own) == 1 for own in groups)
    if has_one_run and is_exact and not is_sample:
        return Estimate(mean, mean, mean)
    if has_one_run or is_sample:
        groups = [means]
    repeated = [own for own in groups if len(own) > 1]
    if not repeated:
        return Estimate(mean)
    counts = np.array([len(own) for own in repeated])
    variances = np.array([variance(own) for own in repeated], float)
    if not variances.any():
        return Estimate(mean, mean, mean)
    parts = variances / counts
    freedom = 1 / ((parts / parts.sum()) ** 2 / (counts - 1)).sum()
    # An instance with one run is taken to vary as the others do.
    total = parts.sum() + (len(groups) - len(repeated)) * variances.mean()
    reach = float(stdtrit(freedom, 1 - LEVEL / 2) * math.sqrt(total) / len(groups))
    return Estimate(mean, mean - reach, mean + reach)
