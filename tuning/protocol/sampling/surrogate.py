"""An Optuna sampler for very noisy scores: Thompson sampling from a Gaussian process."""

from typing import Any

import numpy as np
from optuna import Study
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState
from scipy import sparse

from swarmtune.algorithms.core.structure import RealRows
from swarmtune.tuning.protocol.sampling.gaussian_process import GaussianProcess, Observations
from swarmtune.tuning.space.cube import Cube
from swarmtune.tuning.space.space import Space

_RANDOM_TRIALS = 24
_POOL = 400
_PARENTS = 10
_BOLDNESS = 1.5  # Plain Thompson sampling, at 1, settles on the first basin too often.


class SurrogateSampler(BaseSampler):
    """Each finished trial lists the seeds of its runs in the user attribute `seeds`."""

    def __init__(self, space: Space, seed: int, batch: int) -> None:
        self._space, self._batch = space, batch
        self._cube = Cube(space.distributions)
        self._generator = np.random.default_rng(seed)
        self._model = GaussianProcess(self._cube.embed(np.zeros((1, self._cube.size))).shape[1])
        self._waiting: list[Any] = []

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, Any]:
        return self._space.distributions

    def sample_relative(self, study: Study, trial: FrozenTrial, search_space: Any) -> Any:
        if not self._waiting:
            self._waiting = self._cube.coordinates(self._next_batch(study))
        return self._waiting.pop()

    def sample_independent(self, study: Study, trial: FrozenTrial, *parameter: Any) -> Any:
        raise AssertionError("every parameter is sampled jointly")

    def recommend(self, study: Study) -> list[dict[str, Any]]:
        """The model's optimum, which has not run yet, then the trials that it rates highest."""
        if (leaders := self._learn(study)) is None:
            return []
        return self._cube.coordinates(leaders)

    def _next_batch(self, study: Study) -> RealRows:
        generator, cube = self._generator, self._cube
        if (leaders := self._learn(study)) is None:
            strata = generator.permuted(np.tile(np.arange(self._batch), (cube.size, 1)), axis=1).T
            return (strata + generator.random(strata.shape)) / self._batch  # A Latin hypercube.
        size = max(_POOL, 2 * self._batch)
        parents = leaders[generator.integers(len(leaders), size=size)]
        parents[: size // 2] = leaders[0]
        pool = self._mutate(parents)
        pool[-size // 10 :] = generator.random(pool[-size // 10 :].shape)
        if not len(pool := self._allowed(pool)):
            return leaders
        points = cube.embed(pool)
        draws = self._model.mean(points) + _BOLDNESS * self._model.draw(
            points, self._batch, generator
        )
        chosen = []
        for draw in draws:
            chosen.append(draw.argmin())
            draws[:, chosen[-1]] = np.inf
        return pool[chosen]

    def _learn(self, study: Study) -> RealRows | None:
        trials = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        if len(trials) < _RANDOM_TRIALS:
            return None
        genes = np.array([self._cube.genes(trial.params) for trial in trials])
        seeds = [trial.user_attrs["seeds"] for trial in trials]
        runs = np.array([len(own) for own in seeds])
        rows = np.repeat(np.arange(len(trials)), runs)
        columns = np.unique(np.concatenate(seeds), return_inverse=True)[1]
        shares = sparse.csr_array((1 / runs[rows], (rows, columns)))
        points, scores = self._cube.embed(genes), np.array([trial.value for trial in trials])
        self._model.fit(Observations(points, scores, runs, (shares @ shares.T).toarray()))
        leaders = genes[np.argsort(self._model.mean(points), kind="stable")[:_PARENTS]]
        optimum = leaders[0]
        for _ in range(6):
            mutants = self._allowed(self._mutate(np.tile(optimum, (100, 1)), 0.5))
            nearby = np.vstack([optimum, mutants])
            optimum = nearby[self._model.mean(self._cube.embed(nearby)).argmin()]
        return np.vstack([optimum, leaders])

    def _allowed(self, genes: RealRows) -> RealRows:
        """Without the forbidden rows, and without the genes of inactive parameters."""
        space, cube = self._space, self._cube
        if not space.has_rules:
            return genes
        completed = zip(genes, map(space.complete, cube.coordinates(genes)), strict=True)
        kept = [space.expressed(row, values) for row, values in completed if values is not None]
        return np.reshape(kept, (-1, cube.size))

    def _mutate(self, genes: RealRows, reach: float = 1.0) -> RealRows:
        """Change some of each row's genes, by steps of many sizes."""
        generator, rows = self._generator, (len(genes), 1)
        if (inactive := np.isnan(genes)).any():  # The change may wake them.
            genes = np.where(inactive, generator.random(genes.shape), genes)
        steps = reach * generator.uniform(0.05, 0.4, rows) * generator.standard_normal(genes.shape)
        lots = generator.random(genes.shape)
        share = np.maximum(reach * generator.random(rows), lots.min(axis=1, keepdims=True))
        return np.clip(genes + steps * (lots <= share), 0, 1)
