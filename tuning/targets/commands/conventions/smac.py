"""SMAC's classic wrappers, AClib 2's, and the scripts of SMAC3 2."""

import math

from swarmtune.algorithms.core.parameters import Value, Values
from swarmtune.tuning.instances.own.opaque import Given
from swarmtune.tuning.processes.result import ProcessResult
from swarmtune.tuning.targets.commands.conventions import results
from swarmtune.tuning.targets.commands.conventions.results import WrapperResult
from swarmtune.tuning.targets.commands.conventions.wrapper import Wrapper
from swarmtune.tuning.targets.commands.outputs import UnreadableError
from swarmtune.tuning.targets.commands.template import CUTOFF, Filling, switched, text_of
from swarmtune.tuning.targets.own.raw_run import RawRun

UNLIMITED = 2**31 - 1


class Smac(Wrapper):
    """SMAC's classic wrapper.

    Its result line decides, and not its exit status, since wrappers pass on a SAT solver's 10.
    """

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

    def read(self, result: ProcessResult) -> WrapperResult:
        return results.classic_result(result)

    def with_cost(self, raw: RawRun, reported: WrapperResult) -> RawRun:
        # A solver may use up its time and still have a quality, but these numbers stand for none.
        has_quality = reported.cost not in (0, -1) and abs(reported.cost) < UNLIMITED
        if not (reported.is_solved or (reported.status == "TIMEOUT" and has_quality)):
            return raw._replace(failure=reported.complaint, timed_out=reported.status == "TIMEOUT")
        if math.isnan(reported.cost):
            raise UnreadableError("its result has no number for the quality")
        # Wrappers that do not measure their time report 0.
        return raw._replace(cost=reported.cost, spent=raw.spent if reported.time else None)

    def with_time(self, raw: RawRun, reported: WrapperResult) -> RawRun:
        if reported.status == "TIMEOUT":
            return raw._replace(is_stopped=True, time=raw.limit)
        if not reported.is_solved:
            raise UnreadableError(reported.complaint)
        if math.isnan(reported.time):
            raise UnreadableError("its result has no number for the time")
        return raw._replace(time=reported.time, answer=reported.answer)


class Aclib(Smac):
    """A wrapper of AClib 2, which takes named arguments and reports in JSON."""

    def instance_words(self, instance: str, given: Given) -> list[str]:
        return [instance]

    @property
    def patterns(self) -> list[str]:
        return [results.CLASSIC_LINE, results.JSON_LINE]

    def read(self, result: ProcessResult) -> WrapperResult:
        return results.json_result(result)


class SmacScript(Smac):
    """A script as SMAC3 2 calls it."""

    def completed(self, command: list[str], has_instances: bool) -> list[str]:
        words = [*command, "--seed={seed}"]
        if has_instances:
            words += ["--instance={instance}", "--instance_features=[]"]
        if self.spec.timeout:
            words.append("--cutoff={cutoff}")
        return [*words, "{parameters}"]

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

    def read(self, result: ProcessResult) -> WrapperResult:
        self.check_exit(result)
        reported = results.script_result(result)
        if reported.is_solved:
            return reported
        return reported._replace(cost=math.nan)


def _text_of(value: Value) -> str:
    """Write a value as SMAC does, with Python's True and False."""
    if isinstance(value, bool):
        return str(value)
    return text_of(value)
