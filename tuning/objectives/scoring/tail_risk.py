"""What ranks overlook: how much outliers and failed runs add to each configuration's mean."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarmtune.algorithms.core.structure import Integers, RealRows, Reals
from swarmtune.tuning.objectives.measure import failure_prices
from swarmtune.tuning.objectives.scoring.poisson import rates
from swarmtune.tuning.params import ScoringParams
from swarmtune.tuning.stats.tests import medians


class Tail(NamedTuple):
    """Rare bad runs that make a difference to the means."""

    loss: float  # Of one such outlier.
    attainable_gain: float  # What tuning could gain in the usual run.


@dataclass(frozen=True)
class Risk:
    scores: Reals
    usual: Reals  # Each run's score, from its instance's median, without its loss.
    losses: Reals  # Each run's: 0 unless it was an outlier or failed.
    expected: Reals  # Each configuration's mean loss, as it and those like it suggest.
    tail: Tail | None

    @classmethod
    def of(
        cls,
        scores: Reals,
        instances: Integers,
        configurations: Integers,
        points: Callable[[], RealRows],
        params: ScoringParams,
    ) -> "Risk":
        """Assess a search's runs.

        Args:
            scores: Each run's, and NaN for a failed one.
            instances: The number of each run's instance.
            configurations: The number of each run's configuration. The defaults are 0.
            points: Gives the configurations' places in the unit cube.
            params: The constants.
        """
        finished, count = ~np.isnan(scores), configurations.max() + 1
        if not finished.any():
            return cls(scores, np.zeros(len(scores)), np.zeros(len(scores)), np.zeros(count), None)
        usual, excess, gap, gain = _split(scores, instances, configurations, params)
        # Ranks deal with an instance or a configuration that always fails.
        is_solvable = (np.bincount(instances, finished) > 0)[instances]
        counted = is_solvable & (np.bincount(configurations, finished) > 0)[configurations]
        failure = np.zeros(len(scores))
        if params.models_failures:
            worst = np.full(instances.max() + 1, -np.inf)
            np.maximum.at(worst, instances[finished], (usual + excess)[finished])
            prices = failure_prices(worst, np.abs(usual[finished]))[instances]
            failure = np.where(~finished & is_solvable, np.maximum(prices - usual, 0), 0.0)

        def modelled(losses: Reals, prior_of_even: float) -> Reals:
            if not losses.any():
                return np.zeros(count)
            events = _as_events(losses)
            sums = np.array(
                [np.bincount(configurations, each) for each in (events, counted)], float
            )
            return rates(points(), sums[0], sums[1], prior_of_even) * losses.sum() / events.sum()

        of_outliers, tail = np.full(count, excess.mean()), None
        if excess[counted].any():
            of_outliers = modelled(excess, params.prior_of_even_outliers)
            size = float(excess @ excess / excess.sum())
            # A rise that the runs so far could not show is ignored. Or the search would keep far
            # from a cliff, and never learn that the ground before it is safe.
            of_outliers = np.maximum(of_outliers - size / len(scores), of_outliers.min())
            if excess.mean() > params.notable_tail * gap:
                tail = Tail(size, gain)
        of_failures = modelled(np.where(counted, failure, 0.0), params.prior_of_even_failures)
        return cls(scores, usual, excess + failure, of_outliers + of_failures, tail)

    def mean(self, configuration: int, runs: list[int], weights: Reals | None) -> float:
        """Return a configuration's mean over some of its runs.

        They are too few to tell how often a loss comes, so what is expected of the configuration
        weighs as much as the runs in which it would bring one.
        """
        usual = np.average(self.usual[runs], weights=weights)
        expected = self.expected[configuration]
        if not expected:
            return float(usual + self.losses[runs].mean())
        size = self.losses[self.losses > 0].mean()
        return float(usual + (self.losses[runs].sum() + size) / (len(runs) + size / expected))


def _split(
    scores: Reals, instances: Integers, configurations: Integers, params: ScoringParams
) -> tuple[Reals, Reals, float, float]:
    """Return each run's usual part and its excess, the usual gap, and the attainable gain.

    The gap is that to the best configuration. A run is an outlier, and has an excess, if it is far
    worse than its configuration's median: by several times that gap and the configuration's own.
    """
    finished = ~np.isnan(scores)

    def median_by(groups: Integers, values: Reals) -> Reals:
        return medians(values[finished], groups[finished], groups.max() + 1)

    centred = scores - median_by(instances, scores)[instances]
    by_configuration = median_by(configurations, centred)
    levels = by_configuration[configurations]
    best, above = levels[finished].min(), centred - levels
    gap = float(np.median(centred[centred > best] - best)) if (centred > best).any() else 0.0
    gain = max(float(by_configuration[0] - best), gap) or 1.0
    noise = median_by(instances, np.abs(above))[instances]  # It differs between instances.
    with np.errstate(invalid="ignore"):  # Where the rule is off, and the gap is 0.
        is_outlier = above > params.outlier_gaps * (np.maximum(gap, 3 * noise) + levels - best)
    excess = np.where(is_outlier, np.minimum(above, params.largest_loss * gain), 0)
    return np.where(is_outlier | ~finished, levels, centred), excess, gap, gain


def _as_events(losses: Reals) -> Reals:
    """Rescale losses so that their sum is as telling as a count, and none outweighs the rest."""
    capped = np.minimum(losses, np.quantile(losses[losses > 0], 0.9, method="lower"))
    capped /= capped.max()
    return capped * capped.sum() / (capped @ capped)
