"""Models which configurations keep a study's constraints."""

import math
from collections.abc import Sequence

import numpy as np

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import Integers, RealRows, Reals
from swarmtune.tuning.ledger.records import identity
from swarmtune.tuning.objectives.constraint_text import constraints_in
from swarmtune.tuning.objectives.constraints import Constraint
from swarmtune.tuning.objectives.scoring.history import RunHistory
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.search.sampling.excesses import Excesses, ExcessEstimator
from swarmtune.tuning.search.sampling.gaussian_process import (
    Functions,
    GaussianProcess,
    Observations,
)
from swarmtune.tuning.search.sampling.observations import remembered
from swarmtune.tuning.space.cube import Cube

_PENALTY = 100  # Times the excess. So no score makes up for a broken constraint.
_ANCHORS = 24


class Feasibility:
    """Follows a search's history. Without constraints, every configuration is feasible."""

    def __init__(self, scenario: Scenario, history: RunHistory) -> None:
        self._scenario, self.history = scenario, history
        self._cube = Cube(scenario.space.distributions)
        constraints = constraints_in(scenario.settings.constraints) if self._cube.size else []
        self._models = [_Model(each, scenario, history, self._cube) for each in constraints]

    @property
    def needs_defaults(self) -> bool:
        """Say whether a bound follows the defaults, which then need their share of the runs."""
        if not any(model.constraint.factor for model in self._models):
            return False
        owners = self.history.scores.configurations if self.history.runs else np.zeros(0)
        return bool((owners == 0).sum() < self._scenario.params.feasibility.defaults * len(owners))

    def conclude(self) -> None:
        """End the search. From here on the models serve to choose a winner, and not to explore."""
        for model in self._models:
            model.conclude()

    def penalties(self, configurations: Sequence[Values]) -> Reals:
        """Return what to add to these configurations' scores: 0 for a feasible one."""
        total = np.zeros(len(configurations))
        if not (self._models and self.history.runs and configurations):
            return total
        numbers = [self.history.numbers.get(identity(each), -1) for each in configurations]
        vectors = self.history.vectors[numbers]
        for at in np.flatnonzero(np.array(numbers) < 0).tolist():
            coordinates = self._scenario.space.coordinates(configurations[at])
            vectors[at] = self._cube.encode(coordinates or {})
        for model in self._models:
            total += model.excesses(vectors, np.array(numbers)).clip(0)
        return _PENALTY * total

    def as_feasible_as(self, winner: Values, others: Sequence[Values]) -> list[Values]:
        """Return those of the other configurations that are no further from feasible than it."""
        most, *penalties = self.penalties([winner, *others])
        pairs = zip(others, penalties, strict=True)
        return [each for each, own in pairs if own <= most or each == winner]

    def penalised(
        self, scores: Functions, count: int = 1, generator: np.random.Generator | None = None
    ) -> Functions:
        """Return `count` functions with penalties: by draws from the models, or by their means."""
        excesses = [model.functions(count, generator) for model in self._models]
        if not excesses:
            return scores
        return lambda at: scores(at) + _PENALTY * sum(each(at).clip(0) for each in excesses)


class _Model:
    """A Gaussian process of one constraint's excess."""

    def __init__(
        self, constraint: Constraint, scenario: Scenario, history: RunHistory, cube: Cube
    ) -> None:
        self.constraint, self._scenario, self._history = constraint, scenario, history
        self._estimator = ExcessEstimator(constraint, scenario, history)
        self._params = scenario.params.feasibility
        default = np.array(cube.encode(scenario.space.coordinates(scenario.default) or {}))
        self._process = GaussianProcess(cube, default, with_bowls=False)
        self._values: list[float] = []
        self._refitted_at = 0
        self._seen: Excesses | None = None  # None while no run has told anything.
        self._is_fitted = False

    def conclude(self) -> None:
        self._estimator.is_concluding, self._values = True, []

    def excesses(self, vectors: RealRows, numbers: Integers) -> Reals:
        """Return the excesses of configurations, with their numbers in the history or else -1.

        A smooth model misses a cliff, so it must agree with a configuration's own runs.
        """
        (modelled,) = self.functions(1, None)(vectors[None])
        if not self._seen:
            return modelled
        means, runs = self._seen.means[numbers], np.where(numbers < 0, 0, self._seen.runs[numbers])
        reach = self._params.overruling * self._seen.noise / np.sqrt(runs.clip(1))
        reach[np.isnan(vectors).all(axis=1) | (not self._is_fitted)] = 0
        found = np.where(runs > 0, modelled.clip(means - reach, means + reach), modelled)
        return np.where((numbers >= 0) & self._is_broken[numbers], found.clip(0) + 1, found)

    def functions(self, count: int, generator: np.random.Generator | None) -> Functions:
        """Return draws of the excess, or its mean without a generator."""
        self._update()
        if not self._is_fitted:
            return lambda vectors: np.zeros(vectors.shape[:2])
        own = self._process.draws(count, generator) if generator else self._process.mean()
        # The process gives its functions only up to a constant, which recent trials then set.
        vectors, means, runs = self._anchors
        at_anchors = own(np.broadcast_to(vectors, (count, *vectors.shape)))
        constants = np.average(means - self._spread * at_anchors, axis=1, weights=runs)
        return lambda vectors: self._spread * own(vectors) + constants[:, None]

    def _update(self) -> None:
        history, constraint = self._history, self.constraint
        new = history.runs[len(self._values) :]
        if not new:
            return
        for run in new:
            outputs = history.measure.outputs(run)
            self._values.append(math.nan if run.capped else constraint.value(run, outputs))
        values, owners = np.array(self._values), history.scores.configurations
        self._is_broken = np.zeros(len(history.numbers), bool)
        if constraint.binds_every_run:
            self._is_broken[owners[constraint.is_beyond(values, constraint.offset)]] = True
        self._seen, self._is_fitted = self._estimator.estimate(values), False
        if self._seen:
            self._fit(self._seen)

    def _fit(self, seen: Excesses) -> None:
        vectors = self._history.vectors
        runs = np.where(np.isnan(vectors).all(axis=1), 0, seen.runs)
        kept = np.sort(remembered(runs, self._scenario.params.sampler.remembered_trials))
        means = seen.means[kept]
        if len(set(means)) < 2:  # Draws from the prior alone would only mislead the sampler.
            return
        self._spread = float(np.hypot(means.std(), seen.noise))
        scores = (means - means.mean()) / self._spread
        shared = np.zeros((2, len(kept), len(kept)))  # The instances' effects are taken out.
        refits = len(self._values) >= self._scenario.params.sampler.refit_growth * self._refitted_at
        if refits:
            self._refitted_at = len(self._values)
        self._process.fit(Observations(vectors[kept], scores, 1 / runs[kept], shared), refits)
        recent = kept[-_ANCHORS:]
        self._anchors, self._is_fitted = (vectors[recent], seen.means[recent], runs[recent]), True
