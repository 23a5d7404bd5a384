"""What every calling convention says: how a call is filled in, and how its output is read."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.instances.own.opaque import Given
from swarmtune.tuning.processes.result import ProcessResult
from swarmtune.tuning.targets.commands.template import Filling, ProgramSpec
from swarmtune.tuning.targets.own.raw_run import RawRun


@dataclass(frozen=True)
class CallingConvention(ABC):
    """The way in which the program with this spec is called."""

    spec: ProgramSpec

    merges_streams: ClassVar[bool] = False
    shows_switches: ClassVar[bool] = True  # The winner is shown as switches, and not as names.

    @abstractmethod
    def switch_words(self, parameters: Values) -> list[str]:
        """Return the words that {parameters} stands for."""

    @abstractmethod
    def filling(self, parameters: Values, given: Given, limit: float | None) -> Filling:
        """Return the words of this convention's own placeholders."""

    @abstractmethod
    def costed(self, raw: RawRun, result: ProcessResult) -> RawRun:
        """Return a run for cost with the cost, or the failure, that its output shows."""

    @abstractmethod
    def timed(self, raw: RawRun, result: ProcessResult, limit: float | None) -> RawRun:
        """Return a timed run with its time and its answer, or with why it has none."""

    def completed(self, command: list[str], has_instances: bool) -> list[str]:
        """Return a study file's command with the arguments that this convention implies."""
        return command

    def instance_words(self, instance: str, given: Given) -> list[str]:
        """Return the words that {instance} stands for."""
        return [instance, *given.arguments]

    @property
    def patterns(self) -> list[str]:
        """List the patterns to look for in the whole output, of which only the end is kept."""
        return []

    @property
    def tells_time(self) -> bool:
        """Say whether the program reports its own time, so that only it can keep a cap."""
        return True

    @property
    def needs_ending(self) -> bool:
        """Say whether only the end of a timed run's output shows that it has not given up."""
        return False

    def limit(self, cap: float | None) -> float | None:
        """Return the limit to tell a run. A cap is rounded up to what a wrapper can take."""
        cutoff, scale = self.spec.bound or self.spec.timeout, 10**self.spec.bound_digits
        if not cap:
            return cutoff
        return min(max(math.ceil(round(cap * scale, 6)), 1) / scale, cutoff or math.inf)

    def claim(self, parameters: Values, given: Given) -> str | None:
        """Name what a run needs for itself. Runs with the same claim never overlap."""
        return None

    def crash(self, result: ProcessResult) -> str | None:
        """Describe how the program has crashed, or return None if its exit status is allowed."""
        if result.status in self.spec.exit_codes:
            return None
        if result.status == 0:  # Its last line would be a cost, and no reason.
            return "exit status 0, which exit_codes lacks"
        return result.ending(self.spec.timeout)
