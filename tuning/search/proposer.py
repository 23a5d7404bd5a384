"""Asks Optuna for candidates."""

import warnings
from collections.abc import Sequence

import optuna
from optuna.samplers import BaseSampler, CmaEsSampler, RandomSampler, TPESampler

from algorithms.core.parameters import Values
from tuning.records import Trial
from tuning.search.space import Space, within
from tuning.search.surrogate import SurrogateSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)
_REMEMBERED = 320  # Trials; more would make each proposal dearer than the last.


class Proposer:
    def __init__(self, space: Space, sampler: str, seed: int, batch_size: int) -> None:
        self._space, self._batch_size = space, batch_size
        sampler = sampler if space.distributions else "random"
        self._study = optuna.create_study(sampler=_sampler(sampler, space, seed, batch_size))
        self._asked: list[tuple[int, Values]] = []

    def propose(self, trials: Sequence[Trial]) -> list[Values]:
        """The next batch, given all trials so far with their present scores."""
        self._update(trials)
        asked = [self._study.ask(self._space.distributions) for _ in range(self._batch_size)]
        self._asked = [(trial.number, self._space.complete(trial.params)) for trial in asked]
        return [parameters for _, parameters in self._asked]

    def recommend(self, trials: Sequence[Trial]) -> list[Values]:
        """What a sampler with a model believes to be best, the best first."""
        if not isinstance(sampler := self._study.sampler, SurrogateSampler):
            return []
        self._update(trials)
        return [self._space.complete(values) for values in sampler.recommend(self._study)]

    def _update(self, trials: Sequence[Trial]) -> None:
        distributions = self._space.distributions
        if isinstance(self._study.sampler, CmaEsSampler):  # It keeps its state in its trials.
            scores = {trial.identity: trial.score for trial in trials}
            for number, parameters in self._asked:
                self._study.tell(number, scores[tuple(parameters.values())])
            return
        # Scores are ranks, which every new run shifts, and Optuna cannot revise a finished trial.
        self._study = optuna.create_study(sampler=self._study.sampler)
        self._study.add_trials(
            optuna.trial.create_trial(
                params={name: trial.parameters[name] for name in distributions},
                distributions=distributions,
                value=trial.score,
                user_attrs={"seeds": tuple(run.seed for run in trial.runs)},
            )
            for trial in _remembered(trials)
            if within(trial.parameters, distributions)
        )


def _remembered(trials: Sequence[Trial]) -> list[Trial]:
    """The first trials, which map the whole space, and of the others those with the most runs."""
    first = _REMEMBERED // 4
    later = sorted(trials[first:], key=lambda trial: (len(trial.runs), trial.number))
    return [*trials[:first], *later[first - _REMEMBERED :]]


def _sampler(name: str, space: Space, seed: int, batch_size: int) -> BaseSampler:
    if name == "surrogate":
        return SurrogateSampler(space.distributions, seed, batch_size)
    if name == "cmaes":
        return CmaEsSampler(seed=seed, popsize=batch_size, warn_independent_sampling=False)
    if name == "random":
        return RandomSampler(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        return TPESampler(seed=seed, n_startup_trials=10, multivariate=True, constant_liar=True)
