"""SMAC's classic wrappers, AClib 2's, and the scripts of SMAC3 2."""

import math

from swarmtune.algorithms.core.parameters import Value, Values
from swarmtune.tuning.instances.own.opaque import Given
from swarmtune.tuning.processes.result import ProcessResult
from swarmtune.tuning.targets.commands.conventions import results
from swarmtune.tuning.targets.commands.conventions.results import Result
from swarmtune.tuning.targets.commands.conventions.wrapped import Wrapped
from swarmtune.tuning.targets.commands.outputs import UnreadableError
from swarmtune.tuning.targets.commands.template import CUTOFF, Filling, switched, text_of
from swarmtune.tuning.targets.own.raw_run import RawRun

UNLIMITED = 2**31 - 1


class Smac(Wrapped):
    """The result line decides, and not the exit status: wrappers pass on a SAT solver's 10."""

    def switch_words(self, parameters: Values) -> list[str]:
        pairs = switched(self.spec, parameters)
        return [word for switch, value in pairs for word in (switch, _text_of(value))]

    def filling(self, parameters: Values, given: Given, limit: float | None) -> Filling:
        return {CUTOFF: [text_of(limit)]} if limit else {}

    def instance_words(self, instance: str, given: Given) -> list[str]:
        return [instance, " ".join(given.arguments) or "0"]

    @property
    def patterns(self) -> list[str]:
        return [results.CLASSIC_LINE]

    def result(self, answer: ProcessResult) -> Result:
        return results.classic_result(answer)

    def with_cost(self, raw: RawRun, result: Result) -> RawRun:
        # A solver may use up its time and still have a quality, but these numbers stand for none.
        has_quality = result.cost not in (0, -1) and abs(result.cost) < UNLIMITED
        if not (result.is_solved or (result.status == "TIMEOUT" and has_quality)):
            return raw._replace(failure=result.complaint, timed_out=result.status == "TIMEOUT")
        if math.isnan(result.cost):
            raise UnreadableError("its result has no number for the quality")
        # Wrappers that do not measure their time report 0.
        return raw._replace(cost=result.cost, spent=raw.spent if result.time else None)

    def with_time(self, raw: RawRun, result: Result) -> RawRun:
        if result.status == "TIMEOUT":
            return raw._replace(is_stopped=True, time=raw.limit)
        if not result.is_solved:
            raise UnreadableError(result.complaint)
        if math.isnan(result.time):
            raise UnreadableError("its result has no number for the time")
        return raw._replace(time=result.time, answer=result.answer)


class Aclib(Smac):
    def instance_words(self, instance: str, given: Given) -> list[str]:
        return [instance]

    @property
    def patterns(self) -> list[str]:
        return [results.CLASSIC_LINE, results.JSON_LINE]

    def result(self, answer: ProcessResult) -> Result:
        return results.json_result(answer)


class SmacScript(Smac):
    def completed(self, command: list[str], has_instances: bool) -> list[str]:
        instance = ["--instance={instance}", "--instance_features=[]"] * has_instances
        cutoff = ["--cutoff={cutoff}"] * bool(self.spec.timeout)
        return [*command, "--seed={seed}", *instance, *cutoff, "{parameters}"]

    def switch_words(self, parameters: Values) -> list[str]:
        pairs = switched(self.spec, parameters)
        return [f"{switch.rstrip(' =')}={_text_of(value)}" for switch, value in pairs]

    def filling(self, parameters: Values, given: Given, limit: float | None) -> Filling:
        named = {name: [_text_of(value)] for name, value in parameters.items()}
        return super().filling(parameters, given, limit) | named

    def instance_words(self, instance: str, given: Given) -> list[str]:
        return [instance]

    @property
    def patterns(self) -> list[str]:
        return [results.SCRIPT_LINE]

    def result(self, answer: ProcessResult) -> Result:
        if not answer.late and (crash := self.crash(answer)):
            raise UnreadableError(crash)
        result = results.script_result(answer)
        return result if result.is_solved else result._replace(cost=math.nan)


def _text_of(value: Value) -> str:
    """SMAC writes True and False as Python does."""
    return str(value) if isinstance(value, bool) else text_of(value)
