"""A scenario: one solver, with its space, its instances, its objective and its budget."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from optuna.samplers import BaseSampler

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import DEFAULTS, InstanceRecord, PortfolioKind
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.objectives.objective import Objective, Scales
from swarmtune.tuning.params import DEFAULT_PARAMS, Params
from swarmtune.tuning.scenario.configuration import Configuration
from swarmtune.tuning.scenario.seeds import scattered, seed_in
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.scenario.source_study import SourceStudy
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.target import Target


@dataclass(frozen=True)
class Scenario:
    """Every kind of set-up becomes this. A study or a comparison has one for each solver."""

    settings: Settings
    target: Target
    space: Space
    default: Values  # The configuration to beat.
    budget: Budget  # Of each run of a built-in solver.
    training: list[Instance]
    unseen: list[Instance]
    name: str = ""  # If it does not go by its target's.
    baseline: str = DEFAULTS  # What a sentence calls the configuration that it is tested against.
    params: Params = DEFAULT_PARAMS

    # For its search.
    dormant: Values = field(default_factory=dict)  # The defaults of the inactive parameters.
    starts: Sequence[Values] = ()  # The first candidates.
    shuffled: bool = False  # Whether the races take the instances in a random order.
    make_sampler: Callable[[int], BaseSampler] | None = None  # The user's own, given a seed.
    source: SourceStudy | None = field(default=None, compare=False)  # Of a warm start.
    percent: int = 100  # Of the study's effort, on the ladder of a trade-off.
    cheap_instances: Sequence[Instance] = ()  # The first rung of its `fidelity` runs on these.
    rung: int = 0  # Unless 0, it is at the cheap values of its `fidelity` with this number.
    part: str = ""  # Unless empty, it searches for this group, or for a portfolio's next member.
    # The best runs of the members so far, by instance. Only what beats these counts (Hydra).
    portfolio_runs: Mapping[str, Run] = field(default_factory=dict)
    stop: int = 0  # Unless 0, the search ends with the ledger's runs; it numbers such stops.
    is_from_python: bool = False  # Advice is then written as Python.
    is_replicated: bool = False  # The search's winner had the same results with many seeds.

    # For its smoke test, and its seeds.
    fallback: "Fallback | None" = None
    may_be_deterministic: bool = False  # Its set-up does not say, so the smoke test decides.
    needs_seeds: bool = (
        False  # Even if it is deterministic, since it is compared with one that is not.
    )

    @cached_property
    def objective(self) -> Objective:
        return self.settings.objective

    @property
    def title(self) -> str:
        """Return its name, which its rungs and the steps of a trade-off share."""
        return self.name or self.target.name

    @property
    def label(self) -> str:
        """Return its name, which no other scenario of the study has."""
        if self.part:
            return f"{self.title}-{self.part}"
        if self.rung:
            return f"{self.title}-cheap{self.rung}"
        return self.title if self.percent == 100 else f"{self.title}-{self.percent}pct"

    @property
    def origin(self) -> object:
        """Return what the search's seeds come from. A warm start must not repeat its source's."""
        return (self.settings.seed, self.source.attempt) if self.source else self.settings.seed

    @property
    def instances(self) -> list[Instance]:
        return self.training + self.unseen

    @property
    def judged(self) -> list[Instance]:
        """Return the instances from which the verdict's come."""
        return self.unseen or self.training

    @property
    def runs_users_code(self) -> bool:
        return self.instances[0].runs_users_code

    @property
    def is_deterministic(self) -> bool:
        """Say whether one run on an instance tells all."""
        is_repeatable = self.target.traits.is_deterministic and self.objective.is_repeatable
        return is_repeatable and not self.needs_seeds

    @property
    def searches_front(self) -> bool:
        """Say whether one search gives its trade-off. A built-in solver has a ladder instead."""
        return bool(self.settings.trade_off) and not self.budget

    @property
    def groups(self) -> list[str]:
        return list(dict.fromkeys(each.group for each in self.instances if each.group))

    @property
    def portfolio_kind(self) -> PortfolioKind | None:
        """Return the key by which its study asks for more than one configuration, if it does."""
        if self.settings.features:
            return "features"
        if self.settings.portfolio:
            return "portfolio"
        return "groups" if self.groups else None

    def of_group(self, group: str) -> "Scenario":
        """Return it on one group's instances, or on all if the name is empty."""
        training, unseen = (
            [each for each in own if group in ("", each.group)]
            for own in (self.training, self.unseen)
        )
        return replace(self, training=training, unseen=unseen)

    @property
    def is_limited_by_time(self) -> bool:
        """Say whether it is a step of a ladder of CPU times."""
        return self.settings.trade_off == "cpu_seconds" and bool(self.budget)

    @property
    def defaults(self) -> Values:
        """Return every parameter's default, also where that is inactive."""
        return self.dormant | self.default

    def changed(self, values: Values) -> list[str]:
        """List the searched parameters that are off their defaults."""
        defaults = self.defaults
        return [
            name
            for name in self.space.distributions
            if name in defaults and name in values and values[name] != defaults[name]
        ]

    def edited(self, values: Values, edits: Values) -> Values | None:
        """Return values with some edits, or None if that is forbidden.

        A parameter that becomes active takes its default.
        """
        return self.space.nearest(self.defaults | values | edits)

    def reset(self, values: Values, name: str) -> Values | None:
        """Return values with one of them put back to its default."""
        return self.edited(values, {name: self.defaults[name]})

    def sized(self, runs: int) -> "Scenario":
        """Return it for the stages after a search that has had no more than so many runs."""
        runs = min(max(runs, 2), self.settings.max_runs)
        return replace(self, settings=self.settings.model_copy(update={"max_runs": runs}))

    def measure_on(self, instances: Iterable[Instance], scales: Scales | None = None) -> Measure:
        unseen = {each.fingerprint for each in self.unseen}
        records = [InstanceRecord.of(each, each.fingerprint in unseen) for each in instances]
        return self.objective.measure(records, scales)

    def configuration(self, parameters: Values) -> Configuration:
        return Configuration(self.label, self.target, parameters, self._by_fingerprint)

    def job(self, parameters: Values, instance: Instance, seed: int) -> Job:
        """Return the job for a run of its own target."""
        return self.job_for(self.configuration(parameters), instance, seed)

    def job_for(
        self, configuration: Configuration, instance: Instance, seed: int, traced: bool = False
    ) -> Job:
        """Return the job for a run of any configuration, on this scenario's terms."""
        traits = configuration.target.traits
        instance = configuration.instances.get(instance.fingerprint, instance)
        if self.is_deterministic:  # With one seed an instance, the ledger answers a repeat.
            seed = seed_in("search", (self.settings.seed, instance.fingerprint), 0)
        job = Job(
            configuration.target,
            configuration.parameters,
            instance,
            self.budget,
            seed if traits.mixes_seeds else scattered(seed),
            traced=traced and bool(self.budget or traits.horizon),
            defaults=self.default if configuration.target is self.target else None,
            label=configuration.label,
        )
        return self.objective.request(job)

    @cached_property
    def _by_fingerprint(self) -> dict[str, Instance]:
        return {instance.fingerprint: instance for instance in self.instances}


class Fallback(NamedTuple):
    """Another reading of a set-up, where only a run can show which one is meant.

    It takes over if no run of the smoke test finishes, or if the one that does `misfits` the first.
    """

    scenario: Scenario
    explanation: str
    misfits: Callable[[Run], bool] | None = None
