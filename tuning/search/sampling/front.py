"""The sampler of a trade-off: Thompson sampling along random directions in both objectives."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import RealRows, Reals
from swarmtune.tuning.ledger.records import Trial
from swarmtune.tuning.objectives.scoring.history import Scores
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.search.sampling.feasibility import Feasibility
from swarmtune.tuning.search.sampling.gaussian_process import (
    Functions,
    GaussianProcess,
    Observations,
)
from swarmtune.tuning.search.sampling.observations import observations
from swarmtune.tuning.search.sampling.surrogate import SurrogateSampler
from swarmtune.tuning.stats.pareto import hypervolume, non_dominated

_ANCHORS = 32
_REFERENCE = 1.1  # In each objective, where the front spans 0 to 1.
_AUGMENTATION = 0.05  # Of the objectives' sum, so that no weakly dominated point is a best one.
_USUAL_SHARE = 0.85  # Of the runs.
_NO_WEIGHT = 1e-3  # Of a run without the output.


class FrontSampler(SurrogateSampler):
    """Has a second Gaussian process, of the output that is traded against the cost.

    Each pair of draws is made one function by a Chebyshev scalarisation, as in ParEGO (Knowles,
    2006). What it recommends is still the lowest cost.
    """

    def __init__(
        self, scenario: Scenario, trials: Sequence[Trial], feasibility: Feasibility, seed: int
    ) -> None:
        super().__init__(scenario, trials, feasibility, seed)
        self._front_params = scenario.params.front
        self._second = GaussianProcess(self._variation.cube, self._variation.default, False)
        self._outputs: list[float] = []
        self._ends = np.array([[0.0, 0.0], [1.0, 1.0]])  # The front's ideal and its nadir.

    def front(self, count: int) -> list[Values]:
        """Return up to so many configurations that the models expect to span the front."""
        self._fitted_runs = 0
        self._learn()
        angles = np.linspace(0, math.pi / 2, self._front_params.final_directions)
        means = self._scalarised(self._means, angles)
        vectors = tried = self._seen.vectors
        if len(tried) >= self._params.initial_trials:
            optima = self._best_of(tried, means, len(angles))
            for reach in self._params.final_steps:
                optima = self._step(means, optima, reach)[:, 0]
            vectors = np.vstack([tried, optima])
        vectors = self._most_feasible(vectors)
        points = self._normalised(self._means, vectors[None])[0]
        places = non_dominated(points)
        chosen: list[int] = []
        for _ in range(min(count, len(places))):
            others = [at for at in places if at not in chosen]
            chosen.append(
                max(others, key=lambda at: hypervolume(points[[*chosen, at]], _REFERENCE))
            )
        return self._variation.configurations(vectors[chosen])

    def _drawn(self) -> RealRows:
        """Draw a pair of functions for each direction, and search it from its best trial."""
        self._learn()
        generator, count = self._generator, min(self.batch_size, self._params.most_draws)
        angles = (np.arange(count) + generator.random(count)) / count * math.pi / 2
        angles[0] = 0  # The verdict is on the lowest cost.
        generator.shuffle(angles)  # The budget may cut a batch short.
        parents = self._best_of(self._seen.vectors, self._scalarised(self._means, angles), count)
        draws = [
            self._anchored(model.draws(count, generator), seen, count)
            for model, seen in ((self._model, self._seen), (self._second, self._seen_second))
        ]
        return self._searched(self._scalarised(draws, angles, generator), parents)

    def _fit(self, refits: bool) -> None:
        super()._fit(refits)
        scores, history = self._history.scores, self._history
        scenario = replace(self._scenario, source=None)  # An earlier study's scores are costs.
        self._seen_second = observations(self._second_scores(scores), history.vectors, scenario)
        self._second.fit(self._seen_second, refits)
        self._means = [
            self._anchored(self._model.mean(), self._seen, 1),
            self._anchored(self._second.mean(), self._seen_second, 1),
        ]
        points = self._objectives(self._means, self._most_feasible(self._seen.vectors)[None])[0]
        front = points[non_dominated(points)]
        if len(front) == 1:
            front = points
        self._ends = np.array([front.min(axis=0), front.max(axis=0)])

    def _scores(self) -> Scores:
        """Return the costs themselves, since ranks would bend the front and blur the way to it."""
        scores, costs = self._history.scores, self._history.steady_figures
        known = costs[np.isfinite(costs)] if np.isfinite(costs).any() else np.zeros(1)
        low, usual = np.quantile(known, [0.02, _USUAL_SHARE])
        # Beyond the usual ones, costs count by their logarithm.
        costs = (np.where(np.isfinite(costs), costs, known.max()) - low) / (usual - low or 1)
        costs = np.where(costs > 1, 1 + np.log(costs.clip(1)), costs)
        return scores._replace(values=(costs - costs.mean()) / (costs.std() or 1))

    def _second_scores(self, scores: Scores) -> Scores:
        """Standardise the outputs within their instances, as logarithms if all are above 0."""
        history, name = self._history, str(self._scenario.settings.trade_off)
        for run in history.runs[len(self._outputs) :]:
            self._outputs.append(history.measure.outputs(run).get(name, math.nan))
        values = np.array(self._outputs)
        weights = np.where(np.isfinite(values), 1, _NO_WEIGHT)
        values = np.where(np.isfinite(values), values, max(values[np.isfinite(values)], default=0))
        if values.min() > 0:
            values = np.log(values)
        totals = np.bincount(scores.instances, weights).clip(_NO_WEIGHT)
        values -= (np.bincount(scores.instances, weights * values) / totals)[scores.instances]
        return scores._replace(values=values / (values.std() or 1), weights=weights)

    def _anchored(self, functions: Functions, seen: Observations, count: int) -> Functions:
        """Give functions the constant that their process leaves open."""
        own = len(seen.scores) - seen.source_trials
        vectors, scores = seen.vectors[:own][-_ANCHORS:], seen.scores[:own][-_ANCHORS:]
        constants = (scores - functions(np.broadcast_to(vectors, (count, *vectors.shape)))).mean(1)
        return lambda at: functions(at) + constants[:, None]

    def _objectives(self, functions: Sequence[Functions], vectors: RealRows) -> RealRows:
        """Return both objectives along a last axis."""
        return np.stack([each(vectors) for each in functions], axis=-1)

    def _normalised(self, functions: Sequence[Functions], vectors: RealRows) -> RealRows:
        ideal, nadir = self._ends
        return (self._objectives(functions, vectors) - ideal) / (nadir - ideal).clip(1e-12)

    def _scalarised(
        self,
        functions: Sequence[Functions],
        angles: Reals,
        generator: np.random.Generator | None = None,
    ) -> Functions:
        """Return a function for each angle. At 0 only the cost counts, and at π/2 the output."""
        weights = np.column_stack([np.cos(angles), np.sin(angles)])[:, None]

        def scores(vectors: RealRows) -> RealRows:
            points = self._normalised(functions, vectors)
            return (weights * points).max(axis=2) + _AUGMENTATION * points.sum(axis=2)

        return self._feasibility.penalised(scores, len(angles) if generator else 1, generator)

    def _most_feasible(self, vectors: RealRows) -> RealRows:
        """Return the rows that seem to keep the constraints, or else to come nearest."""
        (penalties,) = self._feasibility.penalised(lambda at: np.zeros(at.shape[:2]))(vectors[None])
        return vectors[penalties <= penalties.min()]

    @staticmethod
    def _best_of(vectors: RealRows, functions: Functions, count: int) -> RealRows:
        return vectors[functions(np.broadcast_to(vectors, (count, *vectors.shape))).argmin(axis=1)]
