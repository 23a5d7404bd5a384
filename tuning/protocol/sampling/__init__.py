"""Proposes the candidates of a search."""

from collections.abc import Sequence
from typing import Protocol

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.protocol.history import History
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.sampling.optuna_samplers import OptunaSampler
from swarmtune.tuning.protocol.sampling.surrogate import Surrogate
from swarmtune.tuning.protocol.seeds import seed_in
from swarmtune.tuning.store.records import Trial


class Sampler(Protocol):
    def propose(self, trials: Sequence[Trial]) -> list[Values]:
        """The next batch, given the trials so far. The last batches may still be running."""

    def recommend(self) -> list[Values]:
        """What a sampler with a model believes to be best, the best first."""


def sampler_for(plan: Plan, history: History) -> Sampler:
    space, settings = plan.space, plan.settings
    seed = seed_in("search", (plan.origin, plan.target.name), 0)
    name = settings.sampler if space.distributions else "random"
    if name == "surrogate":
        return Surrogate(plan, history, seed)
    return OptunaSampler(space, name, seed, settings.batch_size)
