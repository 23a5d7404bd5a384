"""What one solver's search can take over from its record in an earlier study."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.ledger.records import Arm, SearchRecord, StudyRecord, TargetRecord, Trial
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.source_study import SourceStudy, SourceTrials
from swarmtune.tuning.search.sampling.observations import remembered
from swarmtune.tuning.search.search import pessimistic_score
from swarmtune.tuning.space.cube import Cube
from swarmtune.tuning.space.reading import value_for
from swarmtune.tuning.targets.kinds import with_earlier_timeout

MOST_TRIALS = 200  # The model must have room for new ones.
LEADERS = 3
# Of the training instances. Were fewer of them old, reused runs would tilt the search to those.
_MOSTLY = 0.75
_WORST_SCORE = 4.0  # No rank gives more, but the penalty for a broken constraint does.


class EarlierSearch(NamedTuple):
    study: StudyRecord
    search: SearchRecord
    target: TargetRecord


def with_source(scenario: Scenario, earlier: EarlierSearch, is_stale: bool) -> Scenario:
    """Return a scenario that builds on an earlier search.

    The old leaders come after any starts of the user's, and the old winner last. `is_stale` says
    that the old runs might not come out the same today.
    """
    study, search, target = earlier
    trials = [trial for trial in search.trials if trial.runs]
    moved = {trial.number: moved_into(scenario, trial.parameters) for trial in trials}
    runs = np.array([len(trial.runs) if moved[trial.number] else 0 for trial in trials], int)
    trained = {each.fingerprint for each in study.instances if not each.unseen}
    is_like = np.mean([each.fingerprint in trained for each in scenario.training]) >= _MOSTLY
    reused, guiding = [], []
    for trial in (trials[at] for at in np.sort(remembered(runs, MOST_TRIALS))):
        may_reuse = is_like and not is_stale and moved[trial.number] == trial.parameters
        if may_reuse and (holding := _holding(scenario, target, trial)):
            reused.append(Arm(parameters=moved[trial.number] or {}, runs=holding))
        else:
            guiding.append(trial)
    extents, named = scenario.space.extents([*filter(None, moved.values())]), scenario.space.named
    widened = [
        name
        for name in scenario.space.distributions
        if name not in search.space
        or (extents.get(name) != search.space[name] and not named[name].bounded_by)
    ]
    source_trials = source_trials_of(
        scenario, guiding, [moved[each.number] or {} for each in guiding]
    )
    leaders = [*filter(None, (moved[each.number] for each in _leaders(scenario, search, trials)))]
    starts = [each for each in leaders[:LEADERS] if each not in scenario.starts]
    return replace(
        scenario,
        starts=[*scenario.starts, *reversed(starts)],
        source=SourceStudy(study.fingerprint, reused, source_trials, widened),
    )


def moved_into(scenario: Scenario, old: Values) -> Values | None:
    """Move values into the present space, where a new parameter has its default, if they fit."""
    space, wanted = scenario.space, dict(scenario.space.base)
    for name, dimension in space.named.items():
        wanted.pop(name, None)
        try:
            if not dimension.distribution:
                wanted[name] = dimension.values[0]
            elif name in old:
                wanted[name] = value_for(dimension, old[name])
        except InputError:
            return None
    values = scenario.edited({}, wanted)
    if values is None:
        return None
    outside = (name for name, at in space.coordinates_within(values).items() if at is None)
    return values if all(values[name] == scenario.defaults.get(name) for name in outside) else None


def _holding(scenario: Scenario, earlier: TargetRecord, trial: Trial) -> list[Run]:
    """Return a trial's runs on today's training instances, if today's would be alike.

    It is all of them or none, or its slow runs would be the ones to go.
    """
    instances = {instance.fingerprint: instance for instance in scenario.training}
    hurried, holding = with_earlier_timeout(scenario.target, earlier), []
    for run in (run for run in trial.runs if run.instance in instances):
        job = replace(scenario.job(trial.parameters, instances[run.instance], 0), seed=run.seed)
        targets = [scenario.target, hurried] if hurried and not run.timed_out else [scenario.target]
        targets = [replace(each, edition=earlier.edition) for each in targets]
        jobs = (replace(job, cap=cap) for cap in dict.fromkeys([None, run.cap]))
        same = (now for now in jobs for each in targets if replace(now, target=each).key == run.key)
        found = next(same, None)
        if not found:
            return []
        holding.append(run.model_copy(update={"key": found.key}))
    return holding


def source_trials_of(
    scenario: Scenario, trials: list[Trial], moved: list[Values]
) -> SourceTrials | None:
    """Return earlier trials as the model takes them, given their values in the present space."""
    space = scenario.space
    if not (trials and space.distributions):
        return None
    cube = Cube(space.distributions)
    return SourceTrials(
        np.array([cube.encode(space.coordinates_within(each)) for each in moved]),
        np.array([min(trial.score, _WORST_SCORE) for trial in trials]),
        np.array([len(trial.runs) for trial in trials], float),
    )


def _leaders(scenario: Scenario, search: SearchRecord, trials: list[Trial]) -> list[Trial]:
    def standing(trial: Trial) -> tuple[bool, float]:
        return trial.number != search.winner, pessimistic_score(trial, scenario.params.search)

    return [trial for trial in sorted(trials, key=standing) if trial.number and not trial.is_out]
