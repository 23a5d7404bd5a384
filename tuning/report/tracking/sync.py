"""Keeps an MLflow experiment in step with a study's journal, through the faults of its store."""

import re
import time
from collections.abc import Callable
from typing import Any

from swarmtune.algorithms.printable import printable
from swarmtune.tuning.report.tracking import database
from swarmtune.tuning.report.tracking.backlog import Backlog
from swarmtune.tuning.report.tracking.experiment import Experiment, studies_in
from swarmtune.tuning.report.tracking.messages import (
    ListRequest,
    Phase,
    Row,
    Status,
    SyncRequest,
    TrackingError,
)
from swarmtune.tuning.text.masking import masked

Send = Callable[[Status], None]

# MLflow gives the status of a proxy's answer, or of one that came too often, only in words.
_BUSY = re.compile(
    r"(too many|error code) (429|50[234])\b"
    r"|TEMPORARILY_UNAVAILABLE|REQUEST_LIMIT_EXCEEDED|RESOURCE_EXHAUSTED"
)
_PREAMBLE = re.compile(r"^API request to .* \(Caused by (.*)\)$")
_TRIES = 4  # In a row and all in vain, before a store that is not busy counts as away.
_MOST_NAMED = 3
_POLL_SECONDS = 0.02
_PROGRESS_SECONDS = 1  # Between two reports of mere progress, each of which interrupts the study.


def carry_out(request: SyncRequest | ListRequest, send: Send) -> None:
    """Do what a request asks, and `send` each new status."""
    try:
        if isinstance(request, SyncRequest):
            with request.journal.open("rb") as journal:
                _Sync(request, Backlog(journal, request.timing.hold), send).run()
        else:
            send(Status(warning=database.prepare(request.store)))
            send(Status(experiments=studies_in(*request)))
    except Exception as error:  # MLflow passes on the errors of many libraries.
        send(Status(failure=str(_described(error))))
    finally:
        database.disconnect()


class _Sync:
    """Works in rounds. Each finds out what the store has, and then offers it every row.

    A round lasts until the study ends or something fails.
    """

    def __init__(self, request: SyncRequest, backlog: Backlog, send: Send) -> None:
        self._request, self._backlog, self._send = request, backlog, send
        self._status, self._sent_at = Status(), time.monotonic()
        self._setbacks = 0  # Rounds that have failed since a row was written.

    def run(self) -> None:
        while self._backlog.phase is not Phase.STOPPED:
            try:
                self._write_all(self._open())
                return
            except Exception as error:
                failure = _described(error)
            database.disconnect()
            self._setbacks += 1
            self._report(failure=str(failure), is_preparing=False)
            self._backlog.follow()
            has_finished = self._backlog.phase is Phase.FINISHED
            if has_finished and self._setbacks >= _TRIES and not failure.is_busy:
                return
            if self._setbacks == _TRIES:
                self._report(
                    warning=f"cannot write to MLflow at {self._request.store}: {failure}. "
                    "The study goes on, and will try again."
                )
            self._pause()

    def _open(self) -> Experiment:
        store = self._request.store
        self._report(is_preparing=True)
        news = database.prepare(store)
        self._note_progress()
        self._report(warning=news, is_preparing=False)
        experiment = Experiment(store, self._request.study)
        self._report(experiments=[experiment.listing])
        for _ in experiment.read():
            self._note_progress()
        return experiment

    def _write_all(self, experiment: Experiment) -> None:
        backlog = self._backlog
        refused: dict[str, str] = {}
        backlog.start_over()
        while True:
            row = backlog.pop()
            if backlog.phase is Phase.STOPPED:
                experiment.end_running()
                return
            if row:
                # One that was refused may be there even so, which the next round finds out.
                if row.key not in refused and (reason := self._write(experiment, row)):
                    refused[row.key] = f"the run {row.name!r} is incomplete: {reason}"
            elif backlog.phase is Phase.FINISHED or not all(map(backlog.keeps_failing, refused)):
                break
            else:  # Rows that keep failing get their next try when the study has ended.
                time.sleep(_POLL_SECONDS)
        if refused:
            reasons = list(refused.values())[:_MOST_NAMED]
            if len(refused) > _MOST_NAMED:
                reasons.append(f"so are {len(refused) - _MOST_NAMED} more")
            raise TrackingError("; ".join(reasons))
        self._report(failure=None)

    def _write(self, experiment: Experiment, row: Row) -> str | None:
        """Write a row, or return why the store refuses it. A fault of the whole store is raised."""
        try:
            was_lacking = experiment.write(row)
        except Exception as error:
            refusal = _described(error)
            self._backlog.refusals[row.key] += 1
            if refusal.is_busy:
                raise refusal from None
            experiment.check()
            return str(refusal)
        if was_lacking and self._setbacks:
            self._setbacks = 0
            self._report(failure=None, steps=self._status.steps + 1)
        self._note_progress()
        return None

    def _pause(self) -> None:
        """Wait before the next round, but not beyond the study's next phase."""
        pauses, phase = self._request.timing.pauses, self._backlog.phase
        until = time.monotonic() + pauses[min(self._setbacks, len(pauses)) - 1]
        while time.monotonic() < until and self._backlog.phase is phase:
            time.sleep(_POLL_SECONDS)
            self._backlog.follow()

    def _note_progress(self) -> None:
        """Count an answer of the store as progress. After a failure, only a new row counts."""
        if not self._setbacks:
            self._status = self._status._replace(steps=self._status.steps + 1)
            if time.monotonic() > self._sent_at + _PROGRESS_SECONDS:
                self._report()

    def _report(self, warning: str | None = None, **changes: Any) -> None:
        self._status, self._sent_at = self._status._replace(**changes), time.monotonic()
        self._send(self._status._replace(warning=warning))


def _described(error: Exception) -> TrackingError:
    if isinstance(error, TrackingError):
        return error
    line = masked(str(error).strip().partition("\n")[0])
    is_busy = _BUSY.search(f"{getattr(error, 'error_code', '')} {line}")
    cause = printable(_PREAMBLE.sub(r"\1", line))[:300]
    return TrackingError(cause.rstrip(".") or type(error).__name__, bool(is_busy))
