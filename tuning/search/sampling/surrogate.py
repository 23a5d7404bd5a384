"""A sampler for very noisy scores: Thompson sampling from a Gaussian process."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import RealRows
from swarmtune.tuning.ledger.records import Trial
from swarmtune.tuning.objectives.scoring.history import History
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.search.sampling.gaussian_process import (
    Functions,
    GaussianProcess,
)
from swarmtune.tuning.search.sampling.memory import observations
from swarmtune.tuning.search.sampling.variation import Variation

_FEWEST_TRIALS = 16  # To learn from.
_PARENTS = 10
_BOLDNESS = 1.2  # Plain Thompson sampling, at 1, settles on the first basin too often.
_MOST_DRAWS = 32  # In a larger batch, each gives several candidates.
_MUTANTS = 40
_REACHES = (1, 0.67, 0.5)  # A few steps from a good trial: no model is to be trusted further.
_FINAL_REACHES = (0.5,) * 20
_REFIT = 1.25  # The model's settings are fitted again when the runs have grown by this factor.


class Surrogate:
    def __init__(self, scenario: Scenario, history: History, seed: int) -> None:
        space, legacy = scenario.space, scenario.legacy
        self._history, self._legacy, self._has_rules = history, legacy, space.has_rules
        self._batch_size, self._generator = (
            scenario.settings.batch_size,
            np.random.default_rng(seed),
        )
        self._variation = Variation(space, scenario.default, self._generator)
        self._model = GaussianProcess(self._variation.cube, self._variation.default)
        self._samples = space.samples()
        self._fitted_runs = 0
        self._guides = len(legacy.guides.runs) if legacy and legacy.guides else 0
        self._openings = list(self._after_change(scenario))

    def _after_change(self, scenario: Scenario) -> Iterator[RealRows]:
        """A batch on the new ground beside the old winner, and one that tests the guides."""
        variation, legacy = self._variation, scenario.legacy
        if legacy and legacy.widened and scenario.starts:
            winner = variation.cube.genes(scenario.space.coordinates_within(scenario.starts[-1]))
            is_widened = [name in legacy.widened for name in scenario.space.distributions]
            yield np.where(is_widened, variation.first(self._batch_size), winner)
        if self._guides:
            yield variation.first(self._batch_size)

    def propose(self, trials: Sequence[Trial]) -> list[Values]:
        size, has_run = self._batch_size, any(trial.runs for trial in trials[1:])
        if self._openings:
            genes = self._openings.pop(0)
        elif has_run and len(trials) + self._guides >= _FEWEST_TRIALS:
            genes = self._drawn()
        else:
            genes = self._variation.first(size)
        found = self._variation.configurations(genes)
        # Where little is allowed, any allowed configuration will do.
        return found + list(itertools.islice(self._samples, size - len(found)))

    def recommend(self) -> list[Values]:
        """The model's optimum, which has not run yet, then the trials that it rates highest."""
        if len(self._history.genes) + self._guides < _FEWEST_TRIALS:
            return []
        self._fitted_runs = 0
        leaders = self._learn()
        mean, optimum = self._model.mean(), leaders[:1]
        for reach in _FINAL_REACHES:
            optimum = self._step(mean, optimum, reach)[:, 0]
        return self._variation.configurations(np.vstack([optimum, leaders]))

    def _drawn(self) -> RealRows:
        """Each plausible function is searched from a leader; half of them from the best."""
        leaders, count = self._learn(), min(self._batch_size, _MOST_DRAWS)
        genes = leaders[self._generator.integers(len(leaders), size=count)]
        genes[: count // 2] = leaders[0]
        draws = self._model.draws(count, _BOLDNESS, self._generator)
        for reach in _REACHES[:-1]:
            genes = self._step(draws, genes, reach)[:, 0]
        best = self._step(draws, genes, _REACHES[-1], math.ceil(self._batch_size / count))
        return best.swapaxes(0, 1).reshape(-1, genes.shape[1])[: self._batch_size]

    def _step(
        self, functions: Functions, parents: RealRows, reach: float, kept: int = 1
    ) -> RealRows:
        """For each function, the best of its parent and that one's mutants, in order."""

        def best(genes: RealRows, count: int) -> RealRows:
            return np.take_along_axis(genes, np.argsort(functions(genes))[:, :count, None], 1)

        mutants = self._variation.mutants(parents, max(_MUTANTS, 3 * kept), reach)
        if self._has_rules:  # They are dear to apply, so only to the promising ones.
            mutants = best(mutants, 2 * kept)
            for parent, own in zip(parents, mutants, strict=True):
                expressed = map(self._variation.expressed, own)
                own[:] = [parent if genes is None else genes for genes in expressed]
        return best(np.concatenate([parents[:, None], mutants], axis=1), kept)

    def _learn(self) -> RealRows:
        """Fit the model, and return the genes of the trials that it rates highest."""
        scores = self._history.scores
        seen = observations(scores, self._history.genes, self._legacy)
        if is_due := len(scores.values) >= _REFIT * self._fitted_runs:
            self._fitted_runs = len(scores.values)
        self._model.fit(seen, is_due)
        (means,) = self._model.mean()(seen.genes[None])
        return seen.genes[np.argsort(means, kind="stable")[:_PARENTS]]
