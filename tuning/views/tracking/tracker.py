"""Writes rows to MLflow in the background, so that its delays and failures never stop a study."""

import math
import threading
import time
from collections import Counter
from collections.abc import Iterable

from swarmtune.algorithms.errors import log
from swarmtune.tuning.views.tracking.clerk import Clerk
from swarmtune.tuning.views.tracking.messages import Heading, Listing, Row, TrackingError
from swarmtune.tuning.views.tracking.store import Store

_TRIES = 4  # In a row and all in vain, before a store that is not busy counts as away.
_PAUSES = (0.1, 0.5, 2, 5)  # Seconds. The last one repeats.
_PATIENCE_SECONDS = 60  # Without progress, once the study has ended. Quotas are often by minute.
_STOP_SECONDS = 0.5
_MOST_NAMED = 3
_ROW_SECONDS, _SLOWEST_ROW_SECONDS = 0.03, 0.5  # A first guess, and the most that a study allows.


class Tracker:
    """Works in rounds. Each finds out what the store has, and then offers it every row."""

    def __init__(self, store: Store, study: Heading) -> None:
        self._store, self._study = store, study
        self.experiment: Listing | None = None
        self.failure: str | None = None
        self._rows: dict[str, Row] = {}
        self._waiting: dict[str, Row] = {}
        self._refusals: Counter[str] = Counter()
        self._setbacks = 0  # Rounds that have failed since a row was written.
        self._progressed = time.monotonic()
        self._row_seconds = _ROW_SECONDS
        self._clerk: Clerk | None = None
        self._changed = threading.Condition()
        self._preparing, self._ending, self._stopped = True, False, False
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def add(self, row: Row) -> None:
        with self._changed:
            self._rows[row.key] = self._waiting[row.key] = row
            self._changed.notify()

    def seconds_needed(self, all_again: bool) -> tuple[float, float]:
        """For the waiting rows; or else for all at the end, if they are then to be revised."""
        seconds = 0 if self.failure else self._row_seconds  # Waiting would mend no failure.
        return (0, len(self._rows) * seconds) if all_again else (len(self._waiting) * seconds, 0)

    def finish(self, rows: list[Row], deadline: float = math.inf) -> None:
        """Add the last rows. Wait until all are written, or `failure` says why not."""
        with self._changed:
            for row in rows:
                self.add(row)
            self._line_up(self._waiting.values())
            self._ending, self._progressed = True, time.monotonic()
            self._changed.notify()
        while self._thread.is_alive():
            if time.monotonic() > deadline:
                self.stop()
                self.failure = self.failure or "max_time has run out"
                return
            if not self._preparing and time.monotonic() > self._progressed + _PATIENCE_SECONDS:
                self.stop()
                self.failure = self.failure or f"no answer for {_PATIENCE_SECONDS} s"
                return
            self._thread.join(0.1)

    def stop(self) -> None:
        """Leave the waiting rows for the next start."""
        with self._changed:
            self._ending = self._stopped = True
            self._changed.notify()
        self._thread.join(_STOP_SECONDS)
        if self._thread.is_alive() and self._clerk:
            self._clerk.kill()

    def _work(self) -> None:
        while not self._stopped:
            try:
                with Clerk() as self._clerk:
                    self._open(self._clerk)
                    self._write_all(self._clerk)
                return
            except TrackingError as error:
                if not self._tries_again(error):
                    return

    def _tries_again(self, error: TrackingError) -> bool:
        """After a pause, which the end of the study cuts short."""
        with self._changed:
            if self._stopped:
                return False
            self.failure, self._setbacks = str(error), self._setbacks + 1
            if self._ending and self._setbacks >= _TRIES and not error.is_busy:
                return False
            if self._setbacks == _TRIES:
                log.warning(
                    f"cannot write to MLflow at {self._store}: {error}. "
                    "The study goes on, and will try again."
                )
            was_ending, pause = self._ending, _PAUSES[min(self._setbacks, len(_PAUSES)) - 1]
            self._changed.wait_for(lambda: self._stopped or self._ending != was_ending, pause)
            return True

    def _open(self, clerk: Clerk) -> None:
        self._preparing = True  # Importing MLflow, or migrating, may take any time.
        try:
            if news := clerk.ask("prepare", self._store):
                log.warning(news)
            self._note_answer()
        finally:
            self._preparing = False
        self.experiment = clerk.ask("open", self._store, self._study)
        while not self._stopped and clerk.ask("read_page"):
            self._note_answer()

    def _note_answer(self) -> None:
        """In a round that follows a failure, only a new row counts as progress."""
        if not self._setbacks:
            self._progressed = time.monotonic()

    def _write_all(self, clerk: Clerk) -> None:
        refused: dict[str, str] = {}
        with self._changed:
            self._line_up(self._rows.values())  # Whatever went wrong may have taken earlier rows.
        # A row that is refused time after time waits for the end of the study.
        while row := self._next_row(wait=all(self._refusals[key] > 1 for key in refused)):
            if row.key in refused:  # It may be there even so, which the next round finds out.
                continue
            try:
                before = time.monotonic()
                if clerk.ask("write", row):
                    taken = min(time.monotonic() - before, _SLOWEST_ROW_SECONDS)
                    self._row_seconds += (taken - self._row_seconds) / 20
                    self._setbacks, self.failure = 0, None
                self._note_answer()
            except TrackingError as error:
                self._refusals[row.key] += 1
                if error.is_busy:
                    raise
                clerk.ask("check")
                refused[row.key] = f"the run {row.name!r} is incomplete: {error}"
        if refused:
            named, more = list(refused.values())[:_MOST_NAMED], len(refused) - _MOST_NAMED
            raise TrackingError("; ".join(named + [f"so are {more} more"] * (more > 0)))
        if not self._stopped:
            self.failure = None

    def _line_up(self, rows: Iterable[Row]) -> None:
        """The tested runs matter most, but none that keeps failing may stand in the way."""
        ordered = sorted(rows, key=lambda row: (self._refusals[row.key] > 1, not row.is_tested))
        self._waiting = {row.key: row for row in ordered}

    def _next_row(self, wait: bool) -> Row | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._ending or not wait)
            if self._stopped or not self._waiting:
                return None
            return self._waiting.pop(next(iter(self._waiting)))
