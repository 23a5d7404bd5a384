"""Follows a study's journal, and decides which of its rows MLflow gets next."""

import heapq
import json
import time
from collections import Counter
from typing import BinaryIO

from swarmtune.tuning.ledger.copies import entries_in
from swarmtune.tuning.report.tracking.messages import PHASE, ROW, Phase, Row


class Backlog:
    """Keeps only each row's place in the journal, so a long study costs little memory."""

    def __init__(self, journal: BinaryIO, hold_seconds: float) -> None:
        self._journal, self._hold_seconds = journal, hold_seconds
        self.phase = Phase.RUNNING
        self.refusals: Counter[str] = Counter()
        self._positions: dict[str, int] = {}  # Of each row's latest entry.
        self._tested: set[str] = set()
        self._held: dict[str, float] = {}  # Until when, the earliest first.
        self._queue: list[tuple[bool, bool, int, str]] = []
        self._queued: set[str] = set()

    def follow(self) -> None:
        """Read the journal's new entries."""
        for position, kind, value in entries_in(self._journal):
            if kind == PHASE:
                self.phase = Phase(value)
            elif kind == ROW:
                self._add(Row(*json.loads(value)), position)

    def start_over(self) -> None:
        """Queue every row again, since a failure may have cost the store some of them."""
        self._queue, self._queued = [], set()
        for key in self._positions.keys() - self._held.keys():
            self._enqueue(key)

    def pop(self) -> Row | None:
        """Return the latest form of the next row that is due, if there is one."""
        self.follow()
        while self._held:
            key, until = next(iter(self._held.items()))
            if self.phase is Phase.RUNNING and until > time.monotonic():
                break
            self._enqueue(key)
        if not self._queue:
            return None
        key = heapq.heappop(self._queue)[-1]
        self._queued.remove(key)
        end = self._journal.tell()
        self._journal.seek(self._positions[key])
        _, _, value = next(entries_in(self._journal))
        self._journal.seek(end)
        return Row(*json.loads(value))

    def keeps_failing(self, key: str) -> bool:
        return self.refusals[key] > 1

    def _add(self, row: Row, position: int) -> None:
        self._positions[row.key] = position
        if row.tags["role"] not in ("trial", "published"):  # A solver's progress is among these.
            self._tested.add(row.key)
        if row.tags.get("outcome") == "survived" and row.key not in self._queued:
            # It may get more runs, and is not to be written after each of them.
            self._held.setdefault(row.key, time.monotonic() + self._hold_seconds)
        else:
            self._enqueue(row.key)

    def _enqueue(self, key: str) -> None:
        """Put tested runs first, as they matter most, and rows that keep failing last."""
        self._held.pop(key, None)
        if key not in self._queued:
            self._queued.add(key)
            order = self.keeps_failing(key), key not in self._tested, self._positions[key]
            heapq.heappush(self._queue, (*order, key))
