"""Estimates from a search's runs how far each configuration lies beyond a constraint."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from swarmtune.algorithms.core.structure import Integers, Reals
from swarmtune.tuning.execution.sample_size import SampleSize
from swarmtune.tuning.objectives.constraints import Constraint
from swarmtune.tuning.objectives.scoring.history import RunHistory
from swarmtune.tuning.objectives.scoring.poisson import rates, uphill
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.space.cube import Cube

_BACKFITS = 8
_RECENT_RUNS = 300  # They are near the optimum, so their noise is the winner's.
_MOST_EFFECTS = 50
_UNEVEN = 5  # A factor between rates that shows the parameters to matter.
_AS_LOW = 2  # A rate within this factor of the lowest is as good.
_LOWEST_EVENTS = 5
_FURTHEST = 0.1  # Of the space's extent, that a winner need keep from those.


class Excesses(NamedTuple):
    """How far beyond a constraint each configuration's runs put it. Above 0 it is infeasible."""

    means: Reals
    runs: Reals
    noise: float  # The deviation of one run's.


class ExcessEstimator:
    """Its excesses include a margin, so that the test can show the constraint to be kept."""

    def __init__(self, constraint: Constraint, scenario: Scenario, history: RunHistory) -> None:
        self.constraint, self._scenario, self._history = constraint, scenario, history
        self._cube, self._params = Cube(scenario.space.distributions), scenario.params.feasibility
        self.is_concluding = False  # A winner is being chosen, so there is no more to explore.

    def estimate(self, values: Reals) -> Excesses | None:
        """Return what the runs show, by the output's level or by the rate of bad runs."""
        constraint, scores = self.constraint, self._history.scores
        if not np.isfinite(values).any():
            return None
        counts, finite = ~np.isnan(values), values[np.isfinite(values)]
        best, worst = (finite.min(), finite.max())[:: constraint.sign]
        owners, instances = scores.configurations[counts], scores.instances[counts]
        values = values[counts]
        if constraint.factor and not (owners == 0).any():
            return None
        # An output that is mostly at its best value, such as 0 late jobs, has no level to go by.
        is_at_best = values == best
        is_shared = len(set(owners[is_at_best])) > 1
        if is_shared and self._params.tied_share < is_at_best.mean() < 1:
            return self._by_rates(values, owners, best, worst)
        return self._by_levels(np.where(np.isinf(values), worst, values), owners, instances)

    def _by_levels(self, values: Reals, owners: Integers, instances: Integers) -> Excesses:
        """Split each run into its configuration's level, its instance's effect and its noise."""
        constraint = self.constraint
        has_positive_bound = constraint.offset >= 0 and constraint.bound(1) > 0
        is_positive = has_positive_bound and values.min() > 0
        scale: Callable[..., Reals] = np.log if is_positive else np.asarray
        back: Callable[..., Reals] = np.exp if is_positive else np.asarray
        runs = np.bincount(owners, minlength=len(self._history.numbers)).astype(float)
        instances = np.unique(instances, return_inverse=True)[1]
        scaled, effects = scale(values), np.zeros(instances.max() + 1)
        for _ in range(_BACKFITS):
            levels = np.bincount(owners, scaled - effects[instances], len(runs)) / runs.clip(1)
            effects = np.bincount(instances, scaled - levels[owners]) / np.bincount(instances)
        residuals = scaled - levels[owners] - effects[instances]
        is_repeated = runs[owners] > 1
        residuals = (residuals * np.sqrt(runs / (runs - 1).clip(1))[owners])[is_repeated]
        residuals = residuals[-_RECENT_RUNS:] if len(residuals) else np.zeros(1)
        if len(effects) > _MOST_EFFECTS:
            effects = np.quantile(effects, np.linspace(0, 1, _MOST_EFFECTS))
        shift = scale(constraint.statistic(back(np.add.outer(effects, residuals)).ravel()))
        bound = scale(constraint.bound(float(back(levels[0] + shift))))
        noise = float(residuals.std())
        margin = self._params.margin * self._standard_error(float(effects.var()), noise**2)
        if constraint.quantile is not None:  # As for a normal sample's quantile beside its mean.
            margin *= math.sqrt(1 + ndtri(np.clip(constraint.quantile, 0.001, 0.999)) ** 2 / 2)
        excesses = constraint.sign * (levels + shift - bound) + margin
        unit = float(np.hypot(levels[runs > 0].std(), noise)) or 1.0
        return Excesses(excesses / unit, runs, noise / unit)

    def _by_rates(self, values: Reals, owners: Integers, best: float, worst: float) -> Excesses:
        """Go by the logarithm of the rate at which runs break the bound, or add to the mean."""
        constraint, size = self.constraint, len(self._history.numbers)
        of_defaults = constraint.statistic(values[owners == 0]) if constraint.factor else 0
        bound = constraint.bound(of_defaults)
        allowed = constraint.allowed_share
        if allowed is None:
            events = np.abs(np.where(np.isinf(values), worst, values) - best)
            events[np.isinf(values) & (worst == best)] = 1
            unit = events @ events / events.sum()
            events, allowed = events / unit, max(constraint.sign * (bound - best), 0) / unit
        else:
            events = constraint.is_beyond(values, bound).astype(float)
        runs = np.bincount(owners, minlength=size).astype(float)
        if not events.any():
            return Excesses(np.full(size, -1.0), runs, 0.0)
        points = self._cube.embed(self._history.vectors)
        counted = np.bincount(owners, events, size).astype(float)
        heights = uphill(points, counted, runs)
        found = rates(np.column_stack([points, heights]), counted, runs, self._params.prior_of_even)
        error = self._standard_error(0, allowed)
        rare = self._params.negligible_rate / len(values) ** 0.5
        wanted = max(allowed - self._params.margin * error, allowed / 4, rare)
        # Few runs cannot show any rate to be so low, and the search must not just flee to a corner.
        wanted = max(wanted, _AS_LOW * found[runs > 0].min())
        excesses = np.log(found.clip(wanted / 4) / wanted)
        if self.is_concluding and not allowed and found.max() > _UNEVEN * found.min():
            # The test has more runs than the search, and would meet the tail beyond its lowest
            # event. That reaches further where the events lie apart.
            lowest = np.sort(heights[owners[events > 0]])[:_LOWEST_EVENTS]
            edge = lowest[0] - min(self._params.tail_reach * (lowest[-1] - lowest[0]), _FURTHEST)
            edge = max(edge, heights[runs > 0].min())
            excesses = np.maximum(excesses, (heights - edge) / heights.std())
        return Excesses(excesses, runs, 0.0)

    def _standard_error(self, between: float, within: float) -> float:
        """Return that of the test's statistic against the search's, given the runs' variances."""
        scenario, constraint = self._scenario, self.constraint
        if not scenario.settings.counts_runs:
            scenario = scenario.sized(len(self._history.runs))
        last, count = SampleSize.of(scenario).looks[-1], len(scenario.instances)
        shares = [each for each in (last.share, last.others) if each.instances]
        tested = sum(each.instances for each in shares)
        of_test = sum(each.instances / each.seeds for each in shares) / tested**2
        of_search = 1 / (self._params.known_share * scenario.settings.max_runs)
        variance = within * (of_test + of_search)
        if constraint.factor:
            variance *= 2
        else:
            variance += between * (1 / len(scenario.training) - 1 / count)
            is_sample = len(scenario.unseen) >= scenario.params.comparison.fewest_for_new_instances
            if is_sample or tested < count:
                variance += between / tested
        return math.sqrt(variance)
