"""What the other tuners' conventions share: a wrapper keeps the limit, and reports a result."""

import math
from abc import abstractmethod

from swarmtune.tuning.processes.result import ProcessResult
from swarmtune.tuning.targets.commands.conventions.convention import CallingConvention
from swarmtune.tuning.targets.commands.conventions.results import WrapperResult
from swarmtune.tuning.targets.commands.outputs import UnreadableError
from swarmtune.tuning.targets.own.raw_run import RawRun


class Wrapper(CallingConvention):
    """A convention of another tuner. Its abstract methods may raise `UnreadableError`."""

    @abstractmethod
    def read(self, result: ProcessResult) -> WrapperResult:
        """Parse what the wrapper has printed."""

    @abstractmethod
    def with_cost(self, raw: RawRun, reported: WrapperResult) -> RawRun:
        """Return a run for cost, completed with what the wrapper has reported."""

    @abstractmethod
    def with_time(self, raw: RawRun, reported: WrapperResult) -> RawRun:
        """Return a timed run, completed with what the wrapper has reported."""

    def costed(self, raw: RawRun, result: ProcessResult) -> RawRun:
        try:
            reported = self._read(result)
            raw = raw._replace(spent=self._spent(reported, None))
            return self.with_cost(raw, reported)
        except UnreadableError as error:
            failure = result.ending(self.spec.timeout) if result.late else str(error)
            return raw._replace(failure=failure)

    def timed(self, raw: RawRun, result: ProcessResult, limit: float | None) -> RawRun:
        raw = raw._replace(knows_limit=True, limit=limit)
        if result.late:
            return raw._replace(failure=result.ending(self.spec.timeout))
        try:
            reported = self._read(result)
            raw = raw._replace(spent=self._spent(reported, limit))
            return self.with_time(raw, reported)
        except UnreadableError as error:
            # We may see more CPU time than its limit, and that must not pass for a capped run.
            return raw._replace(failure=str(error), time=math.nan)

    def check_exit(self, result: ProcessResult) -> None:
        """Raise if the wrapper has crashed, unless it was we who stopped it."""
        crash = self.crash(result)
        if crash and not result.late:
            raise UnreadableError(crash)

    def _read(self, result: ProcessResult) -> WrapperResult:
        if result.unstarted:
            raise UnreadableError(result.ending(None))
        return self.read(result)

    def _spent(self, reported: WrapperResult, limit: float | None) -> float | None:
        """Return the time to charge. For an unsolved run, wrappers report any large number."""
        if not 0 <= reported.time < math.inf:
            return None
        time = reported.time
        if not reported.is_solved:
            time = min(time, limit or self.spec.bound or math.inf)
        return max(time, self.spec.slack)
