"""95 % bootstrap intervals."""

from collections.abc import Sequence

import numpy as np

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.text.formatting import number


def resampled_means(sample: Sequence[float] | Reals, generator: np.random.Generator) -> Reals:
    return generator.choice(sample, (20_000, len(sample))).mean(axis=1)


def interval(resampled: Reals) -> Reals:
    return np.quantile(resampled, [0.025, 0.975], method="nearest")  # An end may be infinite.


def with_interval(estimate: float, resampled: Reals) -> str:
    low, high = interval(resampled)
    return f"{number(estimate)} ({number(low)} to {number(high)})"
