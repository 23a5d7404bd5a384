"""A job asks a target for one run."""

import contextlib
import math
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal, Protocol

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import RunError
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.keys import best_known_key, budget_key
from swarmtune.tuning.ledger.run import Run, Status, harmless
from swarmtune.tuning.processes.code.loading import described
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.targets.own.raw_run import LARGEST_COST
from swarmtune.tuning.targets.target import Target, versioned_code
from swarmtune.tuning.targets.traces import Trace, steps_to
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.formatting import assignments


class NoValueError(Exception):
    """A run has ended well, but lacks what its objective needs. It counts as a crash."""


class Valuation(Protocol):
    """The part of an objective that puts a value of its own on each finished run."""

    name: ClassVar[str]

    @property
    def code(self) -> str: ...

    def value(self, run: Run, job: "Job") -> float: ...


@dataclass(eq=False)
class Allowance:
    """What is left of a solver's `max_cpu_time`."""

    seconds: float


@dataclass(frozen=True)
class Job:
    """All that determines one run, and the terms on which it is made."""

    target: Target
    parameters: Values
    instance: Instance
    budget: Budget
    seed: int
    stop: bool = True  # The run stops at a proven optimum.
    traced: bool = False  # Its run keeps its trace.
    checkpoints: tuple[int, ...] = ()  # Evaluations at which the trace is exact.
    threads: int = 1
    timed: bool = False  # Its time is its cost.
    cap: float | None = None  # A limit on that time, below the target's cutoff.
    valuation: Valuation | None = None  # Its value takes the place of the solver's cost.
    deadline: float = math.inf  # On the coordinator's monotonic clock. The runner keeps it.
    allowance: Allowance | None = None  # The runner starts no job once that is spent.
    defaults: Values | None = None  # A failure's message says what differs from them.
    label: str = ""  # The name of the configuration that it runs.
    purpose: Literal["study", "smoke test", "probe", "check", "replay"] = "study"

    @cached_property
    def key(self) -> str:
        """Return a fingerprint of all that determines the run. Ledgers store runs under it."""
        parts: list[Any] = [
            self.target.name,
            versioned_code(self.target, self.instance),
            self.parameters,
            self.instance.fingerprint,
            best_known_key(self.instance.best_known),
            budget_key(self.budget),
            self.seed,
            self.stop,
            self.traced,
            self.checkpoints,
        ]
        if self.timed:
            parts.append(self.cap)
        if self.valuation:
            parts.append(self.valuation.name + self.valuation.code)
        return fingerprint(*parts)

    @property
    def steps(self) -> list[float]:
        """Return the even steps of effort at which a valuation finds the trace exact."""
        horizon = self.target.traits.horizon
        if horizon:
            return steps_to(horizon)
        evaluations = self.budget.evaluations_for(self.instance.data.size)
        return [math.ceil(step) for step in steps_to(evaluations)]

    def execute(self, worker_pool: WorkerPool | None = None) -> Run:
        """Make the run, in this thread."""
        if worker_pool is None:
            with contextlib.closing(WorkerPool()) as worker_pool:
                return self.execute(worker_pool)
        started, before = time.time(), time.monotonic()
        run = self.target.carry_out(self, worker_pool)
        run.seconds = time.monotonic() - before
        run.period = round(started, 6), round(started + run.seconds, 6)
        return run

    def run(self, cost: float | None = None, trace: Trace = (), **outputs: Any) -> Run:
        """Return the record of the run, given a time or a cost in the problem's own sign."""
        if cost is not None and not self.timed:
            self.instance.check_possible(cost, self.target.name, self.seed)
            cost *= self.instance.data.sign
        run = Run(
            key=self.key,
            instance=self.instance.fingerprint,
            seed=self.seed,
            cost=cost,
            trace=list(trace) if self.traced or self.valuation else [],
            **outputs,
        )
        if self.valuation and cost is not None:
            _revalue(run, self.valuation, self)
        if not self.traced:
            run.trace.clear()
        return run


def _revalue(run: Run, valuation: Valuation, job: Job) -> None:
    run.final_cost = run.cost
    try:
        value = float(valuation.value(run, job))
        if not abs(value) <= LARGEST_COST:
            raise NoValueError(f"its value is {value:g}")
    except NoValueError as lack:
        run.status = Status.TIMEOUT if run.timed_out else Status.CRASHED
        run.cost, run.final_cost, run.failure = None, None, harmless(str(lack))
    except Exception as error:
        raise RunError(
            f"the objective {valuation.name} gave no number for {assignments(job.parameters)} on "
            f"{job.instance.name} with seed {job.seed}: {described(error)}"
        ) from None
    else:
        run.cost = value


def would_retry(target: Target, run: Run) -> bool:
    """Say whether a run has failed in a way that may pass, and its target allows a second try."""
    return run.status is Status.CRASHED and target.traits.retries > 0
