"""The statistics that the papers print, by the names that their protocols use."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import stats

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.objectives.errors import measure_of_costs
from swarmtune.tuning.report.curves import cost_after
from swarmtune.tuning.reproduction.cells import Cell
from swarmtune.tuning.stats.tests import friedman, paired_t, wilcoxon
from swarmtune.tuning.text.formatting import number, probability

_LEVELS = (0.9995, 0.995, 0.99, 0.95)
STANDINGS = ("friedman_rank", "wilcoxon_p")
_OF_COSTS: dict[str, Callable[[Reals], float]] = {
    "best": np.min,
    "median": lambda costs: float(np.median(costs)),
    "worst": np.max,
    "mean": lambda costs: float(costs.mean()),
}


def costs_of(cell: Cell, evaluations: float = math.inf) -> Reals:
    """Return each run's cost after so many evaluations, or its error if the paper gives errors."""
    costs = np.array([cost_after(run, evaluations) for run in cell.runs])
    known = cell.instance.best_known
    if known and not cell.instance.data.logarithmic:
        # Two optima may differ in their last bits, which is no difference to test.
        costs[np.abs(costs - known.value) <= known.tolerance] = known.value
    if known and cell.experiment.errors:
        return costs - known.value
    return costs


def figure_of(statistic: str, cell: Cell) -> float:
    """Compute a cell's statistic. `mean@1000` is the mean after 1,000 evaluations."""
    name, _, checkpoint = statistic.partition("@")
    instance = cell.instance.data
    costs = costs_of(cell, float(checkpoint or "inf"))
    if name == "deviation":
        if len(costs) > 1:
            return float((costs - costs[0]).std(ddof=1))
        return math.nan
    if name in _OF_COSTS:
        return instance.sign * _OF_COSTS[name](costs)
    if name == "evaluations_to_best":
        return float(np.mean([run.trace[-1][0] for run in cell.runs]))
    if name == "above_lower_bound":
        assert instance.lower_bound
        return float(100 * (costs.mean() / instance.lower_bound - 1))
    summary = measure_of_costs([cell.instance], cell.runs).summary(cell.runs)
    return float(getattr(summary, name))


def describe(statistic: str, cells: Sequence[Cell]) -> str:
    """Format a statistic's mean over these cells, as the papers print it."""
    figure = float(np.mean([figure_of(statistic, cell) for cell in cells]))
    if statistic.partition("@")[0] not in _OF_COSTS or cells[0].experiment.errors:
        return number(figure)
    if cells[0].instance.data.logarithmic:
        known = cells[0].instance.best_known
        if known and abs(known.value) >= 1:
            return f"{figure:.7g}"
        return number(figure)
    return f"{figure:.2f}".removesuffix(".00")


def standing(statistic: str, contender: str, cells: dict[str, list[Cell]]) -> str:
    """Format a contender's mean Friedman rank, or its Wilcoxon p-value against the last one."""
    means = np.array([[costs_of(cell).mean() for cell in own] for own in cells.values()])
    position = list(cells).index(contender)
    if statistic == "friedman_rank":
        return f"{friedman(means.T)[0][position]:.2f}"
    return probability(wilcoxon(means[position] - means[-1]))


def compare(statistic: str, first: Cell, second: Cell) -> str:
    """Format a statistic that compares two cells. Positive differences favour the second."""
    if statistic in ("difference", "deviation", "t", "confidence"):
        test = paired_t(costs_of(first) - costs_of(second))
        if statistic == "confidence":
            return confidence(test.t, len(first.runs))
        return number(getattr(test, statistic))
    checkpoints: Sequence[int] = first.experiment.checkpoints
    leads = np.array(
        [costs_of(first, at).mean() - costs_of(second, at).mean() for at in checkpoints]
    )
    if statistic == "p":
        return probability(wilcoxon(leads))
    leads = leads[leads != 0]
    ranks = stats.rankdata(np.abs(leads))
    figures = {
        "points_won": (leads > 0).sum(),
        "points_lost": (leads < 0).sum(),
        "ranks_won": ranks[leads > 0].sum(),
        "ranks_lost": ranks[leads < 0].sum(),
    }
    return f"{figures[statistic]:g}"


def confidence(t: float, runs: int) -> str:
    """Return the highest usual level at which a one-sided t-test finds the second cell better."""
    reached = (level for level in _LEVELS if t > stats.t.ppf(level, runs - 1))
    return next((f"{100 * level:g} %" for level in reached), "none")
