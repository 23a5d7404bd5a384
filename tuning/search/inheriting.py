"""What one solver's search can take over from its record in an earlier study."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.ledger.records import Arm, Run, SolverRecord, StudyRecord, Trial
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.source_study import Guides, Legacy
from swarmtune.tuning.search.sampling.memory import remembered
from swarmtune.tuning.space.cube import Cube
from swarmtune.tuning.space.reading import value_for

_MOST_TRIALS = 200  # The model must have room for new ones.
_LEADERS = 3
# Of the training instances. Were fewer of them old, reused runs would tilt the search to those.
_MOSTLY = 0.75


def inheriting(
    scenario: Scenario, study: StudyRecord, record: SolverRecord, is_stale: bool
) -> Scenario:
    """The old leaders come after any starts of the user's, and the old winner last."""
    trials = [trial for trial in record.trials if trial.runs]
    moved = {trial.number: _moved(scenario, trial.parameters) for trial in trials}
    runs = np.array([len(trial.runs) * bool(moved[trial.number]) for trial in trials], int)
    trained = {each.fingerprint for each in study.instances if not each.unseen}
    may_reuse = (
        np.mean([instance.fingerprint in trained for instance in scenario.training]) >= _MOSTLY
    )
    reused, guiding = [], []
    for trial in (trials[at] for at in np.sort(remembered(runs, _MOST_TRIALS))):
        is_same = moved[trial.number] == trial.parameters
        if (
            may_reuse
            and is_same
            and not is_stale
            and (holding := _holding(scenario, record, trial))
        ):
            reused.append(Arm(parameters=moved[trial.number] or {}, runs=holding))
        else:
            guiding.append(trial)
    extents = scenario.space.extents([*filter(None, moved.values())])
    named = scenario.space.named
    widened = [
        name
        for name in scenario.space.distributions
        if name not in record.space
        or (extents.get(name) != record.space[name] and not named[name].bounded_by)
    ]
    guides = _guides(scenario, guiding, [moved[trial.number] or {} for trial in guiding])
    leaders = [each for trial in _leaders(record, trials) if (each := moved[trial.number])]
    starts = [each for each in leaders[:_LEADERS] if each not in scenario.starts]
    return replace(
        scenario,
        starts=[*scenario.starts, *reversed(starts)],
        legacy=Legacy(study.fingerprint, reused, guides, widened),
    )


def _moved(scenario: Scenario, old: Values) -> Values | None:
    """Into the present space, where a new parameter has its default. None if it lies outside."""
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
    if (values := scenario.edited({}, wanted)) is None:
        return None
    outside = (name for name, at in space.coordinates_within(values).items() if at is None)
    return values if all(values[name] == scenario.defaults.get(name) for name in outside) else None


def _holding(scenario: Scenario, record: SolverRecord, trial: Trial) -> list[Run]:
    """Its runs on today's training instances, if today's jobs would be the same or end alike.

    It is all of them or none, or its slow runs would be the ones to go.
    """
    instances = {instance.fingerprint: instance for instance in scenario.training}
    earlier, holding = scenario.target.as_limited_in(record.spec or {}), []
    for run in (run for run in trial.runs if run.instance in instances):
        job = replace(scenario.job(trial.parameters, instances[run.instance], 0), seed=run.seed)
        targets = [scenario.target, *([earlier] if earlier and not run.timed_out else [])]
        targets = [replace(each, edition=record.edition) for each in targets]
        jobs = (replace(job, cap=cap) for cap in dict.fromkeys([None, run.cap]))
        same = (now for now in jobs for each in targets if replace(now, target=each).key == run.key)
        if not (found := next(same, None)):
            return []
        holding.append(run.model_copy(update={"key": found.key}))
    return holding


def _guides(scenario: Scenario, trials: list[Trial], moved: list[Values]) -> Guides | None:
    if not (trials and scenario.space.distributions):
        return None
    cube = Cube(scenario.space.distributions)
    return Guides(
        np.array([cube.genes(scenario.space.coordinates_within(each)) for each in moved]),
        np.array([trial.score for trial in trials]),
        np.array([len(trial.runs) for trial in trials], float),
    )


def _leaders(record: SolverRecord, trials: list[Trial]) -> Iterator[Trial]:
    def standing(trial: Trial) -> tuple[bool, float]:
        return trial.number != record.winner, trial.score + 1.5 / len(trial.runs) ** 0.5

    return (trial for trial in sorted(trials, key=standing) if trial.number and not trial.is_out)
