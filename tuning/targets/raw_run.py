"""One try at a run of an own solver, and what it comes to where time is the measure."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from swarmtune.tuning.ledger.records import Files

LARGEST_COST = 1e100  # Beyond this, means and percentages overflow.
_NEARLY = 0.9


class Attempt(NamedTuple):
    cost: float = math.nan  # In the solver's own sign. A timed run needs none.
    cpu_seconds: float = 0.0
    failure: str | None = None
    timed_out: bool = False  # By the clock.
    notes: Callable[[], Mapping[str, str]] = dict  # Under headings; asked for only on a failure.
    time: float | None = None  # As the solver reports it: seconds, or counted work.
    answer: float | str | None = None  # Of a timed run.
    knows_limit: bool = False  # The solver was told the run's limit, so `time` is in its unit.
    is_stopped: bool = False  # At that limit, by us or by the solver's own word.
    limit: float | None = None  # The one that it was told, where caps are rounded up.
    spent: float | None = None  # What it says it took, where `time` is not that.
    penalised: float | None = None  # What it says it is worth, if it is not solved.
    metrics: Mapping[str, float] | None = None
    progress: Sequence[tuple[float, float]] = ()  # Efforts, and costs in the solver's own sign.
    ending: str | None = None  # Of a timed run without a configured answer.
    seconds: float = 0.0  # By the clock;
    elapsed: float | None = None  # and as that would be on an idle machine.
    files: Files = Files()

    def starved_by(self, deserved: float, told: float) -> float:
        """Return how many times too short it came, if the wall reached its `told` cap; or 1."""
        had = self.cpu_seconds if self.is_stopped and self.time is None else self.elapsed
        if not self.knows_limit or self.seconds < told or had is None or had >= _NEARLY * deserved:
            return 1
        return self.seconds / max(had, 1e-6)

    def checked(self) -> "Attempt":
        if self.failure or abs(self.cost) <= LARGEST_COST:
            return self
        return self._replace(failure=f"the cost is {self.cost:g}".replace("nan", "NaN"))

    def timed(self, cap: float | None, cutoff: float | None) -> dict[str, Any]:
        """The fields of its run, whose cost is its time. A `cap` lies below the `cutoff`."""
        if cap and self.limit:
            cap = self.limit if self.limit != cutoff else None
        unsolved = {"cost": self.penalised} if (self.penalised or math.inf) <= LARGEST_COST else {}
        is_counted = self.time is not None and not self.knows_limit
        time, limit = self.cpu_seconds if self.time is None else self.time, cap or cutoff
        fields: dict[str, Any] = {"cap": limit}
        if self.timed_out:
            return fields | {"failure": self.failure, "timed_out": True}
        if self.is_stopped or time > LARGEST_COST or (self.knows_limit and limit and time >= limit):
            if cap and time < (cutoff or LARGEST_COST):
                return fields | {
                    "cost": time if self.time is None else max(time, cap),
                    "capped": True,
                }
            if cap and time > LARGEST_COST:
                return fields | {"cost": cap, "capped": True}
            reached = f"it reached its cutoff of {cutoff:g}" if cutoff else "it gave up"
            return fields | unsolved | {"failure": reached, "timed_out": True}
        if self.failure or not time >= 0:
            failure = self.failure or f"it reported a time of {time:g}"
            return fields | unsolved | {"failure": failure}
        solved = {"cost": time, "answer": self.answer, "is_counted": is_counted}
        solved |= {"ending": self.ending}
        return solved if is_counted else fields | solved

    @property
    def reported(self) -> float | None:
        time = self.time if self.spent is None else self.spent
        return time if time is not None and 0 <= time <= LARGEST_COST else None
