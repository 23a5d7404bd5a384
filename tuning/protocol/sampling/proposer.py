"""Asks Optuna for candidates."""

import itertools
import warnings
from collections.abc import Sequence

import optuna
from optuna.samplers import BaseSampler, CmaEsSampler, RandomSampler, TPESampler
from optuna.trial import TrialState

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.protocol.sampling.surrogate import SurrogateSampler
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.store.records import Trial, identity
from swarmtune.tuning.text.libraries import quiet

_REMEMBERED = 320  # Trials; more would make each proposal dearer than the last.
_MOST_ASKED = 20  # For each candidate, while the answers are forbidden.
_SMALLEST_GENERATION = 4  # CMA-ES needs two parents. Smaller batches share a generation.


class Proposer:
    def __init__(self, space: Space, sampler: str, seed: int, batch_size: int) -> None:
        self._space, self._batch_size = space, batch_size
        sampler = sampler if space.distributions else "random"
        self._study = _new_study(_sampler(sampler, space, seed, batch_size))
        self._asked: list[tuple[int, Values]] = []
        self._samples = space.samples()

    def propose(self, trials: Sequence[Trial]) -> list[Values]:
        """The next batch, given all trials so far with their present scores."""
        self._update(trials)
        self._asked = []
        for _ in range(_MOST_ASKED * self._batch_size):
            trial = self._study.ask(self._space.distributions)
            if (parameters := self._space.complete(trial.params)) is None:
                self._study.tell(trial, state=TrialState.FAIL)
            else:
                self._asked.append((trial.number, parameters))
            if len(self._asked) == self._batch_size:
                break
        # Where little is allowed, drawing at random is far cheaper than asking Optuna.
        drawn = itertools.islice(self._samples, self._batch_size - len(self._asked))
        return [*(parameters for _, parameters in self._asked), *drawn]

    def recommend(self, trials: Sequence[Trial]) -> list[Values]:
        """What a sampler with a model believes to be best, the best first."""
        if not isinstance(sampler := self._study.sampler, SurrogateSampler):
            return []
        self._update(trials)
        completed = map(self._space.complete, sampler.recommend(self._study))
        return [parameters for parameters in completed if parameters is not None]

    def _update(self, trials: Sequence[Trial]) -> None:
        distributions = self._space.distributions
        if isinstance(self._study.sampler, CmaEsSampler):  # It keeps its state in its trials.
            scores = {trial.identity: trial.score for trial in trials}
            for number, parameters in self._asked:
                self._study.tell(number, scores[identity(parameters)])
            return
        # Scores are ranks, which every new run shifts, and Optuna cannot revise a finished trial.
        self._study = _new_study(self._study.sampler)
        self._study.add_trials(
            optuna.trial.create_trial(
                params=coordinates,
                distributions={name: distributions[name] for name in coordinates},
                value=trial.score,
                user_attrs={"seeds": tuple(run.seed for run in trial.runs)},
            )
            for trial in _remembered(trials)
            if (coordinates := self._space.coordinates(trial.parameters)) is not None
        )


@quiet("optuna.storages._in_memory")
def _new_study(sampler: BaseSampler) -> optuna.Study:
    return optuna.create_study(sampler=sampler)


def _remembered(trials: Sequence[Trial]) -> list[Trial]:
    """The first trials, which map the whole space, and of the others those with the most runs."""
    first = _REMEMBERED // 4
    later = sorted(trials[first:], key=lambda trial: (len(trial.runs), trial.number))
    return [*trials[:first], *later[first - _REMEMBERED :]]


def _sampler(name: str, space: Space, seed: int, batch_size: int) -> BaseSampler:
    if name == "surrogate":
        return SurrogateSampler(space, seed, batch_size)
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
