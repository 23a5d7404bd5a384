"""The one test that says whether tuning helped."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.judging.measure import Measure, grouped
from swarmtune.tuning.store.records import SolverRecord, StudyRecord

Word = Literal["better", "no clear difference", "worse"]
LEVEL = 0.05
FEWEST_PAIRS = 6  # With fewer, no signs at all are rare enough.
_RESAMPLES = 9999


@dataclass(frozen=True)
class Verdict:
    word: Word
    p_value: float
    measure: str  # "arpe", "log_error", "scaled_error" or "evaluations"
    difference: float  # The challenger's mean less the baseline's.
    interval: tuple[float, float]

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite(self.interval).all())


def judge(study: StudyRecord, record: SolverRecord, measure: Measure, is_exact: bool) -> Verdict:
    """Compare the default and the tuned configuration, which ran on the same pairs."""
    before, after = grouped(record.default.runs), grouped(record.tuned.runs)
    pairs = [(before[each.fingerprint], after[each.fingerprint]) for each in study.judged]
    figure, differences = measure.key, [measure.differences(*pair) for pair in pairs]
    if not np.any(differences) and record.budget:
        figure = "evaluations"
        differences = [
            np.array([new.effort - old.effort for old, new in zip(*pair, strict=True)], float)
            for pair in pairs
        ]
    difference = float(np.mean(differences))
    if is_exact:  # There is no luck of the seeds to allow for.
        p_value, interval = float(difference == 0), (difference, difference)
    else:
        p_value, interval = paired_test(differences)
    word: Word = "no clear difference"
    if p_value <= LEVEL and difference > 0:
        word = "worse"
    elif p_value <= LEVEL and not any(run.failure for run in record.tuned.runs):
        word = "better"
    return Verdict(word, p_value, figure, difference, interval)


def paired_test(differences: Sequence[Reals]) -> tuple[float, tuple[float, float]]:
    """The two-sided p-value and 95 % interval for the mean of each instance's paired differences.

    Seeds are resampled within each instance. That alone is too bold when there are few seeds, or
    when nearly all differences are zero, so an exact sign-flip test must agree, and the wider
    interval stands. The means of random halves give that test and its interval (Hartigan, 1969).
    """
    generator = np.random.default_rng(0)
    resampled, half_sums, half_sizes = np.zeros((3, _RESAMPLES))
    for own in differences:
        for rows in np.array_split(np.arange(_RESAMPLES), 1 + len(own) // 100):
            # One draw fewer than there are seeds makes the variance unbiased.
            drawn = generator.choice(own, (len(rows), max(len(own) - 1, 1)))
            resampled[rows] += drawn.mean(axis=1) / len(differences)
            half = generator.random((len(rows), len(own))) < 0.5
            half_sums[rows] += (half * own).sum(axis=1)
            half_sizes[rows] += half.sum(axis=1)
    means = np.array([resampled, half_sums / np.maximum(half_sizes, 1)])
    rarer_side = min((means <= 0).sum(axis=1).max(), (means >= 0).sum(axis=1).max())
    p_value = min(1.0, 2 * (int(rarer_side) + 1) / (_RESAMPLES + 1))
    tail = round(LEVEL / 2 * (_RESAMPLES + 1))
    empty = np.array([np.zeros(_RESAMPLES, bool), half_sizes == 0])  # Such a half bounds nothing.
    lows, highs = (np.sort(np.where(empty, end, means)) for end in (-np.inf, np.inf))
    return p_value, (float(lows[:, tail - 1].min()), float(highs[:, -tail].max()))
