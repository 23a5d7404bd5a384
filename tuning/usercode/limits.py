"""A run's limits in time, and what a keeper must leave out of them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

_LONG_SECONDS = 300  # Beside a run this long, imports and compiling do not matter.


class Limits(NamedTuple):
    cap: float | None
    cutoff: float | None
    interrupts: bool = True


class Rehearsal:
    """A process's first run pays for imports and compiling, so our clock must not count it."""

    def __init__(self) -> None:
        self.arguments: bytes | None = None  # Of the quickest run so far.
        self.takes_cutoff = False
        self._seconds = math.inf

    def note(self, arguments: bytes, answer: Mapping[str, Any]) -> None:
        self.takes_cutoff = answer.get("takes_cutoff", self.takes_cutoff)
        if answer.get("has_returned") and answer["cpu_seconds"] < self._seconds:
            self.arguments, self._seconds = arguments, answer["cpu_seconds"]

    @staticmethod
    def can_stand(answer: Mapping[str, Any]) -> bool:
        is_reported = answer.get("time") is not None
        return (
            is_reported
            or bool(answer.get("failure"))
            or answer.get("cpu_seconds", 0) > _LONG_SECONDS
        )


def with_grace(timeout: float) -> float:
    """For a solver that keeps its time limit itself, and must then still say what it found."""
    return timeout + max(1, timeout / 10)
