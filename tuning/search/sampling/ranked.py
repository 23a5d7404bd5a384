"""Lets any of Optuna's samplers propose a race's candidates."""

import itertools
import warnings
from collections.abc import Sequence

import numpy as np
import optuna
from optuna.samplers import BaseSampler, CmaEsSampler, RandomSampler, TPESampler
from optuna.trial import TrialState

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError, RunError
from swarmtune.tuning.ledger.records import Identity, Trial, identity
from swarmtune.tuning.processes.code.loading import described
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.search.sampling.batch import BatchSampler, new_study
from swarmtune.tuning.search.sampling.observations import remembered
from swarmtune.tuning.text.libraries import quiet

_MOST_ASKED = 20  # For each candidate, while the answers are forbidden.
_SMALLEST_GENERATION = 4  # CMA-ES needs two parents. Smaller batches share a generation.


class RankedSampler(BatchSampler):
    """Asks another sampler in a study of its own, where every trial is complete with its rank.

    The search's study would teach that sampler little. Most trials are pruned there, which most
    samplers ignore, and their means come from different instances.
    """

    def __init__(self, scenario: Scenario, trials: Sequence[Trial], inner: BaseSampler) -> None:
        super().__init__(scenario, trials)
        self.inner, self._space = inner, scenario.space
        # It learns nothing from a generation that is out of date.
        self.overlaps_batches = not isinstance(inner, CmaEsSampler)
        self._remembered = scenario.params.sampler.remembered_trials
        self._study = new_study(inner)
        # A sampler that has been through its grid stops the study, which only `optimize` allows.
        self._has_stopped = False
        self._study.stop = self._stop  # type: ignore[method-assign]
        self._asked: list[tuple[int, Identity]] = []  # And not yet told.

    @quiet("optuna.samplers._grid")
    def propose(self) -> list[Values]:
        try:
            if isinstance(self.inner, TPESampler):
                self._renew()
            else:
                self._tell()
            return self._repeats() if self._has_stopped else self._ask()
        except InputError:
            raise
        except Exception as error:
            name = type(self.inner).__name__
            raise RunError(f"the sampler {name} has failed: {described(error)}") from error

    def _stop(self) -> None:
        self._has_stopped = True

    def _repeats(self) -> list[Values]:
        """Return the best trials again, for a sampler that has no others."""
        ran = sorted((each for each in self.trials if each.runs), key=lambda each: each.score)
        allowed = [each.parameters for each in ran if self._space.coordinates(each.parameters)]
        return list(itertools.islice(itertools.cycle(allowed), self.batch_size))

    def _ask(self) -> list[Values]:
        found: list[Values] = []
        for _ in range(_MOST_ASKED * self.batch_size):
            trial = self._study.ask(self._space.distributions)
            parameters = self._space.complete(trial.params)
            if parameters is None:
                self._end(trial.number, None)
            else:
                self._asked.append((trial.number, identity(parameters)))
                found.append(parameters)
            if len(found) == self.batch_size:
                break
        return found

    def _tell(self) -> None:
        scores = {trial.identity: trial.score for trial in self.trials if trial.runs}
        for number, key in self._asked:
            if key in scores:
                self._end(number, scores[key])
        self._asked = [(number, key) for number, key in self._asked if key not in scores]

    def _end(self, number: int, score: float | None) -> None:
        self._study.tell(number, score, TrialState.FAIL if score is None else TrialState.COMPLETE)

    def _renew(self) -> None:
        """Tell all ranks afresh. TPE compares old ones with new, and every run shifts them."""
        distributions, trials = self._space.distributions, self.trials
        self._study, self._asked = new_study(self.inner), []
        for number in remembered(np.array([len(each.runs) for each in trials]), self._remembered):
            coordinates = self._space.coordinates(trials[number].parameters)
            if coordinates is not None:
                trial = optuna.trial.create_trial(
                    params=coordinates,
                    distributions={name: distributions[name] for name in coordinates},
                    value=trials[number].score,
                )
                self._study.add_trial(trial)


def named_sampler(name: str, seed: int, batch_size: int) -> BaseSampler:
    """Return the sampler that a study file calls "cmaes", "random" or "tpe"."""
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
