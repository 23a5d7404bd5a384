"""Keeps a copy of a study's Optuna studies in a storage of the user's."""

import copy
import itertools
import os
import threading
import time
from collections.abc import Sequence
from pathlib import Path

import optuna
from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend
from optuna.trial import FrozenTrial

from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.folders import typed_path
from swarmtune.algorithms.printable import printable
from swarmtune.tuning.ledger.records import STUDY_MARK, StudyRecord
from swarmtune.tuning.text.console import errors
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.libraries import quiet
from swarmtune.tuning.text.masking import masked

_SETTLED_MARK = "swarmtune.settled"
_PAUSE_SECONDS, _PATIENCE_SECONDS = 1.0, 30.0
_LAST_TRIES = 3
_LOGGERS = [
    f"optuna.storages.{each}" for each in ("_rdb.storage", "_in_memory", "journal._storage")
]


def open_storage(given: object) -> BaseStorage | None:
    """Return the storage that a URL or a journal file's path names, once it has answered."""
    if given is None:
        return None
    if not isinstance(given, BaseStorage | str | os.PathLike):
        raise InputError(f"storage is one of Optuna's, a URL or a path; got {repr(given)[:60]}")
    try:
        storage = given if isinstance(given, BaseStorage) else _named(os.fspath(given))
        storage.get_all_studies()
    except InputError:
        raise
    except Exception as error:  # Optuna passes on the errors of many libraries.
        raise InputError(f"cannot open the storage: {_described(error)}; nothing was run") from None
    return storage


def _named(text: str) -> BaseStorage:
    if "://" in text:
        return RDBStorage(text, engine_kwargs={"pool_pre_ping": True})
    path = typed_path(text).absolute()  # Optuna waits for ever on a relative path's stale lock.
    if path.suffix in (".db", ".sqlite", ".sqlite3"):
        raise InputError(f"for a database, give the storage as sqlite:///{text}")
    if not _may_be_journal(path):
        raise InputError(f"the storage {text} is no journal file of Optuna's")
    return JournalStorage(JournalFileBackend(str(path)))


def _may_be_journal(path: Path) -> bool:
    if not path.exists():
        return True
    with path.open("rb") as file:
        return b'{"op_code"'.startswith(file.read(10))


class StorageMirror:
    """Copies trials in a thread of its own, so a storage that is slow or away holds up no run.

    It writes only to studies that hold nothing but its own trials.

    Attributes:
        names: The name of each search's settled study in the storage, by the search's label.
    """

    def __init__(self, storage: BaseStorage, study: StudyRecord, source: BaseStorage) -> None:
        self._storage, self._record, self._source = storage, study, source
        self.names: dict[str, str] = {}
        self._copies: dict[str, optuna.Study | None] = {}  # None where a settled one stands.
        self._copied: set[tuple[str, int]] = set()
        self._settled: Sequence[optuna.Study] = ()
        self._failure = "it does not answer"
        self._progressed = time.monotonic()
        self._is_over = threading.Event()
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._thread.start()

    def settle(self, studies: Sequence[optuna.Study]) -> None:
        """Begin to put the finished studies in place of the running ones."""
        self._settled = studies
        self._is_over.set()

    def finish(self, deadline: float) -> None:
        """Wait for the settled studies to be written, or warn that they are not."""
        self._progressed = time.monotonic()
        while self._thread.is_alive():
            if time.monotonic() > min(self._progressed + _PATIENCE_SECONDS, deadline):
                break
            self._thread.join(0.1)
        if len(self.names) < len(self._settled):
            log.warning(
                f"Optuna's storage lacks some of this study: {self._failure}. "
                "Every run is in the ledger, and the same study again catches up."
            )
        for name in list(self.names.values()):
            errors.print(f"In Optuna's storage it is the study {name!r}.", soft_wrap=True)

    def close(self) -> None:
        self._is_over.set()
        self._thread.join(_PAUSE_SECONDS)

    def _follow(self) -> None:
        with quiet(*_LOGGERS):
            while not self._is_over.wait(_PAUSE_SECONDS):
                self._has_copied(running=True)
            for _ in range(_LAST_TRIES if self._settled else 0):
                if self._has_copied(running=False):
                    return
                time.sleep(_PAUSE_SECONDS)

    def _has_copied(self, running: bool) -> bool:
        try:
            if running:
                self._copy_new_trials()
            else:
                self._copy_settled()
        except Exception as error:
            # A write may have been made though its answer was lost, so the next try starts over.
            self._failure, self._copies, self._copied = _described(error), {}, set()
            return False
        return True

    def _copy_new_trials(self) -> None:
        for label in optuna.get_all_study_names(self._source):
            study = optuna.load_study(study_name=label, storage=self._source)
            if label not in self._copies:
                name, found = self._place_of(label, None)
                is_settled = found and _SETTLED_MARK in found.user_attrs
                self._copies[label] = None if is_settled else self._emptied(name, found, study)
            for trial in study.get_trials(deepcopy=False):
                target, key = self._copies[label], (label, trial.number)
                if not target or self._is_over.is_set():
                    break
                if trial.state.is_finished() and key not in self._copied:
                    self._add(target, trial)
                    self._copied.add(key)

    def _copy_settled(self) -> None:
        for study in self._settled:
            trials = study.get_trials(deepcopy=False)
            digest = fingerprint(study.user_attrs, [(each.params, each.value) for each in trials])
            name, found = self._place_of(study.study_name, digest)
            if not found or found.user_attrs.get(_SETTLED_MARK) != digest:
                target = self._emptied(name, found, study)
                for trial in trials:
                    self._add(target, trial)
                target.set_user_attr(_SETTLED_MARK, digest)
            self.names[study.study_name] = name

    def _place_of(self, label: str, digest: str | None) -> tuple[str, optuna.Study | None]:
        """Return the first name that is free or ours, with the study that has it."""
        record, taken = self._record, optuna.get_all_study_names(self._storage)
        first = f"{' '.join(dict.fromkeys([record.name, label]))} ({record.fingerprint})"
        for name in itertools.chain([first], (f"{first} {at}" for at in itertools.count(2))):
            if name not in taken:
                break
            found = optuna.load_study(study_name=name, storage=self._storage)
            attributes, trials = found.user_attrs, found.get_trials(deepcopy=False)
            if _SETTLED_MARK in attributes and digest in (None, attributes[_SETTLED_MARK]):
                return name, found  # It stays as it is, with whatever the user has added.
            is_marked = not attributes or attributes.get(STUDY_MARK) == record.fingerprint
            if is_marked and all(STUDY_MARK in trial.system_attrs for trial in trials):
                return name, found
        return name, None

    def _emptied(self, name: str, found: optuna.Study | None, like: optuna.Study) -> optuna.Study:
        """Return an empty study of this name. Optuna cannot revise or remove a trial."""
        if found:
            optuna.delete_study(study_name=name, storage=self._storage)
        made = optuna.create_study(study_name=name, storage=self._storage, direction=like.direction)
        for key, value in ({STUDY_MARK: self._record.fingerprint} | like.user_attrs).items():
            made.set_user_attr(key, value)
        return made

    def _add(self, study: optuna.Study, trial: FrozenTrial) -> None:
        marked = copy.copy(trial)
        marked.system_attrs = {STUDY_MARK: self._record.fingerprint}
        study.add_trial(marked)
        self._progressed = time.monotonic()


def _described(error: BaseException) -> str:
    cause = error.__cause__ or error  # Optuna's own words are about a size limit, whatever it was.
    line = masked(str(cause).strip().partition("\n")[0])
    return printable(line)[:300].rstrip(".") or type(cause).__name__
