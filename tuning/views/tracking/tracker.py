"""Writes rows to MLflow in the background, so that its delays and failures never stop a study."""

import threading
from collections.abc import Iterable

from swarmtune.algorithms.errors import log
from swarmtune.tuning.store.records import StudyRecord
from swarmtune.tuning.views.tracking.experiment import Experiment
from swarmtune.tuning.views.tracking.rows import Row
from swarmtune.tuning.views.tracking.store import Store, without_passwords

_RETRY_SECONDS = 5
_STOP_SECONDS = 0.5


class Tracker:
    def __init__(self, store: Store, study: StudyRecord) -> None:
        self._store, self._study = store, study
        self.experiment_id: str | None = None
        self.failure: str | None = None
        self._rows: dict[str, Row] = {}
        self._waiting: dict[str, Row] = {}
        self._changed = threading.Condition()
        self._ending, self._stopped = threading.Event(), False
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def add(self, rows: Iterable[Row]) -> None:
        for row in rows:
            with self._changed:
                self._rows[row.key] = self._waiting[row.key] = row
                self._changed.notify()

    def finish(self) -> None:
        """Wait until every row is written, or `failure` says why not."""
        self._end()
        self._thread.join()

    def stop(self) -> None:
        """Leave the waiting rows for the next start."""
        self._stopped = True
        self._end()
        self._thread.join(_STOP_SECONDS)

    def _end(self) -> None:
        with self._changed:
            self._ending.set()
            self._changed.notify()

    def _work(self) -> None:
        while not self._stopped:
            last_try = self._ending.is_set()
            try:
                self._write_all()
                self.failure = None
                return
            except Exception as error:  # MLflow passes on the errors of many libraries.
                cause = without_passwords(str(error).strip().partition("\n")[0])[:300]
                if self.failure is None and not self._ending.is_set():
                    log.warning(
                        f"cannot write to MLflow at {self._store}: {cause}. "
                        "The study goes on, and MLflow will catch up."
                    )
                self.failure = cause or type(error).__name__
            if last_try:
                return
            self._ending.wait(_RETRY_SECONDS)

    def _write_all(self) -> None:
        experiment = Experiment(self._store, self._study)
        self.experiment_id = experiment.id
        with self._changed:
            self._waiting = dict(self._rows)  # Whatever went wrong may have taken earlier rows.
        while not self._stopped:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._ending.is_set())
                if not self._waiting:
                    return
                row = self._waiting.pop(next(iter(self._waiting)))
            experiment.write(row)
