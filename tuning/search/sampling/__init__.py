"""Proposes the candidates of a search."""

from collections.abc import Sequence
from typing import Protocol

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.ledger.records import Trial
from swarmtune.tuning.objectives.scoring.history import History
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in
from swarmtune.tuning.search.sampling.optuna_samplers import OptunaSampler
from swarmtune.tuning.search.sampling.surrogate import Surrogate


class Sampler(Protocol):
    def propose(self, trials: Sequence[Trial]) -> list[Values]:
        """The next batch, given the trials so far. The last batches may still be running."""

    def recommend(self) -> list[Values]:
        """What a sampler with a model believes to be best, the best first."""


def sampler_for(scenario: Scenario, history: History) -> Sampler:
    space, settings = scenario.space, scenario.settings
    seed = seed_in("search", (scenario.origin, scenario.target.name), 0)
    name = settings.sampler if space.distributions else "random"
    if name == "surrogate":
        return Surrogate(scenario, history, seed)
    return OptunaSampler(space, name, seed, settings.batch_size)
