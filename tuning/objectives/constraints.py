"""Limits that a configuration must keep, such as `mean(memory) <= 50`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.ledger.run import Run

FAILURES = "failures"


@dataclass(frozen=True)
class Constraint:
    """A bound on a statistic of one output, over all runs. Instances weigh the same.

    The bound is `factor` times the defaults' statistic, plus `offset`.
    """

    text: str
    output: str
    quantile: float | None  # None for the mean, 1 for the maximum and 0 for the minimum.
    sign: int  # 1 for an upper bound and -1 for a lower one.
    is_strict: bool
    factor: float
    offset: float

    @property
    def statistic_name(self) -> str:
        """Name what it bounds, as in "mean_memory" or "q95_cpu_seconds"."""
        if self.output == FAILURES:
            return FAILURES
        names = {None: "mean", 0: "min", 0.5: "median", 1: "max"}
        return f"{names.get(self.quantile) or f'q{100 * (self.quantile or 0):g}'}_{self.output}"

    @property
    def allowed_share(self) -> float | None:
        """Return the share of runs that may lie beyond the bound, or None for a mean."""
        if self.quantile is None:
            return None
        return round(1 - self.quantile if self.sign > 0 else self.quantile, 12)

    @property
    def binds_every_run(self) -> bool:
        """Say whether a single run can break it, whatever the other runs are."""
        return self.allowed_share == 0 and not self.factor

    def value(self, run: Run, outputs: Mapping[str, float]) -> float:
        """Return a run's value. If it has none, that is the worst, or NaN for a failed run."""
        if self.output == FAILURES:
            return float(run.has_failed)
        return outputs.get(self.output, self.sign * math.inf if run.has_finished else math.nan)

    def statistic(self, values: Reals, weights: Reals | None = None) -> float:
        if self.quantile is None:
            return float(np.average(values, weights=weights))
        # So it keeps the bound exactly if no more than the allowed share of runs lie beyond that.
        rising, share = self.sign * values, 1 - (self.allowed_share or 0)
        if share == 1:
            return self.sign * float(rising.max())
        found = np.quantile(rising, share - 1e-12, method="inverted_cdf", weights=weights)
        return self.sign * float(found)

    def bound(self, of_defaults: float) -> float:
        return self.factor * of_defaults + self.offset if self.factor else self.offset

    def is_beyond(self, values: Reals | float, bound: Reals | float) -> NDArray[np.bool_]:
        """Mark the values that lie beyond a bound. Sums that differ by rounding alone are equal."""
        is_equal = np.isclose(values, bound, rtol=1e-12, atol=0)
        return np.where(is_equal, self.is_strict, self.sign * values > self.sign * bound)
