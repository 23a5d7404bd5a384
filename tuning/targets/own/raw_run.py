"""One try at a run of an own solver, and the outputs of the `Run` that it comes to."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from swarmtune.tuning.ledger.run import Files, Status, TrialFacts

LARGEST_COST = 1e100  # Beyond this, means and percentages overflow.
_NEARLY = 0.9

Outputs = dict[str, Any]


class RawRun(NamedTuple):
    """What one try at a run has shown, before it is given a status."""

    cost: float = math.nan  # In the solver's own sign. A timed run needs none.
    cpu_seconds: float = 0.0
    memory: float | None = None  # In MB.
    failure: str | None = None
    timed_out: bool = False  # By the clock.
    is_out_of_memory: bool = False
    notes: Callable[[], Mapping[str, str]] = dict  # Under headings; asked for only on a failure.
    time: float | None = None  # As the solver reports it: seconds, or counted work.
    answer: float | str | None = None  # What a timed run has found.
    knows_limit: bool = False  # The solver was told the run's limit, so `time` is in its unit.
    is_stopped: bool = False  # At that limit, by us or by the solver's own word.
    limit: float | None = None  # The limit that it was told, where caps are rounded up.
    spent: float | None = None  # What it says it took, where `time` is not that.
    penalised: float | None = None  # What it says it is worth, if it is not solved.
    metrics: Mapping[str, float] | None = None
    progress: Sequence[tuple[float, float]] = ()  # Efforts, and costs in the solver's own sign.
    ending: str | None = None  # How a timed run's output ends, if it has no configured answer.
    seconds: float = 0.0  # By the clock.
    elapsed: float | None = None  # What the clock would show on an idle machine.
    files: Files = Files()
    trial: TrialFacts | None = None
    is_pruned: bool = False  # Then its `failure` says why.
    is_unreadable: bool = False

    @property
    def reported(self) -> float | None:
        """Return the time that the solver says it took, if that is a time at all."""
        time = self.time if self.spent is None else self.spent
        if time is not None and 0 <= time <= LARGEST_COST:
            return time
        return None

    def after(self, earlier: "RawRun") -> "RawRun":
        """Return it with the files that an earlier try has used."""
        return self._replace(files=self.files.after(earlier.files))

    def starved_by(self, deserved: float, told: float) -> float:
        """Return the factor by which a busy machine has cut a capped run short, or else 1.

        Args:
            deserved: The time that the run should have had.
            told: The cap that the solver was told, and kept by the clock.
        """
        had = self.cpu_seconds if self.is_stopped and self.time is None else self.elapsed
        if not self.knows_limit or self.seconds < told or had is None or had >= _NEARLY * deserved:
            return 1
        return self.seconds / max(had, 1e-6)

    def for_cost(self) -> Outputs:
        """Return the outputs of a run whose cost is the solver's."""
        if self.failure:
            return self._failed(self.failure)
        if math.isnan(self.cost):
            return self._failed("the cost is NaN")
        if abs(self.cost) > LARGEST_COST:
            return self._failed(f"the cost is {self.cost:g}", Status.REJECTED)
        return {"cost": self.cost, "status": Status.STOPPED if self.timed_out else Status.OK}

    def for_time(self, cap: float | None, cutoff: float | None) -> Outputs:
        """Return the outputs of a run whose cost is its time. A `cap` lies below the `cutoff`."""
        if cap and self.limit:
            cap = self.limit if self.limit != cutoff else None
        time = self.cpu_seconds if self.time is None else self.time
        limit = cap or cutoff
        outputs: Outputs = {"cap": limit, "elapsed": self.elapsed}
        if self.timed_out:
            return outputs | self._failed(self.failure or "timed out")
        if self.is_stopped or time > LARGEST_COST or (self.knows_limit and limit and time >= limit):
            return outputs | self._at_limit(time, cap, cutoff)
        if self.failure or not time >= 0:
            failure = self.failure or f"it reported a time of {time:g}"
            return outputs | self._own_penalty | self._failed(failure)
        if self.time is not None and not self.knows_limit:
            outputs |= {"is_counted": True, "cap": None}
        return outputs | {"cost": time, "answer": self.answer, "ending": self.ending}

    def _at_limit(self, time: float, cap: float | None, cutoff: float | None) -> Outputs:
        if cap and time < (cutoff or LARGEST_COST):
            if self.time is not None:  # It reports its own time, and may stop a little early.
                time = max(time, cap)
            return {"cost": time, "status": Status.CAPPED}
        if cap and time > LARGEST_COST:
            return {"cost": cap, "status": Status.CAPPED}
        failure = f"it reached its cutoff of {cutoff:g}" if cutoff else "it gave up"
        return self._own_penalty | {"failure": failure, "status": Status.TIMEOUT}

    @property
    def _own_penalty(self) -> Outputs:
        if self.penalised and self.penalised <= LARGEST_COST:
            return {"cost": self.penalised}
        return {}

    def _failed(self, failure: str, status: Status = Status.CRASHED) -> Outputs:
        if self.timed_out:
            status = Status.TIMEOUT
        elif self.is_out_of_memory:
            status = Status.MEMOUT
        elif self.is_pruned:
            status = Status.PRUNED
        elif self.is_unreadable:
            status = Status.UNREADABLE
        return {"failure": failure, "status": status}
