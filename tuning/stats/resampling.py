"""P-values and intervals for a mean of paired differences, whatever their distribution."""

import math
from collections.abc import Sequence

import numpy as np

from swarmtune.algorithms.core.structure import Reals

LEVEL = 0.05
FEWEST_PAIRS = 6  # With fewer, no signs at all are rare enough.
_RESAMPLES = 9999


def paired_test(
    differences: Sequence[Reals], wary: bool = False, threat: float = 0.0, level_share: float = 1.0
) -> tuple[float, tuple[float, float]]:
    """Return the two-sided p-value and 95 % interval for the mean of paired differences.

    Pairs are resampled within each group. That alone is too bold when there are few, or when nearly
    all differences are zero, so an exact sign-flip test must agree, and the wider interval stands.
    The means of random halves give that test and its interval (Hartigan, 1969).

    Both make too little of a tail that the sample has barely met, hence `wary` and `threat`.

    Args:
        differences: The differences of each group, such as an instance.
        wary: The result must also hold with one more pair as adverse as the worst, which is
            Gaffke's bound (2005).
        threat: How far above the median difference the worst is known to lie, though the sample
            may not show it. Any but 0 implies `wary`.
        level_share: The share of the level that this look has, if the test has several. The
            p-value and the interval allow for the others, by Bonferroni's inequality.
    """
    generator = np.random.default_rng(0)
    resampled, half_sums, half_sizes = np.zeros((3, _RESAMPLES))
    for group in differences:
        for rows in _portions(group):
            # One draw fewer than there are seeds makes the variance unbiased.
            drawn = generator.choice(group, (len(rows), max(len(group) - 1, 1)))
            resampled[rows] += drawn.mean(axis=1) / len(differences)
            half = generator.random((len(rows), len(group))) < 0.5
            half_sums[rows] += (half * group).sum(axis=1)
            half_sizes[rows] += half.sum(axis=1)
    distributions = [resampled, half_sums / np.maximum(half_sizes, 1)]
    if wary or threat:
        distributions += _gaffke_means(differences, threat, generator)
    means = np.array(distributions)
    rarer_side = min((means <= 0).sum(axis=1).max(), (means >= 0).sum(axis=1).max())
    p_value = min(1.0, 2 * (int(rarer_side) + 1) / (_RESAMPLES + 1) / level_share)
    tail = max(math.floor(round(level_share * LEVEL / 2 * (_RESAMPLES + 1), 6)), 1)
    empty = np.zeros(means.shape, bool)
    empty[1] = half_sizes == 0  # Such a half bounds nothing.
    lows = np.sort(np.where(empty, -np.inf, means))
    highs = np.sort(np.where(empty, np.inf, means))
    return p_value, (float(lows[:, tail - 1].min()), float(highs[:, -tail].max()))


def missed_rate(trials: int) -> float:
    """Return the rate of an event that so many trials would miss one time in twenty."""
    return 1 - LEVEL ** (1 / trials)


def _gaffke_means(
    differences: Sequence[Reals], threat: float, generator: np.random.Generator
) -> list[Reals]:
    """Draw Gaffke's weighted means, with one more lowest difference and with one more highest."""
    pooled = np.concatenate(differences)
    sums, totals = np.zeros((2, _RESAMPLES))
    for rows in _portions(pooled):
        weights = generator.standard_exponential((len(rows), len(pooled)))
        sums[rows], totals[rows] = (weights * pooled).sum(axis=1), weights.sum(axis=1)
    extra = generator.standard_exponential(_RESAMPLES)
    ends = pooled.min(), max(pooled.max(), np.median(pooled) + threat)
    return [(sums + extra * end) / (totals + extra) for end in ends]


def _portions(sample: Reals) -> list[np.ndarray]:
    """Split the resamples' indices into portions that fit in memory."""
    return np.array_split(np.arange(_RESAMPLES), 1 + len(sample) // 100)
