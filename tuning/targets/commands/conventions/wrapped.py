"""What the other tuners' protocols share: a wrapper keeps the limit, and reports a result."""

import math
from abc import abstractmethod

from swarmtune.tuning.processes.result import ProcessResult
from swarmtune.tuning.targets.commands.conventions.convention import CallingConvention
from swarmtune.tuning.targets.commands.conventions.results import Result
from swarmtune.tuning.targets.commands.outputs import UnreadableError
from swarmtune.tuning.targets.own.raw_run import RawRun


class Wrapped(CallingConvention):
    @abstractmethod
    def result(self, answer: ProcessResult) -> Result: ...

    @abstractmethod
    def with_cost(self, raw: RawRun, result: Result) -> RawRun: ...

    @abstractmethod
    def with_time(self, raw: RawRun, result: Result) -> RawRun: ...

    def costed(self, raw: RawRun, answer: ProcessResult) -> RawRun:
        try:
            result = self._read(answer)
            raw = raw._replace(spent=self._spent(result, None))
            return self.with_cost(raw, result)
        except UnreadableError as error:
            failure = answer.ending(self.spec.timeout) if answer.late else str(error)
            return raw._replace(failure=failure)

    def timed(self, raw: RawRun, answer: ProcessResult, limit: float | None) -> RawRun:
        raw = raw._replace(knows_limit=True, limit=limit)
        if answer.late:
            return raw._replace(failure=answer.ending(self.spec.timeout))
        try:
            result = self._read(answer)
            raw = raw._replace(spent=self._spent(result, limit))
            return self.with_time(raw, result)
        except UnreadableError as error:
            # We may see more CPU time than its limit, and that must not pass for a capped run.
            return raw._replace(failure=str(error), time=math.nan)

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
