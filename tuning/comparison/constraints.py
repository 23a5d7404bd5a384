"""Tests whether each side of a comparison keeps the study's constraints."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc

from swarmtune.algorithms.core.structure import RealRows, Reals
from swarmtune.tuning.ledger.records import Arm
from swarmtune.tuning.ledger.run import Run, by_instance
from swarmtune.tuning.objectives.constraints import FAILURES, Constraint
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.stats.resampling import LEVEL

_RESAMPLES = 2000
_MOST_WEIGHTS = 10**7  # In all resamples together.

Sides = tuple[Sequence[Run], Sequence[Run]]  # The baseline's runs and the challenger's.


class Terms(NamedTuple):
    """What a test's runs stand for, and how sure it must be."""

    samples_instances: bool
    has_no_noise: bool
    level_share: float
    likely: float  # The confidence with which a constraint counts as kept, short of a proof.
    searched: Sequence[Arm] = ()  # The trials before the test, which may have met worse runs.

    @property
    def is_exact(self) -> bool:
        """Say whether the runs leave no doubt: they have no noise, and stand for no others."""
        return self.has_no_noise and not self.samples_instances


class Check(NamedTuple):
    """One side's runs against one constraint."""

    constraint: Constraint
    statistic: float  # NaN if no run gave the output, and infinite if a finished one lacks it.
    bound: float
    runs: int
    beyond: int  # So many of those lie beyond the bound.
    confidence: float  # That it is kept: 1 less the one-sided p-value.
    is_kept: bool
    is_proved: bool  # That it is kept, or that it is broken.
    is_provable: bool = True  # No test can prove a limit that leaves no room for one bad run.

    @property
    def miss(self) -> float:
        """Return how far it lies beyond the bound, on a scale that all constraints share."""
        constraint = self.constraint
        if not math.isfinite(self.statistic):
            return math.inf
        excess = max(constraint.sign * (self.statistic - self.bound), 0)
        share = self.beyond / self.runs if excess and constraint.quantile is not None else 0
        return math.log1p(excess / (abs(self.bound) or 1)) + share


class Checks(tuple[Check, ...]):
    """One side's runs against each constraint. Without constraints, all are proved kept."""

    @property
    def are_kept(self) -> bool:
        return all(each.is_kept for each in self)

    @property
    def are_proved_kept(self) -> bool:
        return all(each.is_kept and each.is_proved for each in self)

    @property
    def allow_better(self) -> bool:
        """Say whether each is proved kept, or else kept as far as any test can show."""
        return all(each.is_kept and (each.is_proved or not each.is_provable) for each in self)

    @property
    def one_is_proved_broken(self) -> bool:
        return any(each.is_proved and not each.is_kept for each in self)

    @property
    def miss(self) -> float:
        return sum(each.miss for each in self)


def checks_of(
    constraints: Sequence[Constraint],
    measure: Measure,
    tested: Sides,
    terms: Terms,
    known: Sides | None = None,
) -> tuple[Checks, Checks]:
    """Return the baseline's checks and the challenger's.

    All must be kept, so each has the full level, as in any intersection-union test.

    Args:
        constraints: Those of the study.
        measure: Gives a run's outputs.
        tested: The test's runs, on training and unseen instances alike.
        terms: Those of the test.
        known: All the runs that each side has had. Any can break a constraint on every run.
    """
    if not (constraints and tested[0]):
        return Checks(), Checks()
    groups = [by_instance(runs) for runs in tested]
    sizes = [len(own) for own in groups[0].values()]
    weights = _resampled_weights(sizes, terms)

    def check(constraint: Constraint, side: int) -> Check:
        def values(runs: Sequence[Run]) -> Reals:
            return np.array([constraint.value(run, measure.outputs(run)) for run in runs])

        if constraint.binds_every_run:
            return _on_every_run(constraint, values((known or tested)[side]), terms)
        old, own = (
            values([run for key in groups[0] for run in groups[at][key]]) for at in (0, side)
        )
        counts = ~np.isnan(own) & (np.isfinite(old) | np.isinf(own) | (not constraint.factor))
        old = np.where(np.isfinite(old), old, own)
        is_exact = bool(constraint.factor) and not side  # The defaults against themselves.
        used = _restricted(weights[:1] if is_exact else weights, sizes, counts)
        threat = None
        if constraint.quantile is None and terms.searched:
            threat = _threat(constraint, own, (values(arm.runs) for arm in terms.searched))
        return _resampled(constraint, own[counts], old[counts], used, threat, terms)

    old, new = (Checks(check(each, side) for each in constraints) for side in (0, 1))
    return old, new


def _threat(constraint: Constraint, own: Reals, trials: Iterable[Reals]) -> float:
    """Return the value of a run that lies as far from a side's median as any from its trial's."""
    samples = [each[np.isfinite(each)] for each in (own, *trials)]
    if not len(samples[0]):
        return math.nan
    samples = [each for each in samples if len(each)]
    medians = np.array([np.median(each) for each in samples])
    worst = constraint.sign * np.array([(constraint.sign * each).max() for each in samples])
    if medians.min() > 0 and worst.min() > 0:
        found = medians[0] * worst / medians
    else:
        found = medians[0] + worst - medians
    return constraint.sign * float((constraint.sign * found).max())


def _restricted(weights: RealRows, sizes: list[int], counts: NDArray[np.bool_]) -> RealRows:
    """Return the weights of the runs that count, with which each instance weighs as before."""
    starts = np.cumsum(sizes) - sizes
    whole, kept = (np.add.reduceat(each, starts, axis=1) for each in (weights, weights * counts))
    weights = (weights * np.repeat(whole / kept.clip(1e-300), sizes, axis=1))[:, counts]
    return weights / weights.sum(axis=1, keepdims=True).clip(1e-300)


def _resampled_weights(sizes: list[int], terms: Terms) -> RealRows:
    """Return the runs' own weights, and below them those of each resample, if there is doubt.

    Seeds are resampled within an instance. Instances are resampled where they stand for others,
    and so are those with a single seed, whose noise cannot be told from their differences.
    """
    usual = np.repeat(1 / np.array(sizes), sizes)
    if terms.is_exact:
        return usual[None]
    generator = np.random.default_rng(0)
    count = max(min(_RESAMPLES, _MOST_WEIGHTS // len(usual)), 200)

    def drawn(size: int) -> RealRows:
        draws = max(size - 1, 1)  # One fewer than there are makes the variance unbiased.
        return generator.multinomial(draws, np.full(size, 1 / size), count) * size / draws

    is_whole = (np.array(sizes) == 1) | terms.samples_instances
    of_whole = iter(drawn(int(is_whole.sum())).T if is_whole.any() else ())
    parts = [
        np.repeat(next(of_whole)[:, None], size, axis=1) if whole else drawn(size)
        for size, whole in zip(sizes, is_whole, strict=True)
    ]
    return np.vstack([usual, np.hstack(parts) * usual])


def _on_every_run(constraint: Constraint, values: Reals, terms: Terms) -> Check:
    values, bound = values[~np.isnan(values)], constraint.offset
    if not len(values):
        return _without_figure(constraint, math.nan, 0, 0)
    beyond = int(constraint.is_beyond(values, bound).sum())
    confidence = float(terms.is_exact and not beyond)
    statistic, is_proved = constraint.statistic(values), terms.is_exact or bool(beyond)
    return Check(
        constraint, statistic, bound, len(values), beyond, confidence, not beyond, is_proved, False
    )


def _without_figure(constraint: Constraint, statistic: float, runs: int, lacking: int) -> Check:
    bound = math.nan if constraint.factor else constraint.offset
    return Check(constraint, statistic, bound, runs, lacking, 0.0, False, True)


def _resampled(
    constraint: Constraint,
    own: Reals,
    old: Reals,
    weights: RealRows,
    threat: float | None,
    terms: Terms,
) -> Check:
    """Test a constraint by the bootstrap, with one more run as bad as the worst."""
    if not len(own):
        return _without_figure(constraint, math.nan, 0, 0)
    statistic = constraint.statistic(own, weights[0])
    if not math.isfinite(statistic):
        return _without_figure(constraint, statistic, len(own), int(np.isinf(own).sum()))
    bound = constraint.bound(constraint.statistic(old, weights[0]) if constraint.factor else 0)
    is_beyond = bool(constraint.is_beyond(statistic, bound))
    excesses, best, worst = _excesses(constraint, own, old, weights)
    is_provable = constraint.allowed_share != 0 and bool(best or constraint.quantile is not None)
    if threat is not None:
        worst = max(worst, constraint.sign * (threat - bound))
    bounds = _paired_bounds(constraint, old) if constraint.quantile is None else bound
    beyond = int(constraint.is_beyond(own, bounds).sum())
    if len(weights) == 1:
        confidence, is_proved = float(not is_beyond), True
    else:
        extra = np.random.default_rng(0).standard_exponential(len(weights) - 1)
        extra *= weights[0] @ weights[0]
        confidence = float((excesses[1:] + extra * worst < 0).mean())
        confidence = min(confidence, 1 - 0.5 ** len(own))  # As a sign test's would be.
        if allowed := _fixed_share(constraint):  # A few events make the bootstrap too bold.
            runs = 1 / (weights[0] @ weights[0])
            events = runs * min(max(excesses[0] + allowed, 0), 1 - 1e-9)
            confidence = min(confidence, float(betainc(events + 1, runs - events, allowed)))
        p_value = (excesses[1:] + extra * best <= 0).mean() if is_beyond else 1 - confidence
        p_value = max(p_value, 0.5 ** len(own))
        is_proved = bool(p_value <= LEVEL * terms.level_share)
    is_kept = not is_beyond and (confidence >= terms.likely or not beyond)
    is_proved = is_proved and (is_kept or is_beyond)
    return Check(
        constraint, statistic, bound, len(own), beyond, confidence, is_kept, is_proved, is_provable
    )


def _paired_bounds(constraint: Constraint, old: Reals) -> Reals | float:
    """Return each run's bound for a mean. A relative one follows the baseline's run on its pair."""
    return constraint.factor * old + constraint.offset if constraint.factor else constraint.offset


def _fixed_share(constraint: Constraint) -> float | None:
    """Return the share of bad runs that it allows, if a binomial test applies to it."""
    if constraint.factor:
        return None
    return constraint.offset if constraint.output == FAILURES else constraint.allowed_share


def _excesses(
    constraint: Constraint, own: Reals, old: Reals, weights: RealRows
) -> tuple[Reals, float, float]:
    """Return each resample's mean excess over the constraint, and one run's least and greatest.

    For a quantile, a run's excess is 1 if it lies beyond the bound, less the share that may.
    """
    allowed = constraint.allowed_share
    if allowed is None:
        each = constraint.sign * (own - _paired_bounds(constraint, old))
        worst = 1 - constraint.offset if constraint.output == FAILURES else each.max()
        return weights @ each, each.min(), worst
    limits = np.full(len(weights), constraint.offset)
    if constraint.factor:
        order = np.argsort(constraint.sign * old)
        below = np.cumsum(weights[:, order], axis=1) < 1 - allowed - 1e-12
        limits += constraint.factor * old[order][below.sum(axis=1).clip(max=len(old) - 1)]
    shares = (weights * constraint.is_beyond(own, limits[:, None])).sum(axis=1)
    return shares - allowed, -allowed, 1 - allowed
