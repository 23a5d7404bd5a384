"""What every protocol says: how a call is filled in, and how its output is read."""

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
    spec: ProgramSpec

    merges_streams: ClassVar[bool] = False
    shows_switches: ClassVar[bool] = True  # They are what a user passes on, to have the winner.

    @abstractmethod
    def switch_words(self, parameters: Values) -> list[str]: ...

    @abstractmethod
    def filling(self, parameters: Values, given: Given, limit: float | None) -> Filling:
        """Its own placeholders."""

    @abstractmethod
    def costed(self, raw: RawRun, answer: ProcessResult) -> RawRun: ...

    @abstractmethod
    def timed(self, raw: RawRun, answer: ProcessResult, limit: float | None) -> RawRun: ...

    def completed(self, command: list[str], has_instances: bool) -> list[str]:
        """A study file's command, with the arguments that go without saying."""
        return command

    def instance_words(self, instance: str, given: Given) -> list[str]:
        return [instance, *given.arguments]

    @property
    def patterns(self) -> list[str]:
        """To be looked for in all of the output, of which only the end is kept."""
        return []

    @property
    def tells_time(self) -> bool:
        """That need not be the CPU time that we see, so only the program can keep a cap."""
        return True

    @property
    def needs_ending(self) -> bool:
        """Whether nothing but the way in which a timed run ends shows that it has not given up."""
        return False

    def limit(self, cap: float | None) -> float | None:
        """A cap is rounded up, since a wrapper may take only whole seconds."""
        cutoff, scale = self.spec.bound or self.spec.timeout, 10**self.spec.bound_digits
        if not cap:
            return cutoff
        return min(max(math.ceil(round(cap * scale, 6)), 1) / scale, cutoff or math.inf)

    def claim(self, parameters: Values, given: Given) -> str | None:
        """As a target's."""
        return None

    def crash(self, answer: ProcessResult) -> str | None:
        if answer.status in self.spec.exit_codes:
            return None
        if answer.status == 0:  # Its last line would be a cost, and no reason.
            return "exit status 0, which exit_codes lacks"
        return answer.ending(self.spec.timeout)
