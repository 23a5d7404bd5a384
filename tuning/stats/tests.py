"""The usual tests for comparing solvers. Each gives NaN where the data allow no test.

`scipy.stats` is slow to import, so only the functions that need it do that.
"""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarmtune.algorithms.core.structure import RealRows, Reals

_MOST_PAIRS_FOR_EXACT = 50


class PairedT(NamedTuple):
    difference: float
    deviation: float
    t: float  # NaN where the differences do not vary.
    p_value: float  # Two-sided.


def medians(values: Reals, groups: NDArray[np.intp], count: int = 0) -> Reals:
    """Return the low median of each group's values, or 0 for an empty group.

    `groups` gives each value's group, numbered from 0. There are at least `count` groups.
    """
    sizes = np.bincount(groups, minlength=count)
    by_group = values[np.lexsort((values, groups))]
    middles = np.cumsum(sizes) - sizes + (sizes - 1) // 2
    return np.where(sizes > 0, by_group[np.maximum(middles, 0)], 0)


def paired_t(differences: Reals) -> PairedT:
    """Apply the paired t-test to the pairs' differences, as in equation 5.3 of Güner (2006)."""
    from scipy import stats

    mean = float(np.mean(differences))
    if len(differences) < 2 or np.ptp(differences) == 0:
        return PairedT(mean, 0.0, math.nan, math.nan)
    # SciPy warns when differences are equal but for rounding, which a user can do nothing about.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        test = stats.ttest_1samp(differences, 0)
    deviation = float(np.std(differences, ddof=1))
    return PairedT(mean, deviation, float(test.statistic), float(test.pvalue))


def wilcoxon(differences: Reals) -> float:
    """Return the signed-rank test's two-sided p-value. Pairs that tie are dropped."""
    from scipy import stats

    unequal = differences[differences != 0]
    if len(unequal) == 0 or np.isnan(unequal).any():
        return math.nan
    # With tied ranks SciPy would choose a permutation test, which is slow. "exact" is cautious.
    method = "exact" if len(unequal) <= _MOST_PAIRS_FOR_EXACT else "asymptotic"
    return float(stats.wilcoxon(unequal, method=method).pvalue)


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjust a family of p-values by Holm's method. A NaN stays NaN, and counts as p = 1."""
    raw = np.nan_to_num(p_values, nan=1.0)
    order = np.argsort(raw)
    adjusted = np.empty(len(raw))
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.where(np.isnan(p_values), np.nan, np.minimum(adjusted, 1)).tolist()


def friedman(figures: RealRows) -> tuple[list[float], float]:
    """Return the columns' mean ranks over the rows, and the p-value of Friedman's test.

    The lowest figure of a row has rank 1, and NaN ranks last.
    """
    from scipy import stats

    ranks = stats.rankdata(np.where(np.isnan(figures), np.inf, figures), axis=1)
    mean_ranks = ranks.mean(axis=0).tolist()
    rows, columns = ranks.shape
    if rows < 2 or columns < 3 or np.ptp(ranks) == 0:
        return mean_ranks, math.nan
    return mean_ranks, float(stats.friedmanchisquare(*ranks.T).pvalue)


def critical_difference(rows: int, columns: int) -> float:
    """Return how far apart mean ranks must be to differ at 5 %, by Nemenyi (Demšar, 2006)."""
    from scipy import stats

    spread = math.sqrt(columns * (columns + 1) / (12 * rows))
    return float(stats.studentized_range.ppf(0.95, columns, math.inf)) * spread
