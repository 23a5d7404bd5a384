"""Optuna's storage beside the report: its searches as they go, and at the end as they stand."""

import contextlib
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, json_to_distribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.storages import BaseStorage, JournalStorage
from optuna.storages.journal import BaseJournalBackend, JournalFileBackend
from optuna.trial import FrozenTrial, TrialState

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.ledger.records import STUDY_MARK, SearchRecord, StudyRecord, Trial
from swarmtune.tuning.report.optuna_storage import StorageMirror
from swarmtune.tuning.search.optuna_trials import (
    Scale,
    intermediate_values_of,
    scale_of,
    state_of,
    user_attrs_of,
)
from swarmtune.tuning.search.sampling.batch import new_study
from swarmtune.tuning.space.domains import Domains
from swarmtune.tuning.targets.replay import replayer_of
from swarmtune.tuning.targets.target import Target

OPTUNA_LOG = "optuna.log"
_FLUSH_SECONDS = 1.0
_FEWEST_EXPLORING = 25  # Trials.


class OptunaLog:
    """A view, which each start writes anew. The ledger's lock keeps other writers away."""

    def __init__(
        self, folder: Path, study: StudyRecord, copy_to: BaseStorage | None = None
    ) -> None:
        """Open the log of an attempt in a ledger's folder, with any storage of the user's."""
        self._backend = _BufferedJournal(folder / study.fingerprint / OPTUNA_LOG)
        self.storage = JournalStorage(self._backend)
        self._mirror = StorageMirror(copy_to, study, self.storage) if copy_to else None

    def settle(self, outcomes: Sequence[SearchOutcome]) -> None:
        """Replace the studies that were asked and told. Raises `OSError` if that is not written."""
        if self._mirror:
            self._mirror.settle([settled_study(each) for each in outcomes])
        for name in optuna.get_all_study_names(self.storage):
            optuna.delete_study(study_name=name, storage=self.storage)
        for outcome in outcomes:
            settled_study(outcome, storage=self.storage)
        self._backend.flush()

    def finish(self, deadline: float) -> dict[str, str]:
        """Wait for the user's storage, and return the name that each search has there."""
        if not self._mirror:
            return {}
        self._mirror.finish(deadline)
        return dict(self._mirror.names)

    def close(self) -> None:
        if self._mirror:
            self._mirror.close()
        with contextlib.suppress(OSError):
            self._backend.flush()


class _BufferedJournal(BaseJournalBackend):
    """Hands entries to Optuna's file in groups, since that locks and syncs for each call."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: JournalFileBackend | None = None
        self._read = 0  # The storage asks for each entry once, so only the later ones are kept.
        self._unread: list[dict[str, Any]] = []
        self._unwritten: list[dict[str, Any]] = []
        self._timer: threading.Timer | None = None
        self._queueing, self._writing = threading.Lock(), threading.Lock()

    def read_logs(self, log_number_from: int) -> list[dict[str, Any]]:
        del self._unread[: log_number_from - self._read]
        self._read = log_number_from
        return list(self._unread)

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        self._unread += logs
        with self._queueing:
            self._unwritten += logs
            if self._timer is None:
                self._timer = threading.Timer(_FLUSH_SECONDS, self._flush_quietly)
                self._timer.daemon = True
                self._timer.start()

    def flush(self) -> None:
        with self._writing:
            with self._queueing:
                logs, timer, self._timer = list(self._unwritten), self._timer, None
            if timer:
                timer.cancel()
            if logs:
                self._open().append_logs(logs)
            with self._queueing:
                del self._unwritten[: len(logs)]

    def _flush_quietly(self) -> None:
        with contextlib.suppress(OSError):  # The study goes on, and `settle` reports it.
            self.flush()

    def _open(self) -> JournalFileBackend:
        if self._file is None:
            self._path.parent.mkdir(exist_ok=True)
            # A killed study leaves the lock behind, and perhaps half a line.
            for leftover in (self._path, Path(f"{self._path}.lock")):
                leftover.unlink(missing_ok=True)
            self._file = JournalFileBackend(str(self._path.absolute()))
        return self._file


def settled_study(
    outcome: SearchOutcome,
    sampler: BaseSampler | None = None,
    storage: BaseStorage | None = None,
    decoded: Callable[[Values], Mapping[str, Any]] | None = None,
) -> optuna.Study:
    """Return a finished search as an Optuna study, whose best trial is the winner.

    Its trials have the search's numbers and the report's values. A trial whose mean is no worse
    than the winner's is pruned too: it owed that to luck, and the confirmation passed it over.

    Args:
        outcome: The search, with its verdict.
        sampler: That of the study.
        storage: Where the study goes, if not into memory.
        decoded: Puts the user's objects in place of their labels. By default only None is put back.
    """
    search, tidy = outcome.search, outcome.target.tidy
    decoded = decoded or partial(_storable, outcome.target)
    scale = scale_of(outcome.measure, len(outcome.study.instances))
    configurations = [decoded(tidy(trial.parameters)) for trial in search.trials]
    configurations[search.winner] = decoded(outcome.record.challenger.parameters)
    best = scale.value(outcome.trials[search.winner])
    if best is None:  # Time ran out before the model's own choice had a run.
        best = scale.value(outcome.summaries[1])
    assert best is not None
    study = new_study(sampler or RandomSampler(), storage, search.label, scale.direction)
    for key, value in _attributes(outcome, scale).items():
        study.set_user_attr(key, value)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Choices for a categorical")  # Of the user's objects.
        domains = Domains(_searched_domains(search, decoded), configurations)
    # Optuna's plots show only complete trials, and the survivors alone would hide the landscape.
    exploring = max(len(search.trials) // 4, _FEWEST_EXPLORING)
    for trial, values, summary in zip(search.trials, configurations, outcome.trials, strict=True):
        value = scale.value(summary)
        state = state_of(trial, value)
        if trial.number < exploring and state is TrialState.PRUNED and _has_whole_runs(trial):
            state = TrialState.COMPLETE
        if trial.number == search.winner:
            value, state = best, TrialState.COMPLETE
        elif (
            state is TrialState.COMPLETE and value is not None and scale.sign * (value - best) <= 0
        ):
            state = TrialState.PRUNED
        study.add_trial(_frozen(trial, values, domains, state, value))
    return study


def _has_whole_runs(trial: Trial) -> bool:
    return trial.outcome == "dropped" and all(run.has_finished for run in trial.runs)


def _storable(target: Target, values: Values) -> dict[str, Any]:
    """Return values with None in place of its label. A storage can hold no other object."""
    given = replayer_of(target).given(values)
    return {name: None if given[name] is None else value for name, value in values.items()}


def _attributes(outcome: SearchOutcome, scale: Scale) -> dict[str, Any]:
    default, tuned = outcome.summaries
    name = "cost" if scale.is_of_costs else outcome.presentation.name
    return {
        STUDY_MARK: outcome.study.fingerprint,
        "value": f"{name} of a trial's runs in the search, partly luck",
        "winner": outcome.search.winner,
        "verdict": outcome.verdict.word,
        "recommendation": outcome.recommendation.word,
        "tested default": scale.value(default),
        "tested winner": scale.value(tuned),
    }


def _searched_domains(
    search: SearchRecord, decoded: Callable[[Values], Mapping[str, Any]]
) -> dict[str, BaseDistribution]:
    domains = {name: json_to_distribution(text) for name, text in search.space.items()}
    for name, domain in domains.items():
        if isinstance(domain, CategoricalDistribution):
            labels: Any = domain.choices
            domains[name] = CategoricalDistribution(
                [decoded({name: each})[name] for each in labels]
            )
    return domains


def _frozen(
    trial: Trial,
    values: Mapping[str, Any],
    domains: Domains,
    state: TrialState,
    value: float | None,
) -> FrozenTrial:
    ours = {"runs": len(trial.runs), "outcome": trial.outcome, "rank_score": trial.score}
    frozen = optuna.trial.create_trial(
        state=state,
        value=None if state is TrialState.FAIL else value,
        params=dict(values),
        distributions=domains.of(values),
        user_attrs=ours | user_attrs_of(trial),
        intermediate_values=intermediate_values_of(trial, state, value),
    )
    if periods := [run.period for run in trial.runs if run.period]:  # Version 1 stored none.
        frozen.datetime_start = datetime.fromtimestamp(min(start for start, _ in periods))
        frozen.datetime_complete = datetime.fromtimestamp(max(end for _, end in periods))
    return frozen
