"""Which side of a search's test to use: a decision under doubt, where the verdict is a proof."""

import math
from typing import NamedTuple

import numpy as np

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.comparison.paired import mean_of
from swarmtune.tuning.comparison.shortfall import seeds_share
from swarmtune.tuning.comparison.verdict import Evidence
from swarmtune.tuning.ledger.export import Advised

_DRAWS = 4000
_LIKE_SIZE = 0.25  # Of the worst run's loss. A smaller one is not of its kind.


class Stakes(NamedTuple):
    """What is to be expected of a challenger, in the units of the test's differences."""

    probability: float  # That its true mean is the better one.
    gain: float
    loss: float  # The mean one, if it is worse after all.


class Recommendation(NamedTuple):
    word: Advised
    stakes: Stakes | None = None  # Where nothing is proved, and no fault has decided.
    fears_outliers: bool = False  # A lead is passed over, since rare bad runs may outweigh it.
    is_nearer: bool = False  # Neither side keeps the constraints, and the challenger comes nearer.

    @property
    def takes_candidate(self) -> bool:
        return self.word in ("proved better", "likely better", "trade-off") or self.is_nearer


def constrained_recommendation(evidence: Evidence, is_faulty: bool) -> Recommendation:
    """Decide where a side does not keep the constraints, and the challenger is not `better`."""
    old, new = evidence.checks
    if old.are_kept:
        return Recommendation("keep the defaults")
    if new.are_kept and not is_faulty:
        return Recommendation("likely better")
    is_nearer = (new.miss, mean_of(evidence.differences)) < (old.miss, 0)
    return Recommendation("nearest miss", is_nearer=is_nearer and not is_faulty)


def unproved_recommendation(
    unseen: Evidence, training: Evidence | None, trials: int
) -> Recommendation:
    """Decide on the best of so many trials, whose test has shown no fault and proved nothing."""
    means = _posterior_means(unseen, training, trials)
    losses = means[means > 0]
    stakes = Stakes(
        float((means < 0).mean()), -float(means.mean()), float(losses.mean()) if len(losses) else 0
    )
    if stakes.probability < unseen.paired.params.likely or stakes.gain <= 0:
        return Recommendation("keep the defaults", stakes)
    if _may_hide_outliers(unseen):
        return Recommendation("keep the defaults", fears_outliers=True)
    return Recommendation("likely better", stakes)


def _may_hide_outliers(evidence: Evidence) -> bool:
    """Say whether some seeds may bring rare bad runs to the challenger alone.

    A sample that has met few of those flatters it. Where the baseline has several too, they are
    common enough for the sample to show how often they come.
    """
    paired = evidence.paired
    if evidence.by_rank or not (evidence.outlier or paired.deciding_pairs):
        return False
    share = seeds_share(evidence)
    if share is not None and share < paired.params.seeds_share:
        return False
    differences = np.concatenate(paired.differences)
    size = max(differences.max(), evidence.outlier) * _LIKE_SIZE
    return bool((differences <= -size).sum() < paired.params.shared_outliers)


def _posterior_means(unseen: Evidence, training: Evidence | None, trials: int) -> Reals:
    """Draw the true mean difference by a Bayesian bootstrap of the instances and of their seeds.

    All these runs have fresh seeds, so none of the search's luck with seeds is in them. But the
    challenger was chosen to suit the training instances, so those weigh less: the luck of the best
    of n trials has a square that grows as log n. The prior is a share of one more instance, on
    which it loses by as much as the sides have differed on any. A gain counts there by its weight,
    or a large one on a training instance would speak against the challenger.
    """
    params, generator = unseen.paired.params, np.random.default_rng(0)
    groups, seeds = list(unseen.differences), len(unseen.differences[0])
    weights, share = [1.0] * len(groups), seeds_share(unseen) or 0.0
    for own in training.differences if training else ():
        variance = 1 - share + share * seeds / len(own)  # It may have had fewer seeds.
        groups.append(own)
        weights.append(params.training_weight / max(math.log(trials), 1) / max(variance, 1))
    means = np.array([own.mean() for own in groups])
    outlier = 0.0 if unseen.by_rank else unseen.outlier / seeds
    adverse = max(means.max(), (-means * weights).max(), np.median(means) + outlier)
    totals = generator.gamma(params.adverse_weight, size=_DRAWS)
    sums = totals * adverse
    for own, weight in zip(groups, weights, strict=True):
        drawn = generator.gamma(weight, size=_DRAWS)
        if unseen.samples_instances:  # So many instances' means show the seeds' noise as well.
            sums += drawn * own.mean()
        else:
            sums += drawn * (generator.dirichlet(np.ones(len(own)), _DRAWS) @ own)
        totals += drawn
    return sums / totals
