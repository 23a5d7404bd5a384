"""What every kind of target is, and what it can do."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import TargetRecord
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.processes.code.watching import present_digests
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.text.formatting import assignments

if TYPE_CHECKING:
    from swarmtune.tuning.targets.job import Job


@dataclass(frozen=True)
class Traits:
    """What a study and its views need to know of a target."""

    sign: int = 1  # -1 if it maximises, whatever its instances say.
    is_deterministic: bool = False
    mixes_seeds: bool = False  # It takes neighbouring seeds as unrelated ones.
    retries: int = 0  # How often a run that has crashed is tried again.
    horizon: float | None = None  # The effort up to which its reported progress counts.
    answer_tolerance: float | None = None
    # A paper gives its parameters and a release its results, which no edit of ours changes.
    is_published: bool = False
    extensions: Sequence[str] = ()  # The parameters that the paper lacks.

    preparation: str = "starting"  # What its first run waits for.
    reference: str = ""  # How the user named its code.
    watched_files: Sequence[str] = ()
    known_files: Collection[str] = ()  # The files whose content its `code` already covers.
    ingredients: Mapping[str, Any] = field(default_factory=dict)  # What `code` covers, by name.
    options_file: str | None = None  # The name for a file of its `options` beside the export.
    options_usage: str = ""  # A line that gives the solver that {file}.
    is_permuted: bool = False  # Each run gets a copy of its one instance, in an order of its own.
    tells_unreadable: bool = False  # A run's status shows whether its file could be read.
    on_time_outs: str = ""  # Its set-up's advice, should the defaults solve almost nothing.
    spec: dict[str, Any] | None = None  # With its name, all that it takes to make it again.


@dataclass(frozen=True, eq=False)
class Target(ABC):
    """A solver that can be tuned."""

    name: str
    folder: Path  # Resolved. The user's code is found from here.
    edition: int = field(default=0, kw_only=True)  # See `lifecycle/editions.py`.

    @property
    @abstractmethod
    def traits(self) -> Traits:
        """Return what a study needs to know of it."""

    @abstractmethod
    def carry_out(self, job: "Job", worker_pool: WorkerPool) -> Run:
        """Make the run that a job asks for."""

    @abstractmethod
    def code(self, instance: Instance) -> str:
        """Return a fingerprint of all in the target that could change a run on this instance."""

    @abstractmethod
    def cutoff(self, job: "Job") -> float | None:
        """Return the time at which a timed run is given up."""

    def claim(self, job: "Job") -> str | None:
        """Name what a job needs for itself. Jobs with the same claim never overlap."""
        return None

    def refusal(self, instance: Instance) -> str | None:
        """Say why this machine, a cluster's worker, cannot run the target."""
        return None

    def tidy(self, parameters: Values) -> Values:
        """Return the same configuration in its plainest form."""
        return parameters

    def spelled(self, parameters: Values, changed: Collection[str]) -> str:
        """Return the line that a user must pass on to have this configuration."""
        return assignments(parameters)

    def options(self, parameters: Values) -> str:
        """Return a configuration as a file that the solver itself reads."""
        return assignments(parameters)


def versioned_code(target: Target, instance: Instance) -> str:
    """Return what stands for a target's code in the keys of runs and attempts."""
    code = target.code(instance)
    if target.edition:
        return f"{code}/{target.edition}"
    return code


def record_of(target: Target, instance: Instance) -> TargetRecord:
    """Return what the ledger stores of a target."""
    return TargetRecord(
        name=target.name,
        code=target.code(instance),
        edition=target.edition,
        spec=target.traits.spec,
        script=script_digest(target),
    )


def script_digest(target: Target) -> dict[str, str]:
    """Return the digest of the script that defines a function, if its spec does not watch that."""
    file = target.traits.reference.rpartition(":")[0]
    if not file.endswith(".py") or file in target.traits.watched_files:
        return {}
    # A command may end like a function's reference, and then names no file.
    return {name: each for name, each in present_digests([file], target.folder).items() if each}
