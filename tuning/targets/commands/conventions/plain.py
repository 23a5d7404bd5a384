"""Our own convention: the study file says how the program is called, and where its cost is."""

import contextlib
import re

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.instances.own.opaque import Given
from swarmtune.tuning.processes.result import ProcessResult
from swarmtune.tuning.targets.commands.conventions.convention import CallingConvention
from swarmtune.tuning.targets.commands.outputs import (
    UnreadableError,
    read_answer,
    read_cost,
    read_metrics,
    read_time,
)
from swarmtune.tuning.targets.commands.template import CUTOFF, Filling, switched, text_of
from swarmtune.tuning.targets.own.raw_run import RawRun


class Plain(CallingConvention):
    shows_switches = False

    def switch_words(self, parameters: Values) -> list[str]:
        """Put each value directly after its switch, and keep it one word."""
        words = []
        for switch, value in switched(self.spec, parameters):
            *before, last = re.split(r"\s+", switch.lstrip())
            word = last + text_of(value)
            if word or before:
                words += [*before, word]
        return words

    def filling(self, parameters: Values, given: Given, limit: float | None) -> Filling:
        filling = {name: [text_of(value)] for name, value in parameters.items()}
        if self.spec.is_told and limit:
            filling[CUTOFF] = [text_of(limit)]
        return filling

    @property
    def patterns(self) -> list[str]:
        spec = self.spec
        patterns = spec.cost_pattern, spec.time_pattern, *spec.metric_patterns.values()
        return [each for each in patterns if each]

    @property
    def tells_time(self) -> bool:
        return bool(self.spec.time_pattern)

    @property
    def needs_ending(self) -> bool:
        return not self.spec.cost_pattern

    def limit(self, cap: float | None) -> float | None:
        return cap or super().limit(None)

    def costed(self, raw: RawRun, result: ProcessResult) -> RawRun:
        raw = self._with_figures(raw, result)
        crash = self.crash(result)
        if crash and not result.late:
            return raw._replace(failure=crash)
        try:
            return raw._replace(cost=read_cost(self.spec, result))
        except UnreadableError as error:
            if not result.late:
                return raw._replace(failure=str(error))
            failure = result.ending(self.spec.timeout)
            if result.out.strip():
                failure += f"; {error}"
            return raw._replace(failure=failure)

    def timed(self, raw: RawRun, result: ProcessResult, limit: float | None) -> RawRun:
        raw = self._with_figures(raw, result)._replace(knows_limit=self.spec.is_told)
        if result.late:
            return raw._replace(failure=result.ending(self.spec.timeout))
        # One that keeps its limit itself may then end in any way.
        taken = raw.time if self.tells_time else result.seconds
        if result.is_capped or (raw.knows_limit and limit and taken and taken >= limit):
            return raw._replace(is_stopped=True)
        crash = self.crash(result)
        if crash:
            return raw._replace(failure=crash)
        try:
            read_time(self.spec, result)  # Raises if the time is missing.
            return raw._replace(answer=read_answer(self.spec, result))
        except UnreadableError as error:
            is_capped = raw.knows_limit and limit != self.limit(None)
            if is_capped and raw.time is None and self.tells_time:  # It has given up.
                return raw._replace(is_stopped=True, time=limit)
            return raw._replace(failure=str(error))

    def _with_figures(self, raw: RawRun, result: ProcessResult) -> RawRun:
        raw = raw._replace(metrics=read_metrics(self.spec, result))
        with contextlib.suppress(UnreadableError):
            return raw._replace(time=read_time(self.spec, result))
        return raw
