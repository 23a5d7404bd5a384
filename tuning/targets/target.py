"""What every kind of target can do, and the job that asks one for a run."""

import contextlib
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.export import Export
from swarmtune.tuning.ledger.records import Run
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.targets.anytime import Trace, anytime_result, steps_to
from swarmtune.tuning.text.documents import Document
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.formatting import assignments


@dataclass(frozen=True, eq=False)
class Target(ABC):
    name: str
    folder: Path  # Resolved. The user's code is found from here.
    edition: int = field(default=0, kw_only=True)  # Of its stored runs: see `protocol/editions.py`.

    is_published: ClassVar[bool] = False  # A paper gives its parameters; any others extend it.
    mixes_seeds: ClassVar[bool] = False  # It takes neighbouring seeds as unrelated ones.
    preparation: ClassVar[str] = "starting"  # What its first run waits for.

    # What a study needs.

    @abstractmethod
    def carry_out(self, job: "Job", worker_pool: WorkerPool) -> Run: ...

    @abstractmethod
    def code(self, instance: Instance) -> str:
        """A fingerprint, which changes with anything of the target's that could change a run."""

    def lineage(self, instance: Instance) -> str:
        """Stands for its code where seeds are drawn."""
        return self.code(instance)

    def identity(self, instance: Instance) -> str:
        """Return what stands for its code in the keys of runs and attempts."""
        return f"{self.code(instance)}/{self.edition}" if self.edition else self.code(instance)

    def is_same_as(self, other: "Target", instance: Instance) -> bool:
        """Say whether both run the same code in the same place."""
        return (self.name, self.code(instance)) == (other.name, other.code(instance))

    def would_retry(self, run: Run) -> bool:
        """Whether this is a failure that may pass."""
        return False

    def refusal(self, instance: Instance) -> str | None:
        """Why this machine, a cluster's worker, cannot run it."""
        return None

    def claim(self, job: "Job") -> str | None:
        """Jobs with the same claim would spoil each other's files, and never overlap."""
        return None

    def data_stamps(self) -> dict[str, int]:
        """When each watched file that is no code was last written, perhaps by a run."""
        return {}

    def ignoring(self, files: Collection[str]) -> Self:
        return self

    def as_found(self, **findings: Any) -> Self:
        """Return it with what its trial runs have shown."""
        return self

    def unlimited(self) -> Self | None:
        """The target with its time limit written out, if it is otherwise told each run's."""
        return None

    def as_limited_in(self, description: Mapping[str, Any]) -> Self | None:
        """With that time limit, if a run that kept to it would go the same way with the present."""
        return None

    def cutoff(self, job: "Job") -> float | None:
        """The time at which a timed run is given up."""
        return None

    @property
    def keeps_cutoff(self) -> bool:
        """Whether it may be told a cutoff in a unit of its own."""
        return False

    @property
    def horizon(self) -> float | None:
        """The effort up to which its progress counts, if it has no budget and reports any."""
        return None

    @property
    def answer_tolerance(self) -> float | None:
        return None

    def tidy(self, parameters: Values) -> Values:
        """The same configuration in its plainest form."""
        return parameters

    @property
    def sign(self) -> int:
        """-1 if it maximises, whatever its instances say."""
        return 1

    @property
    def is_deterministic(self) -> bool:
        return False

    @property
    def extensions(self) -> list[str]:
        return []

    # What the user is shown.

    @property
    def reference(self) -> str:
        """How the user named its code."""
        return ""

    @property
    def watched_files(self) -> list[str]:
        return []

    @property
    def known_files(self) -> Collection[str]:
        """The files of which its fingerprint has all that counts, from its folder."""
        return self.watched_files

    def ingredients(self, instance: Instance) -> Mapping[str, Any]:
        """What its `code` is made of, under the names that the user knows."""
        return {"its code": self.code(instance)}

    def given(self, parameters: Values) -> dict[str, Any]:
        """As its code receives them, as far as that takes none of the user's code to find out."""
        return parameters

    def spelled(self, parameters: Values, changed: Collection[str]) -> str:
        """What the user must pass on, to have this configuration."""
        return assignments(parameters)

    @property
    def options_file(self) -> str | None:
        """The name for a file of its `options`, if one is to lie beside the export."""
        return None

    def options(self, parameters: Values) -> str:
        """A configuration in the form that the solver itself reads."""
        return assignments(parameters)

    # What an export needs, and its replay.

    @property
    def description(self) -> dict[str, Any] | None:
        """With its name, all that `kinds` needs to make it again."""
        return None

    @abstractmethod
    def accepted(self, export: Export, document: Document) -> Export:
        """Refuse an export that cannot be this target's, and complete one that can."""

    @abstractmethod
    def redirected(self, export: Export, function: str | None) -> Export:
        """The export with a place for all the user's code, which `function` gives or replaces."""

    @abstractmethod
    def preview(self, export: Export) -> list[str]:
        """Every word that the export could bring into a run; none if only our code would run."""

    @abstractmethod
    def instances(self, export: Export, data_folders: list[Path], download: bool) -> list[Instance]:
        """The export's instances as they are now. This may load the user's code."""

    def refreshed(self) -> tuple[Self, list[str]]:
        """The target as its files are now, and what has changed."""
        return self, []

    @abstractmethod
    def suspicion(self, export: Export, instance: Instance) -> str:
        """Why a replay may have failed, where nothing is known to have changed."""


@dataclass(eq=False)
class Allowance:
    """What is left of a solver's `max_cpu_time`."""

    seconds: float


@dataclass(frozen=True)
class Job:
    target: Target
    parameters: Values
    instance: Instance
    budget: Budget
    seed: int
    stop: bool = True
    traced: bool = False
    checkpoints: tuple[int, ...] = ()
    threads: int = 1
    timed: bool = False  # Its time is its cost.
    anytime: bool = False  # Its anytime cost is.
    cap: float | None = None  # On that time, below the target's cutoff.
    deadline: float = math.inf  # On the coordinator's monotonic clock. The runner keeps it.
    allowance: "Allowance | None" = None  # The runner starts no job once that is spent.
    label: str = ""  # Of the scenario that asks for it.
    purpose: Literal["study", "trial", "check", "replay"] = "study"

    @cached_property
    def key(self) -> str:
        best_known = self.instance.best_known
        return fingerprint(
            self.target.name,
            self.target.identity(self.instance),
            self.parameters,
            self.instance.fingerprint,
            best_known and vars(best_known),
            vars(self.budget),
            self.seed,
            self.stop,
            self.traced,
            self.checkpoints,
            *([self.cap] if self.timed else []),
            *(["anytime"] if self.anytime else []),
        )

    def execute(self, worker_pool: WorkerPool | None = None) -> Run:
        if worker_pool is None:
            with contextlib.closing(WorkerPool()) as worker_pool:
                return self.execute(worker_pool)
        started = time.monotonic()
        run = self.target.carry_out(self, worker_pool)
        run.seconds = time.monotonic() - started
        return run

    def run(self, cost: float | None = None, trace: Trace = (), **found: Any) -> Run:
        """The record of what it came to, given a time or a cost in the problem's own sign."""
        if cost is not None and not self.timed:
            self.instance.check_possible(cost, self.target.name, self.seed)
            cost *= self.instance.data.sign
        found |= {"cost": cost, "trace": list(trace) if self.traced else []}
        if self.anytime and cost is not None:
            found |= anytime_result(trace, self.steps, self.instance)
        return Run(key=self.key, instance=self.instance.fingerprint, seed=self.seed, **found)

    @property
    def steps(self) -> list[float]:
        """The efforts at which an anytime cost is taken."""
        if self.target.horizon:
            return steps_to(self.target.horizon)
        return [*map(math.ceil, steps_to(self.budget.evaluations_for(self.instance.data.size)))]
