"""What a search's runs say of the configurations around its winner, in the measure's own terms."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression
from scipy.special import ndtri

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import RealRows, Reals
from swarmtune.tuning.comparison.after_search import Tested
from swarmtune.tuning.ledger.records import Arm, identity
from swarmtune.tuning.objectives.scoring.history import RunHistory
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.search.sampling.gaussian_process import GaussianProcess
from swarmtune.tuning.search.sampling.observations import observations
from swarmtune.tuning.space.cube import Cube

_FITS = 3
_SIZES = 16  # Of the smaller models that are tried.
_KNOTS, _QUANTILES = 30, 25  # Of the link, and of a run's noise.


class Loss(NamedTuple):
    """One configuration's loss against another. It is NaN for an untried one out of range."""

    mean: float
    low: float  # The ends of a 95 % interval.
    high: float
    clarity: float  # In standard deviations.


class ResponseSurface:
    """The sampler's model of ranks, without its prior bowls, and a rising link to the measure."""

    def __init__(
        self, scenario: Scenario, history: RunHistory, winner: Arm, tested: Tested | None
    ) -> None:
        """Fit the surface to a search. After a test, its figures are in that one's units."""
        params = self._params = scenario.params.simplification
        self._scenario, self._cube = scenario, Cube(scenario.space.distributions)
        scores, configurations = history.scores, history.configurations
        vectors, owners = self._encoded(configurations), scores.configurations
        self._few = min(params.few_parameters, params.few_share * self._cube.size)
        self._seen = seen = observations(scores, vectors, scenario)
        self._model = GaussianProcess(self._cube, vectors[0], with_bowls=False)
        for _ in range(_FITS):
            self._model.fit(seen, refits=True)
        (levels,) = self._model.mean()(vectors[None])
        means, runs = scores.means(), np.bincount(owners)
        is_inside = ~np.isnan(vectors).all(axis=1)
        self._constant = np.average((means - levels)[is_inside], weights=runs[is_inside])
        squares = ((scores.values - means[owners]) ** 2).sum()
        self.noise = noise = (squares / max(len(owners) - len(runs), 1)) ** 0.5  # Of a run's rank.
        self._observed = {
            identity(each): (level, noise / count**0.5)
            for each, level, count in zip(configurations, means, runs, strict=True)
            if count
        }
        self._noise_quantiles = noise * ndtri((np.arange(_QUANTILES) + 0.5) / _QUANTILES)

        hits = fmean(bool(history.measure.hit(run)) for run in winner.runs)
        # Where a run's value is its final cost, none is better than a hit.
        is_best = history.measure.breaks_ties_by_effort and all(
            run.final_cost is None for run in winner.runs
        )
        self.counts_evaluations = bool(scenario.budget) and is_best and hits >= params.sure_hit_rate
        scored = [each / (tested.scale_ratio if tested else 1) for each in history.figures]
        figures, centred = [history.efforts] * 2 if self.counts_evaluations else scored
        self._link = _link(scores.values, centred)
        (defaults,) = self.losses(winner.parameters, [scenario.default])
        self.gain = defaults.mean if defaults.mean > 0 else 0.0
        is_clear = defaults.clarity > params.calibrated_gain and self.gain
        if tested and is_clear and not self.counts_evaluations:
            # Ranks say little of how far apart the extremes are, and the test has measured that.
            factor = float(np.clip(tested.gain / self.gain, *params.calibration))
            self._link, self.gain = (self._link[0], factor * self._link[1]), factor * self.gain
        self.figure = abs(float(figures[history.positions(winner.runs)].mean()))  # The winner's.

    def losses(self, origin: Values, others: Sequence[Values], in_line: bool = False) -> list[Loss]:
        """Return each other configuration's loss against the origin.

        Where they lie `in_line`, what one's runs show carries over to its neighbours.
        """
        vectors = self._encoded([origin, *others])
        level = self._model.mean()(vectors[None, :1]).item() + self._constant
        (rises, deviations), is_outside = self._model.rises(vectors), np.isnan(vectors).all(axis=1)
        shifts, doubts = self._corrections([origin, *others], level + rises, is_outside)
        is_known, places = ~np.isnan(shifts), np.arange(len(shifts))
        if in_line and is_known[1:].any():
            known = places[1:][is_known[1:]]
            shifts, doubts = (np.interp(places, known, each[known]) for each in (shifts, doubts))
        rises = np.where(is_outside & ~is_known, np.nan, rises + np.nan_to_num(shifts))[1:]
        deviations = np.hypot(deviations * ~is_outside, np.nan_to_num(doubts))[1:]
        ends = (
            level
            + rises
            + np.outer([0, -1.96, 1.96], np.hypot(deviations, self._params.link_error * rises))
        )
        figures = self._in_measure(*ends) - self._in_measure(level)
        clarities = rises / deviations.clip(1e-6)
        return [Loss(*each) for each in np.vstack([figures, clarities]).T.tolist()]

    def _corrections(
        self, configurations: list[Values], levels: Reals, is_outside: ArrayLike
    ) -> tuple[Reals, Reals]:
        """Return corrections against the first configuration, with their errors.

        A smooth model misses a cliff, so a configuration's own runs overrule it where they clearly
        disagree. One that has not run gets NaN.
        """
        unknown = np.nan, np.nan
        seen, errors = np.array(
            [self._observed.get(identity(each), unknown) for each in configurations]
        ).T
        residuals = seen - levels - np.nan_to_num(seen[0] - levels[0])
        errors = np.hypot(errors, np.nan_to_num(errors[0]))
        trust = np.where(is_outside, 1, _garrote(residuals, self._params.overruling * errors))
        return trust * residuals, np.sqrt(trust) * errors

    @property
    def by_importance(self) -> list[str]:
        names = list(self._scenario.space.distributions)
        return [names[at] for at in np.argsort(-self._model.importances, kind="stable")]

    @property
    def idle(self) -> list[str]:
        """List the parameters without which the runs are more probable.

        One at a time, a small effect cannot be told from none. Together, many small ones can.
        """
        return self._needless(0)

    @property
    def doubtful(self) -> list[str]:
        """List those that are idle if it is likely that only a few matter."""
        return self._needless(self._params.odds_of_few)

    def _needless(self, bonus: float) -> list[str]:
        few, evidences = self._few, self._evidences
        count = max(evidences, key=lambda count: evidences[count] + bonus * (count <= few))
        return self.by_importance[count:]

    @cached_property
    def _evidences(self) -> dict[int, float]:
        """Return the evidence for so many leading parameters alone, less a price for choosing."""
        seen, size = self._seen, self._cube.size
        places = np.argsort(np.argsort(-self._model.importances, kind="stable"))

        def evidence(count: int, refits: bool = False) -> float:
            model, vectors = copy.copy(self._model), np.where(places < count, seen.vectors, np.nan)
            model.fit(seen._replace(vectors=vectors), refits)
            return model.evidence - math.log(math.comb(size, count)) / 2

        rough = {
            count: evidence(count) for count in sorted({*map(round, np.geomspace(1, size, _SIZES))})
        }
        # A refit is dear, so only for the best of all and the best of the few.
        best = {
            max((count for count in rough if count <= most), key=rough.__getitem__, default=size)
            for most in (size, self._few)
        }
        return {size: rough[size]} | {count: evidence(count, True) for count in best - {size}}

    def _in_measure(self, *levels: Reals | float) -> Reals:
        return np.interp(np.array(levels)[..., None] + self._noise_quantiles, *self._link).mean(
            axis=-1
        )

    def _encoded(self, configurations: Sequence[Values]) -> RealRows:
        """Encode configurations in their plainest forms, where those lie within the ranges."""
        within, tidy = self._scenario.space.coordinates, self._scenario.target.tidy
        found = (within(tidy(each)) or within(each) or {} for each in configurations)
        return np.array([*map(self._cube.encode, found)])


def response_surface(
    scenario: Scenario, history: RunHistory, winner: Arm, tested: Tested | None = None
) -> ResponseSurface | None:
    """Fit a surface around the winner, unless the runs are too few for a model."""
    if not (winner.runs and scenario.space.coordinates(winner.parameters)):
        return None
    return (
        ResponseSurface(scenario, history, winner, tested)
        if len(history.configurations) > 1
        else None
    )


def _garrote(effects: Reals, threshold: Reals) -> Reals:
    """Return Breiman's shrinkage factors: 0 within the threshold, and nearly 1 far beyond it."""
    return np.maximum(1 - threshold**2 / np.maximum(effects**2, 1e-30), 0)


def _link(ranks: Reals, figures: Reals) -> tuple[Reals, Reals]:
    """Return some ranks, and the mean figure of a run at each, by isotonic regression."""
    groups = np.array_split(np.argsort(ranks, kind="stable"), min(_KNOTS, len(ranks)))
    knots, means = np.array([(ranks[each].mean(), figures[each].mean()) for each in groups]).T
    return knots, isotonic_regression(means).x
