"""The default sampler, for very noisy scores: Thompson sampling from a Gaussian process."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import RealRows
from swarmtune.tuning.ledger.records import Trial
from swarmtune.tuning.objectives.scoring.history import Scores
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.search.sampling.batch import BatchSampler
from swarmtune.tuning.search.sampling.feasibility import Feasibility
from swarmtune.tuning.search.sampling.gaussian_process import Functions, GaussianProcess
from swarmtune.tuning.search.sampling.observations import observations
from swarmtune.tuning.search.sampling.variation import Variation


class SurrogateSampler(BatchSampler):
    """Learns from the run history, since the model needs each run's instance and seed."""

    def __init__(
        self, scenario: Scenario, trials: Sequence[Trial], feasibility: Feasibility, seed: int
    ) -> None:
        super().__init__(scenario, trials)
        self._scenario, self._params = scenario, scenario.params.sampler
        self._feasibility, self._history = feasibility, feasibility.history
        self._generator = np.random.default_rng(seed)
        variation = Variation(scenario.space, scenario.default, self._generator, self._params)
        self._variation = variation
        self._model = GaussianProcess(
            variation.cube, variation.default, self._params.has_prior_bowls
        )
        self._fitted_runs = 0
        source = scenario.source
        self._source_trials = len(source.trials.runs) if source and source.trials else 0
        self._openings = list(self._after_change())

    def propose(self) -> list[Values]:
        has_run = any(trial.runs for trial in self.trials[1:])
        if self._openings:
            vectors = self._openings.pop(0)
        elif has_run and len(self.trials) + self._source_trials >= self._params.initial_trials:
            vectors = self._drawn()
        else:
            vectors = self._variation.initial_design(self.batch_size)
        return self._variation.configurations(vectors)

    def recommend(self) -> list[Values]:
        """List the model's optimum, which has not run yet, then the trials that it rates best."""
        known = len(self._history.vectors) + self._source_trials
        if known < self._params.initial_trials or not self._history.runs:
            return []
        self._fitted_runs = 0
        leaders = self._learn()
        mean, optimum = self._feasibility.penalised(self._model.mean()), leaders[:1]
        for reach in self._params.final_steps:
            optimum = self._step(mean, optimum, reach)[:, 0]
        return self._variation.configurations(np.vstack([optimum, leaders]))

    def _after_change(self) -> Iterator[RealRows]:
        """Yield a warm start's first batches: on new ground beside the old winner, and anywhere."""
        scenario, variation = self._scenario, self._variation
        if scenario.source and scenario.source.widened and scenario.starts:
            winner = variation.cube.encode(scenario.space.coordinates_within(scenario.starts[-1]))
            is_widened = [name in scenario.source.widened for name in scenario.space.distributions]
            yield np.where(is_widened, variation.initial_design(self.batch_size), winner)
        if self._source_trials:  # It shows how far their scores still hold.
            yield variation.initial_design(self.batch_size)

    def _drawn(self) -> RealRows:
        """Draw plausible functions, and search each from a leader; half of them from the best."""
        leaders, params = self._learn(), self._params
        count = min(self.batch_size, params.most_draws)
        vectors = leaders[self._generator.integers(len(leaders), size=count)]
        vectors[: count // 2] = leaders[0]
        draws = self._model.draws(count, self._generator)
        return self._searched(self._feasibility.penalised(draws, count, self._generator), vectors)

    def _searched(self, draws: Functions, vectors: RealRows) -> RealRows:
        """Return a batch of the best that a few steps from each function's own row reach."""
        params, count = self._params, len(vectors)
        for reach in params.steps[:-1]:
            vectors = self._step(draws, vectors, reach)[:, 0]
        best = self._step(draws, vectors, params.steps[-1], math.ceil(self.batch_size / count))
        return best.swapaxes(0, 1).reshape(-1, vectors.shape[1])[: self.batch_size]

    def _step(
        self, functions: Functions, parents: RealRows, reach: float, kept: int = 1
    ) -> RealRows:
        """Return, for each function, the best of its parent and that one's mutants, in order."""

        def best(vectors: RealRows, count: int) -> RealRows:
            return np.take_along_axis(vectors, np.argsort(functions(vectors))[:, :count, None], 1)

        mutants = self._variation.mutants(parents, max(self._params.mutants, 3 * kept), reach)
        if self._scenario.space.has_rules:  # They are dear to apply, so only to the promising ones.
            mutants = best(mutants, 2 * kept)
            for parent, own in zip(parents, mutants, strict=True):
                allowed = map(self._variation.within_rules, own)
                own[:] = [parent if vector is None else vector for vector in allowed]
        return best(np.concatenate([parents[:, None], mutants], axis=1), kept)

    def _learn(self) -> RealRows:
        """Fit the model, and return the vectors of the trials that it rates highest."""
        runs = len(self._history.runs)
        is_due = runs >= self._params.refit_growth * self._fitted_runs
        if is_due:
            self._fitted_runs = runs
        self._fit(is_due)
        vectors = self._seen.vectors
        (means,) = self._feasibility.penalised(self._model.mean())(vectors[None])
        return vectors[np.argsort(means, kind="stable")[: self._params.parents]]

    def _fit(self, refits: bool) -> None:
        self._seen = observations(self._scores(), self._history.vectors, self._scenario)
        self._model.fit(self._seen, refits)

    def _scores(self) -> Scores:
        return self._history.scores
