"""Asks one of Optuna's samplers for candidates."""

import itertools
import warnings
from collections.abc import Sequence

import numpy as np
import optuna
from optuna.samplers import BaseSampler, CmaEsSampler, RandomSampler, TPESampler
from optuna.trial import TrialState

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.ledger.records import Identity, Trial, identity
from swarmtune.tuning.search.sampling.memory import remembered
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.text.libraries import quiet

_MOST_ASKED = 20  # For each candidate, while the answers are forbidden.
_SMALLEST_GENERATION = 4  # CMA-ES needs two parents. Smaller batches share a generation.


class OptunaSampler:
    def __init__(self, space: Space, name: str, seed: int, batch_size: int) -> None:
        self._space, self._batch_size = space, batch_size
        self._study = _new_study(_sampler(name, seed, batch_size))
        self._asked: list[tuple[int, Identity]] = []  # And not yet told.
        self._samples = space.samples()

    def propose(self, trials: Sequence[Trial]) -> list[Values]:
        if isinstance(self._study.sampler, TPESampler):
            self._renew(trials)
        else:
            self._tell(trials)
        found = []
        for _ in range(_MOST_ASKED * self._batch_size):
            trial = self._study.ask(self._space.distributions)
            if (parameters := self._space.complete(trial.params)) is None:
                self._study.tell(trial, state=TrialState.FAIL)
            else:
                self._asked.append((trial.number, identity(parameters)))
                found.append(parameters)
            if len(found) == self._batch_size:
                break
        # Where little is allowed, drawing at random is far cheaper than asking Optuna.
        return found + list(itertools.islice(self._samples, self._batch_size - len(found)))

    def recommend(self) -> list[Values]:
        return []

    def _tell(self, trials: Sequence[Trial]) -> None:
        scores = {trial.identity: trial.score for trial in trials if trial.runs}
        for number, key in self._asked:
            if key in scores:
                self._study.tell(number, scores[key])
        self._asked = [(number, key) for number, key in self._asked if key not in scores]

    def _renew(self, trials: Sequence[Trial]) -> None:
        """TPE compares old ranks with new ones, and Optuna cannot revise a finished trial."""
        distributions = self._space.distributions
        self._study, self._asked = _new_study(self._study.sampler), []
        self._study.add_trials(
            optuna.trial.create_trial(
                params=coordinates,
                distributions={name: distributions[name] for name in coordinates},
                value=trials[number].score,
            )
            for number in remembered(np.array([len(trial.runs) for trial in trials]))
            if (coordinates := self._space.coordinates(trials[number].parameters)) is not None
        )


@quiet("optuna.storages._in_memory")
def _new_study(sampler: BaseSampler) -> optuna.Study:
    return optuna.create_study(sampler=sampler)


def _sampler(name: str, seed: int, batch_size: int) -> BaseSampler:
    if name == "cmaes":
        return CmaEsSampler(
            seed=seed,
            popsize=max(batch_size, _SMALLEST_GENERATION),
            # For categorical parameters, which CMA-ES would leave to chance.
            independent_sampler=TPESampler(seed=seed, multivariate=False),
            warn_independent_sampling=False,
        )
    if name == "random":
        return RandomSampler(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        return TPESampler(seed=seed, n_startup_trials=10, multivariate=True, constant_liar=True)
