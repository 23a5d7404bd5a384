"""What a search takes over from a user's own `optuna.Study`."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import optuna
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState
from scipy.special import ndtri
from scipy.stats import rankdata

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError, log
from swarmtune.tuning.ledger.records import OPTUNA_STUDY, Trial, WarmStart
from swarmtune.tuning.ledger.trained_on import TrainedOn
from swarmtune.tuning.processes.shipping.packaged import Choices
from swarmtune.tuning.scenario.identity import open_record
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.source_study import SourceStudy
from swarmtune.tuning.search.transfer import LEADERS, MOST_TRIALS, moved_into, source_trials_of
from swarmtune.tuning.space.from_python import with_labels
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.formatting import counted


def valued_trials(study: optuna.Study) -> list[FrozenTrial]:
    """Return a study's complete trials, the best first."""
    complete = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    return sorted(complete, key=partial(_loss, study))


def _loss(study: optuna.Study, trial: FrozenTrial) -> float:
    """Return a complete trial's value, with the sign by which lower is better."""
    sign = -1 if study.direction is StudyDirection.MAXIMIZE else 1
    return sign * (trial.value or 0)


def started_from(
    scenario: Scenario, study: optuna.Study, choices: Choices
) -> tuple[Scenario, WarmStart | None]:
    """Return a scenario that begins with a study's enqueued and best trials.

    All its complete ones guide the model. None counts as a run, since no instance or seed is known.
    """

    def moved(parameters: dict[str, Any]) -> Values | None:
        return moved_into(scenario, with_labels([parameters], choices)[0])

    waiting = study.get_trials(deepcopy=False, states=[TrialState.WAITING])
    fixed = [trial.system_attrs.get("fixed_params", {}) for trial in waiting]
    enqueued = [
        moved(each) if each.keys() <= scenario.space.named.keys() else None for each in fixed
    ]
    complete = valued_trials(study)
    known = [trial for trial in complete if trial.params.keys() & scenario.space.named.keys()]
    if complete and not known:
        raise InputError(f"warm_start has no parameter of {scenario.label} to go by")
    usable = [(trial, values) for trial in known if (values := moved(trial.params))]
    if left_out := len(complete) - len(usable) + enqueued.count(None):
        log.warning(f"warm_start has {counted(left_out, 'trial')} outside the present space")
    leaders = [values for _, values in reversed(usable[:LEADERS])]
    starts = list(scenario.starts)
    for values in [*enqueued, *leaders]:
        if values and values not in starts:
            starts.append(values)
    cold, scenario = scenario, replace(scenario, starts=starts)
    if not usable:
        return scenario, None

    ranks = rankdata([_loss(study, trial) for trial, _ in usable])
    scores = ndtri(ranks / (len(ranks) + 1))
    kept = range(0, len(usable), math.ceil(len(usable) / MOST_TRIALS))
    guides = [Trial(number=at, parameters=usable[at][1], score=scores[at]) for at in kept]
    attempt = fingerprint([(each.parameters, each.score) for each in guides])[:10]
    trials = source_trials_of(scenario, guides, [each.parameters for each in guides])
    trials = trials and trials._replace(runs=np.ones(len(guides)))
    return replace(scenario, source=SourceStudy(attempt, trials=trials)), WarmStart(
        study=OPTUNA_STUDY,
        attempt=attempt,
        cold=open_record([cold]).fingerprint,
        trained_on=TrainedOn(),
        guiding=len(guides),
    )
