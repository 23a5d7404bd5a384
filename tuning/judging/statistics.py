"""The usual tests for comparing solvers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from swarmtune.algorithms.core.structure import RealRows, Reals


class PairedT(NamedTuple):
    difference: float
    deviation: float
    t: float  # NaN where the differences do not vary.
    p_value: float  # Two-sided.


def medians(values: Reals, groups: NDArray[np.intp], count: int = 0) -> Reals:
    """The low median of each group, of which there are at least `count`; 0 for an empty one."""
    sizes = np.bincount(groups, minlength=count)
    places = np.cumsum(sizes) - sizes + (sizes - 1) // 2
    return np.where(sizes > 0, values[np.lexsort((values, groups))][np.maximum(places, 0)], 0)


def paired_t(differences: Reals) -> PairedT:
    """Equation 5.3 of Güner (2006)."""
    count, mean = len(differences), float(np.mean(differences))
    if count < 2 or np.ptp(differences) == 0:
        return PairedT(mean, 0.0, math.nan, math.nan)
    deviation = float(np.std(differences, ddof=1))
    t = mean / deviation * math.sqrt(count)
    return PairedT(mean, deviation, t, float(2 * stats.t.sf(abs(t), count - 1)))


def wilcoxon(differences: Reals) -> float:
    """The signed-rank test's two-sided p-value, or NaN if every pair ties."""
    unequal = differences[differences != 0]
    if not len(unequal):
        return math.nan
    # Left to choose, SciPy takes a second over a dozen pairs with a tie.
    method = "exact" if len(unequal) <= 50 else "asymptotic"
    return float(stats.wilcoxon(unequal, method=method).pvalue)


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjust a family of tests. One that could not be made stays NaN, and counts as p = 1."""
    raw = np.nan_to_num(p_values, nan=1.0)
    order, adjusted = np.argsort(raw), np.empty(len(raw))
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return [float(each) for each in np.where(np.isnan(p_values), np.nan, np.minimum(adjusted, 1))]


def friedman(figures: RealRows) -> tuple[list[float], float]:
    """Mean ranks of the columns over the rows, 1 for the lowest, and Friedman's p-value."""
    ranks = stats.rankdata(np.where(np.isnan(figures), np.inf, figures), axis=1)
    testable = ranks.shape[0] > 1 and ranks.shape[1] > 2 and np.ptp(ranks) > 0
    p_value = stats.friedmanchisquare(*ranks.T).pvalue if testable else math.nan
    return ranks.mean(axis=0).tolist(), float(p_value)
