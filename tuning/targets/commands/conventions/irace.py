"""irace's target runners, which report a cost and perhaps a time."""

import math
import re

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.instances.own.opaque import Given
from swarmtune.tuning.processes.result import ProcessResult, answer_from
from swarmtune.tuning.targets.commands.conventions import results
from swarmtune.tuning.targets.commands.conventions.results import Result
from swarmtune.tuning.targets.commands.conventions.wrapped import Wrapped
from swarmtune.tuning.targets.commands.outputs import NUMBER, UnreadableError
from swarmtune.tuning.targets.commands.template import Filling, split_words, switched, text_of
from swarmtune.tuning.targets.own.raw_run import LARGEST_COST, RawRun
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.masking import masked

_NEARLY = 0.9  # Of its bound. A runner that is stopped there may measure a little less.


class Irace(Wrapped):
    merges_streams = True

    def switch_words(self, parameters: Values) -> list[str]:
        """As the shell would split them, so a value with a space makes two words."""
        pairs = switched(self.spec, parameters)
        return split_words(" ".join(switch + text_of(value) for switch, value in pairs))

    def filling(self, parameters: Values, given: Given, limit: float | None) -> Filling:
        return {
            "configurationID": [_configuration_id(parameters)],
            "instanceID": [given.identifier],
            "bound": [text_of(limit)] if self.spec.bound and limit else [],
            "targetRunnerArgs": self.switch_words(parameters),
        }

    def claim(self, parameters: Values, given: Given) -> str:
        """Runners name their scratch files after these two."""
        return f"{_configuration_id(parameters)} {given.identifier}"

    def result(self, answer: ProcessResult) -> Result:
        if not answer.late and (crash := self.crash(answer)):
            raise UnreadableError(crash)
        words = answer.out.split()
        are_numbers = all(re.fullmatch(NUMBER, each) for each in words)
        if answer.is_cut or len(words) not in (1, 2) or not are_numbers:
            raise UnreadableError(
                "its whole output, with standard error, should be `cost` or `cost time`, but is "
                f"{masked(' '.join(words))[:80]!r}"
            )
        cost, *times = map(float, words)
        for seconds in times if math.isfinite(cost) else ():
            if not 0 <= seconds < math.inf:
                raise UnreadableError(f"it reported a time of {seconds:g}")
        return Result("SUCCESS", cost, times[0] if times else math.nan)

    def with_cost(self, raw: RawRun, result: Result) -> RawRun:
        cost, bound, penalty = result.cost, self.spec.bound, self.spec.bound_penalty
        if not abs(cost) <= LARGEST_COST:
            return raw._replace(cost=cost)
        if self.spec.needs_time:
            _check_time(result)
        if bound and result.status != "TIMEOUT" and result.time > bound + self.spec.slack:
            raise UnreadableError(f"it reported {result.time:g} s, above the bound of {bound:g}")
        if bound and penalty and penalty != 1 and cost >= bound:
            cost = bound * penalty
        return raw._replace(cost=cost)

    def with_time(self, raw: RawRun, result: Result) -> RawRun:
        """irace minimises the cost, so that stands for the time. Beyond the bound, it is a mark."""
        cost, bound, is_answer = result.cost, self.spec.bound, self.spec.cost_is_answer
        limit = (bound and raw.limit) or math.inf
        is_marked = not abs(cost) <= LARGEST_COST or (cost >= limit and not is_answer)
        if bound and cost > bound and self.spec.bound_penalty == 1 and not is_answer:
            raw = raw._replace(penalised=cost)  # Without boundPar, irace keeps that.
        if result.status == "TIMEOUT" or result.time >= (_NEARLY if is_marked else 1) * limit:
            return raw._replace(is_stopped=True, time=raw.limit)
        if abs(cost) <= LARGEST_COST:
            _check_time(result)
        if is_marked:
            return raw._replace(failure=f"its cost of {cost:g} is no time", time=math.nan)
        if is_answer:
            return raw._replace(time=result.time, answer=result.answer or answer_from(cost))
        time = raw.spent if cost == result.time == 0 else cost
        return raw._replace(time=time, answer=result.answer)


class IraceAclib(Irace):
    """Under `aclib = 1`."""

    def switch_words(self, parameters: Values) -> list[str]:
        pairs = switched(self.spec, parameters)
        return split_words(" ".join(f"-{switch} {text_of(value)}" for switch, value in pairs))

    @property
    def patterns(self) -> list[str]:
        return [results.CLASSIC_LINE, results.JSON_LINE]

    def result(self, answer: ProcessResult) -> Result:
        result = results.json_result(answer)
        if not (result.is_solved or result.status == "TIMEOUT"):
            raise UnreadableError(result.complaint)
        return result._replace(cost=result.time) if math.isnan(result.cost) else result


def _configuration_id(parameters: Values) -> str:
    return str(1 + int(fingerprint(parameters), 16) % (2**31 - 1))


def _check_time(result: Result) -> None:
    if not result.time >= 0:
        raise UnreadableError(
            "it reported no time; for maxTime or capping, a runner must print `cost time`"
        )
