"""A search's `optuna.Study`, which is asked for each candidate and told what became of it."""

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.storages import BaseStorage
from optuna.trial import TrialState

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.ledger.records import Identity, Trial, identity
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.search.optuna_trials import (
    intermediate_values_of,
    scale_of,
    state_of,
    user_attrs_of,
)
from swarmtune.tuning.search.sampling.batch import BatchSampler, new_study


class AskAndTell:
    """Values are told as they stand at the time, since Optuna cannot revise a finished trial.

    `report/optuna_view.py` replaces the study by the settled one when the last run is in.
    """

    def __init__(
        self,
        scenario: Scenario,
        sampler: BatchSampler,
        measure: Measure,
        storage: BaseStorage | None,
    ) -> None:
        self._scale = scale_of(measure, len(scenario.instances))
        self._study = new_study(sampler, storage, scenario.label, self._scale.direction)
        self._sampler, self._measure = sampler, measure
        self._running: dict[Identity, list[optuna.Trial]] = {}

    def ask(self) -> Values:
        """Return the sampler's next candidate."""
        trial = self._study.ask()
        values = trial.relative_params
        for name, domain in self._sampler.domains.of(values).items():
            _suggest(trial, name, domain)
        self._running.setdefault(identity(values), []).append(trial)
        return values

    def enqueue(self, values: Values) -> None:
        """Begin a trial of a given configuration, unless one is running."""
        if identity(values) not in self._running:
            self._study.enqueue_trial(values)
            self._running[identity(values)] = [self._study.ask(self._sampler.domains.of(values))]

    def tell(self, trial: Trial) -> None:
        """End the running trials of a configuration. There are several if it was proposed twice."""
        running = self._running.pop(trial.identity, [])
        value = self._scale.value(self._measure.summary(trial.runs)) if running else None
        state = state_of(trial, value)
        for each in running:
            for step, reported in intermediate_values_of(trial, state, value).items():
                each.report(reported, step)
            for key, attribute in user_attrs_of(trial).items():
                each.set_user_attr(key, attribute)
            self._study.tell(each, value if state is TrialState.COMPLETE else None, state)


def _suggest(trial: optuna.Trial, name: str, domain: BaseDistribution) -> None:
    if isinstance(domain, CategoricalDistribution):
        trial.suggest_categorical(name, domain.choices)
    elif isinstance(domain, IntDistribution):
        trial.suggest_int(name, domain.low, domain.high, log=domain.log)
    else:
        assert isinstance(domain, FloatDistribution)
        trial.suggest_float(name, domain.low, domain.high, log=domain.log)
