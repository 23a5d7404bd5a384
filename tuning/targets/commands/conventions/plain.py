"""Our own protocol: the study file says how the program is called, and where its cost is."""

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
        """Each value follows its switch directly, and stays one word."""
        words = []
        for switch, value in switched(self.spec, parameters):
            *before, last = re.split(r"\s+", switch.lstrip())
            word = last + text_of(value)
            words += [*before, word] if word or before else []
        return words

    def filling(self, parameters: Values, given: Given, limit: float | None) -> Filling:
        told = {CUTOFF: [text_of(limit)]} if self.spec.is_told and limit else {}
        return {name: [text_of(value)] for name, value in parameters.items()} | told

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

    def costed(self, raw: RawRun, answer: ProcessResult) -> RawRun:
        raw = self._with_figures(raw, answer)
        if not answer.late and (crash := self.crash(answer)):
            return raw._replace(failure=crash)
        try:
            return raw._replace(cost=read_cost(self.spec, answer))
        except UnreadableError as error:
            if not answer.late:
                return raw._replace(failure=str(error))
            ending = answer.ending(self.spec.timeout)
            return raw._replace(failure=f"{ending}; {error}" if answer.out.strip() else ending)

    def timed(self, raw: RawRun, answer: ProcessResult, limit: float | None) -> RawRun:
        raw = self._with_figures(raw, answer)._replace(knows_limit=self.spec.is_told)
        if answer.late:
            return raw._replace(failure=answer.ending(self.spec.timeout))
        # One that keeps its limit itself may then end in any way.
        taken = raw.time if self.tells_time else answer.seconds
        if answer.is_capped or (raw.knows_limit and limit and taken and taken >= limit):
            return raw._replace(is_stopped=True)
        if crash := self.crash(answer):
            return raw._replace(failure=crash)
        try:
            read_time(self.spec, answer)
            return raw._replace(answer=read_answer(self.spec, answer))
        except UnreadableError as error:
            is_capped = raw.knows_limit and limit != self.limit(None)
            if is_capped and raw.time is None and self.tells_time:  # It has given up.
                return raw._replace(is_stopped=True, time=limit)
            return raw._replace(failure=str(error))

    def _with_figures(self, raw: RawRun, answer: ProcessResult) -> RawRun:
        raw = raw._replace(metrics=read_metrics(self.spec, answer))
        with contextlib.suppress(UnreadableError):
            return raw._replace(time=read_time(self.spec, answer))
        return raw
