"""The Optuna samplers that propose a search's candidates."""

from collections.abc import Sequence

from optuna.samplers import RandomSampler

from swarmtune.tuning.ledger.records import Trial
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in
from swarmtune.tuning.search.sampling.batch import BatchSampler
from swarmtune.tuning.search.sampling.feasibility import Feasibility
from swarmtune.tuning.search.sampling.front import FrontSampler
from swarmtune.tuning.search.sampling.ranked import RankedSampler, named_sampler
from swarmtune.tuning.search.sampling.surrogate import SurrogateSampler


def sampler_for(
    scenario: Scenario, feasibility: Feasibility, trials: Sequence[Trial]
) -> BatchSampler:
    """Return the sampler that a scenario asks for. It follows `trials` as that list grows."""
    seed = seed_in("search", (scenario.origin, scenario.target.name), 0)
    if not scenario.space.distributions:
        return RankedSampler(scenario, trials, RandomSampler(seed))
    if scenario.make_sampler:
        return RankedSampler(scenario, trials, scenario.make_sampler(seed))
    name, batch_size = scenario.settings.sampler, scenario.settings.batch_size
    if scenario.searches_front:
        return FrontSampler(scenario, trials, feasibility, seed)
    if name == "surrogate":
        return SurrogateSampler(scenario, trials, feasibility, seed)
    return RankedSampler(scenario, trials, named_sampler(name, seed, batch_size))
