"""What ranks overlook: how much ruinous and failed runs add to each configuration's mean."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarmtune.algorithms.core.structure import Integers, RealRows, Reals
from swarmtune.tuning.objectives.scoring.poisson import rates
from swarmtune.tuning.stats.tests import medians

_RUINOUS = 3  # Times the usual gap.
# Times the defaults' gap, or the usual one. The worst breaks even at the lowest rate that a search
# can tell from 0; a greater loss would only drive it away from where nothing has gone wrong.
_FAILURE, _WORST = 5, 200
_MATTERS = 0.1  # Of the usual gap.
_RIVALS = 0.2  # Of the stake.
# That the parameters do not matter. Ranks see failures, so the model need not be quick to.
_DOUBT_OF_RUIN, _DOUBT_OF_FAILURE = 0.3, 0.95


class Hazard(NamedTuple):
    ruin: float  # What a ruinous run loses.
    stake: float  # What tuning could gain in the usual run.


@dataclass(frozen=True)
class Risk:
    scores: Reals
    usual: Reals  # Each run's score, from its instance's median, without its loss.
    losses: Reals  # Each run's: 0 unless it was ruinous or failed.
    expected: Reals  # Each configuration's mean loss, as it and those like it suggest.
    hazard: Hazard | None  # If ruinous runs make a difference to the means.

    @classmethod
    def of(
        cls,
        scores: Reals,
        instances: Integers,
        configurations: Integers,
        points: Callable[[], RealRows],
    ) -> "Risk":
        """Each array has an entry for each run. A failed one's score is NaN.

        The first configuration is the defaults.
        """
        finished, count = ~np.isnan(scores), configurations.max() + 1
        if not finished.any():
            return cls(scores, np.zeros(len(scores)), np.zeros(len(scores)), np.zeros(count), None)
        usual, ruin, gap, stake = _split(scores, instances, configurations)
        # Ranks deal with an instance or a configuration that always fails.
        is_solvable = (np.bincount(instances, finished) > 0)[instances]
        counted = is_solvable & (np.bincount(configurations, finished) > 0)[configurations]
        failure = (~finished & is_solvable) * _FAILURE * stake

        def modelled(losses: Reals, doubt: float) -> Reals:
            if not losses.any():
                return np.zeros(count)
            events = _as_events(losses)
            sums = np.array(
                [np.bincount(configurations, each) for each in (events, counted)], float
            )
            return rates(points(), sums[0], sums[1], doubt) * losses.sum() / events.sum()

        of_ruin, hazard = np.full(count, ruin.mean()), None
        if _is_overlooked(ruin[counted], usual[counted], configurations[counted], stake):
            of_ruin, size = modelled(ruin, _DOUBT_OF_RUIN), float(ruin @ ruin / ruin.sum())
            # A rise that the runs so far could not show is ignored. Or the search would keep far
            # from a cliff, and never learn that the ground before it is safe.
            of_ruin = np.maximum(of_ruin - size / len(scores), of_ruin.min())
            hazard = Hazard(size, stake) if ruin.mean() > _MATTERS * gap else None
        of_failure = modelled(failure * counted, _DOUBT_OF_FAILURE)
        return cls(scores, usual, ruin + failure, of_ruin + of_failure, hazard)

    def mean(self, configuration: int, runs: list[int], weights: Reals | None) -> float:
        """Over some runs of a configuration. They are too few to tell how often a loss comes, so
        what is expected of it weighs as much as the runs in which it would bring one.
        """
        usual, expected = (
            np.average(self.usual[runs], weights=weights),
            self.expected[configuration],
        )
        if not expected:
            return float(usual + self.losses[runs].mean())
        size = self.losses[self.losses > 0].mean()
        return float(usual + (self.losses[runs].sum() + size) / (len(runs) + size / expected))


def _split(
    scores: Reals, instances: Integers, configurations: Integers
) -> tuple[Reals, Reals, float, float]:
    """Each run's usual part and its ruin; the usual gap to the best configuration; and the stake.

    A run is ruinous if it is far worse than its configuration's median: by several times that gap
    and the configuration's own.
    """
    finished = ~np.isnan(scores)

    def median_by(groups: Integers, values: Reals) -> Reals:
        return medians(values[finished], groups[finished], groups.max() + 1)

    centred = scores - median_by(instances, scores)[instances]
    by_configuration = median_by(configurations, centred)
    levels = by_configuration[configurations]
    best, excess = levels[finished].min(), centred - levels
    gap = float(np.median(centred[centred > best] - best)) if (centred > best).any() else 0.0
    stake = max(float(by_configuration[0] - best), gap) or 1.0
    noise = median_by(instances, np.abs(excess))[instances]  # It differs between instances.
    is_ruinous = excess > _RUINOUS * (np.maximum(gap, 3 * noise) + levels - best)
    ruin = np.where(is_ruinous, np.minimum(excess, _WORST * stake), 0)
    return np.where(is_ruinous | ~finished, levels, centred), ruin, gap, stake


def _is_overlooked(ruin: Reals, usual: Reals, configurations: Integers, stake: float) -> bool:
    """Whether ruin is the price of good usual runs, or rivals the stake among those that have them.

    Otherwise ranks lead away from it already, and a model of it would only blur them.
    """
    groups = np.unique(configurations, return_inverse=True)[1]
    levels = np.bincount(groups, usual) / np.bincount(groups)
    leads = (levels <= np.median(levels))[groups]
    behind = 0.0 if leads.all() else ruin[~leads].mean()
    return bool(ruin[leads].mean() > min(2 * behind, _RIVALS * stake))


def _as_events(losses: Reals) -> Reals:
    """In units that make their sum as telling as a count. No single one may outweigh the rest."""
    capped = np.minimum(losses, np.quantile(losses[losses > 0], 0.9, method="lower"))
    capped /= capped.max()
    return capped * capped.sum() / (capped @ capped)
