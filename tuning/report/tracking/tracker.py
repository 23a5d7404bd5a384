"""A study's side of tracking. It only appends to a journal, so MLflow never holds up a run."""

import json
import math
import threading
import time
from collections.abc import Iterable, Sequence
from typing import Any

from swarmtune.algorithms.errors import cause_of
from swarmtune.tuning.comparison.outcome import Outcome
from swarmtune.tuning.ledger.copies import Journal
from swarmtune.tuning.ledger.records import Trial
from swarmtune.tuning.objectives.presentation import Presentation
from swarmtune.tuning.report.tracking.launcher import Process, ask, take_process
from swarmtune.tuning.report.tracking.messages import (
    PHASE,
    ROW,
    Heading,
    Listing,
    Phase,
    Row,
    Status,
    SyncRequest,
    Timing,
    TrackingError,
)
from swarmtune.tuning.report.tracking.rows import (
    TrialStates,
    as_cheap,
    final_rows,
    state_of,
    trial_row,
)
from swarmtune.tuning.report.tracking.store import Store
from swarmtune.tuning.scenario.scenario import Scenario

TIMING = Timing()
# What MLflow usually takes to write a row to a local database, and to change its metrics.
ROW_SECONDS, REVISION_SECONDS = 0.025, 0.012

_STARTS = 4  # Of a sync process that keeps ending before its time.
_STOP_SECONDS = 0.5


class Tracker:
    """Has the sync process follow `journal`, and keeps what that process reports.

    Once `finish` has returned, `failure` says why MLflow lacks some of the study, if it does.
    """

    def __init__(self, store: Store, study: Heading, journal: Journal) -> None:
        self._journal = journal
        self._request = SyncRequest(store, study, journal.path.absolute(), TIMING)
        self.experiment: Listing | None = None
        self.failure: str | None = None
        self._trials: TrialStates = {}
        self._status, self._progressed = Status(), time.monotonic()
        self._process: Process | None = None
        self._is_stopped = False
        self._append(PHASE, Phase.RUNNING)
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def add(self, rows: Iterable[Row]) -> None:
        for row in rows:
            self._append(ROW, json.dumps(row, default=float))

    def add_trial(self, scenario: Scenario, trial: Trial, presentation: Presentation[Any]) -> None:
        """Add a trial's row, if the trial is new or has changed."""
        label = scenario.label
        if self._trials.get((label, trial.number)) != state_of(trial):
            self._trials[label, trial.number] = state_of(trial)
            row = trial_row(scenario.target.name, label, trial, presentation, settled=False)
            self.add([as_cheap(row) if scenario.rung else row])

    def add_outcomes(self, outcomes: Sequence[Outcome]) -> None:
        """Add the rows that a study still lacks once its runs are over."""
        self.add(final_rows(outcomes, self._trials))
        self._append(PHASE, Phase.REPORTING)

    def finish(self, deadline: float = math.inf) -> None:
        """Wait until MLflow has every row, or makes no progress, or the `deadline` has come."""
        patience, self._progressed = self._request.timing.patience, time.monotonic()
        reason = None if self._append(PHASE, Phase.FINISHED) else self.failure
        while self._thread.is_alive() and not reason:
            now = time.monotonic()
            if now > deadline:
                reason = "max_time has run out"
            elif now > self._progressed + patience and not self._status.is_preparing:
                reason = f"no answer for {patience} s"
            else:
                self._thread.join(0.1)
        self.close()
        self.failure = self.failure or self._status.failure or reason

    def close(self) -> None:
        """Leave any waiting rows for the next start. A row that is being written gets a moment."""
        if self._thread.is_alive() and not self._is_stopped:
            self._is_stopped = True
            self._append(PHASE, Phase.STOPPED)
            self._thread.join(_STOP_SECONDS)
            if self._thread.is_alive() and self._process:
                self._process.kill()

    def _append(self, kind: str, value: str) -> bool:
        try:
            self._journal.write({kind: value})
        except OSError as error:
            self.failure = f"cannot write to {self._journal.path}: {cause_of(error)}"
            return False
        return True

    def _watch(self) -> None:
        for _ in range(_STARTS):
            try:
                self._process = take_process()
                for status in ask(self._process, self._request):
                    self._see(status)
                return
            except TrackingError as error:
                if self._is_stopped:
                    return
                self._status = Status(failure=str(error))

    def _see(self, status: Status) -> None:
        if status.steps != self._status.steps:
            self._progressed = time.monotonic()
        if status.experiments:
            self.experiment = status.experiments[0]
        self._status = status
