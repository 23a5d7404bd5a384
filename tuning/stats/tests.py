"""The usual tests for comparing solvers. They agree with `scipy.stats`, which is slow to import."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, ndtr, stdtr

from swarmtune.algorithms.core.structure import RealRows, Reals

_MOST_FOR_EXACT = 50  # Pairs.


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
    return PairedT(mean, deviation, t, float(2 * stdtr(count - 1, -abs(t))))


def wilcoxon(differences: Reals) -> float:
    """The signed-rank test's two-sided p-value, or NaN if every pair ties."""
    unequal = differences[differences != 0]
    if not (count := len(unequal)) or np.isnan(unequal).any():
        return math.nan
    ranks = _ranks(np.abs(unequal))
    rarer = min(ranks[unequal > 0].sum(), ranks[unequal < 0].sum())
    if count > _MOST_FOR_EXACT:
        return float(2 * ndtr((2 * rarer - ranks.sum()) / math.sqrt(ranks @ ranks)))
    ways = np.zeros(math.ceil(rarer) + 1)  # To reach each sum. With ties, rounding up is cautious.
    ways[0] = 1
    for rank in range(1, count + 1):
        ways[rank:] = ways[rank:] + ways[:-rank]
    return min(float(2 * ways.sum() / 2**count), 1.0)


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjust a family of tests. One that could not be made stays NaN, and counts as p = 1."""
    raw = np.nan_to_num(p_values, nan=1.0)
    order, adjusted = np.argsort(raw), np.empty(len(raw))
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return [float(each) for each in np.where(np.isnan(p_values), np.nan, np.minimum(adjusted, 1))]


def friedman(figures: RealRows) -> tuple[list[float], float]:
    """Mean ranks of the columns over the rows, 1 for the lowest, and Friedman's p-value."""
    ranks = np.array([_ranks(row) for row in np.where(np.isnan(figures), np.inf, figures)])
    (rows, columns), p_value = ranks.shape, math.nan
    if rows > 1 and columns > 2 and np.ptp(ranks) > 0:
        centred = ranks - (columns + 1) / 2
        statistic = (columns - 1) * np.sum(centred.sum(axis=0) ** 2) / np.sum(centred**2)
        p_value = chdtrc(columns - 1, statistic)
    return ranks.mean(axis=0).tolist(), float(p_value)


def critical_difference(rows: int, columns: int) -> float:
    """Mean ranks further apart differ at 5 %, by Nemenyi's test (Demšar, 2006)."""
    from scipy.stats import studentized_range

    spread = math.sqrt(columns * (columns + 1) / (12 * rows))
    return float(studentized_range.ppf(0.95, columns, math.inf)) * spread


def _ranks(values: Reals) -> Reals:
    """From 1. Equal values share the mean of theirs."""
    _, groups, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(sizes) - (sizes - 1) / 2)[groups]
