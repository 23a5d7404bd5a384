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
from swarmtune.tuning.ledger.records import Arm, identity
from swarmtune.tuning.objectives.scoring.history import History
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.search.sampling.gaussian_process import GaussianProcess
from swarmtune.tuning.search.sampling.memory import observations
from swarmtune.tuning.space.cube import Cube

_FITS = 3
_SIZES = 16  # Of the smaller models that are tried.
FEW, _FEW_SHARE = 4, 0.3  # Of the parameters.
_FOR_FEW = 5.0  # A log probability.
_KNOTS, _LUCKS = 30, 25
_DISAGREEING = 1.5  # Standard errors.
_LINK_DOUBT = 0.2  # As a share of any loss.
_CLEAR_GAIN, _CALIBRATION = 2.5, (0.5, 2.5)
_SURE = 0.9  # A winner that hits so often gains by its speed.


class Loss(NamedTuple):
    """Of one configuration against another. NaN for an untried one outside the ranges."""

    mean: float
    low: float  # The ends of a 95 % interval.
    high: float
    clarity: float  # In standard deviations.


class Tested(NamedTuple):
    gain: float
    coarseness: float  # So many points of the search's measure make one of the test's.


class Landscape:
    """The sampler's model of ranks, without its guesses, and a rising link to the measure."""

    def __init__(
        self, scenario: Scenario, history: History, winner: Arm, tested: Tested | None
    ) -> None:
        """After a test, its figures are in that one's units."""
        self._scenario, self._cube = scenario, Cube(scenario.space.distributions)
        scores, configurations = history.scores, history.configurations
        genes, owners = self._genes(configurations), scores.configurations
        self._few = min(FEW, _FEW_SHARE * self._cube.size)
        self._seen = seen = observations(scores, genes, scenario.legacy)
        self._model = GaussianProcess(self._cube, genes[0], with_bowls=False)
        for _ in range(_FITS):
            self._model.fit(seen, with_settings=True)
        (levels,) = self._model.mean()(genes[None])
        means, runs = scores.means(), np.bincount(owners)
        is_inside = ~np.isnan(genes).all(axis=1)
        self._constant = np.average((means - levels)[is_inside], weights=runs[is_inside])
        squares = ((scores.values - means[owners]) ** 2).sum()
        self.noise = noise = (squares / max(len(owners) - len(runs), 1)) ** 0.5  # Of a run's rank.
        self._observed = {
            identity(each): (level, noise / count**0.5)
            for each, level, count in zip(configurations, means, runs, strict=True)
            if count
        }
        self._lucks = noise * ndtri((np.arange(_LUCKS) + 0.5) / _LUCKS)

        hits = fmean(bool(history.measure.hit(run)) for run in winner.runs)
        self.counts_evaluations = bool(
            scenario.budget and scenario.settings.tune_for == "cost" and hits >= _SURE
        )
        scored = [each / (tested.coarseness if tested else 1) for each in history.figures]
        figures, centred = [history.efforts] * 2 if self.counts_evaluations else scored
        self._link = _link(scores.values, centred)
        (defaults,) = self.losses(winner.parameters, [scenario.default])
        self.gain = defaults.mean if defaults.mean > 0 else 0.0
        if tested and defaults.clarity > _CLEAR_GAIN and self.gain and not self.counts_evaluations:
            # Ranks say little of how far apart the extremes are, and the test has measured that.
            factor = float(np.clip(tested.gain / self.gain, *_CALIBRATION))
            self._link, self.gain = (self._link[0], factor * self._link[1]), factor * self.gain
        self.figure = abs(float(figures[history.positions(winner.runs)].mean()))  # The winner's.

    def losses(self, origin: Values, others: Sequence[Values], in_line: bool = False) -> list[Loss]:
        """Where the others lie `in_line`, what one's runs show carries over to its neighbours."""
        genes = self._genes([origin, *others])
        level = self._model.mean()(genes[None, :1]).item() + self._constant
        (rises, deviations), is_outside = self._model.rises(genes), np.isnan(genes).all(axis=1)
        shifts, doubts = self._corrections([origin, *others], level + rises, is_outside)
        is_known, places = ~np.isnan(shifts), np.arange(len(shifts))
        if in_line and is_known[1:].any():
            known = places[1:][is_known[1:]]
            shifts, doubts = (np.interp(places, known, each[known]) for each in (shifts, doubts))
        rises = np.where(is_outside & ~is_known, np.nan, rises + np.nan_to_num(shifts))[1:]
        deviations = np.hypot(deviations * ~is_outside, np.nan_to_num(doubts))[1:]
        ends = level + rises + np.outer([0, -1.96, 1.96], np.hypot(deviations, _LINK_DOUBT * rises))
        figures = self._in_measure(*ends) - self._in_measure(level)
        clarities = rises / deviations.clip(1e-6)
        return [Loss(*each) for each in np.vstack([figures, clarities]).T.tolist()]

    def _corrections(
        self, configurations: list[Values], levels: Reals, is_outside: ArrayLike
    ) -> tuple[Reals, Reals]:
        """A smooth model misses a cliff, so a configuration's own runs overrule it where they
        clearly disagree. Against the first one, with their errors; NaN for one that has not run.
        """
        unknown = np.nan, np.nan
        seen, errors = np.array(
            [self._observed.get(identity(each), unknown) for each in configurations]
        ).T
        surprises = seen - levels - np.nan_to_num(seen[0] - levels[0])
        errors = np.hypot(errors, np.nan_to_num(errors[0]))
        # Breiman's garrote: 0 within the noise, and nearly all far beyond it.
        trust = (1 - (_DISAGREEING * errors) ** 2 / (surprises**2).clip(1e-12)).clip(0)
        trust = np.where(is_outside, 1, trust)
        return trust * surprises, np.sqrt(trust) * errors

    @property
    def by_importance(self) -> list[str]:
        names = list(self._scenario.space.distributions)
        return [names[at] for at in np.argsort(-self._model.importances, kind="stable")]

    @property
    def idle(self) -> list[str]:
        """The parameters without which the runs are more probable.

        One at a time, a small effect cannot be told from none. Together, many small ones can.
        """
        return self._needless(0)

    @property
    def doubtful(self) -> list[str]:
        """Likewise, if it is likely that only a few matter."""
        return self._needless(_FOR_FEW)

    def _needless(self, bonus: float) -> list[str]:
        few, evidences = self._few, self._evidences
        count = max(evidences, key=lambda count: evidences[count] + bonus * (count <= few))
        return self.by_importance[count:]

    @cached_property
    def _evidences(self) -> dict[int, float]:
        """For so many leading parameters alone, less a price for the freedom to choose them."""
        seen, size = self._seen, self._cube.size
        places = np.argsort(np.argsort(-self._model.importances, kind="stable"))

        def evidence(count: int, with_settings: bool = False) -> float:
            model, genes = copy.copy(self._model), np.where(places < count, seen.genes, np.nan)
            model.fit(seen._replace(genes=genes), with_settings)
            return model.evidence - math.log(math.comb(size, count)) / 2

        rough = {
            count: evidence(count) for count in sorted({*map(round, np.geomspace(1, size, _SIZES))})
        }
        # Fitting the settings is dear, so only for the best of all and the best of the few.
        best = {
            max((count for count in rough if count <= most), key=rough.__getitem__, default=size)
            for most in (size, self._few)
        }
        return {size: rough[size]} | {count: evidence(count, True) for count in best - {size}}

    def _in_measure(self, *levels: Reals | float) -> Reals:
        return np.interp(np.array(levels)[..., None] + self._lucks, *self._link).mean(axis=-1)

    def _genes(self, configurations: Sequence[Values]) -> RealRows:
        """Of their plainest forms, where those lie within the ranges."""
        within, tidy = self._scenario.space.coordinates, self._scenario.target.tidy
        found = (within(tidy(each)) or within(each) or {} for each in configurations)
        return np.array([*map(self._cube.genes, found)])


def landscape_of(
    scenario: Scenario, history: History, winner: Arm, tested: Tested | None = None
) -> Landscape | None:
    """None where the runs are too few for a model."""
    if not (winner.runs and scenario.space.coordinates(winner.parameters)):
        return None
    return Landscape(scenario, history, winner, tested) if len(history.configurations) > 1 else None


def _link(ranks: Reals, figures: Reals) -> tuple[Reals, Reals]:
    """Some ranks, and the mean figure of a run at each."""
    groups = np.array_split(np.argsort(ranks, kind="stable"), min(_KNOTS, len(ranks)))
    knots, means = np.array([(ranks[each].mean(), figures[each].mean()) for each in groups]).T
    return knots, isotonic_regression(means).x
