"""What the other tuners' protocols share: a wrapper keeps the limit, and reports a result."""

import math
from abc import abstractmethod

from swarmtune.tuning.processes.result import ProcessResult
from swarmtune.tuning.targets.outputs import UnreadableError
from swarmtune.tuning.targets.protocols.protocol import Protocol
from swarmtune.tuning.targets.protocols.results import Result
from swarmtune.tuning.targets.raw_run import Attempt


class Wrapped(Protocol):
    @abstractmethod
    def result(self, answer: ProcessResult) -> Result: ...

    @abstractmethod
    def with_cost(self, attempt: Attempt, result: Result) -> Attempt: ...

    @abstractmethod
    def with_time(self, attempt: Attempt, result: Result) -> Attempt: ...

    def costed(self, attempt: Attempt, answer: ProcessResult) -> Attempt:
        try:
            result = self._read(answer)
            attempt = attempt._replace(spent=self._spent(result, None))
            return self.with_cost(attempt, result)
        except UnreadableError as error:
            failure = answer.ending(self.spec.timeout) if answer.late else str(error)
            return attempt._replace(failure=failure)

    def timed(self, attempt: Attempt, answer: ProcessResult, limit: float | None) -> Attempt:
        attempt = attempt._replace(knows_limit=True, limit=limit)
        if answer.late:
            return attempt._replace(failure=answer.ending(self.spec.timeout))
        try:
            result = self._read(answer)
            attempt = attempt._replace(spent=self._spent(result, limit))
            return self.with_time(attempt, result)
        except UnreadableError as error:
            # We may see more CPU time than its limit, and that must not pass for a capped run.
            return attempt._replace(failure=str(error), time=math.nan)

    def _read(self, answer: ProcessResult) -> Result:
        if answer.unstarted:
            raise UnreadableError(answer.ending(None))
        return self.result(answer)

    def _spent(self, result: Result, limit: float | None) -> float | None:
        """For a run that is not solved, wrappers report any large number."""
        if not 0 <= result.time < math.inf:
            return None
        most = math.inf if result.is_solved else limit or self.spec.bound or math.inf
        return max(min(result.time, most), self.spec.slack)
