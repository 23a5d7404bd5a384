"""Writes rows to MLflow in the background, so that its delays and failures never stop a study."""

import math
import threading
import time
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from swarmtune.algorithms.errors import log
from swarmtune.tuning.report.tracking.clerk import Clerk
from swarmtune.tuning.report.tracking.messages import Heading, Listing, Row, TrackingError
from swarmtune.tuning.report.tracking.store import Store

_TRIES = 4  # In a row and all in vain, before a store that is not busy counts as away.
_PAUSES = (0.1, 0.5, 2, 5)  # Seconds. The last one repeats.
_PATIENCE_SECONDS = 60  # Without progress, once the study has ended. Quotas are often by minute.
_STOP_SECONDS = 0.5
_MOST_NAMED = 3
_ROW_SECONDS, _SLOWEST_ROW_SECONDS = 0.025, 0.5  # A first guess, and the most that a study allows.
_REVISING = 0.5  # Of a new row's time, to change its metrics.
_HOLD_SECONDS = 5
_AT_ONCE = 12


class Draft(NamedTuple):
    """A row, which is made only when its turn comes. It is the same while its `state` is."""

    key: str
    row: Callable[[], Row]
    state: object
    is_tested: bool = False

    @classmethod
    def of(cls, row: Row) -> "Draft":
        return cls(row.key, lambda: row, row, row.tags["role"] not in ("trial", "published"))


class Tracker:
    """Works in rounds. Each finds out what the store has, and then offers it every row."""

    def __init__(self, store: Store, study: Heading) -> None:
        self._store, self._study = store, study
        self.experiment: Listing | None = None
        self.failure: str | None = None
        self._drafts: dict[str, Draft] = {}
        self._waiting: OrderedDict[str, None] = OrderedDict()
        self._held: dict[str, float] = {}  # Until when.
        self._refusals: Counter[str] = Counter()
        self._setbacks = 0  # Rounds that have failed since a row was written.
        self._progressed = time.monotonic()
        self._row_seconds = _ROW_SECONDS
        self._clerk: Clerk | None = None
        self._changed = threading.Condition()
        self._preparing, self._ending, self._stopped = True, False, False
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def add(self, draft: Draft, hold: bool = False) -> None:
        """`hold` one that may well change soon, so that it is not written after each change."""
        key = draft.key
        with self._changed:
            if key in self._drafts and self._drafts[key].state == draft.state:
                return
            self._drafts[key] = draft
            if hold and key not in self._waiting:
                self._held.setdefault(key, time.monotonic() + _HOLD_SECONDS)
            else:
                self._held.pop(key, None)
                self._waiting[key] = None
            self._changed.notify()

    def hurry(self, drafts: Iterable[Draft]) -> None:
        """Add these, and hold nothing back: the runs are over."""
        drafts = list(drafts)
        with self._changed:
            for draft in drafts:
                self.add(draft)
            self._line_up([*self._waiting, *self._held])
            self._held.clear()
            self._changed.notify()

    def seconds_needed(self, all_again: bool) -> tuple[float, float]:
        """For the waiting rows; or else for all at the end, if they are then to be revised."""
        seconds = 0 if self.failure else self._row_seconds  # Waiting would mend no failure.
        waiting = len(self._waiting) + len(self._held)
        revised = _REVISING * (len(self._drafts) - waiting)
        return (0, (waiting + revised) * seconds) if all_again else (waiting * seconds, 0)

    def finish(self, drafts: Iterable[Draft], deadline: float = math.inf) -> None:
        """Add the last rows. Wait until all are written, or `failure` says why not."""
        self.hurry(drafts)
        with self._changed:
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
            except Exception as error:  # In making a row. The study must not seem to be there.
                self.failure = repr(error)
                raise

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
            # Whatever went wrong may have taken earlier rows.
            self._line_up(key for key in self._drafts if key not in self._held)
        # A row that is refused time after time waits for the end of the study.
        while drafts := self._next(wait=all(self._refusals[key] > 1 for key in refused)):
            # One that was refused may be there even so, which the next round finds out.
            if drafts := [draft for draft in drafts if draft.key not in refused]:
                refused |= self._write(clerk, drafts)
        if refused:
            named, more = list(refused.values())[:_MOST_NAMED], len(refused) - _MOST_NAMED
            raise TrackingError("; ".join(named + [f"so are {more} more"] * (more > 0)))
        if not self._stopped:
            self.failure = None

    def _write(self, clerk: Clerk, drafts: list[Draft]) -> dict[str, str]:
        """As many as the clerk gets to. Returns the reason for one that is refused."""
        rows, before = [draft.row() for draft in drafts], time.monotonic()
        try:
            answers = clerk.ask_each("write", [(row,) for row in rows])
        except TrackingError as error:
            answers = [error]
        with self._changed:
            for draft in reversed(drafts[len(answers) :]):
                self._waiting[draft.key] = None
                self._waiting.move_to_end(draft.key, last=False)
        if written := answers.count(True):
            taken = min((time.monotonic() - before) / written, _SLOWEST_ROW_SECONDS)
            self._row_seconds += (taken - self._row_seconds) * written / (written + 20)
            self._setbacks, self.failure = 0, None
        if not isinstance(answers[0], TrackingError):
            self._note_answer()
        if not isinstance(refusal := answers[-1], TrackingError):
            return {}
        key, name = drafts[len(answers) - 1].key, rows[len(answers) - 1].name
        self._refusals[key] += 1
        if refusal.is_busy:
            raise refusal
        clerk.ask("check")
        return {key: f"the run {name!r} is incomplete: {refusal}"}

    def _line_up(self, keys: Iterable[str]) -> None:
        """The tested runs matter most, but none that keeps failing may stand in the way."""
        self._waiting = OrderedDict.fromkeys(
            sorted(keys, key=lambda key: (self._refusals[key] > 1, not self._drafts[key].is_tested))
        )

    def _next(self, wait: bool) -> list[Draft]:
        with self._changed:
            while not self._stopped:
                left = self._release()
                if self._waiting or self._ending or not wait:
                    count = min(len(self._waiting), _AT_ONCE)
                    return [self._drafts[self._waiting.popitem(False)[0]] for _ in range(count)]
                self._changed.wait(left)
            return []

    def _release(self) -> float | None:
        """Line up those that have been held long enough. Returns the seconds until the next."""
        for key, until in list(self._held.items()):
            if (left := until - time.monotonic()) > 0:
                return left
            del self._held[key]
            self._waiting[key] = None
        return None
