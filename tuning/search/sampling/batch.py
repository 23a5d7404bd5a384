"""What the samplers of a race share: they propose a batch at a time, within the space's rules."""

import itertools
from abc import abstractmethod
from collections import deque
from collections.abc import Sequence
from typing import Any

import optuna
from optuna.distributions import BaseDistribution
from optuna.pruners import NopPruner
from optuna.samplers import BaseSampler, RandomSampler
from optuna.storages import BaseStorage
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.ledger.records import Trial, identity
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.space.domains import Domains
from swarmtune.tuning.text.libraries import quiet


class BatchSampler(BaseSampler):
    """Hands out the batch that `propose` has made, one configuration for each `Study.ask`."""

    overlaps_batches = True  # It may be asked for one while the last is still running.

    def __init__(self, scenario: Scenario, trials: Sequence[Trial]) -> None:
        space = scenario.space
        self.trials, self.batch_size = trials, scenario.settings.batch_size
        self.domains = Domains(space.domains, [scenario.defaults, space.base, *scenario.starts])
        self._samples = space.samples()
        self._batch: deque[Values] = deque()
        every = space.enumerated(scenario.params.search.small_space)
        self._small_space = {identity(each): each for each in every}  # Empty for a larger one.
        self._untried = dict(self._small_space)

    @property
    def has_tried_all(self) -> bool:
        """Say whether the space is small, and each of its configurations is a trial."""
        tried = {trial.identity for trial in self.trials}
        return bool(self._small_space) and self._small_space.keys() <= tried

    @abstractmethod
    def propose(self) -> list[Values]:
        """Return up to a batch of allowed configurations. Earlier ones may still be running."""

    def recommend(self) -> list[Values]:
        """List what a sampler with a model believes to be best, the best first."""
        return []

    def begin_batch(self) -> int:
        """Make the next batch ready, and return its size."""
        self._batch = deque(self.propose())
        # Where little is allowed, any allowed configuration will do.
        self._batch += itertools.islice(self._samples, self.batch_size - len(self._batch))
        self._replace_repeats()
        return len(self._batch)

    def _replace_repeats(self) -> None:
        """In a small space, put configurations that are still untried in the place of repeats."""
        for trial in self.trials if self._untried else ():
            self._untried.pop(trial.identity, None)
        are_new = [self._untried.pop(identity(each), None) is not None for each in self._batch]
        for position, is_new in enumerate(are_new):
            if self._untried and not is_new:
                self._batch[position] = self._untried.popitem()[1]

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return self.domains.of(self._batch[0]) if self._batch else {}

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return self._batch.popleft() if self._batch else {}

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Draw at random. Only a study that a user goes on with outside the race comes here."""
        return RandomSampler().sample_independent(study, trial, param_name, param_distribution)


@quiet("optuna.storages._in_memory", "optuna.storages.journal._storage")
def new_study(
    sampler: BaseSampler,
    storage: BaseStorage | None = None,
    name: str | None = None,
    direction: StudyDirection = StudyDirection.MINIMIZE,
) -> optuna.Study:
    """Create a study whose pruning is left to the race."""
    return optuna.create_study(
        storage=storage, sampler=sampler, pruner=NopPruner(), study_name=name, direction=direction
    )
