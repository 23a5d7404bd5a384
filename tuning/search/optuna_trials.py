"""What a search's trial is in Optuna's terms, while the study runs and once it has ended."""

from statistics import fmean
from typing import Any, NamedTuple

from optuna.study import StudyDirection
from optuna.trial import TrialState

from swarmtune.tuning.ledger.records import Trial
from swarmtune.tuning.objectives.measure import Measure, Summary


class Scale(NamedTuple):
    """What the trials' values are: the solver's own costs, or scores in the study's measure."""

    is_of_costs: bool = False
    sign: int = 1  # It is -1 where higher is better.

    @property
    def direction(self) -> StudyDirection:
        return StudyDirection.MAXIMIZE if self.sign < 0 else StudyDirection.MINIMIZE

    def value(self, summary: Summary) -> float | None:
        return summary.cost if self.is_of_costs else summary.score


def scale_of(measure: Measure, instances: int) -> Scale:
    """Return the scale of a study. Costs compare only if all trials have had the same instance."""
    if instances == 1 and measure.shows_costs:
        return Scale(True, next(iter(measure.instances.values())).sign)
    return Scale()


def state_of(trial: Trial, value: float | None) -> TrialState:
    """Return the state that Optuna has for a trial with this mean."""
    if trial.is_pruned:
        return TrialState.PRUNED
    if trial.outcome == "failed" or value is None:
        return TrialState.FAIL
    return TrialState.PRUNED if trial.outcome in ("dropped", "flagged") else TrialState.COMPLETE


def intermediate_values_of(
    trial: Trial, state: TrialState, value: float | None
) -> dict[int, float]:
    """Return the mean of what a trial's runs gave to `trial.report`, by step.

    Without any, a dropped trial's mean stands at its number of runs, where Optuna looks for it.
    """
    reported: dict[int, list[float]] = {}
    for facts in (run.trial for run in trial.runs if run.trial):
        for step, each in facts.intermediate_values.items():
            reported.setdefault(step, []).append(each)
    if not reported and state is TrialState.PRUNED and value is not None:
        return {len(trial.runs): value}
    return {step: fmean(reported[step]) for step in sorted(reported)}


def user_attrs_of(trial: Trial) -> dict[str, Any]:
    """Return the user attributes of a trial's runs: the mean of numbers, or else the first."""
    given: dict[str, list[Any]] = {}
    for facts in (run.trial for run in trial.runs if run.trial):
        for key, each in facts.user_attrs.items():
            given.setdefault(key, []).append(each)
    attributes = {}
    for key, own in given.items():
        are_numbers = all(type(each) in (int, float) for each in own)
        attributes[key] = fmean(own) if are_numbers and len(set(own)) > 1 else own[0]
    return attributes
