"""A study's trials as Optuna sees them, for its dashboard and its estimate of importance."""

import logging
import sqlite3
import warnings
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import optuna
from optuna.distributions import CategoricalDistribution, distribution_to_json, json_to_distribution
from optuna.storages import RDBStorage
from optuna.trial import FrozenTrial, TrialState, create_trial

from swarmtune.tuning.judging.outcome import Outcome
from swarmtune.tuning.store.files import replacing
from swarmtune.tuning.text.libraries import environment_kept, quiet

with environment_kept():
    from optuna.importance import PedAnovaImportanceEvaluator, get_param_importances

_FEWEST_TRIALS = 20


@quiet("optuna.storages._rdb.storage")
def write_database(outcomes: Sequence[Outcome], path: Path) -> None:
    # Built in memory, since Optuna commits several times for each trial.
    with closing(sqlite3.connect(":memory:")) as memory, replacing(path) as draft:
        level = logging.getLogger("alembic").level  # The user's, which Optuna changes.
        storage = RDBStorage("sqlite://", engine_kwargs={"creator": lambda: memory})
        logging.getLogger("alembic").setLevel(level)
        for outcome in outcomes:
            study = optuna.create_study(storage=storage, study_name=outcome.record.label)
            study.set_user_attr("value", "mean rank of a trial's runs, as a normal quantile")
            study.set_user_attr("winner", outcome.record.winner)
            _add(_trials(outcome), study, memory)
        with closing(sqlite3.connect(draft)) as file:
            memory.backup(file)
        storage.remove_session()
        storage.engine.dispose()


def _add(trials: list[FrozenTrial], study: optuna.Study, database: sqlite3.Connection) -> None:
    """Optuna would search its table for each value, which takes minutes in a large space."""
    rows = []
    for trial in trials:
        bare = create_trial(state=trial.state, value=trial.value, user_attrs=trial.user_attrs)
        study.add_trial(bare)
        (number,) = database.execute("select max(trial_id) from trials").fetchone()
        rows += [
            (number, name, own.to_internal_repr(trial.params[name]), distribution_to_json(own))
            for name, own in trial.distributions.items()
        ]
    columns = "trial_id, param_name, param_value, distribution_json"
    with database:
        database.executemany(f"insert into trial_params ({columns}) values (?, ?, ?, ?)", rows)


@quiet("optuna.storages._in_memory")
def importances(outcome: Outcome) -> dict[str, float]:
    """The most important first; nothing if there is too little to go by."""
    space = outcome.record.space
    trials = [
        trial
        for trial, own in zip(_trials(outcome), outcome.record.trials, strict=True)
        if trial.params.keys() == space.keys() & own.parameters.keys()
    ]
    if len(space) < 2 or sum(trial.value is not None for trial in trials) < _FEWEST_TRIALS:
        return {}
    study = optuna.create_study()
    study.add_trials(trials)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # Against the whole space: the search itself has already narrowed what matters most.
        evaluator = PedAnovaImportanceEvaluator(target_quantile=0.25, evaluate_on_local=False)
        return get_param_importances(study, evaluator=evaluator)


def _holds(distribution: Any, value: Any) -> bool:
    if isinstance(distribution, CategoricalDistribution):
        return value in distribution.choices
    return value is not None and bool(distribution.low <= value <= distribution.high)


def _trials(outcome: Outcome) -> list[FrozenTrial]:
    space = {name: json_to_distribution(text) for name, text in outcome.record.space.items()}
    trials = []
    for trial in outcome.record.trials:
        # A default may lie outside its search range, where Optuna would refuse it.
        inside = {
            name: own for name, own in space.items() if _holds(own, trial.parameters.get(name))
        }
        summary, failed = outcome.measure.summary(trial.runs), trial.outcome == "failed"
        trials.append(
            create_trial(
                state=TrialState.FAIL if failed else TrialState.COMPLETE,
                value=None if failed else trial.score,
                params={name: trial.parameters[name] for name in inside},
                distributions=inside,
                user_attrs={"arpe": summary.arpe, "runs": summary.runs, "outcome": trial.outcome},
            )
        )
    return trials
